"""Rows on the wrong side of a bound, rows missing from a whole list, and the margins that they give."""

import pytest

from coi_middleware.proof.web.distances import share_between, unit_of
from coi_middleware.proof.web.learned import Gap
from coi_middleware.proof.web.margins import Margin, filtered_as, shown_as, with_slack
from tests.proof.web.by_hand import (
    BANDS,
    BRAND,
    HIDDEN_BRAND,
    SHOP,
    STARS,
    TOP_3,
    UNPAGED,
    Shop,
    ids,
    page,
    row,
)

FLOATS = Shop(price={"type": "float"})
TWO_FILTERS = Shop(columns={"stars": STARS, "brand": BRAND}, page=None)
ROOMY = {"page_length": 15}


def strays(*pages, shop=SHOP, **learned):
    return shop.habits(*pages, **learned).strays


def leaks(*pages, **more):
    return [leak.key for leak in strays(*pages, **more).leaks]


def gaps(*pages, shop=UNPAGED, **learned):
    findings = shop.findings(*pages, **ROOMY | learned)
    return {findings.habits.pages.plan.axes[index].name: gap for index, gap in findings.gaps.items()}


def above(share, is_rounding=False):
    return Gap(above=pytest.approx(share, abs=0.001), rows_above=1, is_rounding=is_rounding)


def below(share, is_rounding=False):
    return Gap(below=pytest.approx(share, abs=0.001), rows_below=1, is_rounding=is_rounding)


def margin(gap, **price):
    found = Shop(price=price).check(gaps={"price": gap}).margins.get("price")
    return found and (found.above, found.below)


def test_a_row_near_the_bound_is_a_leak_and_a_far_one_is_uninvited():
    assert leaks(page([1, 250], max=100)) == [250]
    found = strays(page([1, 251], max=100))
    assert not found.leaks and found.most_uninvited == 1
    assert leaks(page([5, 0], min=1)) == [0]
    assert leaks(page([5, 0], min=1), shop=FLOATS) == []
    assert leaks(page([5, -1], min=1)) == []


def test_a_row_within_the_filters_precision_is_neither():
    for shop, price in ((FLOATS, 100.00001), (Shop(price={"step": 10}), 110)):
        found = strays(page([1, row(2, price)], max=100), shop=shop)
        assert not found.leaks and not found.most_uninvited
    assert leaks(page([1, 111], max=100), shop=Shop(price={"step": 10})) == [111]


def test_no_other_value_explains_a_null_or_another_brand():
    assert strays(page([row(1, stars=None)], stars_min=4), shop=TWO_FILTERS).most_uninvited == 1
    assert strays(page([row(1, brand="b")], brand="a"), shop=TWO_FILTERS).most_uninvited == 1
    assert leaks(page([row(110, brand="b")], brand="a", max=100), shop=TWO_FILTERS) == []
    assert leaks(page([row(110, brand="a")], brand="a", max=100), shop=TWO_FILTERS) == [110]
    assert leaks(page([110], brand="a", max=100), shop=Shop(columns={"brand": HIDDEN_BRAND})) == [110]
    unpriced = Shop(price={"nullable": True, "missing": {"unpriced": 1}, "at_least": 100})
    assert strays(page([110], missing=True), shop=unpriced).most_uninvited == 1


def test_a_row_that_keeps_its_place_on_every_first_page_is_pinned():
    filtered = page([110, 1], max=100)
    assert leaks(filtered, page([110, 5])) == []
    assert leaks(filtered, page([5, 110])) == [110]
    assert leaks(filtered, page([1, 110, 5])) == []
    assert leaks(page([1, 2, 3, 4, 110], max=100), page([5, 6, 7, 8, 110])) == []
    assert leaks(page([1, 2, 3, 4, 110], max=100), page([110, 1, 2, 3, 4])) == [110]
    assert leaks(filtered, page([110, 5], max=100, sort="asc")) == [110, 110]
    assert leaks(filtered, page([110, 5]), page([6], page=2), page([7], size=1)) == []


def test_leaks_must_outnumber_the_uninvited_rows_that_pages_have():
    assert leaks(page([1, 110], max=100), uninvited=1) == []
    assert leaks(page([1, 110, 120], max=100), uninvited=1) == [110, 120]
    assert leaks(page([1, 110], max=100), page([2, 3, 4], size=2)) == []
    assert leaks(page([1, 110], max=100), page([2, 3, 4], size=None)) == [110]


