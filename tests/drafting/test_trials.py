"""What coi init declares after trying a shop, and that the unedited draft gives the certified answer."""

import json
import re
from collections import Counter
from dataclasses import replace
from itertools import count

import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said
from tests.drafting import pages
from tests.drafting.shop import GOODS, Query, as_html, as_json, assert_certified, links, shop, table_of


def plain(params, low="min_price", high="max_price", unit=1):
    size = min(int(params.get("per_page", 10)), 20)
    return Query(
        low=float(params.get(low, 0)) / unit,
        high=float(params.get(high, 1e9)) / unit,
        brand=params.get("brand"),
        order={"price": "asc", "-price": "desc"}.get(params.get("sort")),
        start=(int(params.get("page", 1)) - 1) * size,
        size=size,
    )


def plain_shop(params, path):
    return as_json(plain(params))


@pytest.mark.parametrize(
    ("low", "high", "unit"),
    [
        ("min_price", "max_price", 1),
        ("price[gte]", "price[lte]", 1),
        ("priceFrom", "priceTo", 100),
        ("price_min", "price_max", 1.2),
    ],
)
def test_the_usual_spellings_are_found_from_a_bare_url(low, high, unit):
    """With the unit 100 the filter takes cents, and with 1.2 it compares the price with tax."""
    with shop(lambda params, _: as_json(plain(params, low, high, unit))) as served:
        draft = coi.draft_profile(f"{served.origin}/api/search")
        api = table_of(draft)
        price = api.columns["price"]
        assert (price.min, price.max, price.scale) == (low, high, 100 if unit == 100 else None)
        assert (price.asc, price.desc) == ({"sort": "price"}, {"sort": "-price"})
        assert (api.size, api.page, api.total, api.columns["brand"].equals) == (
            "per_page",
            "page",
            "total",
            "brand",
        )
        assert draft.profile.source.page_size == 20
        assert len(served.asked) == draft.requests <= 45
        assert {asked.path.partition("?")[0] for asked in served.asked} == {"/api/search"}
        assert_certified(draft)


@pytest.mark.slow
def test_a_source_that_refuses_unknown_parameters():
    def strict(params, path):
        if params.keys() - {"min_price", "max_price", "sort", "page"}:
            raise ValueError
        return plain_shop(params, path)

    with shop(strict) as served:
        assert_certified(coi.draft_profile(f"{served.origin}/api"))


def test_nothing_is_declared_of_a_source_that_ignores_everything():
    with shop(lambda *_: as_json(Query())) as served:
        draft = coi.draft_profile(f"{served.origin}/api?max_price=5000&sort=price&page=1&category=TVs")
    assert draft.found == ["columns: id, title, price, brand"]
    assert "not found: a filter on the price, a sort by price, paging" in draft.notes
    assert "category=TVs" in draft.notes[-1] and "max_price=5000" in draft.notes[-1]


def test_nothing_is_declared_of_a_source_that_shuffles():
    turn = iter(range(0, 10_000, 7))
    with shop(lambda *_: as_json(Query(start=next(turn) % 140, size=20))) as served:
        assert coi.draft_profile(f"{served.origin}/api").found[1:] == []


def test_a_filter_is_found_though_the_first_page_has_like_prices():
    def dearest_first(params, _):
        return as_json(plain({"sort": "-price"} | params, unit=0.8))

    with shop(dearest_first) as served:
        price = table_of(coi.draft_profile(f"{served.origin}/api")).columns["price"]
    assert (price.min, price.max) == ("min_price", "max_price")


@pytest.mark.parametrize("first", [0, 1])
def test_a_cap_is_found_with_no_total_and_an_offset_may_count_from_1(first):
    def capped(params, _):
        start, size = max(int(params.get("offset", 0)) - first, 0), min(int(params.get("limit", 10)), 30)
        return Said(json.dumps(Query(start=start, size=size).page()).encode())

    with shop(capped) as served:
        draft = coi.draft_profile(f"{served.origin}/api")
    assert (table_of(draft).offset, draft.profile.source.page_size) == ("offset", 30)


