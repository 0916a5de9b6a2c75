"""Whether a list's end is its own, or the depth at which paging stops."""

from coi_middleware.proof.web.depth import BY_LOOKING, BY_TOTAL
from tests.proof.web.by_hand import (
    FULL,
    HIDDEN_BRAND,
    LINKS,
    SHOP,
    UNPAGED,
    Shop,
    ids,
    page,
    paged,
)

DOUBT = "MAY_BE_CUT_OFF"
ROWS = ids(1, 47)
LIST = paged(ROWS, total=47)
MIXED = sorted(ROWS, key=lambda key: key * 13 % 47)
"""In the order of no column. The last is 18."""


def ended(rows, **asked):
    """A list whose paging is refused after these rows."""
    pages = paged(rows, **asked)
    asked.pop("length", None)
    return [*pages, page([], page=len(pages) + 1, status=400, **asked | {"total": None})]


def test_several_pages_and_their_total_may_both_be_capped():
    assert SHOP.flaw(*LIST) == DOUBT and not SHOP.certifies(*LIST)


def test_the_user_may_vouch_for_the_total():
    trusting = Shop(trust_total=True)
    conclusion = trusting.check(*LIST)
    assert conclusion.exact and BY_TOTAL in conclusion.assumptions
    assert trusting.flaw(*paged(ROWS, total=49)) is None
    assert trusting.flaw(*paged(ROWS, total=47, size=None)) is None
    assert trusting.flaw(*ended(ROWS)) == DOUBT
    assert trusting.flaw(*ended(ROWS, total=49, size=None)) == DOUBT


def test_a_greater_total_elsewhere_shows_that_this_one_is_not_capped():
    assert SHOP.flaw(*paged(ROWS, total=47, max=50), page([1], sort="asc", total=48)) is None
    assert SHOP.flaw(*paged(ROWS, total=47, max=50), page([1], sort="asc", total=47)) == DOUBT
    greater = page([1], sort="asc", total=99)
    assert SHOP.flaw(*ended(ids(1, 40), total=40, max=50), greater) is None
    assert LINKS.flaw(page(ids(1, 20), total=20, max=50), greater) is None
    assert UNPAGED.flaw(page(ids(1, 18), total=18, max=50), greater) == DOUBT


def test_dropped_rows_may_account_for_up_to_half_of_the_last_page():
    def flaw(total, size=20, **learned):
        greater = page([1], sort="asc", total=99, page=2)
        return SHOP.flaw(*ended(ROWS, total=total, max=50, size=size), greater, **learned)

    assert flaw(54, drops_rows=True) is None
    assert flaw(55, drops_rows=True) == DOUBT
    assert flaw(54) == DOUBT
    assert flaw(30, drops_rows=True) == DOUBT
    assert flaw(54, size=None, drops_rows=True) == DOUBT


def test_another_list_that_went_deeper_shows_that_paging_does_not_stop_here():
    short = ended(ids(1, 40), max=50)
    assert SHOP.flaw(*short, *paged(ids(101, 151), min=100)) is None
    assert SHOP.flaw(*short, *paged(ids(101, 150), min=100)) == DOUBT
    assert SHOP.flaw(*short, *paged(ids(101, 160), min=100, size=30)) == DOUBT
    assert SHOP.flaw(*short, *paged(ids(101, 140), min=100)) == DOUBT


def test_another_list_with_more_rows_on_the_same_page_shows_it_too():
    short = paged(ROWS, max=50)
    assert SHOP.flaw(*short, *paged(ids(101, 148), min=100)) is None
    assert SHOP.flaw(*short, *paged(ids(101, 147), min=100)) == DOUBT
    assert SHOP.flaw(*ended(ROWS, max=50), *paged(ids(101, 148), min=100), drops_rows=True) == DOUBT


def test_a_page_served_again_is_no_sign_of_depth():
    short, (first, second) = ended(ids(1, 40), max=50), paged(ids(101, 140), min=100, total=99)
    third = page(ids(141, 160), min=100, page=3)
    assert SHOP.flaw(*short, first, second, third) is None
    assert SHOP.flaw(*short, first, second, page(ids(101, 120), min=100, page=3)) == DOUBT
    assert SHOP.flaw(*short, first, second, page(ids(121, 140), min=100, page=3)) == DOUBT
    assert SHOP.flaw(*short, first, second, page(ids(141, 160), min=100, page=3, total=999)) == DOUBT
    assert SHOP.flaw(*short, first, third) == DOUBT
    assert SHOP.flaw(*short, second, third) == DOUBT
    assert SHOP.flaw(*short, first, page([], min=100, page=2), third) == DOUBT


