"""max_age, what a connection learns, the user's functions, and the async connection."""

import asyncio
import pickle
import time
from datetime import UTC, datetime

import httpx
import pytest

import coi_middleware as coi
from benchmarks import untidy
from coi_middleware.dbapi.shops import recent
from tests.shops.market import UNION, Market

PAGE = "SELECT price FROM a ORDER BY price LIMIT 20 OFFSET ?"
TOP = f"SELECT price FROM {UNION} ORDER BY price LIMIT 5"


def test_by_default_no_page_is_used_again():
    with Market().connect() as connection:
        started = datetime.now(UTC)
        first, second = (connection.execute(PAGE, [0]).report for _ in range(2))
    assert second.queries > 0 and started <= first.as_of < second.as_of
    assert pickle.loads(pickle.dumps(first)) == first


@pytest.mark.parametrize(
    "sql", [TOP + "0", "SELECT min(price) FROM a", "SELECT price FROM b ORDER BY 1 LIMIT 9"]
)
def test_with_max_age_the_same_statement_costs_no_request(sql):
    market = Market()
    with market.connect(max_age=600) as connection:
        first, second = connection.execute(sql), connection.execute(sql)
        assert first.fetchall() == second.fetchall() == market.truth(sql)
    assert second.report.exact and second.report.queries == 0 and market.requests == first.report.queries
    assert second.report.as_of == first.report.as_of


def test_page_two_goes_on_from_page_one():
    market = Market()
    with market.connect(max_age=600) as connection:
        connection.execute(PAGE, [0])
        cursor = connection.execute(PAGE, [20])
        assert cursor.fetchall() == market.truth(PAGE, [20])
    assert 0 < cursor.report.queries < market.certifies(PAGE, [20]).queries


def test_an_old_page_is_fetched_again(monkeypatch):
    market, now = Market(), time.time
    with market.connect(max_age=60) as connection:
        connection.execute(TOP)
        market.shops["a"].rows[7]["price"] = 0.5
        monkeypatch.setattr(time, "time", lambda: now() + 61)
        assert connection.execute(TOP).fetchone() == (0.5,)


def test_pages_that_the_shop_contradicts_are_dropped():
    market = Market()
    with market.connect(max_age=600) as connection:
        connection.execute(PAGE, [0])
        for row in market.shops["a"].rows:
            row["price"] += 25
        for offset in (20, 0):
            cursor = connection.execute(PAGE, [offset])
            assert cursor.fetchall() == market.truth(PAGE, [offset]) and cursor.report.exact


@pytest.mark.parametrize(("limit", "value"), [("MAX_PAGES", 4), ("MAX_CHARACTERS", 8_000)])
def test_the_pages_kept_are_bounded(monkeypatch, limit, value):
    monkeypatch.setattr(recent, limit, value)
    market = Market()
    with market.connect(max_age=600) as connection:
        for _ in range(2):
            cursor = connection.execute("SELECT count(*) FROM a")
            assert cursor.fetchall() == [(200,)] and cursor.report.exact and cursor.report.queries > 0
            assert 0 < len(connection._recent) < 10  # The list has ten pages.


@pytest.mark.parametrize("max_age", [-1, "600", True, float("nan")])
def test_max_age_is_a_number_of_seconds(max_age):
    with pytest.raises(coi.ArgumentError, match="max_age"):
        coi.connect_api(Market(count=1).profile, max_age=max_age)


def test_a_margin_is_remembered_for_the_connections_life():
    shop, sql = (
        untidy.Shop(untidy.KINDS["tax"]),
        "SELECT price FROM products WHERE category = ? ORDER BY 1 LIMIT 5",
    )
    with untidy.connect(shop) as connection:
        connection.execute(sql, ["lamp"])
        report = connection.execute(sql, ["chair"]).report
    assert report._transcript().tables["products"].learned.gaps["price"].below > 0
    assert report.basis == "margin"