def test_a_row_in_an_advertisements_place_is_no_leak():
    advertised = page([900, 1], max=50), page([901, 2], max=60)
    assert leaks(page([110, 120, 1], max=100), *advertised) == [120]
    assert leaks(page([110, 120, 1], max=100), advertised[0]) == [110, 120]
    assert leaks(page([110, 120, 1], max=100, page=2), *advertised) == [110, 120]
    unfiltered = [page([5], size=size) for size in ids(2, 12)]
    assert leaks(page([110, 120, 1], max=100), *advertised, *unfiltered) == [120]


def test_a_page_with_many_uninvited_rows_has_dropped_its_filter():
    def is_off_topic(rows, *others):
        return bool(strays(page(rows, max=100), *others).off_topic)

    assert is_off_topic([1, *ids(901, 905)])
    assert not is_off_topic([1, *ids(901, 904)])
    assert not is_off_topic([*ids(1, 10), *ids(901, 905)])
    assert not is_off_topic([1, *ids(901, 905)], page([2, *ids(901, 905)]))
    assert is_off_topic([900, *ids(101, 104)])
    assert not is_off_topic([900, *ids(101, 103)])
    assert not is_off_topic(ids(101, 105))
    found = strays(page([*ids(901, 905), 110], max=100))
    assert not found.leaks and not found.most_uninvited


def test_a_page_of_another_list_has_no_leaks():
    assert leaks(page([1], max=100, total=1), page([110], max=100, total=99, page=2)) == []


def test_a_leak_shows_how_far_the_filters_value_is_from_the_one_shown():
    assert gaps(page([125], max=100)) == {"price": below(0.25)}
    assert gaps(page([80], min=100)) == {"price": above(0.25)}
    assert gaps(page([-125], min=-100)) == {"price": above(0.25)}


def test_a_gap_of_a_hundredth_or_half_a_digit_is_rounding():
    assert gaps(page([1005], max=1000)) == {"price": below(0.005, is_rounding=True)}
    assert gaps(page([1015], max=1000)) == {"price": below(0.015)}
    assert gaps(page([row(1, 4.1)], max=4.05), shop=FLOATS) == {"price": below(0.012, is_rounding=True)}
    assert gaps(page([row(1, 4.11)], max=4.05), shop=FLOATS) == {"price": below(0.015)}
    floats = Shop(price={"type": "float"}, page=None)
    assert gaps(page([0], sort="asc"), page([-3], max=0.4), shop=floats) == {
        "price": above(0, is_rounding=True)
    }


def test_a_row_counts_once_with_its_widest_gap():
    assert gaps(page([125], max=100, sort="asc"), page([1, 125], max=110, sort="asc")) == {
        "price": below(0.25)
    }


def test_a_missing_witness_shows_a_gap():
    witness = page([80], sort="asc")
    assert gaps(witness, page([5, 80], max=100)) == {}
    assert gaps(witness, page([5], max=100)) == {"price": above(0.25)}
    assert gaps(witness, page([500], min=64)) == {"price": below(0.25)}


def test_a_missing_witness_counts_though_it_fails_the_users_filter():
    shop = Shop("SELECT id FROM t WHERE id % 2 = 0 ORDER BY price LIMIT 2", price={"margin": 0}, page=None)
    witness = page([1, 2], sort="asc")
    assert shop.certifies(witness, page([1, 2, 4], max=5), **ROOMY)
    assert not shop.certifies(witness, page([2, 4], max=5), **ROOMY)


def test_a_witness_that_no_margin_would_bring_back_rules_out_the_filter():
    assert gaps(page([29], sort="asc"), page([5], max=100)) == {"price": above(2.448)}
    assert gaps(page([28], sort="asc"), page([5], max=100)) == {"price": Gap(loses_rows=True)}
    listed = page([row(1, brand="a")], brand="a")
    assert gaps(page([row(2, brand="a")], sort="asc"), listed, shop=TWO_FILTERS) == {
        "brand": Gap(loses_rows=True)
    }
    unpriced = Shop(price={"nullable": True, "missing": {"unpriced": 1}}, page=None)
    lost = gaps(page([row(2, None)], sort="asc"), page([row(1, None)], missing=True), shop=unpriced)
    assert lost == {"price": Gap(loses_rows=True)}


def test_a_witness_missing_with_no_filter_to_blame_shows_withholding():
    assert UNPAGED.certifies(page([1], sort="asc"), page([1, 2]), **ROOMY)
    conclusion = UNPAGED.check(page([3], sort="asc"), page([1, 2]), **ROOMY)
    assert conclusion.is_refuted and not conclusion.exact and not conclusion.basis
    assert UNPAGED.check(page([80], max=90, sort="asc"), page([5], max=100), **ROOMY).is_refuted


def test_a_stand_in_has_not_been_let_through_by_the_filter():
    stand_ins = page([80, *ids(901, 905)], max=90, sort="asc")
    assert gaps(stand_ins, page([5], max=100)) == {"price": above(0.25)}


