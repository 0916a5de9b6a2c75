"""Which rows count as the table's: phrases, advertisements, and rows that change."""

from coi_middleware.proof.web.learned import Gap
from tests.proof.web.by_hand import (
    BRAND,
    HIDDEN_BRAND,
    UNPAGED,
    Shop,
    having,
    ids,
    page,
    row,
)

COLUMNS = {"q": {"type": "text", "phrase": "q"}, "title": {"type": "text"}, "brand": BRAND}
ROOMY = {"page_length": 15}


def searching(phrase, more=""):
    sql = f"SELECT id, title FROM t WHERE q = '{phrase}' {more} ORDER BY price LIMIT 2"
    return Shop(sql, columns=COLUMNS, price={"margin": 0}, page=None)


KETTLES = searching("steel kettles")


def found(rows, **asked):
    return page(rows, **{"q": "steel kettles"} | asked)


def kettles(*keys):
    return having(keys, title="Steel Kettle")


def pans(*keys):
    return having(keys, title="Steel pan")


def rows_of(shop, *pages, **learned):
    return [one.identity for one in shop.check(*pages, **learned).rows]


def test_a_row_that_changes_on_the_last_request_withdraws_the_certificate():
    whole = page([1, 2])
    assert UNPAGED.certifies(whole, page([1], sort="asc"), **ROOMY)
    conclusion = UNPAGED.check(whole, page([row(1, 7)], sort="asc"), **ROOMY)
    assert conclusion.is_refuted and not conclusion.exact and conclusion.certified == 0


def test_a_column_that_decides_nothing_may_change():
    shop = Shop("SELECT id, title FROM t ORDER BY price", columns=COLUMNS, page=None)
    assert shop.certifies(page([row(1, title="a")]), page([row(1, title="b")], sort="asc"), **ROOMY)


def test_nothing_is_certified_of_a_source_that_is_said_to_withhold():
    assert not Shop(page=None, source={"withhold_past": 5}).certifies(page([1, 2]), **ROOMY)


def test_a_loosened_phrase_adds_no_row_and_keeps_the_answer_open():
    own = found(kettles(50, 60), sort="desc")
    assert KETTLES.certifies(own, found(kettles(5, 50, 60), max=60), **ROOMY)
    loosened = own, found(kettles(50, 60), min=40, max=60), found(pans(5), max=39)
    assert rows_of(KETTLES, *loosened, **ROOMY) == [50, 60]
    assert not KETTLES.certifies(*loosened, **ROOMY)


def test_a_row_that_a_wider_whole_list_lacks_does_not_match():
    own = found(kettles(50, 60), sort="desc")
    assert KETTLES.certifies(own, found(kettles(50, 60), max=60), found(pans(5), max=39), **ROOMY)


def test_the_rows_of_the_users_own_search_match_whatever_their_text():
    assert rows_of(KETTLES, found(kettles(50) + pans(60))) == [50, 60]


def test_where_texts_show_the_words_the_users_own_range_may_be_loosened_too():
    cheap = searching("steel kettles", "AND price <= 39 AND brand = 'a'")
    assert rows_of(cheap, found(having([5], title="Steel pan", brand="a"), max=39, brand="a")) == []
    assert rows_of(cheap, found(having([5], title="Steel pan", brand="a"), brand="a")) == [5]
    assert rows_of(cheap, found(having([5], title="Jug", brand="a"), max=39, brand="a")) == [5]


def test_a_row_matches_if_it_is_listed_beside_known_matches():
    own = found(kettles(50) + pans(60), sort="desc")
    beside, further = found(pans(5, 40) + kettles(50), max=50), found(pans(4, 5), max=10)
    assert rows_of(KETTLES, own, beside, further) == [4, 5, 40, 50, 60]
    untitled = found(having([50, 60], title="Jug"), sort="desc")
    assert rows_of(KETTLES, untitled, found(having([5, 50], title="Jug"), max=50)) == [5, 50, 60]


