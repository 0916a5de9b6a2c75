"""What a request counts as having asked for, and where its page belongs."""

import math
from dataclasses import replace

from coi_middleware.proof.web.exchange import Call, Term
from coi_middleware.proof.web.requests import FAR
from tests.proof.web.by_hand import (
    BANDS,
    FULL,
    HIDDEN_BRAND,
    LINKS,
    NO_RANGE,
    OFFSETS,
    SHOP,
    TOP_3,
    Shop,
    having,
    ids,
    page,
)

VOUCHED = Shop(TOP_3, price={"margin": 0})


def asked_range(price, **terms):
    return Shop(price=price).pages(page([], **terms))[0].box.ranges[1]


def numbers(shop, *pages):
    return [one.number for one in shop.pages(*pages)]


def test_terms_count_only_if_they_give_the_parameters_that_were_sent():
    honest = page([1, 2, 3], max=5)
    assert VOUCHED.certifies(
        FULL, honest._replace(call=replace(honest.call, parameters={"size": 20, "max": 5}))
    )
    lie = replace(honest.call, parameters={"size": 20, "max": 3})
    assert not VOUCHED.certifies(FULL, honest._replace(call=lie))


def test_a_term_that_the_profile_lacks_proves_nothing():
    unknown = Call({"max": 5}, terms=(Term("weight", "max", 5),))
    assert SHOP.pages(FULL._replace(call=unknown)) == []


def test_bounds_on_whole_numbers():
    assert asked_range({}, min=2, max=5)[:2] == (2, 6)
    assert asked_range({}, min=2.5, max=5.5)[:2] == (3, 6)
    assert asked_range(NO_RANGE | {"above": "gt", "below": "lt"}, above=2, below=5)[:2] == (3, 5)
    assert asked_range({"equals": "is"}, equals=4)[:2] == (4, 5)
    assert asked_range({"scale": 100}, min=200, max=500)[:2] == (2, 6)


def test_bounds_on_floats():
    floats = {"type": "float", "above": "gt", "below": "lt"}
    assert asked_range(floats, min=2.5, max=5.5)[:2] == (2.5, math.nextafter(5.5, 6))
    assert asked_range(floats, above=2.5, below=5.5)[:2] == (math.nextafter(2.5, 3), 5.5)


def test_a_coarse_filter_is_sure_only_of_whole_steps():
    coarse = {"step": 10, "above": "gt", "below": "lt"}
    assert asked_range(coarse, min=15, max=45)[:2] == (20, 41)
    assert asked_range(coarse, min=20, max=40)[:2] == (20, 41)
    assert asked_range(coarse, above=20, below=40)[:2] == (30, 31)
    assert asked_range({"type": "float", "step": 0.5}, min=1.2).low == 1.5
    assert asked_range({"step": 2.5}, min=1).low == 3


def test_between_is_open_only_at_the_number_that_stands_for_no_bound():
    between = NO_RANGE | {"between": {"range": "{min},{max}"}, "at_least": -5 * FAR}
    assert asked_range(between, between=[2, 5])[:2] == (2, 6)
    assert asked_range(between, between=[-FAR, FAR]) == asked_range(between)
    assert asked_range(between, between=[-2 * FAR, 2 * FAR])[:2] == (-2 * FAR, 2 * FAR + 1)


def test_a_band_and_missing_ask_for_what_the_profile_says():
    assert asked_range(BANDS, band=1)[:2] == (101, 201)
    extent = asked_range({"nullable": True, "missing": {"unpriced": 1}}, missing=True)
    assert extent.null and not extent.has_values


def test_a_sorted_list_proves_nothing():
    assert SHOP.certifies(page([1, 2], total=2), page_length=9)
    assert not SHOP.certifies(page([1, 2], total=2, sort="asc"), page_length=9)
    by_weight = Shop(columns={"weight": {"type": "integer", "desc": {"sort": "heavy"}}})
    assert not by_weight.certifies(page([1, 2], total=2, weight_sort="desc"), page_length=9)


def test_a_list_counts_only_with_the_statements_own_phrase_and_substring():
    columns = {"q": {"type": "text", "phrase": "q"}, "title": {"type": "text", "contains": "has"}}
    shop = Shop("SELECT id FROM t WHERE q = 'tv' AND title ILIKE '%oled%'", columns=columns)
    rows, known = having([1, 2], title="oled tv"), {"page_length": 9}
    assert shop.certifies(page(rows, total=2, q="tv", title_contains="oled"), **known)
    assert not shop.certifies(page(rows, total=2, q="radio", title_contains="oled"), **known)
    assert not shop.certifies(page(rows, total=2, q="tv", title_contains="qled"), **known)
    assert not shop.check(page(rows, total=2, q="radio", title_contains="oled")).rows


