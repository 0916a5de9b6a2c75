"""polars' read_database gets the same frame from a wrapped connection as from a bare one."""

import polars as pl
import pytest
import sqlalchemy as sa
from polars.testing import assert_frame_equal

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, biased

pytestmark = pytest.mark.filterwarnings("error")

COLUMNS = "SELECT id, qty, score, single, name, mood, stamp, born, flag FROM items"
OPTION = {"sqlite": "parameters", "duckdb": "parameters", "psycopg": "params", "pymysql": "args"}


@pytest.mark.parametrize("is_biased", [False, True])
def test_a_frame_has_the_true_rows_and_the_bare_types(shop, is_biased):
    sql = f"{COLUMNS} WHERE qty > {shop.mark} ORDER BY qty DESC, id LIMIT 15"
    options = {"execute_options": {OPTION.get(shop.name, "parameters"): [0]}}
    wrapped = coi.connect(biased(shop.connection), BELIEF) if is_biased else coi.connect(shop.connection)
    bare = pl.read_database(sql, shop.connection, **options)
    assert_frame_equal(pl.read_database(sql, wrapped, **options), bare)
    batches = list(pl.read_database(sql, wrapped, iter_batches=True, batch_size=10, **options))
    assert [len(batch) for batch in batches] == [10, 5]
    assert pl.concat([batch["id"] for batch in batches]).to_list() == bare["id"].to_list()


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT 1::int, 0.5::real",
        "SELECT 1::int, 0.5::real FROM range(5) t(n) ORDER BY n LIMIT 3",
        "SELECT CASE WHEN n >= 100 THEN 'x' END AS late FROM range(200) t(n) ORDER BY n",
        "SELECT CASE WHEN n >= 100 THEN n END AS late FROM range(200) t(n)",
        "SELECT n::utinyint, [n], {'a': n}, n::decimal(5, 2), to_months(n::int) IS NULL FROM range(5) t(n) "
        "ORDER BY n DESC",
        "SELECT make_timestamp_ns(n) FROM range(5) t(n) ORDER BY n LIMIT 2",
        "SELECT n::smallint FROM range(5) t(n) WHERE n < 0 ORDER BY n",
    ],
)
def test_duckdb_stays_on_its_arrow_path(engine_named, sql):
    connection = engine_named("duckdb").connection
    bare = pl.read_database(sql, connection)
    assert_frame_equal(pl.read_database(sql, coi.connect(connection)), bare)
    assert_frame_equal(pl.read_database(sql, coi.connect(connection).cursor()), bare)


def test_protection_can_be_required(shop):
    wrapped = coi.connect(shop.connection, {"source": {"require_protection": True}})
    assert len(pl.read_database("SELECT id FROM items ORDER BY id LIMIT 2", wrapped)) == 2
    with pytest.raises(coi.UncertifiedError, match="set operation"):
        pl.read_database("SELECT id FROM items UNION SELECT qty FROM items ORDER BY 1", wrapped)


def test_through_a_wrapped_engine():
    with coi.wrap_engine(sa.create_engine("sqlite://")).connect() as connection:
        frame = pl.read_database(
            "SELECT column1 AS n FROM (VALUES (1), (3), (2)) ORDER BY n DESC", connection
        )
        assert (frame["n"].to_list(), connection.info["coi_report"].exact) == ([3, 2, 1], True)
