"""Whether a list was read to its end, with no row passed over."""

from coi_middleware.proof.web.list_ends import flaw_in_reading
from coi_middleware.proof.web.read_lists import read_list
from tests.proof.web.by_hand import (
    FULL,
    HIDDEN_BRAND,
    LINKS,
    OFFSETS,
    SHOP,
    UNPAGED,
    Shop,
    ids,
    page,
    paged,
)

FIRST = page(ids(1, 20))
NONE = page([], max=5)
THIRD_IS_EMPTY = page([], page=3)


def flaw(*pages, shop=SHOP, **learned):
    """Of the first page's list, whatever its depth."""
    habits = shop.habits(*pages, **learned)
    found = flaw_in_reading(read_list(habits.pages.all[0].listing, habits), habits)
    return found and found.name


def test_a_partial_reply_ends_no_list():
    assert flaw(page([1, 2], max=5), FULL) is None
    assert flaw(page([1, 2], max=5, partial=True), FULL) == "PARTIAL"
    assert flaw(FIRST, page([], page=2, partial=True)) == "PARTIAL"


def test_a_list_is_read_from_its_first_page_with_no_gap():
    assert flaw(page([21], page=2)) == "GOES_ON"
    assert flaw(FIRST, page([41], page=3)) == "GOES_ON"


def test_no_rows_count_if_the_shop_serves_rows_and_then_none_again():
    assert flaw(NONE, FULL, NONE) is None
    assert flaw(NONE, FULL) == "UNCONFIRMED"
    assert flaw(NONE, NONE, FULL) == "UNCONFIRMED"
    assert not SHOP.certifies(page([]), page([]))


def test_a_shop_that_skips_replies_must_say_so_four_times():
    skipped = page([], sort="asc")
    assert flaw(NONE, skipped, FULL, NONE, NONE, NONE) is None
    assert flaw(NONE, skipped, FULL, NONE, NONE) == "UNCONFIRMED"
    assert flaw(NONE, FULL, NONE, skips_replies=True) == "UNCONFIRMED"
    assert flaw(NONE, page([], sort="asc", partial=True), FULL, NONE) is None


def test_a_shop_is_blocking_if_it_has_stopped_serving_rows_or_never_did():
    skipped = page([], sort="asc")
    assert SHOP.check(FULL, skipped).blocked and SHOP.check(NONE).blocked
    assert not SHOP.check(skipped, FULL).blocked and not SHOP.check(FULL, NONE).blocked
    assert not SHOP.check().blocked


def test_404_means_no_match_and_400_does_not():
    assert flaw(NONE, FULL, page([], max=5, status=404)) is None
    assert flaw(NONE, FULL, page([], max=5, status=400)) == "REFUSED"


def test_an_empty_page_with_a_next_link_is_no_empty_list():
    linked = page([], max=5, next="/2")
    assert flaw(linked, FULL, linked, shop=LINKS) == "GOES_ON"
    assert flaw(linked, FULL, linked, page([], max=5, link="/2"), shop=LINKS) == "COUNTS_MORE"


def test_an_empty_page_may_count_a_few_dropped_rows_but_not_a_page_of_them():
    def empty(rows=(), **reply):
        return flaw(page(rows, max=5, **reply), FULL, page(rows, max=5, **reply))

    assert empty(total=14) is None
    assert empty(total=15) == "COUNTS_MORE"
    assert empty(total=3, size=1) == "COUNTS_MORE"
    assert empty([7, 8], total=2, size=2, sponsored=(0, 1)) is None


def test_with_no_paging_a_page_must_be_shorter_than_was_asked_for():
    assert flaw(page(ids(1, 19)), shop=UNPAGED) is None
    assert flaw(FIRST, shop=UNPAGED) == "NO_LONGER_PAGE"
    assert flaw(page(ids(1, 20), sponsored=tuple(range(8))), shop=UNPAGED, page_length=15) is None


def test_a_list_with_links_ends_where_there_is_none():
    assert flaw(page([1, 2], total=2), shop=LINKS) is None
    assert flaw(page([1, 2], total=2, next="/2"), shop=LINKS, page_length=15) == "GOES_ON"


def test_an_empty_page_that_links_on_may_have_lost_all_its_rows():
    def ended_by(link, **learned):
        empty = page([], link="/2", next=link)
        return flaw(page([1, 2], next="/2"), empty, FULL, empty, shop=LINKS, **learned)

    assert ended_by("/3", drops_rows=True) == "COUNTS_MORE"
    assert ended_by(None, drops_rows=True) is None
    assert ended_by("/2", drops_rows=True) is None
    assert ended_by("/3") is None


