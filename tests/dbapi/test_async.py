"""psycopg's AsyncConnection and SQLAlchemy's AsyncEngine, bare against wrapped."""

import asyncio
import random
from contextlib import asynccontextmanager
from functools import wraps

import psycopg
import pytest
import sqlalchemy as sa
from psycopg.rows import dict_row, tuple_row
from sqlalchemy.ext.asyncio import AsyncSession, create_async_engine

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, TOP, biased, plain
from tests.engines import connect
from tests.statements import generate

REQUIRED = {"source": {"require_protection": True}}
RANDOM = "SELECT id FROM items ORDER BY random() LIMIT 3"


def run_async(test):
    return wraps(test)(lambda *args, **fixtures: asyncio.run(test(*args, **fixtures)))


@pytest.fixture
def postgres(stocked):
    return stocked("psycopg")


@asynccontextmanager
async def opened(engine, profile=None, **options):
    async with coi.connect(await psycopg.AsyncConnection.connect(engine.url, **options), profile) as wrapped:
        yield wrapped


@pytest.fixture
def biased_cursor(postgres):
    """A class of cursor that sends what the simulator would in the place of each statement."""
    with connect("psycopg", postgres.url) as connection:
        connection.autocommit, connection.cursor_factory = True, psycopg.ClientCursor

        class Biased(psycopg.AsyncCursor):
            async def execute(self, query, params=None, **options):
                served = biased(connection).execute(query, params)
                return await super().execute(served._query.query, **options)

        yield Biased


@run_async
async def test_a_bias_is_beaten(postgres, biased_cursor):
    async with opened(postgres, BELIEF, cursor_factory=biased_cursor) as wrapped:
        served = await wrapped.__wrapped__.execute(TOP)
        assert await served.fetchall() != postgres.run(TOP)
        cursor = await wrapped.execute(TOP)
        assert (await cursor.fetchall(), cursor.report.exact) == (postgres.run(TOP), True)


@run_async
async def test_generated_statements_are_answered_as_they_are_synchronously(postgres):
    rng, certified = random.Random(0), 0
    async with opened(postgres, autocommit=True) as wrapped:
        for _ in range(60):
            statement = generate(rng, "postgres")
            try:
                expected = coi.connect(postgres.connection).execute(statement.sql, *statement.arguments)
            except psycopg.Error as error:
                postgres.connection.rollback()
                with pytest.raises(type(error)):
                    await wrapped.execute(statement.sql, *statement.arguments)
                continue
            cursor = await wrapped.execute(statement.sql, *statement.arguments)
            assert plain(await cursor.fetchall()) == plain(expected.fetchall())
            certified += cursor.report.exact
    assert certified > 40


async def use(connection, row_factory):
    """All that a user can see of a cursor."""
    async with connection.cursor(row_factory=row_factory) as cursor:
        seen = [await cursor.execute(query=TOP.replace("5", "%s"), params=[9], binary=True) is cursor]
        seen += [[column.name for column in cursor.description], cursor.rowcount, cursor.statusmessage]
        seen += [
            await cursor.fetchone(),
            await cursor.fetchmany(2),
            await cursor.fetchmany(),
            cursor.rownumber,
        ]
        await cursor.scroll(-2)
        seen += [await anext(cursor), [row async for row in cursor], await cursor.fetchone()]
        with pytest.raises(IndexError):
            await cursor.scroll(50)
        seen += [
            await (await cursor.set_result(0)).fetchall(),
            [one is cursor async for one in cursor.results()],
        ]
        seen += [cursor.connection is connection, isinstance(cursor, psycopg.AsyncCursor)]
        await cursor.executemany("SELECT %s::int AS n", [[1], [2]], returning=True)
        seen += [await cursor.fetchall(), [row async for row in cursor.stream("SELECT 1 AS n")]]
        await cursor.execute(TOP)
    with pytest.raises(psycopg.InterfaceError):
        await cursor.fetchone()
    return seen


@pytest.mark.parametrize("row_factory", [tuple_row, dict_row])
@run_async
async def test_a_cursor_behaves_as_the_drivers(postgres, row_factory):
    async with opened(postgres) as wrapped:
        assert isinstance(wrapped, psycopg.AsyncConnection)
        assert await use(wrapped, row_factory) == await use(wrapped.__wrapped__, row_factory)
    assert wrapped.closed


@run_async
async def test_streams_and_pipelines_are_passed_on(postgres):
    async with opened(postgres, {"source": {"page_size": 60}}) as wrapped:
        async with wrapped.cursor("named") as cursor:
            await cursor.execute(TOP)
            assert [row async for row in cursor] == postgres.run(TOP)
            assert "streams" in cursor.report.reason
        async with wrapped.pipeline():
            cursor = await wrapped.execute(TOP)
            assert (await cursor.fetchall(), cursor.report.rewritten) == (postgres.run(TOP), False)
        with pytest.warns(UserWarning, match="filled the page"):
            assert len([row async for row in await wrapped.execute("SELECT id FROM items")]) == 60


