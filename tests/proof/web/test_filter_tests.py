"""The tests that a filter must pass before a list that leans on it counts."""

from coi_middleware.proof.web.learned import Gap
from tests.proof.web.by_hand import (
    BANDS,
    BRAND,
    SHOP,
    STARS,
    TOP_3,
    Shop,
    having,
    ids,
    page,
    row,
)

TOP = Shop(TOP_3, page=None)
LISTED = page([10, 20, 100], max=100)
ACROSS = page(ids(101, 108), min=101, max=120, sort="asc")
THREE = {"price": frozenset({"1", "2", "3"})}
FALLING = page([500, 400, 100], min=100)


def lacking(*pages, shop=TOP, **learned):
    """The tests that the first page's filters have yet to pass."""
    findings = shop.findings(*pages, page_length=15, **learned)
    return {one.test.name for one in findings.tests.lacking(findings.habits.pages.all[0].box)}


def has_looked(*pages, **more):
    return "ACROSS" not in lacking(*pages, **more)


def is_inclusive(*pages, **more):
    return "INCLUSIVE" not in lacking(*pages, **more)


def test_a_list_counts_once_a_page_has_looked_across_its_bound():
    conclusion = TOP.check(LISTED, ACROSS)
    assert conclusion.exact and conclusion.basis == "complete pages"
    assert not TOP.certifies(LISTED, page_length=15)


def test_a_filter_must_have_returned_a_row():
    shop = Shop("SELECT id FROM t WHERE brand = 'a'", columns={"brand": BRAND}, page=None)
    empty, unfiltered = page([], brand="a"), page([row(1, brand="b")], sort="asc")
    assert shop.certifies(empty, page([row(1, brand="b")], brand="b"), empty)
    assert not shop.certifies(empty, unfiltered, empty)
    assert shop.certifies(empty, unfiltered, empty, working=frozenset({"brand equals"}))
    assert not shop.certifies(empty, page([row(1, brand="b")], brand="c"), empty)


def test_an_uninvited_row_that_happens_to_pass_tests_no_filter():
    assert "WORKS" not in lacking(page([10], max=100))
    assert "WORKS" in lacking(page([10], max=100), page([500, 10], min=400))
    assert "WORKS" in lacking(page([10, *ids(901, 905)], max=100))
    assert "WORKS" in lacking(page([10], max=100), page([1, 500], min=400), page([2, 600], min=410))
    assert "WORKS" not in lacking(page([10], max=100), page(ids(10, 15), min=400))


def test_missing_and_bands_need_no_row():
    unpriced = Shop(price={"nullable": True, "missing": {"unpriced": 1}})
    assert lacking(page([], missing=True), shop=unpriced) == set()
    assert lacking(page([], band=0), shop=Shop(price=BANDS)) == {"ACROSS"}


def test_a_declared_or_a_wide_margin_saves_the_tests():
    assert lacking(page([10], max=100)) == {"INCLUSIVE", "ACROSS"}
    assert lacking(page([10], max=100), shop=Shop(price={"margin": 0})) == set()
    assert lacking(page([10], max=100), gaps={"price": Gap(above=0.2, is_rounding=False)}) == set()
    assert lacking(page([10], max=100), gaps={"price": Gap(above=0.005)}) == {"ACROSS"}


def test_a_bound_is_exclusive_until_a_row_has_come_back_at_one():
    def certifies(where, listed, **learned):
        shop = Shop(f"SELECT id FROM t WHERE {where}", page=None)
        return shop.certifies(listed, page_length=15, tested=THREE, **learned)

    assert certifies("price <= 100", page([100], max=100))
    assert not certifies("price <= 100", page([10], max=100))
    assert certifies("price <= 99", page([10], max=100))
    assert certifies("price <= 100", page([10], max=100), inclusive=frozenset({"price high"}))
    assert not certifies("price >= 5", page([10], min=5))
    assert certifies("price >= 6", page([10], min=5))


def test_a_row_within_a_step_is_at_a_coarse_bound():
    coarse = Shop(price={"step": 10})
    assert is_inclusive(page([91], max=100), shop=coarse)
    assert not is_inclusive(page([90], max=100), shop=coarse)


