"""DuckDB's connection is its own cursor, finds data frames by name, and has columnar results."""

import weakref

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, TOP, attempt, biased, wrappings

pytestmark = pytest.mark.filterwarnings("ignore:Arrow output on a DB-API result")

EVERYTHING = "SELECT *, id FROM items ORDER BY qty DESC, items.id LIMIT 15"
READS = {
    "df": lambda c: c.df(),
    "dates": lambda c: c.fetchdf(date_as_object=True),
    "chunks": lambda c: pd.concat([c.fetch_df_chunk(), c.fetch_df_chunk()]),
    "numpy": lambda c: pd.DataFrame({k: [repr(x) for x in v] for k, v in c.fetchnumpy().items()}),
    "arrow": lambda c: c.to_arrow_table(),
    "reader": lambda c: c.to_arrow_reader(4).read_all(),
    "the rest": lambda c: [c.fetchmany(3), c.fetch_df()][1],
}


def assert_same(found, wanted):
    if isinstance(wanted, pa.Table):
        assert found.schema == wanted.schema
        assert [column.to_string(window=99) for column in found.combine_chunks()] == [
            column.to_string(window=99) for column in wanted.combine_chunks()
        ]
    else:
        pd.testing.assert_frame_equal(found, wanted)


@pytest.mark.parametrize("read", READS.values(), ids=READS)
@pytest.mark.parametrize("sql", [EVERYTHING, EVERYTHING.replace("ORDER", "WHERE few > 9 ORDER")])
@pytest.mark.sampled
def test_columnar_results_hold_the_true_rows_and_no_hidden_column(stocked, read, sql):
    raw = stocked("duckdb").connection
    wanted = read(raw.execute(sql))
    for wrapped in wrappings(raw):
        assert_same(read(wrapped.execute(sql)), wanted)
        assert wrapped.report.exact
        assert_same(read(wrapped.cursor().execute(sql)), wanted)


def test_every_type_survives_on_an_honest_engine():
    raw = duckdb.connect()
    raw.execute(
        "CREATE TABLE t AS SELECT row_number() OVER () n, *, DATE 'infinity' never FROM test_all_types()"
    )
    wrapped = coi.connect(raw)
    for name, *_ in raw.execute("DESCRIBE t").fetchall():
        sql = f'SELECT "{name}" AS v FROM t ORDER BY n DESC LIMIT 3'
        wanted = raw.execute(sql).to_arrow_table()
        for _ in range(2):
            assert_same(wrapped.execute(sql).to_arrow_table(), wanted)
        assert repr(wrapped.execute(sql).fetchall()) == repr(raw.execute(sql).fetchall())


def test_a_loss_of_nanoseconds_is_not_silent(stocked):
    sql = "SELECT stamp::TIMESTAMP_NS AS seen FROM items ORDER BY qty, id LIMIT 15"
    raw = stocked("duckdb").connection
    wrapped = coi.connect(biased(raw), BELIEF).execute(sql)
    with pytest.warns(coi.UncertifiedWarning, match="nanoseconds"):
        assert_same(wrapped.df(), raw.execute(sql).df())


@pytest.mark.parametrize("step", ["fetchall", "df", "commit", "begin", "abort", "complete", "checkpoint"])
def test_what_ends_a_result_bare_ends_it_wrapped(step):
    def run(connection):
        connection.execute("SELECT * FROM range(9) ORDER BY range DESC LIMIT 2")
        return getattr(connection, step)() is connection, attempt(connection.df), connection.fetchall()

    assert run(coi.connect(duckdb.connect())) == run(duckdb.connect())


def test_temporary_tables_and_registered_frames_are_seen():
    raw = duckdb.connect()
    frame = pd.DataFrame({"id": range(40), "few": 0})
    wrapped = coi.connect(biased(raw), BELIEF)
    assert wrapped.register("items", frame) is wrapped
    assert wrapped.execute("SELECT id FROM items ORDER BY id LIMIT 3").fetchall() == [(0,), (1,), (2,)]
    wrapped.unregister("items").execute("CREATE TEMP TABLE items AS SELECT range id, 0 few FROM range(5, 45)")
    assert wrapped.execute("SELECT id FROM items ORDER BY id LIMIT 2").fetchall() == [(5,), (6,)]
    with pytest.raises(duckdb.CatalogException):
        coi.connect(raw).cursor().execute("SELECT id FROM items ORDER BY id")


def test_a_frame_is_found_by_its_variable_whatever_it_held_before():
    wrapped = coi.connect(duckdb.connect())

    def least(sql):  # The wrapper has a variable of this name too.
        assert wrapped.executemany("SELECT count(*) FROM sql WHERE ?", [[True]]).fetchall() == [(99,)]
        return wrapped.execute("SELECT a FROM sql ORDER BY a LIMIT 1").fetchall()

    assert least(pd.DataFrame({"a": [f"n{n}" for n in range(99)]})) == [("n0",)]
    assert least(pd.DataFrame({"a": range(99)})) == [(0,)]
    assert wrapped.report.exact


def test_a_deleted_frame_is_freed():
    wrapped, frame = coi.connect(duckdb.connect()), pd.DataFrame({"a": [1]})
    alive = weakref.ref(frame)
    wrapped.execute("SELECT * FROM range(3) ORDER BY range")
    del frame
    assert alive() is None


def test_a_stream_that_can_be_read_once_gives_its_rows():
    wrapped = coi.connect(duckdb.connect())
    for order in ("a", "1"):
        wrapped.register("stream", pa.table({"a": range(500)}).to_reader())
        assert wrapped.execute(f"SELECT * FROM stream ORDER BY {order} DESC LIMIT 2").fetchall() == [
            (499,),
            (498,),
        ]
    wrapped.register("stream", pa.table({"a": range(500)}).to_reader()).begin()
    with pytest.raises(duckdb.InvalidInputException, match="read it into a table first"):
        wrapped.execute("SELECT a FROM stream ORDER BY a LIMIT 2")


@pytest.mark.parametrize(
    "setting",
    [
        "default_order = 'DESC'",
        "default_null_order = 'NULLS FIRST'",
        "default_null_order = 'NULLS_LAST_ON_ASC_FIRST_ON_DESC'",
        "default_collation = 'nocase'",
    ],
)
def test_the_sessions_settings_are_followed(stocked, setting):
    raw = stocked("duckdb").connection
    raw.execute(f"SET {setting}")
    try:
        for order in ("few", "few DESC", "few ASC NULLS LAST", "name"):
            sql = f"SELECT id FROM items ORDER BY {order}, id LIMIT 15"
            wanted = raw.execute(sql).fetchall()
            # The simulator does not follow default_order, and an honest search of 60 rows still needs a cut.
            for wrapped in wrappings(raw)[: 1 if "default_order" in setting else 2]:
                assert (wrapped.execute(sql).fetchall(), wrapped.report.exact) == (wanted, True)
    finally:
        raw.execute(f"RESET {setting.split()[0]}")


def test_relations_are_the_drivers_own(stocked):
    raw = stocked("duckdb").connection
    wrapped = coi.connect(raw)
    assert wrapped.sql(TOP).fetchall() == raw.execute(TOP).fetchall()
    assert wrapped.report is None
