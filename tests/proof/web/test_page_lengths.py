"""How long a page the shop is sure to serve, and whether it drops rows."""

from tests.proof.web.by_hand import (
    SHOP,
    UNPAGED,
    Shop,
    ids,
    page,
)


def sure(*pages, shop=SHOP, **learned):
    return shop.habits(*pages, **learned).lengths.sure


def drops_rows(*pages, **learned):
    return SHOP.habits(*pages, **learned).lengths.drops_rows


def has_seen_full_page(*pages):
    return SHOP.habits(*pages).lengths.has_seen_full_page


def test_a_page_has_room_only_below_what_the_shop_is_sure_to_serve():
    assert UNPAGED.certifies(page(ids(1, 14)), page_length=15)
    assert not UNPAGED.certifies(page(ids(1, 15)), page_length=15)


def test_a_page_has_room_only_below_the_size_that_was_asked_for():
    assert UNPAGED.certifies(page(ids(1, 4), size=5), page_length=15)
    assert not UNPAGED.certifies(page(ids(1, 5), size=5), page_length=15)
    assert UNPAGED.certifies(page(ids(1, 5), size=None), page_length=15)


def test_advertisements_take_places_unless_every_page_has_them():
    with_two = page(ids(1, 15), sponsored=(0, 1))
    assert UNPAGED.certifies(with_two, page_length=15)
    assert not UNPAGED.certifies(with_two, page([3], sort="asc"), page_length=15)


def test_part_of_a_lone_page_is_taken_to_be_added():
    assert sure(page(ids(1, 20))) == 15
    assert sure(page(ids(1, 18))) == 12
    assert sure(page(ids(1, 6))) == 3
    assert sure(page(ids(1, 4))) == 2


def test_rows_that_fail_the_filter_or_exceed_the_size_show_no_length():
    assert sure(page(ids(1, 20), max=9)) == 9
    assert sure(page(ids(1, 40))) == 20
    assert sure(page(ids(1, 40), size=None)) == 27


def test_a_later_page_shows_how_many_rows_are_added():
    assert sure(page(ids(1, 20)), page(ids(21, 40), page=2)) == 20
    assert sure(page(ids(1, 20)), page([1, 2, *ids(21, 38)], page=2)) == 18
    assert sure(page(ids(1, 20)), page(ids(21, 37), page=2)) == 17
    assert sure(page(ids(21, 40), page=2)) == 1


def test_another_sort_shows_it_only_where_no_size_is_asked_for():
    first = page(ids(1, 18), size=None)
    assert sure(first, page(ids(21, 38), size=None, sort="asc")) == 18
    assert sure(first, page(ids(21, 38), size=None)) == 12
    assert sure(first, page(ids(21, 38), size=None, sort="asc", page=3)) == 12
    assert sure(page(ids(1, 18)), page(ids(21, 38), sort="asc")) == 12
    phrases = Shop(columns={"q": {"type": "text", "phrase": "q"}})
    assert sure(first, page(ids(21, 38), size=None, sort="asc", q="tv"), shop=phrases) == 12


def test_a_page_of_size_one_shows_how_many_rows_are_added():
    first = page(ids(1, 18))
    assert sure(first, page([1], size=1)) == 18
    assert sure(first, page([1, 2, 3], size=1)) == 16
    assert sure(first, page([1], size=1, partial=True)) == 12
    assert sure(first, page([1], size=1, sort="asc")) == 12
    assert sure(first, page([30], size=1)) == 12
    assert sure(page(ids(1, 18), size=None), page([1, 2], size=1)) == 12
    assert sure(first, page([2], size=1, page=2)) == 12


def test_it_shows_nothing_if_it_lacks_the_rows_that_were_plainly_added():
    assert sure(page(ids(1, 22)), page([1, 2, 3], size=1)) == 20
    assert sure(page(ids(1, 22)), page([1], size=1)) == 17
    assert sure(page(ids(1, 18), max=17), page([1], size=1, max=17)) == 12


def test_a_short_page_whose_list_goes_on_shows_that_rows_are_dropped():
    short = page(ids(1, 9))
    assert drops_rows(short, page(ids(21, 24), page=2), page_length=15)
    assert not drops_rows(short, page([1, 2, 21, 22, 23], page=2), page_length=15)
    assert not drops_rows(page(ids(1, 9), partial=True), page(ids(21, 24), page=2), page_length=15)
    assert not drops_rows(page(ids(1, 20)), page(ids(21, 24), page=2))
    assert drops_rows(drops_rows=True)


def test_a_list_that_starts_again_does_not_go_on():
    assert not drops_rows(page(ids(1, 20)), page([21], page=2), page(ids(1, 20), page=3))
    assert not drops_rows(page([21], page=2), page(ids(1, 20), page=3), page_length=15)


def test_a_first_page_goes_on_if_its_total_says_so():
    assert drops_rows(page(ids(1, 9), total=10), page_length=15)
    assert not drops_rows(page(ids(1, 9), total=9), page_length=15)
    assert not drops_rows(page(ids(1, 9), total=29, page=2), page_length=15)


def test_pages_of_three_lengths_show_that_rows_are_dropped():
    def pages(*lengths, size=20):
        return [page(ids(1, length), total=99, min=-length, size=size) for length in lengths]

    assert drops_rows(*pages(17, 18, 19))
    assert not drops_rows(*pages(18, 19, 20))
    assert drops_rows(*pages(17, 18, 19, 20, size=None))
    assert not drops_rows(*pages(17, 18, 19, size=None))


def test_a_page_is_full_if_it_is_as_long_as_asked_or_as_another():
    assert has_seen_full_page(page(ids(1, 20)))
    assert not has_seen_full_page(page([1], size=1))
    assert has_seen_full_page(page(ids(1, 10)), page(ids(2, 11), sort="asc"))
    assert not has_seen_full_page(page(ids(1, 10)), page(ids(1, 10), sort="asc"), page([1], max=1))
    assert not has_seen_full_page(page(ids(1, 9)), page(ids(2, 10), sort="asc"))
