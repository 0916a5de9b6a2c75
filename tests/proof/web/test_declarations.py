"""What the profile declares of rows never seen, what a conclusion rests on, and what is remembered."""

from coi_middleware.proof.web import wording
from coi_middleware.proof.web.check_shop import unlisted
from coi_middleware.proof.web.learned import Gap, Learned
from tests.proof.web.by_hand import (
    BRAND,
    FULL,
    HIDDEN_BRAND,
    SHOP,
    STARS,
    TOP_3,
    Shop,
    having,
    ids,
    page,
    row,
)

ROOMY = {"page_length": 15}
VALUES = {"values": ["a", "b"]}
FACETS = Shop(columns={"brand": BRAND | VALUES}, page=None)
HIDDEN_FACETS = Shop(columns={"brand": HIDDEN_BRAND | VALUES}, page=None)
A, B = page(having([1], brand="a"), brand="a", total=1), page(having([2], brand="b"), brand="b", total=1)
WIDE = {"price": Gap(above=0.2, is_rounding=False)}


def test_at_least_holds_until_a_row_contradicts_it():
    fee = {"type": "integer", "at_least": 0, "nullable": False}
    sql = "SELECT id FROM t ORDER BY price + fee LIMIT 1"
    shop = Shop(sql, price={"margin": 0}, columns={"fee": fee}, page=None)
    listed = page([row(1, fee=2)], max=5)
    conclusion = shop.check(listed, page([row(50, fee=0)], sort="desc"), **ROOMY)
    assert conclusion.exact and "no fee is below 0" in conclusion.assumptions
    conclusion = shop.check(listed, page([row(50, fee=-1)], sort="desc"), **ROOMY)
    assert not conclusion.exact and conclusion.learned.doubted == {"fee"}
    assert "no fee is below 0" not in conclusion.assumptions
    assert not shop.certifies(listed, doubted=frozenset({"fee"}), **ROOMY)


def test_facets_cover_the_table_until_a_row_has_another_value():
    assert FACETS.certifies(A, B, **ROOMY)
    assert not FACETS.certifies(A, **ROOMY)
    assert not FACETS.certifies(A, B, page(having([3], brand="c"), sort="asc"), **ROOMY)


def test_facets_must_add_up_to_the_lists_total():
    def whole(total):
        return page(having([1], brand="a"), sort="asc", total=total)

    assert FACETS.certifies(A, B, whole(2), **ROOMY)
    assert not FACETS.certifies(A, B, whole(3), **ROOMY)
    assert FACETS.certifies(A, B, whole(None), **ROOMY)
    assert FACETS.certifies(A, page(having([2], brand="b"), brand="b"), whole(3), **ROOMY)


def test_hidden_facets_must_bring_every_known_row():
    assert HIDDEN_FACETS.certifies(A, B, page([1], sort="asc"), **ROOMY)
    assert not HIDDEN_FACETS.certifies(A, B, page([3], sort="asc"), **ROOMY)
    assert not HIDDEN_FACETS.check(A, page([3], sort="asc"), **ROOMY).learned.doubted


def test_the_declarations_that_a_proof_may_lean_on_are_stated():
    columns = {
        "id": {"type": "integer", "nullable": False},
        "brand": BRAND | VALUES,
        "stars": STARS | {"at_most": 5},
        "cost": {"type": "float", "places": 2, "min": "cost"},
    }
    shop = Shop(columns=columns, price={"at_least": 0, "at_most": 900}, page=None)
    assert shop.check(A, B, **ROOMY).assumptions[4:] == [
        "no price is below 0",
        "no price is above 900",
        "every row has a value for price",
        "every row has one of the 2 declared values of brand",
        "no cost has more than 2 decimal places",
    ]


def test_the_basis_is_a_margin_only_if_the_answer_needs_one():
    shop, ranged = Shop(TOP_3, page=None), page([1, 2, 3], max=100)
    assert shop.check(ranged, gaps=WIDE, **ROOMY).basis == "margin"
    conclusion = shop.check(ranged, page([1, 2, 3]), gaps=WIDE, **ROOMY)
    assert conclusion.basis == "complete pages"
    assert not any("within" in one for one in conclusion.assumptions)
    assert shop.check(page([500], min=400), gaps=WIDE, **ROOMY).basis == "complete pages"
    assert shop.check(FULL).basis is None