def test_another_sort_shows_no_further_row_at_its_end():
    _, second, third = paged(ROWS[::-1], sort="desc")
    conclusion = SHOP.check(*LIST, second, third)
    assert conclusion.exact and BY_LOOKING in conclusion.assumptions
    assert SHOP.flaw(*LIST, third) == DOUBT
    assert SHOP.flaw(*LIST, second) == DOUBT


def test_the_other_sort_must_be_whole_pages_of_the_same_list():
    def flaw(shop=SHOP, **changed):
        return shop.flaw(*LIST, *paged(ROWS[::-1], **{"sort": "desc"} | changed)[1:])

    assert flaw() is None
    assert flaw(partial=True) == DOUBT
    assert flaw(size=30) == DOUBT
    assert flaw(max=99) == DOUBT


def test_a_row_that_the_list_lacks_shows_that_it_was_cut_off():
    assert SHOP.flaw(*LIST, page([48], sort="desc")) == "CUT_OFF"
    assert SHOP.flaw(*LIST, page([48], sort="desc", sponsored=(0,))) == DOUBT
    assert SHOP.flaw(*paged(ROWS, total=47, max=50), page([60], sort="desc")) == DOUBT
    phrases = Shop(columns={"q": {"type": "text", "phrase": "q"}})
    assert phrases.flaw(*LIST, page([48], q="tv")) == DOUBT


def test_a_sort_that_moves_no_row_shows_nothing():
    assert SHOP.flaw(*LIST, *paged(ROWS, sort="asc")) == DOUBT
    moved_by_7, moved_by_8 = ([*ROWS[: -at - 1], *ROWS[-at:], ROWS[-at - 1]] for at in (7, 8))
    assert SHOP.flaw(*LIST, *paged(moved_by_7, sort="asc")) == DOUBT
    assert SHOP.flaw(*LIST, *paged(moved_by_8, sort="asc")) is None


def test_a_list_of_a_round_length_needs_a_larger_sample():
    def flaw(count, length=20):
        pages = paged(ids(count, 1), sort="desc", length=length, size=length)
        return SHOP.flaw(*ended(ids(1, count), length=length, size=length), *pages[-2:])

    assert flaw(69) is None
    assert flaw(70) == DOUBT
    assert flaw(72, length=18) == DOUBT


def test_enough_rows_after_the_lists_last_row_will_do():
    rows = ids(47, 8)
    assert SHOP.flaw(*LIST, *paged(rows[:21], sort="desc")) is None
    assert SHOP.flaw(*LIST, *paged(rows[:20], sort="desc")) == DOUBT
    assert SHOP.flaw(*LIST, *paged(rows[1:], sort="desc")) == DOUBT
    assert SHOP.flaw(*LIST, page(rows[:20], sort="desc"), page([5], sort="desc", page=3)) == DOUBT


def test_narrower_filters_count_the_same_rows_again():
    listed = paged(MIXED, total=47)
    lower = page([1], max=24, total=24)
    conclusion = SHOP.check(*listed, lower, page([25], min=25, max=42, total=18))
    assert conclusion.exact and BY_LOOKING in conclusion.assumptions
    assert SHOP.flaw(*listed, lower, page([25], min=25, max=41, total=17)) == DOUBT
    assert SHOP.flaw(*listed, lower, page([25], min=25, max=42, total=19)) == DOUBT
    assert SHOP.flaw(*listed, page([1], max=99, total=47)) == DOUBT
    assert SHOP.flaw(*paged(MIXED, total=48), lower, page([25], min=25, max=42, total=18)) == DOUBT


def test_the_last_row_must_be_among_those_counted():
    assert (
        SHOP.flaw(*paged(MIXED, total=47), page([1], max=17, total=17), page([19], min=19, total=29)) == DOUBT
    )


def test_a_list_in_a_columns_order_must_be_counted_past_its_last_value():
    lower, upper = page([1], max=24, total=24), page([25], min=25, total=23)
    assert SHOP.flaw(*LIST, lower, upper) is None
    assert SHOP.flaw(*LIST, lower, page([25], min=25, max=47, total=23)) == DOUBT
    falling = paged(ROWS[::-1], total=47)
    assert SHOP.flaw(*falling, lower, upper) is None
    assert SHOP.flaw(*falling, page([1], min=1, max=24, total=24), upper) == DOUBT
    assert SHOP.flaw(*paged(MIXED, total=47), page([1], min=1, max=24, total=24), upper) is None