@pytest.mark.parametrize("autocommit", [True, False])
@pytest.mark.parametrize("statement", [1, 2])
@run_async
async def test_cancelling_leaves_the_connection_as_the_driver_would(postgres, autocommit, statement):
    async def cancelled(wrap, slow_at):
        sent = []

        class Slow(psycopg.AsyncCursor):
            async def execute(self, query, params=None, **options):
                sent.append(query)
                if len(sent) == slow_at:
                    asyncio.get_running_loop().call_later(0.05, task.cancel)
                    await super().execute("SELECT pg_sleep(60)")
                return await super().execute(query, params, **options)

        options = {"autocommit": autocommit, "cursor_factory": Slow, "row_factory": dict_row}
        async with await psycopg.AsyncConnection.connect(postgres.url, **options) as connection:
            cursor = wrap(connection).cursor()
            task = asyncio.create_task(cursor.execute(TOP))
            with pytest.raises(asyncio.CancelledError):
                await task
            state = [connection.info.transaction_status, cursor.description, getattr(cursor, "report", None)]
            await connection.rollback()
            return state, await (await cursor.execute(TOP)).fetchall()

    assert await cancelled(coi.connect, statement) == await cancelled(lambda bare: bare, 1)


@run_async
async def test_tasks_share_a_connection(postgres):
    async with opened(postgres) as wrapped:
        statements = [f"SELECT id FROM items ORDER BY name, id LIMIT {n}" for n in range(1, 9)]
        cursors = await asyncio.gather(*map(wrapped.execute, statements))
        assert [await cursor.fetchall() for cursor in cursors] == list(map(postgres.run, statements))
        assert all(cursor.report.exact for cursor in cursors)


@run_async
async def test_protection_can_be_required(postgres):
    async with opened(postgres, REQUIRED) as wrapped:
        with pytest.raises(coi.UncertifiedError, match="random"):
            await wrapped.execute(RANDOM)
        assert wrapped.info.transaction_status == psycopg.pq.TransactionStatus.IDLE


def test_what_needs_a_synchronous_connection_says_so(postgres):
    connection = asyncio.run(psycopg.AsyncConnection.connect(postgres.url))
    with pytest.raises(coi.ArgumentError, match="synchronous"):
        coi.BiasedSource(connection)
    asyncio.run(connection.close())


@pytest.fixture(params=["psycopg", "asyncpg", "aiosqlite", "aiomysql"])
def async_engine(request, engine_named, tmp_path):
    """Opens an AsyncEngine on a small table."""
    engine = engine_named({"aiosqlite": "sqlite", "aiomysql": "pymysql"}.get(request.param, "psycopg"))
    rows = [(n, n * 7 % 11, f"{'aB'[n % 2]}{n % 5}%") for n in range(40)]
    engine.create("items", "id INTEGER, qty INTEGER, name CHAR(3)", rows)
    options = {}
    if engine.url is None:
        engine.run("VACUUM INTO ?", [str(tmp_path / "items.db")])
    url = sa.make_url(engine.url or f"sqlite:///{tmp_path}/items.db")
    if request.param == "asyncpg":
        options = {"server_settings": {"search_path": url.query["options"].partition("=")[2]}}
        url = url.set(query={})
    url = url.set(drivername=f"{url.drivername}+{request.param}")
    return lambda: create_async_engine(url, connect_args=options, poolclass=sa.NullPool)


ITEMS = sa.table(
    "items", sa.column("id", sa.Integer), sa.column("qty", sa.Integer), sa.column("name", sa.String)
)
QUERIES = [
    sa.select(ITEMS).where(ITEMS.c.qty > 2).order_by(ITEMS.c.name.desc(), ITEMS.c.id).limit(5).offset(3),
    sa.select(ITEMS.c.id).where(ITEMS.c.name.contains("1%", autoescape=True)).order_by(ITEMS.c.id % 3, "id"),
    sa.text("SELECT id % 4, '%%' FROM items ORDER BY qty, id LIMIT 4"),
]


@pytest.mark.parametrize("profile", [None, {"source": {"page_size": 6}}])
@run_async
async def test_an_async_engine(async_engine, profile):
    engine = async_engine()
    assert coi.wrap_engine(engine, profile) is engine
    async with async_engine().connect() as bare, engine.connect() as wrapped, AsyncSession(engine) as session:
        for query in QUERIES:
            expected = (await bare.execute(query)).all()
            assert (await wrapped.execute(query)).all() == expected
            assert wrapped.info["coi_report"].exact, wrapped.info["coi_report"]
            assert (await session.execute(query)).all() == expected
            assert (await session.connection()).info["coi_report"].exact
            assert [row async for row in await wrapped.stream(query)] == expected
            assert "streams" in wrapped.info["coi_report"].reason


@run_async
async def test_an_async_engine_can_require_protection_and_still_reflect(async_engine):
    async with coi.wrap_engine(async_engine(), REQUIRED).connect() as connection:
        await connection.run_sync(sa.MetaData().reflect)
        with pytest.raises(coi.UncertifiedError, match="set operation"):
            await connection.execute(sa.text("SELECT id FROM items UNION SELECT qty FROM items ORDER BY 1"))


@run_async
async def test_cancelling_an_async_engine(postgres):
    slow = sa.text("SELECT id, pg_sleep(60) FROM items ORDER BY id LIMIT 1")

    async def cancelled(wrap):
        engine = wrap(create_async_engine(sa.make_url(postgres.url).set(drivername="postgresql+psycopg")))
        async with engine.connect() as connection:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(connection.execute(slow), 0.2)
            invalidated = connection.invalidated
            await connection.rollback()
            rows = (await connection.execute(sa.text(TOP))).all()
        await engine.dispose()
        return invalidated, rows

    profile = {"source": {"pure_functions": ["pg_sleep"]}}
    assert await cancelled(lambda engine: coi.wrap_engine(engine, profile)) == await cancelled(
        lambda bare: bare
    )
