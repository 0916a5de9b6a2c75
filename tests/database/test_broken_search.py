"""A search that is broken on purpose loses its certificate, and never gets a false one."""

import random
import sqlite3
from collections import Counter
from dataclasses import replace

import pytest

import coi_middleware as coi
from coi_middleware.proof.database.span import EVERYTHING, Cut, Span
from coi_middleware.search.spans.narrow import Narrow
from coi_middleware.search.spans.request import AdvisedQuery
from coi_middleware.sources.database import reporting, searching

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAGE = 12


def skips_a_range(closed, rng):
    """It takes the best row of the first page for the best of all."""
    yield AdvisedQuery((EVERYTHING,), PAGE)
    for row in list(closed.pool.rows[1:]):
        yield AdvisedQuery((Span(Cut.before(closed.pool.rows[1]), Cut.after(row)),), PAGE)


def misstates_a_bound(closed, rng):
    """It asks for the rows ahead of the best one seen, and says that it asked up to the worst."""
    yield AdvisedQuery((EVERYTHING,), PAGE)
    best, worst = closed.pool.rows[0], closed.pool.rows[-1]
    yield AdvisedQuery((Span(None, replace(Cut.before(best), rank=Cut.after(worst).rank)),), PAGE)


def calls_a_full_page_short(closed, rng):
    """It writes to what it should only read, so that the source's cap seems to leave room."""
    closed.longest = closed._deepest = 1000
    yield AdvisedQuery((EVERYTHING,), 1000)
    assert not closed.open


def hides_part_of_a_tie(closed, rng):
    """Its WHERE leaves out the head of the first block."""
    yield AdvisedQuery((EVERYTHING,), PAGE)
    rows = list(closed.pool.rows)
    yield AdvisedQuery((Span(Cut.before(rows[0])),), PAGE, first=(Span(None, Cut.after(rows[3])),))


def asks_at_random(closed, rng):
    def cut():
        if not closed.pool.rows or rng.random() < 0.3:
            return None
        true, claimed = (rng.choice([Cut.before, Cut.after])(rng.choice(closed.pool.rows)) for _ in range(2))
        return replace(true, rank=rng.choice([true, claimed]).rank)

    def spans():
        return tuple(Span(rng.choice([None, cut()]), cut()) for _ in range(rng.choice([1, 1, 2])))

    yield AdvisedQuery((EVERYTHING,), PAGE)
    for _ in range(10):
        first, skip = rng.choice([(), (), spans()]), rng.choice([0, 0, 0, 2])
        yield AdvisedQuery(spans(), rng.choice([3, PAGE, 50]), skip, first, ranked=rng.random() < 0.2)


def outcomes(policy, monkeypatch):
    """How often the answer was exact and how often right, on a source that hides the best row at first."""
    counts = Counter()
    for seed in range(15):
        rng, database = random.Random(seed), sqlite3.connect(":memory:")
        database.execute("CREATE TABLE t (price INTEGER, own INTEGER)")
        prices = sorted(rng.sample(range(1000), 150))
        database.executemany(
            "INSERT INTO t VALUES (?, ?)", [(p, p > prices[0] and p % 3 == 0) for p in prices]
        )
        rules = {"t": {"bias": [{"when": "own = 1", "boost": 0.4}]}}
        source = coi.BiasedSource(database, {"source": {"page_size": PAGE}, "tables": rules})
        if policy:
            monkeypatch.setattr(Narrow, "__iter__", lambda self, rng=rng: policy(self._closed, rng))
        cursor = coi.connect(source, {"source": {"page_size": PAGE}}).execute(
            "SELECT price FROM t ORDER BY price LIMIT 4"
        )
        found, report = [price for (price,) in cursor.fetchall()], cursor.report
        certified = report.verdicts.count("certified")
        assert found[:certified] == prices[:certified], (seed, report.statements)
        assert not report.exact or certified == 4
        counts[report.exact, found == prices[:4]] += 1
    return counts


def test_the_real_search_is_certified(monkeypatch):
    assert outcomes(None, monkeypatch) == {(True, True): 15}


@pytest.mark.parametrize("policy", [skips_a_range, calls_a_full_page_short, hides_part_of_a_tie])
def test_it_loses_its_certificate(policy, monkeypatch):
    assert outcomes(policy, monkeypatch) == {(False, False): 15}


@pytest.mark.parametrize("policy", [misstates_a_bound, asks_at_random])
def test_it_gets_no_more_than_its_statements_prove(policy, monkeypatch):
    counts = outcomes(policy, monkeypatch)
    assert counts[False, False] and not counts[True, False]


def test_a_check_that_stops_after_the_first_page_proves_nothing(monkeypatch):
    monkeypatch.setattr(
        searching, "confirm", lambda closed, abilities, need: [AdvisedQuery((EVERYTHING,), need)]
    )
    monkeypatch.setattr(Narrow, "__iter__", lambda self: iter(()))
    sql = "SELECT column1 FROM (VALUES (2), (1), (3)) ORDER BY column1 LIMIT 2"
    assert not coi.connect(sqlite3.connect(":memory:")).execute(sql).report.exact


@pytest.mark.parametrize("distinct", ["", "DISTINCT"])
def test_a_repeated_statement_too_is_exact_only_by_the_checkers_word(distinct, monkeypatch):
    connection = coi.connect(sqlite3.connect(":memory:"))
    sql = f"SELECT {distinct} column1 FROM (VALUES (2), (1), (3)) ORDER BY column1 LIMIT 2"
    assert all(connection.execute(sql).report.exact for _ in range(2))
    monkeypatch.setattr(searching.Searching, "run", None)  # Only the short way is left.
    assert connection.execute(sql).report.exact

    check = reporting.check
    monkeypatch.setattr(reporting, "check", lambda evidence: check(replace(evidence, pages=())))
    assert not connection.execute(sql).report.exact