def test_with_no_total_only_a_plainly_short_page_is_the_last():
    assert flaw(page(ids(1, 14), max=50), FULL) is None
    assert flaw(page(ids(1, 15), max=50), FULL, page_length=20) == "GOES_ON"
    assert flaw(page(ids(1, 5), max=50, size=5), FULL) == "GOES_ON"
    assert flaw(page(ids(1, 14), max=50), FULL, drops_rows=True) == "GOES_ON"
    assert flaw(page(ids(1, 14), max=50), page_length=20) == "GOES_ON"
    assert flaw(page(ids(1, 5), max=50), FULL, shop=OFFSETS) is None
    assert flaw(page(ids(1, 15), max=50), FULL, shop=OFFSETS) == "GOES_ON"


def test_a_short_page_that_lacks_a_known_row_may_not_be_the_last():
    assert flaw(page([1, 2], max=100), FULL) is None
    assert flaw(page([1, 2], max=101), FULL) == "GOES_ON"
    hidden = Shop(columns={"brand": HIDDEN_BRAND})
    assert flaw(page([1, 2], brand="a"), FULL, shop=hidden) is None


def test_a_total_ends_a_list_on_a_short_page_and_not_on_a_full_one():
    assert flaw(page(ids(1, 20), total=39), page(ids(21, 39), total=39, page=2)) is None
    assert flaw(*paged(ids(1, 40), total=40)) == "GOES_ON"
    assert flaw(*paged(ids(1, 39), total=39, size=None)) is None
    assert flaw(*paged(ids(1, 10), total=10, size=5, length=5), FULL) == "GOES_ON"


def test_a_total_may_count_dropped_rows_as_long_as_it_fits_the_page():
    assert flaw(page(ids(1, 9), total=15), page_length=15) is None
    assert flaw(page(ids(1, 9), total=16), page_length=15) == "GOES_ON"
    assert flaw(page(ids(1, 5), total=6, size=5), page_length=15) == "GOES_ON"
    assert flaw(page(ids(1, 9), total=15, size=None), page_length=15) is None


def test_a_total_that_counts_dropped_rows_must_end_on_the_last_page_read():
    def two_pages(total, length=18, last=5, **asked):
        second = page(ids(21, 20 + last), total=total, page=2, **asked)
        return page(ids(1, length), total=total, **asked), second

    assert flaw(*two_pages(30), page_length=20) is None
    assert flaw(*two_pages(41), page_length=20) == "GOES_ON"
    assert flaw(*two_pages(20), page_length=20) == "GOES_ON"
    assert flaw(*two_pages(30, size=None), page_length=20) == "GOES_ON"
    assert flaw(*two_pages(40, last=20), page_length=20) == "GOES_ON"
    # The shop may serve fewer than 20, unless it drops rows and has served nearly so many.
    assert flaw(*two_pages(30), drops_rows=True) is None
    assert flaw(*two_pages(30)) == "GOES_ON"
    assert flaw(*two_pages(30, length=14), drops_rows=True) == "GOES_ON"


def test_on_a_full_page_an_unnoticed_advertisement_may_stand_in_for_a_row():
    assert flaw(page(ids(1, 17), total=17), FULL) is None
    assert flaw(page(ids(1, 17), total=17), FULL, uninvited=1) == "GOES_ON"
    assert flaw(page(ids(1, 17), total=16), FULL, uninvited=1) is None


def test_a_list_ends_where_the_next_page_is_refused_repeated_or_confirmed_empty():
    assert flaw(FIRST, page([], page=2, status=400)) is None
    assert flaw(FIRST, page(ids(1, 20), page=2)) is None
    assert flaw(FIRST, page([], page=2), FULL, page([], page=2)) is None
    assert flaw(FIRST, page([], page=2), FULL) == "UNCONFIRMED"


def test_a_list_ends_where_the_next_page_is_another_lists():
    assert flaw(page(ids(1, 20), total=20), page(ids(31, 50), total=500, page=2)) is None
    habits = SHOP.habits(page(ids(1, 20), total=20), page(ids(31, 50), total=500, page=2))
    assert read_list(habits.pages.all[0].listing, habits).keys == set(ids(1, 20))


def test_a_list_ends_where_the_next_page_has_only_advertisements():
    assert flaw(page(ids(1, 20), max=50), page([900], max=50, page=2)) is None
    assert flaw(page([900], max=50), FULL) is None


