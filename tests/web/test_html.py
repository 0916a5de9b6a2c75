"""Rows, prices, totals and links are read from HTML, and from JSON within it."""

import json
import re
from decimal import Decimal

import pytest

from coi_middleware import ApiError, ProfileError
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers import html_page
from coi_middleware.sources.web.replies import ReplyReader, read_page
from tests.web.reading import URL, api_of, html_api, listing, page_of, tile


def price_of(markup, path=".price", **column):
    api = html_api(columns={"price": {"type": "decimal", "path": path, **column}})
    (row,) = read_page(api, page_of(f'<article class="product" data-id="1">{markup}</article>')).rows
    field = Field("price", api.columns["price"])
    return field.python(field.read(row.get("price")))


def test_a_listing_is_read():
    api = html_api(
        total={"path": "h1", "pattern": r"of ([\d,]+)"},
        next="a[rel=next]::attr(href)",
        sponsored=".badge:contains('Ad')",
        columns={
            "id": {"type": "integer", "path": "a::attr(href)", "pattern": r"_(\d+)/"},
            "url": {"type": "text", "path": "a::attr(href)"},
            "title": {"type": "text", "path": "h3"},
            "stars": {
                "type": "integer",
                "path": ".stars::attr(class)",
                "pattern": r"stars (\w+)",
                "words": {"Three": 3},
            },
            "in_stock": {"type": "boolean", "path": ".stock", "pattern": "In stock"},
        },
    )
    page = """<h1>Showing 1 to 2 of 1,290 kettles</h1>
      <article class="product"><span class="badge">Ad</span> <h3>Win a car</h3></article>
      <article class="product"><h3><a href="../steel_17/">Steel\n  <b>&amp;</b> glass</a></h3>
        <p class="price">£1,042.32</p> <p class="stars three"></p> <p class="stock">Sold out</p></article>
      <template><article class="product"><h3>{{ title }}</h3></article></template>
      <a rel="next" href="?page=2#top">Next</a>"""
    reply = read_page(api, page_of(page))
    row = {"id": 17, "price": 1042.32, "url": "https://shop.example/c/steel_17/", "title": "Steel & glass"}
    assert reply.rows == [{"title": "Win a car"}, row | {"stars": 3, "in_stock": False}]
    assert (reply.sponsored, reply.total, reply.next) == ((0,), 1290, f"{URL}?page=2")


@pytest.mark.parametrize("path", [".price", ".price::text", ".price ::text"])
@pytest.mark.parametrize(
    ("markup", "price"),
    [
        ('<p class="price">397.000 € VB <s>450.000 €</s></p>', "397000"),
        ('<p class="price"><span class="tile--old-price">$9.00</span> $6.65</p>', "6.65"),
        ('<p class="price"><b style="text-decoration: line-through">$9.00</b>$6.65</p>', "6.65"),
        ('<del><b class="price">$9.00</b></del> <ins><b class="price">$6.65</b></ins>', "6.65"),
        ('<p class="price">$<b>12</b>.99</p>', "12.99"),
        ('<p class="price">1.299<sup>95</sup> €</p>', "1299.95"),
        ('<p class="price">12,<sup>95</sup> €</p>', "12.95"),
        ('<p class="price">\n 1\u00a0299,95\u00a0€ <!-- 7 --></p>', "1299.95"),
    ],
)
def test_the_price_is_the_one_that_a_shopper_sees(markup, price, path):
    assert price_of(markup, path) == Decimal(price)


def test_a_column_may_be_the_old_price():
    assert price_of('<p class="price">$6.65 <del>$9.00</del></p>', "del") == 9


def test_the_digits_of_two_elements_are_not_run_together():
    markup = '<p class="price">5 <i>120</i></p>'
    assert price_of(markup, ".price::text") == 5
    with pytest.raises(ApiError, match="is not one number; narrow the column's `path`"):
        price_of(markup)


def test_a_price_in_other_markup_is_not_taken_for_none():
    sale = '<article class="product" data-id="9"><b class="sale">$1.00</b></article>'
    sold_out = '<article class="product" data-id="8">Sold out</article>'
    api = html_api()
    _, missed, absent = read_page(api, page_of(tile(1) + sale + sold_out)).rows
    assert absent == {"id": 8}
    with pytest.raises(ApiError, match=r"a row shows '\$1.00', but path = .*finds no price"):
        Field("price", api.columns["price"]).read(missed["price"])


def test_a_tables_heading_is_no_row():
    columns = {"id": {"type": "text", "path": "td"}, "price": {"type": "float", "path": "td + td"}}
    page = page_of("<table><tr><th>No. 1<th>Price<tr><td>a7<td>3.50</table>")
    assert read_page(html_api(rows="tr", columns=columns), page).rows == [{"id": "a7", "price": 3.5}]


@pytest.mark.parametrize(
    ("markup", "link"),
    [
        ('<base href="/x/"><a rel=next href="2/">', "https://shop.example/x/2/"),
        ('<a rel=next href="#">', None),
        ("<a rel=next>", None),
    ],
)
def test_the_next_link(markup, link):
    assert read_page(html_api(next="[rel=next]::attr(href)"), page_of(markup + tile(1))).next == link


