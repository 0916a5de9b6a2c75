"""Of the several amounts that a row shows, coi init takes the price to pay."""

import json

import pytest

import coi_middleware as coi
from tests.drafting import pages
from tests.drafting.shop import GOODS as STOCK
from tests.drafting.shop import Query, as_html, assert_certified, shop

GOODS = pages.goods(12)
PRICES = [row["price"] for row in GOODS]

# The markup of a row's amounts, and that of a row on sale if it differs.
AMOUNTS = {
    "before tax": (
        '<p class="price">{pay}<span class="price-tax">Ex Tax: {less}</span></p>',
        '<p class="price"><b class="price-new">{pay}</b> <span class="price-tax">Ex Tax: {less}</span></p>',
    ),
    "before tax, by its label": ("<p><b>{less}</b> <i>ex VAT</i></p><p><b>{pay}</b> <i>inc VAT</i></p>",),
    "by the month": ('<p><b class="price">{less}</b>/mo</p><p class="buy"><b class="price">{pay}</b></p>',),
    "in a box named after shipping too": (
        '<div class="price-and-shipping"><b class="price">{pay}</b></div>',
        '<div class="price-and-shipping"><b class="regular-price">{more}</b><b class="price">{pay}</b></div>',
    ),
    "in a part of that box": ('<p>Fees {less} a year</p><p class="ad--price-shipping--price">{pay}</p>',),
    "former by its label": (
        '<p><b class="price now">{pay}</b></p>',
        '<p>Was: <b class="price">{more}</b></p><p>Now: <b class="price now">{pay}</b></p>',
    ),
    "former by a style sheet": ("<p><b>{pay}</b></p>", "<p><b>{more}</b> <b>{pay}</b></p>"),
    "regular unless on sale": (
        '<b class="regular-price">{pay}</b>',
        '<b class="regular-price">{more}</b> <b class="sale-price">{pay}</b>',
    ),
    "a saving": (
        '<b class="fw-bold">{pay}</b>',
        '<b class="badge">{less} off</b><b class="fw-bold">{pay}</b>',
    ),
    "former in a sentence": ('<p class="price">{pay}</p>', '<p class="price">Was {more} Now {pay}</p>'),
    "a charge in every row": ('<b class="price">{pay}</b><i class="small">$1.99</i>',),
    "an unnamed charge": ("<p><b>{pay}</b></p>", "<p><b>{pay}</b> <b>$1.99</b></p>"),
}


def drafted(tmp_path, text):
    (tmp_path / "saved").write_text(text)
    return coi.draft_profile(tmp_path / "saved")


@pytest.mark.parametrize("on_sale", [{1, 5, 9}, set(range(9))], ids=["few", "most"])
@pytest.mark.parametrize("kind", AMOUNTS)
def test_the_price_among_other_amounts(tmp_path, kind, on_sale):
    tiles = ""
    for place, row in enumerate(GOODS):
        pay, less, more = (pages.dollars(row["price"] * share) for share in (1, 0.8, 1.5))
        amounts = AMOUNTS[kind][-1 if place in on_sale else 0].format(pay=pay, less=less, more=more)
        tiles += f'<li class="product"><h3><a href="/p/{row["id"]}">{row["title"]}</a></h3>{amounts}</li>'
    draft = drafted(tmp_path, pages.framed(f"<ul>{tiles}</ul>"))
    assert [row["price"] for row in draft.rows] == PRICES


def with_sales(usual, none):
    return [
        {"id": row["id"], usual: row["price"] + place % 2, "salePrice": row["price"] if place % 2 else none}
        for place, row in enumerate(GOODS)
    ]


@pytest.mark.parametrize("none", [None, 0])
@pytest.mark.parametrize("usual", ["price", "listPrice"])
def test_data_within_a_page_gives_the_sale_price_and_not_the_recommendations(tmp_path, usual, none):
    others = [{"id": at, usual: 1, "salePrice": 1} for at in range(20)]
    data = json.dumps({"recommended": others, "products": with_sales(usual, none)})
    draft = drafted(tmp_path, f'<html><script id="data" type="application/json">{data}</script></html>')
    assert [row["price"] for row in draft.rows] == PRICES