def test_where_every_match_has_the_words_it_takes_ten_of_them():
    own = found(kettles(50), sort="desc")
    assert 5 in rows_of(KETTLES, own, found(pans(5) + kettles(*ids(11, 20)), max=20))
    assert 5 not in rows_of(KETTLES, own, found(pans(5) + kettles(*ids(11, 19)), max=20))


def test_a_word_of_one_letter_must_stand_alone():
    shop, own = searching("vitamin c"), page(having([50], title="Vitamin C"), q="vitamin c")
    narrow = page(
        [row(5, title="Vitamin D capsules"), row(6, title="Vitamin-C")], q="vitamin c", max=9, sort="asc"
    )
    assert rows_of(shop, own, narrow) == [6, 50]
    assert rows_of(searching("c"), page(having([5], title="c"), q="c", max=9)) == []


def test_a_lone_narrow_page_does_not_vouch_for_its_own_rows():
    assert not KETTLES.certifies(found(having([5, 6], title="Jug"), max=39), **ROOMY)
    assert KETTLES.certifies(found(having([5, 6], title="Jug")), **ROOMY)


def test_advertisements_and_padding_do_not_shift_the_texts():
    rows = pans(4) + kettles(5) + pans(6) + kettles(90)
    assert rows_of(KETTLES, found(rows, max=39, sponsored=(0,), total=2)) == [5]


def test_a_row_seen_only_in_an_advertisements_place_counts_until_a_whole_list_lacks_it():
    advertised = page([900, 1], max=50, sort="asc"), page([901, 1], max=60, sort="asc")
    assert rows_of(UNPAGED, *advertised) == [1, 900, 901]
    conclusion = UNPAGED.check(*advertised, page([900, 1]), **ROOMY)
    assert conclusion.exact and [one.identity for one in conclusion.rows] == [1, 900]


def test_a_list_rules_out_no_advertisement_that_the_margin_may_have_kept_out():
    pages = page([900, 1], max=50, sort="asc"), page([901, 1], max=60, sort="asc"), page([900, 1], max=1000)
    assert rows_of(UNPAGED, *pages, **ROOMY) == [1, 900]
    gaps = {"price": Gap(above=0.2, is_rounding=False)}
    assert rows_of(UNPAGED, *pages, gaps=gaps, **ROOMY) == [1, 900, 901]


def test_other_uninvited_rows_are_witnesses():
    assert UNPAGED.check(page([900, 1], max=50, sort="asc"), page([1]), **ROOMY).is_refuted
    advertised = page([900, 1], max=50, sort="asc"), page([900, 1], max=60, sort="asc")
    stand_ins = page(ids(801, 806), max=40, sort="asc")
    assert UNPAGED.check(*advertised, stand_ins, page([900, 1]), **ROOMY).is_refuted


def test_a_row_that_is_pinned_on_every_page_matches_unless_texts_say_otherwise():
    def rows(title):
        pinned = having([900], title="Jug") + having([1, 2], title=title)
        return rows_of(KETTLES, found(pinned), found(pinned, max=50), found(pinned, max=60))

    assert rows("Mug") == [1, 2, 900]
    assert rows("Steel kettle") == [1, 2]


def test_where_few_texts_show_the_words_one_known_match_beside_a_row_is_enough():
    beside = found(having([4, 5], title="Jug") + kettles(50), max=50)
    assert rows_of(
        KETTLES,
        found(kettles(50), sort="desc"),
        found(kettles(60), min=60),
        found(having([1, 2], title="Jug"), max=2),
        beside,
    ) == [4, 5, 50, 60]


def test_a_hidden_column_is_no_phrase_to_be_loosened():
    sql = "SELECT id FROM t WHERE brand = 'a' ORDER BY price LIMIT 2"
    shop = Shop(sql, columns={"brand": HIDDEN_BRAND}, price={"margin": 0}, page=None)
    assert shop.certifies(page([1, 2], brand="a", max=5), **ROOMY)