@pytest.mark.parametrize(
    ("start", "content_type", "written_in", "settings"),
    [
        ("", "text/html; charset=ISO-8859-1", "cp1252", {}),
        ('<meta charset="iso-8859-15">', "text/html", "iso-8859-15", {}),
        ('<?xml version="1.0" encoding="utf-8"?>', "text/html", "utf-8", {}),
        ('<meta charset="utf-16">', "text/html", "utf-8", {}),
        ('<meta charset="base64">', "text/html", "utf-8", {}),
        ("", "text/html; charset=utf-8", "utf-16", {}),
        ("", "text/html", "cp1252", {}),
        ("", "text/html; charset=utf-8", "cp1252", {"encoding": "windows-1252"}),
    ],
)
def test_a_page_is_decoded_as_it_declares(start, content_type, written_in, settings):
    api = html_api(columns={"price": {"type": "text", "path": ".price"}}, **settings)
    page = HttpPage(URL, (start + tile(1, "5 € café")).encode(written_in), {"content-type": content_type})
    assert read_page(api, page).rows[0]["price"] == "5 € café"


def test_a_page_that_breaks_off_is_partial():
    reader, whole = ReplyReader(html_api()), f"<html><body>{tile(1)}{tile(2)}</body></html>"
    pages = [whole, whole[: whole.rindex("<article")], tile(3)]
    assert [reader.read(page_of(page)).partial for page in pages] == [False, True, False]


def test_rows_after_a_stray_end_of_the_page_count():
    assert len(read_page(html_api(), page_of(f"<html><body>{tile(1)}</body></html>{tile(2)}")).rows) == 2


@pytest.mark.parametrize(
    ("markup", "cause"),
    [
        ("<div>" * (html_page.DEEPEST + 1), "nested more than 2,048 deep"),
        ('<article class="product">' * 201, "rows are nested more than 200 deep"),
        ("<i>" * (html_page.MOST_TAGS + 1), "more than 500,000 tags"),
        ("<a " + " ".join(f"a{number}=1" for number in range(100_000)) + ">", "more than 5,000 attributes"),
    ],
    ids=["depth", "rows", "tags", "attributes"],
)
def test_a_page_past_a_limit_is_refused_and_not_cut_short(markup, cause):
    with pytest.raises(ApiError, match=cause):
        read_page(html_api(), page_of(tile(1) + markup + tile(2)))


ITEMS = {"@type": "ItemList", "itemListElement": [{"item": {"sku": 4, "offers": {"price": "1,600.00"}}}]}
TRAIL = {"@type": "BreadcrumbList", "itemListElement": [{"item": {"name": "Home"}}]}


@pytest.mark.parametrize(
    ("selector", "markup"),
    [
        ("script[type='application/ld+json']", "<script type='application/ld+json'>{TRAIL}</script>"
         "<script type='application/ld+json'>{ broken</script>"
         "<script type='application/ld+json'>{ITEMS}</script>"),
        ("script", '<script>{"@graph": [{TRAIL}, {ITEMS}]}</script>'),
        ("script", "<script>[{TRAIL}, {ITEMS}]</script>"),
        ("script", "<script>var a = {b: 1}; window.state = {ITEMS}; start();</script>"),
        ("script", "<script>window.state = JSON.parse({QUOTED});</script>"),
        ("#app::attr(data-page)", "<div id=app data-page='{ITEMS}'></div>"),
    ],
)  # fmt: skip
def test_rows_in_embedded_json(selector, markup):
    api = api_of(
        format="html",
        embedded=selector,
        rows="itemListElement[].item",
        next={"css": "link[rel=next]::attr(href)"},
        columns={
            "id": {"type": "integer", "path": "sku"},
            "price": {"type": "float", "path": "offers.price"},
        },
    )
    for name, value in {"TRAIL": TRAIL, "ITEMS": ITEMS, "QUOTED": json.dumps(ITEMS)}.items():
        markup = markup.replace(f"{{{name}}}", json.dumps(value))
    reply = read_page(api, page_of(f"<link rel=next href=2>{markup}"))
    assert (reply.rows, reply.next) == ([{"id": 4, "price": 1600}], f"{URL}2")


def test_embedded_json_that_is_gone_is_an_error_unless_nothing_matches():
    api = api_of(format="html", embedded="#data")
    assert read_page(api, listing("<p>No products found.</p>")).rows == []
    with pytest.raises(ApiError, match=r'embedded = "#data" finds no JSON.*markup may have changed'):
        read_page(api, listing(tile(1) + tile(2)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"rows": "div >"}, "rows: 'div >' is not a CSS selector"),
        ({"rows": "a::text"}, "rows selects elements"),
        ({"columns": {"name": {"type": "text"}}}, "the column name needs a path"),
        ({"total": {"pattern": "("}}, "api.total.pattern: '(' is not a regular expression"),
        ({"total": {"header": "A", "path": "b"}}, "path and header are different places"),
        ({"encoding": "base64"}, "is not an encoding"),
        ({"format": "json"}, 'set format = "html" if it is a CSS selector'),
    ],
)
def test_a_fault_in_the_profile_is_named(settings, message):
    with pytest.raises(ProfileError, match=re.escape(message)):
        html_api(**settings)