def test_with_no_total_a_narrower_list_is_counted_by_its_short_page():
    listed, upper = ended(MIXED), page([25], min=25, total=23)
    assert SHOP.flaw(*listed, upper, page(ids(21, 24), max=24, page=2)) is None
    assert SHOP.flaw(*listed, upper, page(ids(21, 24), max=24, page=2, size=None)) is None
    rest = page([21], min=21, total=27)
    assert SHOP.flaw(*listed, rest, page(ids(1, 20), max=20)) == DOUBT
    assert SHOP.flaw(*listed, rest, page([], max=20, page=2)) == DOUBT
    assert SHOP.flaw(*listed, upper, page([23, 24], max=24, page=2, size=22)) == DOUBT
    assert SHOP.flaw(*listed, page([20], min=20, total=28), page(ids(1, 19), max=19, size=22)) is None


def test_a_filter_on_a_hidden_column_counts_the_rows_that_it_lists():
    hidden = Shop(columns={"brand": HIDDEN_BRAND})
    parts = [page(ROWS[at : at + 16], brand=str(at)) for at in (0, 16, 32)]
    assert hidden.flaw(*paged(MIXED, total=47), *parts) is None
    assert hidden.flaw(*paged(MIXED, total=47), *parts[:2]) == DOUBT


def test_a_lone_page_as_long_as_the_shops_other_pages_is_at_their_limit():
    def flaw(other, shop=UNPAGED, *, after=(), **reply):
        looked = page(ids(12, 1), max=50, sort="desc")
        return shop.flaw(page(ids(1, 12), max=50, **reply), looked, *after, *other)

    as_long, longer = page(ids(101, 112), sort="asc"), page(ids(101, 116), sort="desc")
    assert flaw([]) is None
    assert flaw([as_long]) == DOUBT
    assert flaw([page(ids(101, 113), sort="asc")]) is None
    assert flaw([as_long, longer]) is None
    assert flaw([as_long], total=12) is None
    assert flaw([as_long], LINKS) is None
    assert flaw([as_long], SHOP, after=[page([], max=50, page=2, status=400)]) is None


def test_a_list_of_several_pages_is_not_at_the_limit_of_one():
    assert SHOP.flaw(*paged(ROWS), *paged(ROWS[::-1], sort="desc")) is None


def test_room_on_the_first_of_several_pages_shows_nothing():
    assert SHOP.flaw(*ended(ids(1, 18), length=9), page_length=15) == DOUBT


def test_a_page_with_no_total_counts_no_further():
    assert SHOP.flaw(*paged(ROWS, total=47, max=50), FULL) == DOUBT
    assert SHOP.flaw(*paged(ROWS, total=47, max=50), FULL, page([1], sort="desc", total=48)) is None


def test_a_narrower_list_is_counted_by_its_own_size_and_not_if_partial():
    listed, upper = ended(MIXED), page([25], min=25, total=23)
    assert SHOP.flaw(*listed, upper, page(ids(21, 24), max=24, page=3, size=10)) is None
    assert SHOP.flaw(*listed, upper, page([1], max=24, total=24, partial=True)) == DOUBT


def test_a_list_of_nothing_but_uninvited_rows_shows_no_depth():
    assert LINKS.flaw(page(ids(901, 906), max=50, size=6), page([901], max=50, size=6, sort="asc")) == DOUBT


def test_a_row_or_a_page_that_is_served_again_has_not_moved():
    rows = ids(1, 10)
    assert LINKS.flaw(page(rows), page([*rows[1:], 1], sort="asc")) is None
    assert LINKS.flaw(page(rows), page([*rows, 1], sort="asc")) == DOUBT
    again = [page(rows, sort="asc", page=number) for number in (1, 2)]
    assert SHOP.flaw(page(rows), page(rows, page=2), *again) == DOUBT


def test_a_shop_that_counts_too_few_shows_nothing_by_a_greater_total():
    def flaw(total):
        return SHOP.flaw(
            *paged(ROWS, total=47, max=50),
            page([1], sort="asc", total=99),
            page(ids(1, 9), max=9, total=total),
        )

    assert flaw(5) is None
    assert flaw(4) == DOUBT


def test_a_total_is_not_enough_at_the_depth_where_links_end_a_longer_list():
    def flaw(*others, shop=LINKS):
        return shop.flaw(page(ids(1, 20), total=20, max=50), *others)

    longer = {"total": 41, "min": 100}
    assert flaw(page(ids(101, 120), **longer)) == DOUBT
    assert flaw(page(ids(101, 120), **longer | {"total": 40})) is None
    assert flaw(page(ids(101, 119), **longer)) is None
    assert flaw(page(ids(101, 120), next="2", **longer)) is None
    assert flaw(page(ids(101, 120), min=100), page([1], sort="asc", total=99)) is None
    assert flaw(page(ids(101, 120), next="2", **longer), page(ids(101, 120), link="2", **longer)) is None
    assert flaw(page([], max=50, page=2, status=400), page(ids(101, 120), **longer), shop=SHOP) is None
