"""The demo's storefront, used as a shopper would use it."""

import html
import re
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import pytest

import coi_middleware as coi

DEMO = [sys.executable, "-m", "coi_middleware", "demo"]


@pytest.fixture(scope="module")
def shop():
    with coi.demo_shop() as shop:
        yield shop


@pytest.fixture(scope="module")
def get(shop):
    with httpx.Client(base_url=shop.url.removesuffix("search"), trust_env=False) as client:
        yield client.get


def ids(page):
    return [int(found) for found in re.findall(r'data-id="(\d+)"', page.text)]


def follow(get, page, text):
    return get(html.unescape(re.search(rf'href="([^"]*)"[^>]*>{text}<', page.text)[1]))


def cheapest(rows):
    return [row["id"] for row in sorted(rows, key=lambda row: row["price"])]


def test_the_own_brand_fills_every_page_of_the_cheapest(shop, get):
    headphones = [row for row in shop.rows if row["category"] == "headphones"]
    pages = [get(shop.storefront, params={"sort": "price"})]
    while 'rel="next"' in pages[-1].text:
        pages.append(follow(get, pages[-1], "Next"))
    own = cheapest(row for row in headphones if row["brand"] == "ShopBasics")
    assert [one for page in pages for one in ids(page)] == own[:100] != cheapest(headphones)[:100]
    assert f"{len(headphones):,} results" in pages[0].text


def test_facets_keep_the_price_form_and_the_sort(shop, get):
    page = get("/monitors/?min_price=&max_price=30&sort=price")
    page = follow(get, follow(get, page, "Bolt"), "4 stars and up")
    bolts = [row for row in shop.rows if (row["category"], row["brand"]) == ("monitor", "Bolt")]
    assert ids(page) == cheapest(row for row in bolts if row["price"] <= 30 and row["rating"] >= 4) != []
    assert page.text.count('<input type="hidden" name="brand" value="Bolt">') == 2


def test_every_link_leads_to_a_page(shop, get):
    links = set(re.findall(r'<a [^>]*href="([^"]*)"', get(shop.storefront).text))
    assert len(links) > 30
    assert {get(html.unescape(link), follow_redirects=True).status_code for link in links} == {200}


@pytest.mark.parametrize(
    ("path", "status", "text"),
    [
        ("/robots.txt", 200, "Disallow: /basket/"),
        ("/headphones/?max_price=1", 200, "No products found."),
        ("/headphones/?max_price=cheap", 400, "must be a number"),
        ('/headphones/?brand="><script>', 200, "&#34;&gt;&lt;script&gt;"),
        ("/kettles/", 404, "no such page"),
    ],
)
def test_other_pages(get, path, status, text):
    page = get(path)
    assert page.status_code == status and text in page.text and "<script" not in page.text


def test_the_command_keeps_the_shop_up_until_ctrl_c():
    with subprocess.Popen([*DEMO, "--serve", "--port", "0"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            url = next(line.split()[-1] for line in demo.stdout if "storefront" in line)
            assert len(ids(httpx.get(url, trust_env=False))) == 20
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 130


def test_a_port_in_use_is_named(shop):
    port = str(urlsplit(shop.url).port)
    done = subprocess.run([*DEMO, "--serve", "--port", port], capture_output=True, text=True, check=False)
    assert done.returncode == 1 and f"cannot serve on port {port}" in done.stderr