def test_directions_are_the_ones_seen():
    def backward(params, _):
        order = {"desc": "asc", "asc": "desc"}.get(params.get("_order"))
        bounds = dict(pair.split(".", 1) for pair in [params["price"]]) if "price" in params else {}
        query = Query(float(bounds.get("lte", 0)), float(bounds.get("gte", 1e9)))
        return as_json(replace(query, order=order if params.get("_sort") == "price" else None))

    with shop(backward) as served:
        draft = coi.draft_profile(f"{served.origin}/api?_sort=price&_order=desc&price=gte.800")
    price = table_of(draft).columns["price"]
    assert (price.asc["_order"], price.desc["_order"]) == ("desc", "asc")
    assert (price.max, price.min, price.equals) == ({"price": ["gte.{}"]}, {"price": ["lte.{}"]}, None)


def test_a_filter_in_the_url_becomes_the_columns():
    with shop(lambda params, _: as_json(plain(params | {"brand": params.get("brand__exact")}))) as served:
        draft = coi.draft_profile(f"{served.origin}/api?brand__exact=Bolt&lang=en")
        assert table_of(draft).params == {"lang": "en"}
        assert any("not limited to brand__exact=Bolt" in note for note in draft.notes)
        with coi.connect_api(draft.profile) as connection:
            rows = connection.execute("SELECT price FROM products WHERE brand = 'Arden' ORDER BY 1 LIMIT 1")
            assert rows.fetchall() == [(min(row["price"] for row in GOODS if row["brand"] == "Arden"),)]


@pytest.mark.parametrize("name", ["after", "unheard_of"])
def test_a_cursor_is_declared_only_if_it_worked(name):
    def by_cursor(params, _):
        start = int(params.get(name, "c0")[1:])
        return as_json(Query(start=start), next_cursor=f"c{start + 10}")

    with shop(by_cursor) as served:
        api = table_of(coi.draft_profile(f"{served.origin}/api"))
    assert (api.next, api.cursor) == (("next_cursor", name) if name == "after" else (None, None))


def test_a_form_names_the_parameters_in_any_language():
    form = (
        '<form><label>Preis <input name="pv"></label><label>bis <input name="pb" placeholder="max"></label>'
        '<select name="s1"><option value="7">Neueste</option><option value="3">Günstigste zuerst</option>'
        '<option value="4">Teuerste zuerst</option></select></form>'
        '<form method="post"><input name="price_alert"></form>'
    ) + links(("Weiter", "?seite=1"), ("Merken", "?action=wish"))

    def german(params, _):
        query = Query(
            int(params.get("pv", 0)), int(params.get("pb", 10**9)), start=10 * int(params.get("seite", 0))
        )
        return as_html(
            replace(query, order={"3": "asc", "4": "desc"}.get(params.get("s1"))), form, pages.small_ads
        )

    with shop(german) as served:
        draft = coi.draft_profile(f"{served.origin}/tvs/")
        api = table_of(draft)
        price = api.columns["price"]
        assert (price.min, price.max, price.step, price.asc, price.desc) == (
            "pv",
            "pb",
            1,
            {"s1": "3"},
            {"s1": "4"},
        )
        assert (api.page, api.first_page) == ("seite", 0)
        assert not any(re.search("wish|alert", asked.path) for asked in served.asked)
        assert_certified(draft)


BANDS = {"a": (0, 99.99), "b": (100, 299.99), "c": (300, 1e9)}