def test_an_apis_own_price_stays_and_the_sale_is_noted(tmp_path):
    rows = with_sales("price", None)
    draft = drafted(tmp_path, json.dumps(rows))
    assert [row["price"] for row in draft.rows] == [row["price"] for row in rows]
    assert any("coalesce(salePrice, price)" in note for note in draft.notes)


def test_each_field_keeps_its_own_name_and_value(tmp_path):
    rows = [{"id": at, "item": {"size": at}, "price_cents": 250, "fee_cents": 50} for at in (1, 2)]
    row = drafted(tmp_path, json.dumps(rows)).rows[0]
    assert row == {"id": 1, "price": 2.5, "price_cents": 250, "fee_cents": 50, "size": 1, "item_size": 1}


def listing(rows, amounts):
    tiles = (
        f'<li class="product"><h3><a href="/p/{row["id"]}">{row["title"]}</a></h3>{amounts(row)}</li>'
        for row in rows
    )
    return f"<ul>{''.join(tiles)}</ul>"


@pytest.mark.parametrize(
    "markup",
    [
        '<p class="price"><i class="sign">$</i><i class="int">{}</i><i class="dec">{}</i></p>',
        '<p class="price">{}€<sup>{}</sup></p>',
    ],
)
def test_cents_in_an_element_of_their_own(tmp_path, markup):
    tiles = listing(GOODS, lambda row: markup.format(*f"{row['price']:.2f}".split(".")))
    assert [row["price"] for row in drafted(tmp_path, pages.framed(tiles)).rows] == PRICES


# The markup of a row, and that of a row on sale, in which the first selector finds the former price.
RARE_SALES = {
    "named": (
        '<b class="regular-price">{pay}</b>',
        '<b class="regular-price">{was}</b><b class="sale">{pay}</b>',
    ),
    "struck": ('<b class="price">{pay}</b>', '<s><b class="price">{was}</b></s><b class="red">{pay}</b>'),
    "side by side": ("<p><b>{pay}</b></p>", "<p><b>{was}</b> <b>{pay}</b></p>"),
    "in other markup": ('<b class="price">{pay}</b>', '<b class="price">{was}</b><i class="red">{pay}</i>'),
    "after a saving": ("<b>{pay}</b>", '<b>Save {was}</b><b class="line-through">{was}</b><b>{pay}</b>'),
}


def shop_with_sales(kind, on_sale):
    def amounts(row):
        pay, was = (pages.dollars(row["price"] * share) for share in (1, 3))
        return RARE_SALES[kind][row in on_sale].format(pay=pay, was=was)

    def respond(params, _):
        low, high = float(params.get("min_price", 0)), float(params.get("max_price", 1e9))
        query = Query(low, high, start=int(params.get("page", 1)) * 10 - 10)
        return as_html(query, markup=lambda rows: listing(rows, amounts))

    return shop(respond)


@pytest.mark.parametrize("kind", RARE_SALES)
def test_a_sale_that_starts_after_the_draft_is_not_read_at_its_former_price(kind):
    on_sale = []
    with shop_with_sales(kind, on_sale) as served:
        draft = coi.draft_profile(served.origin)
        on_sale += sorted(STOCK, key=lambda row: row["price"])[:2]
        if kind == "after a saving":
            assert_certified(draft)
        else:
            with pytest.raises(coi.ApiError, match="set lowest = true"):
                assert_certified(draft)


@pytest.mark.parametrize("kind", RARE_SALES)
def test_a_sale_among_only_the_cheapest_rows_is_drafted(kind):
    with shop_with_sales(kind, sorted(STOCK, key=lambda row: row["price"])[:1]) as served:
        assert_certified(coi.draft_profile(served.origin))