def test_a_bound_that_a_page_took_in_and_at_which_no_row_lies_is_harmless():
    listed = page([10], max=100)
    assert is_inclusive(listed, page([105], min=99, max=120, sort="asc"))
    assert not is_inclusive(listed, page([105], min=100, max=120, sort="asc"))
    assert not is_inclusive(page([10], max=100, sort="asc"), page([100], min=99, max=120, sort="asc"))


def test_a_blocked_page_does_not_show_that_no_row_lies_at_the_bound():
    listed, empty = page([10], max=100), page([], min=99, max=120, sort="asc")
    assert is_inclusive(listed, empty, listed)
    assert not is_inclusive(listed, empty)


def test_the_page_across_must_start_at_the_bound_and_go_outward():
    assert has_looked(LISTED, page(ids(102, 109), min=101, sort="asc"))
    assert not has_looked(LISTED, page(ids(102, 109), min=102, sort="asc"))
    assert not has_looked(LISTED, page(ids(102, 109), sort="asc"))
    assert has_looked(FALLING, page(ids(99, 92), max=99, sort="desc"))
    assert not has_looked(FALLING, page(ids(98, 91), max=98, sort="desc"))
    tie = [row(key, 99) for key in ids(1, 8)]
    assert not has_looked(LISTED, page(tie, min=99, max=100, sort="asc"))
    assert has_looked(
        LISTED, page(ids(110, 117), min=110, sort="asc"), shop=Shop(price={"step": 10}, page=None)
    )


def test_the_page_across_must_be_a_whole_first_page():
    assert has_looked(LISTED, page(ids(101, 108), min=101, sort="asc"))
    assert not has_looked(LISTED, page(ids(101, 108), min=101, sort="asc", partial=True))
    assert not has_looked(
        page([10], max=100, total=1), page(ids(101, 108), min=101, sort="asc", page=2), shop=SHOP
    )
    assert not has_looked(LISTED, page([], min=101, sort="asc", status=400), LISTED)


def test_an_empty_page_across_must_be_open_ended_and_no_block():
    empty = page([], min=101, sort="asc")
    assert has_looked(LISTED, empty, LISTED)
    assert not has_looked(LISTED, empty)
    assert not has_looked(LISTED, page([], min=101, max=900, sort="asc"), LISTED)
    assert has_looked(FALLING, page([], max=99, sort="desc"), FALLING)
    assert not has_looked(FALLING, page([], min=1, max=99, sort="desc"), FALLING)


def test_on_a_shop_that_skips_replies_one_empty_page_across_is_no_test():
    empty = page([], min=101, sort="asc")
    assert not has_looked(LISTED, empty, LISTED, skips_replies=True)
    assert has_looked(LISTED, empty, LISTED, empty, empty, empty, skips_replies=True)


def test_stand_ins_across_the_bound_are_no_sample():
    assert not has_looked(LISTED, page(ids(901, 908), min=101, max=120, sort="asc"))


def test_a_narrow_page_across_needs_eight_rows_and_a_wide_one_does_not():
    assert has_looked(LISTED, ACROSS)
    assert not has_looked(LISTED, page(ids(101, 107), min=101, max=120, sort="asc"))
    assert has_looked(LISTED, page([101], min=101, max=152, sort="asc"))
    assert has_looked(LISTED, page([101], min=101, sort="asc"), shop=Shop(price={"at_most": 120}, page=None))


def test_rows_that_tie_at_the_bound_are_not_across_it():
    def tie(count, *more):
        return page([*(row(key, 100) for key in ids(201, 200 + count)), *more], min=100, sort="asc")

    listed = page([10], max=100)
    assert not has_looked(listed, tie(20))
    assert has_looked(listed, tie(19, 101))
    assert has_looked(listed, tie(5))


def test_with_no_opposite_filter_a_wider_page_looks_across():
    only_max = Shop(price={"min": None}, page=None)
    assert has_looked(LISTED, page(ids(108, 101), max=108, sort="desc"), shop=only_max)
    assert not has_looked(LISTED, page([100], max=100, sort="desc"), shop=only_max)
    unsorted = page(ids(101, 120))
    assert not has_looked(LISTED, unsorted, shop=only_max)
    assert has_looked(LISTED, unsorted, shop=Shop(price={"min": None, "asc": None, "desc": None}, page=None))