def test_an_empty_page_that_knows_the_total_is_no_block():
    assert flaw(page(ids(1, 20), total=20), page([], total=20, page=2)) is None
    assert flaw(page(ids(1, 20), total=20), page([], total=0, page=2)) == "UNCONFIRMED"


def test_one_empty_page_bears_out_an_end_that_was_likely():
    short, empty, rows = page(ids(1, 14)), page([], page=2), page([1], sort="asc")
    assert flaw(short, empty, rows, page_length=15) is None
    assert flaw(short, empty, page_length=15) == "UNCONFIRMED"
    assert flaw(short, empty, rows, page_length=15, drops_rows=True) == "UNCONFIRMED"
    assert flaw(short, empty, rows, page_length=15, skips_replies=True) == "UNCONFIRMED"
    assert flaw(page(ids(1, 20), total=20), empty, rows) is None


def test_an_empty_last_page_does_not_take_back_the_total():
    def ended(total):
        empty = page([], total=0, page=3)
        return flaw(*paged(ids(1, 40), total=total), empty, FULL, empty)

    assert ended(40) is None
    assert ended(41) == "COUNTS_MORE"


def test_a_total_may_count_as_many_dropped_rows_as_left_a_place_empty():
    def ended(total, lengths, size=20, **learned):
        pages = [
            page(ids(100 * at, 100 * at + length - 1), total=total, page=at + 1, size=size)
            for at, length in enumerate(lengths)
        ]
        return flaw(*pages, page([], page=3, status=400, size=size), **learned)

    # Two pages of 20 places, and a third that may have lost its 4 rows.
    assert ended(44, (17, 18)) is None
    assert ended(45, (17, 18)) == "COUNTS_MORE"
    assert ended(44, (18, 18), drops_rows=True) is None
    assert ended(37, (18, 18)) == "COUNTS_MORE"
    # With no size, a page may have half as many places again as any has rows.
    assert ended(58, (17, 18), size=None) is None
    assert ended(59, (17, 18), size=None) == "COUNTS_MORE"
    assert flaw(page(ids(1, 18), total=21), shop=LINKS, drops_rows=True) == "COUNTS_MORE"


def test_a_pinned_row_that_fails_the_filter_may_have_pushed_off_a_match():
    pinned = [900, *ids(1, 17)]
    assert flaw(page(pinned, max=50, total=17), shop=LINKS) is None
    assert flaw(page(pinned, max=50, total=18), shop=LINKS) == "REPEATS_ROWS"
    assert flaw(page(pinned, max=50), shop=LINKS) == "REPEATS_ROWS"
    assert flaw(page(pinned, max=50), shop=LINKS, page_length=20) is None


def test_a_shop_that_drops_the_filter_counts_the_rows_that_it_lists():
    assert flaw(page(ids(901, 917), max=50, total=17), FULL) is None


def test_pages_that_repeat_a_row_must_add_up_to_the_total():
    def read(last, total=None):
        pages = page(ids(1, 20), total=total), page(ids(21, 40), total=total, page=2)
        return flaw(*pages, page(last, total=total, page=3))

    assert read([41, 42]) is None
    assert read([40, 42]) == "REPEATS_ROWS"
    assert read([40, 42], total=41) is None
    assert read([40, 42], total=42) == "REPEATS_ROWS"


def test_another_sort_that_was_read_as_far_may_make_up_the_total():
    shifting = page(ids(1, 20), total=23), page([20, 22, 23], total=23, page=2), page([], page=3, status=400)
    further = page(ids(101, 120), total=500, min=100)

    def in_order(last, **asked):
        return paged([*ids(1, 20), *last], total=23, sort="asc", **asked)

    assert SHOP.flaw(*shifting, further) == "REPEATS_ROWS"
    assert SHOP.flaw(*shifting, further, *in_order([21, 22, 22])) is None
    assert SHOP.flaw(*shifting, further, in_order([21, 22, 23])[1]) == "REPEATS_ROWS"
    assert SHOP.flaw(*shifting, further, *in_order([20, 22, 23])) == "REPEATS_ROWS"
    assert SHOP.flaw(*shifting, further, *in_order([21, 22, 24])) == "REPEATS_ROWS"
    assert SHOP.flaw(*shifting, further, *in_order([21, 22, 23], max=50)) == "REPEATS_ROWS"
    assert SHOP.flaw(*shifting, further, *in_order([21, 22, 23]), uninvited=1) == "REPEATS_ROWS"


