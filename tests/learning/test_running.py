"""Budgets, interruptions and bad arguments."""

import _thread
import re
import threading

import duckdb
import pytest

import coi_middleware as coi
from tests.learning.shop import BOOSTS, Shop, misses, products, widest


class Watched:
    """A source that keeps its statements."""

    def __init__(self, source):
        self.source, self.statements = source, []

    def cursor(self):
        return self

    def execute(self, sql):
        self.statements.append(sql)
        result = self.source.execute(sql)
        self.description, self.fetchall = result.description, result.fetchall


def test_every_probe_is_one_page_of_rows_and_is_counted(shop):
    source, calls = Watched(shop.source(BOOSTS)), []
    found = coi.learn(source, shop.profile(), dialect="duckdb", progress=lambda *call: calls.append(call))
    assert [sent for sent, _ in calls] == list(range(1, found.queries + 1))
    assert all(sent <= budget for sent, budget in calls) and len(source.statements) == found.queries
    for sql in source.statements:
        assert re.fullmatch(r"SELECT .* LIMIT 20", sql) and not re.search(r"(?i)count\(|GROUP BY|OFFSET", sql)


@pytest.mark.parametrize("budget", [1, 2, 3, 6, 12])
def test_the_budget_is_never_passed(shop, budget):
    source = shop.source(BOOSTS)
    found = coi.learn(source, shop.profile(), by="brand", budget=budget)
    assert source.queries == found.queries == budget and not found.interrupted
    assert f"budget of {budget} queries ran out" in found.notes[0] and found.biased is not False
    assert budget == 1 or not misses(found, BOOSTS)


def test_a_quota_in_the_profile_is_a_budget(shop):
    found = shop.learn(BOOSTS, options={"quota": 9})
    assert (found.queries, found.error) == (9, None) and "quota of 9" in found.notes[0]


def test_seeking_steps_leaves_some_of_the_budget_for_measuring(shop):
    assert shop.learn([{"when": "price > 110", "boost": 0.2}], by="price", budget=20).intervals


def test_a_coarser_precision_takes_fewer_queries(shop):
    coarse, fine = (shop.learn(BOOSTS, precision=precision) for precision in (0.1, 0.003))
    assert coarse.queries < fine.queries and widest(fine) < 0.004 < widest(coarse) <= 0.1


def test_ctrl_c_at_any_moment_keeps_what_was_learned(shop):
    widths = []
    for last in range(1, 22, 4):

        def press(sent, _, last=last):
            if sent == last:
                raise KeyboardInterrupt

        found = shop.learn(BOOSTS, progress=press)
        assert (found.interrupted, found.error, found.queries) == (True, None, last)
        if last > 1:
            assert not misses(found, BOOSTS)
            widths.append(widest(found))
    assert widths == sorted(widths, reverse=True) and widths[-1] < 0.1


def test_an_empty_table(tmp_path):
    shop = Shop(products(), tmp_path)
    shop.connection.execute("DELETE FROM products")
    for by in ("brand", None):
        found = shop.learn([], {}, by=by)
        assert (found.biased, found.notes) == (None, ("The source returned no rows.",))
    assert shop.learn([]).biased is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "brnd"}, "no column 'brnd': did you mean 'brand'"),
        ({"by": [1]}, "names of columns"),
        ({"by": 1}, "names of columns"),
        ({"budget": 0}, "at least 1"),
        ({"precision": 0}, "precision lies between 0 and 1"),
        ({"confidence": 95}, "confidence lies between 0 and 1"),
        ({"bands": 3}, "only a number has bands"),
        ({"bands": [3], "catalog": {}}, "not a number"),
        ({"by": None, "bands": 3}, "exactly one column"),
        ({"by": "price", "bands": 1}, "2 to 39 bands"),
        ({"by": "price", "bands": [float("nan")]}, "2 to 39 bands"),
        ({"by": "price", "bands": 4, "catalog": {}}, "give the edges"),
        ({"options": {"ignores_order": True}}, "ignores ORDER BY"),
        ({"table": "prodcts", "dialect": "oracle"}, "unknown dialect"),
    ],
    ids=str,
)
def test_a_bad_argument_is_named(shop, arguments, message):
    with pytest.raises(coi.ArgumentError, match=message):
        shop.learn(BOOSTS, **arguments)


def test_the_table_must_be_known(shop):
    with pytest.raises(coi.ArgumentError, match="name the table"):
        coi.learn(shop.source(BOOSTS), by="brand")


def test_a_catalog_without_the_column_says_so(shop):
    with pytest.raises(coi.CatalogError, match="has no column 'brand'"):
        shop.learn(BOOSTS, shop.snapshot([{"id": 1}]))


def test_ctrl_c_inside_duckdb_is_no_error(shop):
    class Slow(Watched):
        def execute(self, sql):
            if len(self.statements) == 10:
                threading.Timer(0.2, _thread.interrupt_main).start()
                duckdb.connect(config={"threads": 1}).execute(
                    "SELECT sum(hash(range)) FROM range(3000000000)"
                ).fetchall()
            super().execute(sql)

    found = coi.learn(Slow(shop.source(BOOSTS)), shop.profile(), by="brand", dialect="duckdb")
    assert (found.interrupted, found.error, found.queries) == (True, None, 10)
