"""Many bias rules are added up a batch at a time, and a failure is blamed on what failed."""

import duckdb
import pytest

import coi_middleware as coi
from coi_middleware.rewriting.catalog import store
from coi_middleware.rewriting.planner.analyse import local_intent
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.intent import read_intent

SQL = "SELECT id FROM t ORDER BY id LIMIT 10"


@pytest.fixture
def path(tmp_path):
    rows = (
        "SELECT range AS id, nullif('b' || range % 150, 'b7') AS Brand, range % 3 AS tier FROM range(20000)"
    )
    duckdb.connect().execute(f"COPY ({rows}) TO $1", [str(tmp_path / "t.parquet")])
    return tmp_path / "t.parquet"


def profile(path, bias):
    return coi.Profile.model_validate({"tables": {"t": {"data": path, "bias": bias}}})


def brands(count, boost=0.002):
    return [{"when": f"brand = 'b{n}'", "boost": boost * n} for n in range(count)]


def test_batches_give_each_row_the_sum_of_its_rules(path):
    others = [{"when": "BRAND IS NULL", "boost": "tier / 10"}, {"boost": 0.01}]
    for bias in (brands(150) + others, brands(150, 0.001), [{"boost": 0.001}] * 100):
        believed = profile(path, bias)
        local = local_intent(read_intent(SQL, DUCKDB), None, believed)
        found = local.catalog.query(f"SELECT coi_boost FROM {local.rows} ORDER BY coi_key_0 LIMIT 450")
        whole = duckdb.sql(f"SELECT {believed.tables['t'].boost_sql()} FROM '{path}' LIMIT 450").fetchall()
        assert [boost for (boost,) in found] == pytest.approx([boost for (boost,) in whole])
        assert local.catalog.query(f"SELECT count(*) FROM {local.rows}") == [(20000,)]


@pytest.mark.slow
def test_no_statement_grows_with_the_rules(path, monkeypatch):
    sent, result = [], store.Catalog.result
    monkeypatch.setattr(store.Catalog, "result", lambda self, sql: sent.append(sql) or result(self, sql))
    plan = coi.rewrite(SQL, profile(path, brands(2000)))
    assert plan.recall_after == 1
    assert max(map(len, sent)) < 8000
    assert len(sent) < 50


@pytest.mark.parametrize("count", [0, 100])
def test_a_rule_that_fails_is_blamed(path, count):
    with pytest.raises(coi.CatalogError, match="a bias rule cannot be applied"):
        coi.rewrite(SQL, profile(path, [*brands(count), {"boost": "CAST(brand AS INT)"}]))


def test_a_lack_of_memory_is_not_blamed_on_the_file(path):
    catalog = store.Catalog("t", profile(path, []).tables["t"])
    catalog.query("SET memory_limit = '10MB'")
    with pytest.raises(coi.CatalogError, match=r"^planning ran out of memory") as raised:
        catalog.query("SELECT list(range) FROM range(10000000)")
    assert path.name not in str(raised.value)


def test_a_damaged_file_is_blamed_and_not_the_statement(path):
    data = bytearray(path.read_bytes())
    data[4:2000] = bytes(1996)
    path.write_bytes(data)
    with pytest.raises(coi.CatalogError, match=r"^\S*t\.parquet: "):
        coi.rewrite(SQL, profile(path, brands(2)))