def tick_boxes(params, path):
    """It has no free range, and serves no row past the 60th."""
    ticked = dict(value.split(":") for name, value in params.items() if name == "f")
    low, high = BANDS.get(ticked.get("cost"), (0, 1e9))
    slugs = {re.sub(r"\W+", "-", brand.lower()): brand for brand in pages.BRANDS}
    query = Query(
        low, high, slugs.get(params.get("make")), start=10 * (min(int(params.get("page", 1)), 7) - 1)
    )
    counts = Counter(row["brand"] for row in query.matches())
    controls = links(
        ("Under $100", "?f=cost:a"), ("$100 to $299.99", "?f=cost:b"), ("$300 and up", "?f=cost:c")
    )
    controls += "".join(
        f'<label><input type="checkbox" name="make" value="{slug}"> {brand} ({counts[brand]})</label>'
        for slug, brand in slugs.items()
    )
    return as_html(replace(query, size=10 if query.start < 60 else 0), controls + links(("Next", "?page=2")))


def test_tick_boxes_become_bands_and_values():
    with shop(tick_boxes) as served:
        draft = coi.draft_profile(f"{served.origin}/tvs/")
        columns = table_of(draft).columns
        bands = [(band.min, band.below, band.params) for band in columns["price"].bands]
        assert bands == [
            (None, 100, {"f": "cost:a"}),
            (100, 300, {"f": "cost:b"}),
            (300, None, {"f": "cost:c"}),
        ]
        # The boxes send "cirrus-co", so the name that the rows show would find nothing.
        assert (columns["brand"].equals, columns["make"].shown) == (None, False)
        assert columns["make"].values == ["own", "arden", "bolt", "cirrus-co"]
        assert_certified(draft)


def test_values_are_not_declared_where_a_box_is_missing():
    def some_boxes(params, path):
        said = tick_boxes(params, path)
        return replace(said, body=re.sub(rb'<label><input[^>]*"bolt">.*?</label>', b"", said.body))

    with shop(some_boxes) as served:
        make = table_of(coi.draft_profile(f"{served.origin}/tvs/")).columns["make"]
    assert (make.equals, make.values) == ("make", [])


def test_links_with_a_few_bounds_may_take_any():
    def any_bound(params, _):
        query = Query(float(params.get("cost_a", 0)), float(params.get("cost_b", 1e9)))
        return as_html(query, links(("$50 - $200", "?cost_a=50&cost_b=200")))

    with shop(any_bound) as served:
        draft = coi.draft_profile(f"{served.origin}/tvs/?price_currency=USD&csrf=hunter2")
        assert all("price_currency=USD" in asked.path for asked in served.asked[1:])
    price = table_of(draft).columns["price"]
    assert (price.min, price.max) == ("cost_a", "cost_b") and "hunter2" not in draft.text


def test_a_tick_box_that_takes_any_range_is_between():
    def any_range(params, _):
        low, high = map(float, params.get("cost", "0_1e9").split("_"))
        return as_html(Query(low, high), links(("$0 - $50", "?cost=0_50"), ("$50 - $200", "?cost=50_200")))

    with shop(any_range) as served:
        price = table_of(coi.draft_profile(f"{served.origin}/tvs/")).columns["price"]
    assert price.between == {"cost": "{min}_{max}"}


@pytest.mark.slow
def test_the_page_and_the_sort_may_be_in_the_path():
    def in_path(_, path):
        order, number = re.fullmatch(r"/tvs/(?:(cheap|dear)/)?(?:seite:(\d+)/)?", path).groups()
        query = Query(order={"cheap": "asc", "dear": "desc"}.get(order), start=10 * (int(number or 1) - 1))
        menu = links(
            ("Lowest price", "/tvs/cheap/"), ("Highest price", "/tvs/dear/"), ("Next", "/tvs/seite:2/")
        )
        return as_html(query, menu)

    with shop(in_path) as served:
        draft = coi.draft_profile(f"{served.origin}/tvs/")
        assert table_of(draft).url == f"{served.origin}/tvs/{{path_before_2}}/seite:{{page}}/"
        assert_certified(draft)