def test_a_hidden_columns_list_misses_no_witness():
    hidden = Shop(columns={"brand": HIDDEN_BRAND}, page=None)
    assert gaps(page([3], sort="asc"), page([1], brand="a"), shop=hidden) == {}


def test_the_filter_with_the_least_gap_is_blamed():
    def blamed(price, stars):
        witness = page([row(1, price, stars=stars)], sort="asc")
        return set(gaps(witness, page([row(2, stars=90)], max=100, stars_min=40), shop=TWO_FILTERS))

    assert blamed(90, 80) == {"price"}
    assert blamed(50, 44) == {"stars"}


def test_the_gap_is_at_least_as_wide_as_the_lists_that_lack_the_row():
    witness, lacking = page([80], sort="asc"), page([5], max=100)
    assert gaps(witness, lacking, page([110], min=101, max=120)) == {"price": above(0.5)}
    assert gaps(witness, lacking, page([110], min=105, max=120)) == {"price": above(0.25)}
    lacking = page([500], min=64)
    assert gaps(witness, lacking, page([50], min=40, max=63)) == {"price": below(1)}
    assert gaps(witness, lacking, page([50], min=40, max=60)) == {"price": below(0.25)}


def test_a_list_with_other_filters_or_with_the_row_widens_no_gap():
    witness, lacking = page([row(80, brand="a")], sort="asc"), page([5], max=100)
    other = page([row(110, brand="b")], min=101, max=120, brand="b")
    assert gaps(witness, lacking, other, shop=TWO_FILTERS) == {"price": above(0.25)}
    hidden = Shop(columns={"brand": HIDDEN_BRAND}, page=None)
    assert gaps(witness, lacking, other, shop=hidden) == {"price": above(0.25)}
    assert gaps(lacking, page([5, 80], max=120)) == {"price": above(0.25)}


def test_the_filters_value_lies_within_every_range_that_the_row_came_under():
    lacking = page([70], min=64, max=120)
    assert gaps(page([80], sort="asc"), lacking) == {"price": below(0.25)}
    assert gaps(page([80], sort="asc", min=64), lacking) == {"price": above(0.5)}
    assert gaps(page([110], sort="asc", max=120), lacking) == {"price": below(0.719)}


def test_a_row_lost_at_the_very_bound_shows_only_that_it_is_exclusive():
    found = gaps(page([100], sort="asc"), page([5], max=100), page([150], min=100, max=200))
    assert found["price"].is_rounding


def test_gaps_of_earlier_statements_still_count():
    found = gaps(page([125], max=100), gaps={"price": Gap(above=0.1, rows_above=1)})
    assert found == {"price": Gap(0.1, 0.25, 1, 1, is_rounding=False)}
    assert gaps(page([125], max=100), gaps={"price": Gap(loses_rows=True)})["price"].loses_rows
    assert gaps(page([28], sort="asc"), page([5], max=100), gaps={"price": Gap()})["price"].loses_rows


def test_a_margin_has_room_to_spare():
    assert margin(Gap(0.1, 0.1, 5, 5, is_rounding=False)) == (0.5, 0.5)
    assert margin(Gap(0.1, 0.6, 5, 5, is_rounding=False)) == (1, 1)
    assert margin(Gap(loses_rows=True)) is None


def test_a_margin_from_fewer_than_ten_rows_allows_for_half_price():
    assert margin(Gap(above=0.2, rows_above=9, is_rounding=False)) == (1, 0.5)
    assert margin(Gap(below=0.2, rows_below=9, is_rounding=False)) == (0.5, 1)
    assert margin(Gap(1.4, 1.4, 1, 1, is_rounding=False)) == (2, 2)


def test_ten_rows_that_are_all_off_one_way_narrow_the_other_way():
    assert margin(Gap(above=0.2, rows_above=10, is_rounding=False)) == (0.5, 0.25)
    assert margin(Gap(below=0.2, rows_below=10, is_rounding=False)) == (0.25, 0.5)
    assert margin(Gap(0.2, 0, 9, 1, is_rounding=False)) == (0.5, 0.5)
    assert margin(Gap(0, 0.2, 1, 9, is_rounding=False)) == (0.5, 0.5)
    assert margin(Gap(0.1, 0.1, 10, 10, is_rounding=False)) == (0.5, 0.5)


def test_rounding_needs_only_slack_except_with_bands():
    assert margin(Gap(above=0.005)) == (0, 0)
    assert margin(Gap(above=0.005), **BANDS) == (0.02, 0.02)