def test_a_function_filters_the_rows_and_sees_each_value_once():
    market, seen = Market(), []

    def is_odd(number):
        seen.append(number)
        return number % 2 == 1

    with market.connect() as connection:
        connection.create_function("Is_Odd", 1, is_odd)
        for source in ("a", UNION):
            seen.clear()
            sql = f"SELECT price FROM {source} WHERE %s ORDER BY price LIMIT 5"
            cursor = connection.execute(sql % "is_odd(id)")
            assert cursor.fetchall() == market.truth(sql % "id % 2 = 1") and cursor.report.exact
            assert len(seen) == len(set(seen))
        assert connection.explain("SELECT id FROM a WHERE is_odd(id)").local == ["IS_ODD(id)"]
        connection.create_function("is_odd", 1, None)
        with pytest.raises(coi.StatementError, match="is_odd"):
            connection.execute(sql % "is_odd(id)")


def test_a_functions_result_is_typed_by_its_annotation_or_its_use():
    def initial(text) -> str | None:
        return text[0]

    market = Market(count=15)
    with market.connect() as connection:
        connection.create_function("initial", 1, initial)
        connection.create_function("shout", -1, lambda *texts: "".join(texts).upper())
        connection.create_function("share", 1, lambda size: size / 100 if size > 35 else None)
        sql = "SELECT %s, count(*) FROM a WHERE %s <> ? AND %s > 0 GROUP BY 1 ORDER BY 1"
        rows = connection.execute(sql % ("initial(colour)", "shout(colour, '!')", "share(size)"), ["RED!"])
        assert rows.fetchall() == market.truth(
            sql % ("colour[1]", "upper(colour || '!')", "size - 35"), ["RED!"]
        )
        same = connection.execute("SELECT count(*) FROM a WHERE shout(colour) = colour")
        assert same.fetchall() == [(0,)]


def test_a_functions_faults_are_named():
    with Market(count=15).connect() as connection:
        connection.create_function("broken", 1, lambda _: 1 / 0)
        connection.create_function("listed", 1, lambda _: [])
        for call, problem in (
            ("broken(id)", r"^broken\(\) raised ZeroDivisionError: division by zero$"),
            ("broken(id, 2)", "takes 1 argument"),
            ("listed(id)", "returned list"),
        ):
            with pytest.raises(coi.StatementError, match=problem):
                connection.execute(f"SELECT id FROM a WHERE {call}")
        for name in ("lower", "select", "f; DROP"):
            with pytest.raises(coi.ArgumentError, match="name"):
                connection.create_function(name, 1, str)


def run_async(market, work, respond=None, **options):
    async def run():
        async with (
            httpx.AsyncClient(transport=httpx.MockTransport(respond or market.respond)) as client,
            coi.connect_api_async(market.profile, client=client, **options) as connection,
        ):
            return await work(connection)

    return asyncio.run(run())


def test_the_async_connection_asks_the_shops_at_once():
    market, all_asked, asked = Market(), asyncio.Event(), set()

    async def respond(request):
        asked.add(request.url.path)
        if len(asked) == 3:
            all_asked.set()
        await asyncio.wait_for(all_asked.wait(), 20)
        return market.respond(request)

    async def work(connection):
        cursor = await connection.execute(TOP)
        rows = [await cursor.fetchone(), *await cursor.fetchmany(2), *[row async for row in cursor]]
        return rows, cursor.report, (await connection.execute(TOP)).report

    rows, report, again = run_async(market, work, respond, max_age=600)
    assert rows == market.truth(TOP) and report.exact and again.queries == 0


def test_async_errors_come_bare_and_a_cancelled_statement_leaves_no_task():
    market = Market()
    market.failing["a"] = 0

    async def respond(request):
        if request.url.path == "/b":
            await asyncio.Event().wait()
        return market.respond(request)

    async def work(connection):
        with pytest.raises(coi.ApiError, match="500"):
            await connection.execute("SELECT min(price) FROM a")
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(connection.execute(TOP), 0.1)
        return asyncio.all_tasks()

    assert len(run_async(market, work, respond)) == 1