@pytest.mark.parametrize("is_added", [True, False])
def test_marked_rows_are_advertisements_unless_they_are_part_of_the_list(is_added):
    def marked(params, _):
        query = plain(params)
        rows = [row | {"promoted": not is_added and row["brand"] == "Own"} for row in query.page()]
        added = [GOODS[query.start % 7] | {"promoted": True}] * is_added
        return Said(json.dumps({"items": added + rows, "total": len(query.matches())}).encode())

    with shop(marked) as served:
        draft = coi.draft_profile(f"{served.origin}/api")
        assert table_of(draft).sponsored == ("promoted" if is_added else None)
        assert_certified(draft)


def test_the_budget_is_kept_and_what_was_found_stays():
    with shop(plain_shop) as served:
        draft = coi.draft_profile(f"{served.origin}/api", max_requests=12)
    assert len(served.asked) == 12 and table_of(draft).size == "per_page"
    assert "stopped after 12 requests; --max-requests allows more" in draft.notes


def test_a_nested_prices_filter_is_named_after_its_last_key():
    def respond(params, path):
        rows = [{"id": row["id"], "prices": {"price": row["price"]}} for row in plain(params).page()]
        return Said(json.dumps(rows).encode())

    with shop(respond) as served:
        price = table_of(coi.draft_profile(f"{served.origin}/search")).columns["price"]
    assert price.min and price.max and price.asc


def test_robots_txt_does_not_bind_an_api():
    with shop(plain_shop, robots="User-agent: *\nDisallow: /") as served:
        draft = coi.draft_profile(f"{served.origin}/api/search", max_requests=1)
    assert [row["price"] for row in draft.rows] == [row["price"] for row in GOODS[:10]]


def test_robots_txt_is_obeyed_for_a_page():
    with shop(tick_boxes, robots="User-agent: *\nDisallow: /tvs/") as served:
        with pytest.raises(coi.ApiError, match=r"Disallow: /tvs/.*--ignore-robots"):
            coi.draft_profile(f"{served.origin}/tvs/")
        assert [asked.path for asked in served.asked] == ["/robots.txt"]
        assert (
            table_of(coi.draft_profile(f"{served.origin}/tvs/", robots=False, max_requests=1)).robots is False
        )
    with shop(tick_boxes, robots="User-agent: *\nDisallow: /*make=") as served:
        draft = coi.draft_profile(f"{served.origin}/tvs/")
    assert "make" not in table_of(draft).columns and not any("make=" in asked.path for asked in served.asked)


@pytest.mark.slow
def test_the_demo_storefront():
    with coi.demo_shop() as demo:
        draft = coi.draft_profile(demo.storefront)
    columns = table_of(draft).columns
    assert (
        columns["price"].max and columns["price"].asc and columns["brand"].equals and columns["rating"].bands
    )


@pytest.mark.parametrize(
    "link",
    [
        'href="/p/{slug}?click_id={visit}"',
        'href="/p/{slug}" id="a{visit}"',
        'href="/p/{slug}" data-id="{place}"',
    ],
)
def test_the_key_names_the_row_and_not_the_visit_or_the_place(link):
    visits = count(10_000)

    def tiles(rows):
        links = (
            link.format(slug=row["title"].split()[-1], visit=next(visits), place=place)
            for place, row in enumerate(rows)
        )
        return "".join(
            f'<article><a {one}>{row["title"]}</a><b class="price">${row["price"]}</b></article>'
            for one, row in zip(links, rows, strict=True)
        )

    with shop(lambda params, _: as_html(plain(params), markup=tiles)) as served:
        draft = coi.draft_profile(served.origin)
        assert draft.rows[0]["id"] == "/p/" + GOODS[0]["title"].split()[-1]
        assert table_of(draft).columns["price"].max == "max_price"
        assert_certified(draft)


def test_the_first_page_is_read_again_for_a_column_that_later_pages_revealed():
    """Otherwise the column seems to be empty on that page, and any reply seems to be filtered by it."""

    def respond(params, _):
        query = Query(start=int(params.get("page", 1)) * 10 - 10)
        last = "Sold out" if query.start else "Buy"
        tiles = pages.cards(query.page()).replace("</h3>", '</h3><i class="state">Buy</i>')
        return as_html(query, markup=lambda _: last.join(tiles.rsplit("Buy", 1)))

    with shop(respond) as served:
        assert table_of(coi.draft_profile(served.origin)).columns["state"].equals is None


