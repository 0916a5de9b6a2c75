"""Undeclared advertisements from outside the search, where a row does not show that it matches."""

from tests.proof.web.by_hand import BRAND, HIDDEN_BRAND, Shop, having, page

SQL = "SELECT id FROM t WHERE brand = 'a' ORDER BY price LIMIT 2"
HIDDEN = Shop(SQL, columns={"brand": HIDDEN_BRAND}, price={"margin": 0}, page=None)
ADDS = {"page_length": 15, "uninvited": 1}


def found(rows, **asked):
    return page(rows, brand="a", **asked)


def outcome(*pages, shop=HIDDEN, **learned):
    conclusion = shop.check(*pages, **ADDS | learned)
    return [one.identity for one in conclusion.rows], conclusion.exact


def test_a_row_that_was_listed_once_is_not_certified():
    assert outcome(found([1, 2, 3]), uninvited=0) == ([1, 2, 3], True)
    assert outcome(found([1, 2, 3])) == ([2, 3], False)
    assert "declare `sponsored`" in HIDDEN.check(found([1, 2, 3]), **ADDS).obstacles[0]


def test_a_page_that_is_longer_than_its_total_has_added_rows():
    assert outcome(found([1, 2, 3], total=2), uninvited=0) == ([2, 3], False)
    assert HIDDEN.findings(found([1, 2, 3], total=3, sort="asc")).doubtful == set()


def test_two_lists_vouch_for_a_row_and_a_whole_one_rules_out_another():
    assert outcome(found([4, 3, 2]), found([2, 1, 9, 3], sort="asc")) == ([2, 3], True)


def test_a_row_that_keeps_its_place_on_most_pages_stays_in_doubt():
    steady = found([1, 3, 2]), found([1, 2, 3], sort="asc")
    assert outcome(*steady) == ([2, 3], False)
    others = found([9, 2], min=2, sort="desc"), found([8, 9], min=8, sort="asc")
    assert 1 in HIDDEN.findings(*steady, others[0], **ADDS).doubtful
    assert 1 not in HIDDEN.findings(*steady, *others, **ADDS).doubtful


def test_an_advertisement_that_is_also_listed_counts():
    assert outcome(found([1, 3, 1, 2]), found([1, 2, 3, 1, 9], sort="asc"))[0][:2] == [1, 2]


def test_a_row_in_an_advertisements_place_is_not_vouched_for():
    places = found([900, 5], max=50, sort="desc"), found([901, 5], max=60, sort="desc")
    assert 1 in HIDDEN.findings(*places, found([1, 5]), found([5, 1], sort="asc")).doubtful


def test_a_total_tells_whether_the_rows_in_doubt_are_counted():
    again = found([1, 2, 3], sort="asc")
    assert outcome(found([1, 3, 2], total=3), again) == ([1, 2, 3], True)
    assert outcome(found([1, 3, 2], total=2), again) == ([2, 3], True)
    assert outcome(found([1, 3, 2], total=1), again) == ([2, 3], False)


def test_a_row_that_shows_that_it_matches_needs_no_second_look():
    shown = Shop(SQL, columns={"brand": BRAND}, price={"margin": 0}, page=None)
    assert outcome(found(having([1, 2], brand="a")), shop=shown) == ([1, 2], True)

    columns = {"q": {"type": "text", "phrase": "q"}, "title": {"type": "text"}}
    sql = "SELECT id, title FROM t WHERE q = 'kettle' ORDER BY price LIMIT 2"
    searched = Shop(sql, columns=columns, price={"margin": 0}, page=None)
    kettles = having([2, 3], title="Kettle")
    assert outcome(page(kettles, q="kettle"), shop=searched) == ([2, 3], True)
    assert outcome(page(having([1], title="Lamp") + kettles, q="kettle"), shop=searched) == ([2, 3], False)


def test_each_page_number_may_have_an_advertisement_of_its_own():
    shop = Shop(SQL, columns={"brand": HIDDEN_BRAND})
    firsts = found([7, 8]), found([8, 7], sort="asc")
    seconds = found([1, 9], page=2), found([1, 6], page=2, sort="asc")
    assert shop.findings(*firsts, *seconds, **ADDS).doubtful == {1, 6, 9}


def test_a_row_in_doubt_is_not_out_of_place():
    shop = Shop(SQL, columns={"brand": HIDDEN_BRAND})
    disorder = found([10, 90, 20, 30], sort="asc")
    assert shop.findings(disorder).tests.late and not shop.findings(disorder, **ADDS).tests.late
