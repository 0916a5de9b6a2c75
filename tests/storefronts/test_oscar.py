"""django-oscar, from a bare category URL to a certified answer, with no editing. -s shows the requests."""

import json
import re

import httpx
import pytest

from tests.storefronts.shops import OWN_BRAND, PROGRAMS, generate_goods, installed, run_coi, start

# Oscar's price bands end at 60. They split the kettles, and hardly any of the televisions.
GOODS = generate_goods(Kettles=(290, 8, 120), Televisions=(290, 45, 1500))
CHEAPEST = "SELECT title, price FROM products ORDER BY price LIMIT 10"


def get(url, **params):
    return httpx.get(url, params=params, trust_env=False, timeout=60)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    command = [installed("oscar") / "bin/python", PROGRAMS / "oscar_shop.py"]
    folder = tmp_path_factory.mktemp("oscar")
    with start(command, GOODS, folder, get) as shop:
        yield shop


def url_of(shop, category):
    return shop.origin + json.loads((shop.folder / "categories.json").read_text())[category]


def test_the_own_brand_fills_the_page_of_the_cheapest(shop):
    page = get(url_of(shop, "Kettles"), sort_by="price-asc")
    own = [one for one in GOODS if (one["category"], one["brand"]) == ("Kettles", OWN_BRAND)]
    own.sort(key=lambda one: one["price"])
    assert re.findall(r'<h3[^>]*>\s*<a [^>]*title="([^"]*)"', page.text) == [one["title"] for one in own[:20]]


@pytest.mark.parametrize("category", ["Kettles", "Televisions"])
def test_the_unedited_draft_gives_the_certified_top_10(shop, category, tmp_path):
    at_first = len(shop.requests())
    run_coi("init", url_of(shop, category), "-o", "shop.toml", folder=tmp_path)
    drafted = len(shop.requests())
    rows = run_coi("query", "-p", "shop.toml", "--strict", "--format", "json", CHEAPEST, folder=tmp_path)
    requests = shop.requests()[drafted:]
    print(f"\n{category}: {drafted - at_first} requests for the draft, and {len(requests)} for the answer")

    cheapest = sorted((one["price"], one["title"]) for one in GOODS if one["category"] == category)[:10]
    assert [(float(row["price"]), row["title"]) for row in json.loads(rows)] == cheapest
    assert len(requests) <= 25, requests