def test_a_column_that_rows_do_not_show_is_set_in_every_request():
    shop = Shop("SELECT id FROM t WHERE brand = 'a'", columns={"brand": HIDDEN_BRAND})
    assert shop.certifies(page([1, 2], total=2, brand="a"), page_length=9)
    assert not shop.certifies(page([1, 2], total=2, brand="b"), page_length=9)


def test_pages_are_numbered_from_the_profiles_first():
    assert numbers(SHOP, page([1]), page([2], page=2)) == [0, 1]
    assert numbers(Shop(first_page=0), page([1], page=0), page([2], page=2)) == [0, 2]


def test_an_offset_must_fall_at_the_start_of_a_page():
    assert numbers(OFFSETS, page([1], offset=0), page([2], offset=40), page([3], offset=30)) == [0, 2]


def test_with_no_size_an_offset_moves_by_the_first_pages_length():
    first, second = page([1, 2, 3], size=None, offset=0), page([4], size=None, offset=3)
    assert numbers(OFFSETS, first, second) == [0, 1]
    assert numbers(OFFSETS, second) == []


def test_a_link_or_a_cursor_must_be_the_one_that_the_page_before_gave():
    assert numbers(LINKS, page([1], next="/2"), page([2], link="/2"), page([3], link="/3")) == [0, 1]
    cursors = Shop(page=None, next="next", cursor="after")
    assert numbers(cursors, page([1], next=7), page([2], cursor=7), page([3], cursor=8)) == [0, 1]


def test_of_several_replies_the_first_whole_one_with_rows_counts():
    pages = SHOP.habits(page([]), page([1], partial=True), page([2]), page([3])).pages
    assert pages.at(pages.all[0].listing, 0).keys == [2]


def test_flagged_advertisements_are_no_rows_of_the_table():
    conclusion = SHOP.check(page([1, 2, 3], sponsored=(0,)))
    assert [one.identity for one in conclusion.rows] == [2, 3] and conclusion.advertisements == 1


def test_padding_follows_the_total_and_fails_the_filter():
    def keys(*arguments, **more):
        return SHOP.pages(page(*arguments, max=5, **more))[0].keys

    assert keys([1, 2, 8, 9], total=2) == [1, 2]
    assert keys([1, 2, 8, 9]) == [1, 2, 8, 9]
    assert keys([1, 2, 8, 3], total=2) == [1, 2, 8, 3]
    assert keys([1, 8, 9], total=21, page=2) == [1]
    assert keys([1, 2, 8, 9], total=2, size=None) == [1, 2]
    assert keys([1, 2, 8, 9], total=2, size=None, page=2) == [1, 2, 8, 9]


def test_a_later_page_that_counts_far_more_rows_is_another_lists():
    def last(first_total, **more):
        return SHOP.pages(page([1], total=first_total), page([2], **more))[-1]

    foreign = last(10, total=25, page=2)
    assert foreign.is_foreign and not foreign.is_in_scope and foreign.total is None
    assert not last(10, total=24, page=2).is_foreign
    assert not last(10, page=2).is_foreign
    assert not last(10, total=25).is_foreign
    assert not last(None, total=25, page=2).is_foreign


def test_a_total_that_ignores_the_filter_is_not_used():
    def total(wider, shop=SHOP):
        return shop.pages(wider, page([1, 2], max=2, total=50))[-1].total

    assert total(page(ids(1, 7), total=50)) is None
    assert total(page(ids(1, 6), total=50)) == 50
    assert total(page(ids(1, 7), total=51)) == 50
    assert total(page(ids(1, 7), total=50, page=2)) == 50
    assert total(page(ids(3, 9), total=50, min=3)) == 50
    phrases = Shop(columns={"q": {"type": "text", "phrase": "q"}})
    assert total(page(ids(1, 7), total=50, q="tv"), phrases) == 50


def test_a_page_admits_more_by_its_total_or_its_flag():
    pages = SHOP.pages(page([1], total=2), page([1], partial=True), page([1], total=1), page([1]))
    assert [one.admits_more for one in pages] == [True, True, False, False]


def test_terms_give_the_parameters_that_the_profile_declares():
    shop = Shop(price=NO_RANGE | {"between": {"range": "{min},{max}"}, "desc": {"sort": "price", "up": "{}"}})
    sent = shop.evidence(page([], between=[2, 5], sort="desc")).exchanges[0].call.parameters
    assert sent == {"size": 20, "range": "2,5", "sort": "price", "up": "{}"}


def test_a_page_knows_which_of_its_rows_fail_its_filters():
    pages = SHOP.habits(page([1, 7], max=5), page([], max=0)).pages
    assert pages.all[0].failing == [(7, (7, 7))] and list(pages.by_box) == [pages.all[0].box]
