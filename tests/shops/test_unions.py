"""Several shops under one ORDER BY: the rows, the cost, the report's parts, and shops that fail."""

import threading
from dataclasses import replace
from datetime import date, timedelta

import pytest

import coi_middleware as coi
from coi_middleware.proof.check import check
from coi_middleware.sources.web.statement_answer import answer_statement
from tests.shops.market import UNION, Market

TOP = f"SELECT shop, id, price FROM {UNION} ORDER BY price, shop, id LIMIT 10"
MIXED = {"a": {"price": {"type": "decimal", "places": 2}}, "b": {"price": {"places": 2}}}


@pytest.mark.sampled
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT price FROM a UNION ALL SELECT price FROM b ORDER BY price DESC LIMIT 3 OFFSET 2",
        "WITH t(cost) AS (SELECT price FROM a UNION ALL SELECT price * 0.5 + 2 FROM c) FROM t "
        "ORDER BY 1 LIMIT 4",
        "FROM (SELECT id, price FROM a UNION ALL BY NAME SELECT price, size FROM b) ORDER BY price LIMIT 4",
        "SELECT * EXCLUDE (colour) REPLACE (-price AS price) FROM (FROM a UNION ALL FROM b) "
        "ORDER BY 2 LIMIT 3",
        f"SELECT shop, price FROM {UNION} WHERE price > 100.5 ORDER BY price LIMIT 4",
        "(SELECT price FROM a ORDER BY 1 LIMIT 2) UNION ALL (SELECT price FROM b "
        "ORDER BY 1 LIMIT 2) ORDER BY 1",
    ],
)
def test_a_union_is_certified_without_listing_the_shops(sql):
    report = Market(count=600, columns=MIXED).certifies(sql)
    assert max(part.queries for part in report.parts.values()) <= 10  # A listing takes 30.


def test_the_shared_cut_saves_requests():
    market = Market(count=600)
    union = market.certifies(f"SELECT price FROM {UNION} ORDER BY price LIMIT 30")
    apart = [market.certifies(f"SELECT price FROM {name} ORDER BY price LIMIT 30") for name in "abc"]
    assert union.queries < sum(report.queries for report in apart)
    assert sum(part.queries for part in union.parts.values()) == union.queries
    assert str(union.parts["a"]).startswith("exact by complete pages (")


def test_a_slow_shop_holds_up_no_other():
    market, others_have_gone_on = Market(), threading.Event()

    def respond(request):
        if request.url.path == "/a":
            assert others_have_gone_on.wait(20)
        elif all(len(market.shops[name].asked) >= 1 for name in "bc") and market.requests >= 3:
            others_have_gone_on.set()
        return market.respond(request)

    with market.connect(respond) as connection:
        assert connection.execute(TOP).fetchall() == market.truth(TOP)


def test_equal_prices_tie_whatever_their_types():
    market = Market(count=30, columns=MIXED)
    for number, shop in enumerate(market.shops.values()):
        shop.rows[0] |= {"price": 1.1, "size": 3 - number}
    market.certifies(f"SELECT shop FROM {UNION} ORDER BY price, size LIMIT 2")


def test_dates_are_compared_between_shops():
    added = {"size": {"type": "date", "min": None, "max": None}}
    market = Market(count=15, columns=dict.fromkeys("abc", added))
    for row in (row for shop in market.shops.values() for row in shop.rows):
        row["size"] = str(date(2024, 1, 1) + timedelta(row["size"]))
    market.certifies(f"SELECT size FROM {UNION} ORDER BY size DESC LIMIT 5")


def test_a_shop_that_the_filter_rules_out_is_not_asked():
    market = Market()
    report = market.certifies(
        f"SELECT price FROM {UNION} WHERE shop IN (?, 'c') ORDER BY price LIMIT ?", ["a", 3]
    )
    assert list(report.parts) == ["a", "c"] and market.shops["b"].asked == []


def test_a_shop_that_fails_is_named_and_the_others_answer():
    market = Market()
    market.failing["b"] = 0
    with market.connect() as connection, pytest.warns(coi.UncertifiedWarning, match="b: .*500"):
        cursor = connection.execute(TOP)
        assert cursor.fetchall() == market.truth(TOP, without="b")
    assert cursor.report.verdicts == ["unknown"] * 10
    assert {name: part.exact for name, part in cursor.report.parts.items()} == {
        "a": True,
        "b": False,
        "c": True,
    }


def test_under_strict_it_is_an_error_and_so_it_is_if_all_fail():
    market = Market(strict=True)
    market.failing["b"] = 1
    with pytest.raises(coi.UncertifiedError, match=r"b: .*500"):
        market.answer(TOP)
    market.failing = dict.fromkeys("abc", 0)
    with pytest.raises(coi.ApiError, match=r"every shop failed: .*/a.*/b.*/c"):
        market.answer(TOP)


def test_each_table_has_its_own_budget():
    rows, report = Market(apis={"c": {"max_queries": 1}}).answer(TOP)
    assert len(rows) == 10 and report.reason.startswith("c: all 1 of max_queries")
    assert report.parts["c"].queries == 1 and report.parts["a"].exact


def test_the_evidence_alone_gives_the_answer_and_less_of_it_no_certificate():
    rows, report = Market().answer(TOP)
    evidence = report._transcript()
    again = answer_statement(evidence)
    assert (again.rows, again.report) == (rows, report) and check(evidence).exact
    for name, table in evidence.tables.items():
        for fewer in (replace(table, exchanges=table.exchanges[:1]), replace(table, failure="it broke")):
            conclusion = check(replace(evidence, tables={**evidence.tables, name: fewer}))
            assert not conclusion.exact and name in conclusion.unproved


def test_plain_runs_the_statement_over_each_first_page():
    market = Market()
    with market.connect() as connection:
        cursor = connection.execute(TOP, plain=True)
        assert cursor.fetchall() != market.truth(TOP) and cursor.rowcount == 10
    assert not cursor.report.exact and cursor.report.queries == market.requests == 3


def test_explain_shows_each_branch():
    market = Market()
    with market.connect() as connection:
        lines = str(connection.explain(f"SELECT id FROM {UNION} WHERE size > 40 ORDER BY price LIMIT 3"))
    assert lines.splitlines()[:3] == [
        "From a, the first 3 rows, with a cut shared by 3 branches:",
        "  Filters sent to the API, and checked again here:",
        '    "size" > 40',
    ]
    assert market.requests == 0


def test_an_unreadable_value_fails_its_shop_only_if_the_result_needs_the_column():
    market = Market(
        count=15, columns={"b": {"rating": {"min": None, "max": None, "asc": None, "desc": None}}}
    )
    expected = market.truth(TOP)
    market.shops["b"].rows[0]["rating"] = {"stars": "many"}
    rows, report = market.answer(TOP)
    assert rows == expected and report.exact
    assert market.answer(TOP.replace("id, price", "id, price, rating"))[1].reason.startswith("b: ")


def test_a_converted_price_keeps_its_places():
    cents = {"price": {"type": "decimal", "places": 2}}
    sql = "SELECT price FROM a UNION ALL SELECT price * 0.917 FROM b ORDER BY 1 LIMIT 10"
    market = Market(count=600, columns={"a": cents, "b": cents})
    assert market.certifies(sql).queries <= 20
    assert any(price != round(price, 2) for (price,) in market.truth(sql))
