"""An answer replays with the same rows and verdict, with its source gone."""

import asyncio
import doctest
import random
import sqlite3
from dataclasses import replace
from datetime import date
from decimal import Decimal

import duckdb
import httpx
import pytest

import coi_middleware as coi
from tests.recording.sources import LONG, TOP, UNION_TOP, biased_database, database, one_shop
from tests.shops.market import Market
from tests.shops.random_cases import random_case
from tests.web.random_cases import random_shop, random_statement

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EARLIER = "earlier queries on the connection showed"


def without_extras(report):
    """A replay assumes all that the live answer did, and then what it takes from the file."""
    kept = [text for text in report.assumptions if not text.startswith(EARLIER) and "() is the" not in text]
    parts = {name: without_extras(part) for name, part in report.parts.items()}
    return replace(report, assumptions=kept, parts=parts)


@pytest.fixture
def replays(tmp_path, monkeypatch):
    def no_search(*_):
        raise AssertionError("a replay must not search")

    def check(connection, sql, parameters=None, functions=None):
        live = coi.record(connection, sql, parameters, recording=tmp_path / "answer", overwrite=True)
        with monkeypatch.context() as patched:
            patched.setattr("coi_middleware.sources.web.answer.search_shop", no_search)
            patched.setattr("coi_middleware.sources.database.answer.Searching", no_search)
            again = coi.replay(tmp_path / "answer", functions=functions)
        assert (again.statement, again.columns, again.rows) == (sql, live.columns, live.rows)
        assert without_extras(again.report) == live.report, sql
        assert (again.report.as_of, again.recorded_at) == (live.report.as_of, live.recorded_at)
        return again

    return check


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, price FROM a ORDER BY price LIMIT 5 OFFSET 2",
        UNION_TOP,
        "SELECT id FROM (SELECT 'a' AS shop, * FROM a UNION ALL SELECT 'b', * FROM b) WHERE shop = 'b' "
        "ORDER BY price LIMIT 2",
        "SELECT DISTINCT ON (colour) colour, price FROM a ORDER BY colour, price",
        "SELECT count(*) FROM A WHERE size = 33",
        "SELECT id FROM a ORDER BY price LIMIT 0",
    ],
)
def test_shops(replays, sql):
    market = Market(count=60)
    with market.connect() as connection:
        again = replays(connection, sql)
    assert again.report.exact and again.rows == market.truth(sql)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300 if LONG else 8))
def test_random_statements_on_several_shops(replays, seed):
    case = random_case(seed)
    with case.market.connect() as connection:
        replays(connection, case.sql, case.params)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(600 if LONG else 15))
def test_random_statements_on_an_untidy_shop_that_was_asked_before(replays, seed):
    rng = random.Random(seed)
    shop, columns = random_shop(rng)
    market = Market({"products": shop}, columns={"products": columns}, max_queries=rng.choice([4, 30]))
    with market.connect(max_age=rng.choice([None, 600])) as connection:
        for _ in range(2):
            replays(connection, " ".join(random_statement(rng)))


def test_a_shop_that_failed_is_still_named(replays):
    market = Market(count=60)
    market.failing["b"] = 1
    with market.connect() as connection:
        report = replays(connection, UNION_TOP).report
    assert not report.exact and report.reason.startswith("b: ") and "500" in report.reason


def test_parameters_keep_their_types(replays):
    sql = "SELECT id, $day AS day, $rate * 2 FROM a WHERE price > $least AND $yes ORDER BY price LIMIT $n"
    parameters = {"day": date(2024, 2, 29), "rate": Decimal("1.10"), "n": 2, "least": 20.5, "yes": True}
    with one_shop().connect() as connection:
        again = replays(connection, sql, parameters)
    assert again.parameters == parameters


@pytest.mark.parametrize("max_age", [None, 600])
def test_what_earlier_statements_showed_is_named_as_an_assumption(replays, max_age):
    with one_shop().connect(max_age=max_age) as connection:
        first, second = replays(connection, TOP).report, replays(connection, TOP).report
    assert first.exact and second.exact and second.queries < first.queries
    assert not any(EARLIER in text for text in first.assumptions)
    assert second.assumptions[-1].startswith(f"{EARLIER} of a what the recording says: a page can hold")


def test_so_is_what_they_showed_of_a_database(replays):
    connection = biased_database()
    first, second = replays(connection, TOP).report, replays(connection, TOP).report
    assert not any(EARLIER in text for text in first.assumptions)
    assert second.exact and second.assumptions[-1].startswith(EARLIER) and "8 rows" in second.assumptions[-1]


def test_functions_are_given_again(replays, tmp_path):
    sql = "SELECT id, tag(id) FROM a WHERE is_odd(id) ORDER BY price LIMIT 3"

    def is_odd(number) -> bool:
        return number % 2 == 1

    def tag(number) -> str:
        return f"#{number}"

    with one_shop().connect() as connection:
        for function in (is_odd, tag):
            connection.create_function(function.__name__, 1, function)
        report = replays(connection, sql, functions={"IS_ODD": is_odd, "tag": tag, "unused": len}).report
    assert report.exact and "tag() is the function that the statement was run with" in report.assumptions
    with pytest.raises(coi.ArgumentError, match=r"calls tag\(\), and a recording holds no code"):
        coi.replay(tmp_path / "answer", functions={"is_odd": is_odd})


@pytest.mark.parametrize(
    ("connect", "sql", "summary"),
    [
        (biased_database, TOP, "exact: 3 of 3"),
        (lambda: coi.connect(database(duckdb)), TOP, "exact: 3 of 3"),
        (lambda: biased_database(max_queries=1), TOP, "not certified"),
        (biased_database, "SELECT id, x'00ff' FROM a LIMIT 2", "passed on"),
        (lambda: coi.connect(database()), "DELETE FROM a", "passed on"),
    ],
)
def test_databases(replays, connect, sql, summary):
    assert str(replays(connect(), sql).report).startswith(summary)


def test_a_drivers_own_kind_of_row_becomes_a_tuple(replays):
    raw = database()
    raw.row_factory = sqlite3.Row
    assert replays(coi.connect(raw).cursor(), "SELECT id FROM a WHERE id < ?", [2]).rows == [(0,), (1,)]


def test_an_async_connection(tmp_path):
    market = Market(count=60)

    async def run():
        client = httpx.AsyncClient(transport=httpx.MockTransport(market.respond))
        async with client, coi.connect_api_async(market.profile, client=client) as connection:
            with pytest.raises(coi.ArgumentError, match="record_async"):
                coi.record(connection, UNION_TOP, recording=tmp_path / "answer")
            return await coi.record_async(connection, UNION_TOP, recording=tmp_path / "answer")

    live = asyncio.run(run())
    assert live == coi.replay(tmp_path / "answer")
    assert live.report.exact and live.rows == market.truth(UNION_TOP)


def test_a_strict_connection_keeps_what_it_refuses(tmp_path):
    with one_shop(max_queries=1, strict=True).connect() as connection, pytest.raises(coi.UncertifiedError):
        coi.record(connection, TOP, recording=tmp_path / "shop")
    with pytest.raises(coi.UncertifiedError):
        coi.record(biased_database(max_queries=1, strict=True), TOP, recording=tmp_path / "database")
    for name in ("shop", "database"):
        again = coi.replay(tmp_path / name)
        assert len(again.rows) == 3 and not again.report.exact


def test_a_bare_connection_is_refused(tmp_path):
    with pytest.raises(coi.ArgumentError, match=r"from coi\.connect"):
        coi.record(database(), TOP, recording=tmp_path / "answer")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["record", "record_async"])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(getattr(coi, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