def test_a_filter_that_has_lost_rows_proves_nothing():
    shop, listed = Shop(TOP_3, price={"margin": 0}, page=None), page([1, 2, 3], max=100)
    assert shop.certifies(listed, **ROOMY)
    assert not shop.certifies(listed, gaps={"price": Gap(loses_rows=True)}, **ROOMY)


def test_a_filter_that_nothing_can_pass_needs_no_page():
    shop = Shop("SELECT id FROM t WHERE price > 5 AND price < 3")
    assert shop.certifies(gaps=WIDE) and unlisted(shop.findings(), []) == []


def test_what_the_pages_showed_is_remembered():
    shop = Shop(TOP_3, page=None)
    pages = page([10, 20, 100], max=100), page(ids(101, 108), min=101, max=120, sort="asc")
    disorder = page([300, 400, 200, 500], sort="asc"), page([200], min=200, max=200, sort="asc")
    assert shop.check(*pages, *disorder, tested={"price": frozenset({"7"})}).learned == Learned(
        page_length=5,
        working=frozenset({"price low", "price high"}),
        inclusive=frozenset({"price low", "price high"}),
        tested={"price": frozenset({"7", "100"})},
        placed={"price": frozenset({"200"})},
    )
    many = {"price": frozenset(map(str, range(200, 300)))}
    assert shop.check(*pages, tested=many).learned.tested == many


def test_nothing_is_remembered_of_pages_between_which_a_row_changed():
    assert SHOP.check(FULL, page([row(101, 7)], max=5)).learned == Learned()


def test_a_warning_from_either_of_two_searches_is_kept():
    warned = Learned(drops_rows=True, skips_replies=True, uninvited=2, gaps=WIDE, doubted=frozenset({"fee"}))
    assert Learned().with_warnings_of(warned) == warned == warned.with_warnings_of(Learned())


def test_a_margin_that_only_proves_more_than_is_needed_is_not_the_basis():
    sql = "SELECT id FROM t WHERE price <= 50 ORDER BY stars LIMIT 1"
    shop = Shop(sql, columns={"stars": STARS | {"margin": 0, "nullable": False}}, page=None)
    plain, ranged = page([row(1, stars=2)], stars_max=3), page([row(2, stars=4)], stars_min=4, max=100)
    assert shop.check(plain, ranged, gaps=WIDE, **ROOMY).basis == "complete pages"


def test_what_stands_in_the_way_is_named():
    assert SHOP.check(FULL, page([row(101, 7)])).obstacles == [wording.CHANGED]
    assert "looks like a block" in SHOP.check(page([])).obstacles[0]


def test_a_page_of_size_one_that_has_only_a_pinned_row_accuses_no_filter():
    first = page([900, *ids(1, 19)], max=50)
    assert not any("ignores" in one for one in SHOP.check(first, page([900], max=50, size=1)).obstacles)
    assert any("ignores" in one for one in SHOP.check(first, page([900, 901], max=50, size=2)).obstacles)


def test_only_the_facets_own_lists_can_show_that_a_value_is_lacking():
    def is_doubted(shop, *pages):
        return bool(shop.check(*pages, page(having([3], brand="a"), sort="asc"), **ROOMY).learned.doubted)

    assert is_doubted(HIDDEN_FACETS, page([1], brand="a", max=9), page([2], brand="b", max=9))
    assert not is_doubted(HIDDEN_FACETS, page([1], brand="a", max=2), page([2], brand="b", max=2))
    assert not is_doubted(HIDDEN_FACETS, page([1, 2]))
    assert not is_doubted(FACETS, A, B)  # The row shows a declared value, so the filter lost it.


def test_only_first_pages_of_the_statements_search_are_added_up():
    shop = Shop(columns={"brand": BRAND | VALUES, "q": {"type": "text", "phrase": "q"}}, page=None)
    assert shop.certifies(A, B, page([], q="tv", total=3), **ROOMY)
    assert not FACETS.check(A, B).learned.doubted
    paging = Shop(columns={"brand": BRAND | VALUES})
    assert paging.certifies(A, B, page([], total=3, page=2), **ROOMY)


def test_the_values_of_a_hidden_column_that_the_statement_sets_are_not_added_up():
    shop = Shop("SELECT id FROM t WHERE brand = 'a'", columns={"brand": HIDDEN_BRAND | VALUES}, page=None)
    conclusion = shop.check(page([1], brand="a", max=5), **ROOMY)
    assert not conclusion.learned.doubted