@pytest.mark.parametrize("counted", ['<i class="count">{} <i>items</i></i>', "({} products)"])
def test_a_count_with_a_noun_is_no_part_of_a_band(counted):
    bands = {"a": (0, 299.99, "$0.00 - $299.99"), "b": (300, 1e9, "$300.00 and above")}
    boxes = "".join(
        f'<li><a href="?band={name}">{label} {counted.format(400)}</a></li>'
        for name, (*_, label) in bands.items()
    )

    def respond(params, _):
        ends = bands[params["band"]][:2] if "band" in params else ()
        return as_html(Query(*ends, start=int(params.get("page", 1)) * 10 - 10), f"<ul>{boxes}</ul>")

    with shop(respond) as served:
        found = table_of(coi.draft_profile(served.origin)).columns["price"].bands
    assert [(band.min, band.below, band.max) for band in found] == [(0, 300, None), (300, None, None)]


@pytest.mark.parametrize(
    "amounts",
    [
        lambda price: {"listPrice": price + 9, "currentPrice": price},
        lambda price: {"pricing": {"list": price + 9, "current": price}},
        lambda price: {"price": {"was": price + 9, "now": price}},
    ],
    ids=["currentPrice", "pricing.current", "price.now"],
)
def test_filters_and_sorts_may_say_price_whatever_the_field_is_called(amounts):
    def respond(params, _):
        query = plain(params)
        rows = [{"id": row["id"], "title": row["title"]} | amounts(row["price"]) for row in query.page()]
        return as_json(query, items=rows)

    with shop(respond) as served:
        draft = coi.draft_profile(f"{served.origin}/api")
        price = table_of(draft).columns["price"]
        assert (price.min, price.max, price.asc) == ("min_price", "max_price", {"sort": "price"})
        assert_certified(draft)


def test_a_total_that_counts_the_whole_shop_beside_the_matches():
    def respond(params, _):
        query = plain(params | {"brand": params.get("vendor")})
        found = len(query.matches())
        said = "150" if found == 150 else f"{found} of 150"
        boxes = links(("Own", "?vendor=Own"), ("Bolt", "?vendor=Bolt"))
        body = f'{boxes}<p id="count">{said} products</p>{pages.cards(query.page())}'
        return Said(pages.framed(body).encode(), headers={"Content-Type": "text/html"})

    with shop(respond) as served:
        draft = coi.draft_profile(served.origin)
        assert table_of(draft).columns["brand"].equals == "vendor"
        assert_certified(draft)


def test_a_sort_whose_direction_is_optional_is_found_both_ways():
    def respond(params, _):
        order = params.get("order", "asc") if params.get("orderby") == "price" else None
        return as_json(Query(order=order))

    with shop(respond) as served:
        price = table_of(coi.draft_profile(f"{served.origin}/api")).columns["price"]
    assert price.asc and price.desc == {"orderby": "price", "order": "desc"}


@pytest.mark.parametrize(("less", "greater"), [("less_than", "greater_than"), ("lt", "gt")])
def test_a_box_with_a_menu_of_comparisons_gives_the_upper_bound(less, greater):
    options = "".join(f'<option value="{one}">{one}</option>' for one in ("equals", greater, less))
    form = f'<form><select name="price_op">{options}</select><input name="price"></form>'

    def respond(params, _):
        side = {less: "high", greater: "low"}.get(params.get("price_op"))
        bound = {side: float(params["price"]) - 0.001} if side and "price" in params else {}
        return as_html(Query(**bound, start=int(params.get("page", 1)) * 10 - 10), form)

    with shop(respond) as served:
        draft = coi.draft_profile(served.origin)
        price = table_of(draft).columns["price"]
        assert (price.below, price.above) == ({"price_op": less, "price": "{}"}, None)
        assert_certified(draft)