def test_a_bound_on_text_is_looked_across_by_a_wider_page():
    shop = Shop(columns={"name": {"type": "text", "min": "from", "max": "to"}}, page=None)
    listed = page([row(1, name="a")], name_max="c")
    assert lacking(listed, page(having(ids(2, 9), name="d"), sort="asc"), shop=shop) == {"INCLUSIVE"}
    assert not has_looked(listed, page([row(2, name="d")], name_max="e", sort="asc"), shop=shop)


def test_the_next_band_looks_across():
    bands, listed = Shop(price=BANDS, page=None), page([10], band=0)
    assert has_looked(listed, page([150], band=1, sort="asc"), shop=bands)
    assert has_looked(listed, page([], band=1, sort="asc"), listed, shop=bands)
    assert not has_looked(listed, page(ids(101, 108), sort="asc"), shop=bands)
    lone = Shop(price=BANDS | {"bands": BANDS["bands"][:1]}, page=None)
    assert has_looked(listed, page(ids(101, 108), sort="asc"), shop=lone)


def test_a_bound_between_two_whole_lists_is_not_the_one_to_test():
    further = page(ids(101, 108), min=101, max=200)
    assert not has_looked(LISTED, further)
    assert has_looked(LISTED, further, page([], min=201, sort="asc"), LISTED)
    assert has_looked(LISTED, further, shop=Shop(price={"asc": None, "desc": None}, page=None))
    assert not has_looked(FALLING, page(ids(92, 99), min=50, max=99))


def test_a_short_list_further_out_does_not_move_the_bound_to_test():
    assert has_looked(LISTED, ACROSS, page([300], min=300, max=300))
    assert has_looked(FALLING, page(ids(99, 92), max=99, sort="desc"), page([5], min=5, max=5))


def test_lists_that_are_open_at_both_ends_are_tested_where_they_meet():
    assert has_looked(LISTED, page(ids(101, 108), min=101))


def test_earlier_tests_spare_the_look_across():
    assert has_looked(LISTED, tested={"price": frozenset({"100"})})
    assert not has_looked(LISTED, tested={"price": frozenset({"1", "2"})})
    assert has_looked(LISTED, tested=THREE)
    stars = Shop(columns={"stars": STARS}, page=None)
    assert not has_looked(
        LISTED,
        page([], stars_min=4),
        LISTED,
        page([], stars_min=4),
        shop=stars,
        tested={"price": frozenset({"4"})},
    )


def test_they_do_not_if_a_sorted_page_is_out_of_order():
    blocks = page([300, 400, 200, 250], sort="asc")
    assert not has_looked(LISTED, blocks, tested=THREE)
    assert has_looked(LISTED, blocks, tested=THREE, placed=THREE)
    assert has_looked(LISTED, page([400, 300], sort="desc"), page([400, 300, 500]), tested=THREE)


def late(*pages, shop=TOP):
    return dict(shop.findings(*pages).tests.late)


def test_a_lone_row_out_of_order_must_come_back_from_a_narrow_range():
    disorder = page([300, 400, 200, 500], sort="asc")
    assert lacking(LISTED, ACROSS, disorder) == {"IN_PLACE"}
    assert not TOP.certifies(LISTED, ACROSS, disorder)
    assert TOP.certifies(LISTED, ACROSS, disorder, page([200], min=196, max=204))
    assert not TOP.certifies(LISTED, ACROSS, disorder, page([200], min=190, max=210))
    assert not TOP.certifies(LISTED, ACROSS, disorder, page([201], min=196, max=204, sort="asc"))
    assert TOP.certifies(LISTED, ACROSS, disorder, placed=THREE)


def test_the_finest_range_that_can_be_asked_for_is_narrow():
    disorder = page([5, 6, 3, 7], sort="asc")
    assert late(disorder, page([3], min=2, max=4)) == {}
    assert late(disorder, page([3], min=2, max=5)) == {1: 3}
    assert late(disorder, page([3], min=0, max=10), shop=Shop(price={"step": 5})) == {}
    bounded = Shop(price={"at_least": 3, "at_most": 7})
    assert late(disorder, page([3], max=4), shop=bounded) == {1: 3}
    assert late(page([5, 4, 7, 3], sort="desc"), page([7], min=6), shop=bounded) == {1: 7}