def test_a_row_on_every_page_must_be_on_top_or_in_a_spare_place():
    assert flaw(page([99, *ids(1, 20)]), page([99, 21], page=2)) is None
    assert flaw(page([99, *ids(1, 19)]), page([99, 21], page=2)) == "REPEATS_ROWS"
    counted = page([99, *ids(1, 19)], total=20), page([99, 20], total=20, page=2)
    assert flaw(*counted, page([], page=3, status=400)) is None
    assert (
        flaw(page([99, *ids(1, 20)]), page([99, *ids(21, 39)], page=2), page([], page=3, status=400))
        == "REPEATS_ROWS"
    )
    with_room = page([99, *ids(1, 9)]), page([99, 21], page=2), page([], page=3, status=400)
    assert flaw(*with_room, page_length=15) == "REPEATS_ROWS"


def test_an_offset_must_not_move_on_by_more_than_the_shop_serves():
    def read(size, step, **learned):
        pages = page(ids(1, 18), size=size), page([51], size=size, offset=step)
        return flaw(*pages, page([], size=size, offset=2 * step, status=400), shop=OFFSETS, **learned)

    assert read(18, 18, page_length=18) is None
    assert read(20, 20, page_length=18) == "REPEATS_ROWS"
    assert read(None, 18, page_length=18) is None
    assert read(None, 18) == "REPEATS_ROWS"
    assert flaw(page(ids(1, 18)), page([], offset=20, status=400), shop=OFFSETS) == "REPEATS_ROWS"
    two_pages = page(ids(1, 18), max=60), page([51], max=60, offset=20)
    assert flaw(*two_pages, FULL, shop=OFFSETS) == "REPEATS_ROWS"


def test_a_short_page_is_not_the_last_against_its_total():
    assert flaw(page(ids(1, 5), max=50, total=15), FULL) is None
    assert flaw(page(ids(1, 5), max=50, total=16, page=1), page([1], sort="asc"), FULL) == "GOES_ON"
    assert flaw(*paged(ids(1, 25), max=50, total=45), FULL) == "GOES_ON"


def test_where_the_last_page_has_room_an_unnoticed_advertisement_displaces_no_row():
    assert flaw(*paged(ids(1, 45), total=45, size=None), uninvited=1) is None


def test_a_page_of_advertisements_is_not_the_lists_next_page():
    assert flaw(page(ids(1, 20), max=50), page([900], max=50, page=2), drops_rows=True) is None


def test_an_offset_skips_nothing_if_the_first_page_had_room_or_was_the_last():
    assert flaw(page(ids(1, 5)), page([], offset=20, status=400), shop=OFFSETS, page_length=15) is None
    assert flaw(page(ids(1, 17), total=16), FULL, shop=OFFSETS, uninvited=1) is None


def test_pinned_rows_that_the_total_counts_do_not_keep_an_empty_list_open():
    pins = page([900, 901], max=5, total=2), page([], max=5, total=2, page=2)
    shop = Shop("SELECT id FROM t WHERE price <= 4", price={"margin": 0})
    assert shop.certifies(*pins, page([900, 901, *ids(101, 118)], max=500, sort="asc"))


def test_another_sort_does_not_make_up_for_a_list_that_merely_ends_early():
    assert LINKS.flaw(page(ids(1, 20), total=21), page(ids(21, 2), total=21, sort="desc")) == "COUNTS_MORE"


def test_a_row_that_is_both_advertised_and_listed_is_no_repeat():
    places = page([900, 1], max=50, sort="asc"), page([901, 1], max=60, sort="asc")
    places += page([902, 1], max=50, sort="asc", page=2), page([903, 1], max=60, sort="asc", page=2)
    rest = page([7, *ids(21, 40)], page=2), page([41, 42], page=3), page([], page=4, status=400)
    assert flaw(page([33, *ids(1, 20)]), *rest) == "REPEATS_ROWS"
    assert flaw(page([33, *ids(1, 20)]), *rest, *places) is None
    assert flaw(page([33, *ids(1, 19)]), *rest, *places) == "REPEATS_ROWS"


def test_a_page_of_what_seem_advertisements_ends_no_list_if_it_links_on():
    places = [page([1], max=bound, next="a") for bound in (50, 60)]
    places += [page([900 + bound, 2], max=bound, link="a") for bound in (50, 60)]

    def flaw_after(rows):
        second = page(rows, link="a", next="b")
        return flaw(page(ids(1, 20), next="a"), second, *places, shop=LINKS, page_length=1)

    assert flaw_after([21]) == "COUNTS_MORE"
    assert flaw_after([20]) != "COUNTS_MORE"