def test_a_declared_margin_holds_until_a_larger_gap_is_seen():
    assert margin(Gap(above=0.2, is_rounding=False), margin=0.3) == (0.3, 0.3)
    assert margin(Gap(above=0.6, is_rounding=False), margin=0.3) == (1, 1)


def test_a_list_must_reach_past_the_last_row_by_the_margin_and_the_slack():
    shop = Shop(TOP_3, price={"margin": 0.5}, page=None)
    conclusion = shop.check(page([10, 20, 100], max=153), **ROOMY)
    assert conclusion.exact and conclusion.basis == "margin"
    assert not shop.certifies(page([10, 20, 100], max=149), **ROOMY)


def moved(shop, **asked):
    """A range where the filter may place it, where its rows may be shown, and less the slack."""
    box, margins = shop.pages(page([], **asked))[0].box, {1: Margin(0.5, 0.25, 0, unit=1)}
    boxes = filtered_as(box, margins), shown_as(box, margins, box.space.full), with_slack(box, margins, -1)
    return [one.ranges[1] for one in boxes]


def test_how_a_range_is_moved():
    assert [one[:2] for one in moved(SHOP, min=300, max=600)] == [(240, 901), (200, 751), (306, 590)]
    assert [one[:2] for one in moved(SHOP, min=-600, max=-300)] == [(-750, -199), (-900, -239), (-589, -305)]
    assert moved(SHOP, min=3, max=6)[2][:2] == (4, 6)
    assert moved(FLOATS, min=3, max=6)[0].low == 2.4
    assert moved(Shop(price=BANDS), band=1)[2][:2] == (101, 201)


def test_the_ends_of_an_axis_and_nulls_are_not_moved():
    bounded = Shop(price={"at_least": 100, "at_most": 900, "nullable": True, "missing": {"unpriced": 1}})
    assert [one[:2] for one in moved(bounded)] == [(100, 901)] * 3
    assert [one[:2] for one in moved(bounded, min=110, max=890)][:2] == [(100, 901)] * 2
    assert not any(one.has_values for one in moved(bounded, missing=True))
    assert not any(one.has_values for one in moved(bounded, min=300, max=290))


def test_the_users_list_of_values_says_nothing_of_the_filters_values():
    shop = Shop("SELECT id FROM t WHERE price IN (100, 200)", price={"margin": 0.5}, page=None)
    assert shop.certifies(page([100, 200], min=60, max=310), **ROOMY)
    assert not shop.certifies(page([100, 200], min=90, max=210), **ROOMY)


def test_only_what_the_user_wants_is_left_open():
    def certifies(where, *pages):
        sql = f"SELECT id FROM t WHERE {where}"
        shop = Shop(sql, price={"margin": 0.5}, columns={"brand": BRAND}, page=None)
        return shop.certifies(*pages, **ROOMY)

    assert certifies("price IN (100, 300)", page([100], min=60, max=160), page([300], min=190, max=470))
    assert certifies("price >= 100 ORDER BY price LIMIT 1", page([100], min=100))
    by_brand = page([row(1, brand="a")], brand="a"), page([row(2, brand="c")], brand="c")
    assert certifies("brand IN ('a', 'c')", *by_brand)
    assert not certifies("brand IN ('a', 'b', 'c')", *by_brand)


def test_rows_within_the_filters_precision_do_not_help_leaks_to_outnumber_others():
    assert leaks(page([105, 111], max=100), shop=Shop(price={"step": 10}), uninvited=1) == []


def test_the_last_digit_shown():
    def unit(kind, *values):
        return unit_of(Shop(price={"type": kind}).evidence().plan.axes[1], values)

    assert unit("float", 4.5, 3.25, None) == 0.01
    assert unit("float", 1.5e-07) == pytest.approx(1e-08, abs=0)
    assert unit("decimal", 4_500_000, 3_250_000, 0) == 10_000  # In millionths.
    assert unit("integer", 100, 200) == unit("text", "a") == 1
    assert share_between(0, 0) == 0


def test_a_place_that_later_pages_give_to_advertisements_is_one_on_first_pages_too():
    pages = [page([900 + number, number], max=50, page=number) for number in (2, 3)]
    assert strays(*pages).advertised_places == {(False, 0), (True, 0)}


def test_lists_with_a_margin_are_not_the_basis_where_the_others_are_enough():
    sql = "SELECT id FROM t WHERE stars >= 30 ORDER BY price LIMIT 1"
    shop = Shop(sql, columns={"stars": STARS | {"margin": 0.5}}, price={"margin": 0}, page=None)
    rows = [row(5, stars=40)]
    conclusion = shop.check(page(rows, max=50), page(rows, max=100, stars_min=10), **ROOMY)
    assert conclusion.exact and conclusion.basis == "complete pages"