def test_the_row_that_is_furthest_out_of_place_is_asked_for():
    assert late(page([10, 20, 30], sort="asc")) == {}
    assert late(page([30, 40, 10, 20], sort="asc")) == {}
    assert late(page([10, 90, 20, 30], sort="asc")) == {1: 90}
    assert late(page([10, 90, 20, 30, 25, 40], sort="asc")) == {1: 25}
    assert late(page([30, 40, 50, 20], sort="asc"), shop=Shop(price={"min": None})) == {}


def test_only_a_pages_own_rows_in_the_sorted_column_can_be_out_of_order():
    assert late(page([300, 400, 5, 500], min=200, sort="asc")) == {}
    assert late(page([300, row(1, None), 500], sort="asc"), shop=Shop(price={"nullable": True})) == {}
    columns = {
        "q": {"type": "text", "phrase": "q"},
        "name": {"type": "text", "min": "from", "max": "to", "asc": {"by": 1}},
    }
    assert late(page([3, 4, 2, 5], sort="asc", q="tv"), page([2]), shop=Shop(columns=columns)) == {}
    names = [row(key, name=name) for key, name in zip([3, 4, 2, 5], "cdbe", strict=True)]
    assert late(page(names, name_sort="asc"), shop=Shop(columns=columns)) == {}


def test_a_page_that_runs_against_its_sort_has_no_lone_row():
    assert late(page([50, 40, 30, 20, 10], sort="asc")) == {}
    assert late(page([50, 40, 30, 35, 10], sort="asc"))


def test_skipped_replies_do_not_stand_in_for_the_page_that_came():
    empty, tie = page([], min=100, sort="asc"), page(having(ids(201, 220), price=100), min=100, sort="asc")
    assert not has_looked(LISTED, empty, tie, empty, empty)


def test_a_page_of_rows_with_no_value_is_across_no_bound():
    shop = Shop(price={"type": "float", "at_least": 0, "nullable": True, "missing": {"none": 1}}, page=None)
    assert not has_looked(page([5], min=1), page([row(2, None)], missing=True, sort="asc"), shop=shop)


def test_only_a_range_has_a_bound_to_include():
    learned = Shop(columns={"brand": BRAND}).check(page([row(1, brand="a")], brand="a")).learned
    assert learned.working == {"brand equals"} and not learned.inclusive


def test_tests_at_whole_numbers_do_not_vouch_for_a_bound_with_a_fraction():
    floats, decimals = Shop(price={"type": "float"}, page=None), Shop(price={"type": "decimal"}, page=None)
    assert has_looked(page([10], max=80), shop=floats, tested=THREE)
    assert not has_looked(page([10], max=79.99), shop=floats, tested=THREE)
    assert has_looked(page([10], max=79.99), shop=floats, tested={"price": frozenset({"1", "2", "3.5"})})
    millionths = {"price": frozenset({"1000000", "2000000", "3000000"})}
    assert has_looked(page([10], max=80), shop=decimals, tested=millionths)
    assert not has_looked(page([10], max=79.99), shop=decimals, tested=millionths)


def test_a_second_row_that_is_listed_late_must_come_back_too():
    disorder, first = page([200, 300, 100, 400, 500, 450, 600], sort="asc"), page([100], min=100, max=100)
    assert late(disorder, first) == {1: 450}
    assert late(disorder, first, page([450], min=450, max=450)) == {}
    assert late(page([10, 90, 20, 30, 95, 40, 50], sort="asc"), page([90], min=90, max=90)) == {}


def test_a_row_that_is_not_the_tables_is_not_asked_for():
    columns = {"q": {"type": "text", "phrase": "q"}, "title": {"type": "text"}}
    shop = Shop("SELECT id, title FROM t WHERE q = 'tv' ORDER BY price LIMIT 1", columns=columns)
    for title, expected in ("TV", [90]), ("Lamp", []):
        rows = [row(10, title="TV"), row(90, title=title), *having([20, 30], title="TV")]
        assert list(late(page(rows, q="tv", max=100, sort="asc"), shop=shop).values()) == expected
