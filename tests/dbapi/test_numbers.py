"""Sort keys that the engine computes or compares otherwise than a catalog or Python would."""

import pytest

import coi_middleware as coi
from benchmarks.workload import recall, run

PAGE = {"page_size": 20}
COMPUTED = ["price / qty", "stars / 3", "cost / 7", "cost * 1.1", "weight * 3", "length(name)", "big / 7"]


@pytest.fixture
def catalog(engine, tmp_path):
    single = "FLOAT" if engine.dialect == "mysql" else "REAL"
    money = (
        "REAL" if engine.dialect == "sqlite" else "DECIMAL(8, 2)"
    )  # SQLite would store 1.00 as an integer.
    engine.create(
        "t",
        f"id INT, price INT, qty INT, stars INT, cost {money}, weight {single}, name TEXT, big BIGINT",
        [
            (
                n,
                n * 37 % 301,
                3 + n % 2 * 4,
                n % 6,
                n * 91 % 257 / 100,
                n % 23 / 10,
                name,
                2**60 + n * 37 % 100,
            )
            for n in range(300)
            for name in ["é" * (n % 5) + "e" * (n % 3)]
        ],
    )
    coi.build_catalog(engine.connection, tmp_path / "t.parquet", table="t", key="id")
    return {"t": {"data": tmp_path / "t.parquet", "key": "id"}}


def statements(keys):
    return [f"SELECT id FROM t ORDER BY {key} {way}, id LIMIT 7" for key in keys for way in ("ASC", "DESC")]


@pytest.mark.sampled
def test_a_cut_on_a_computed_key_holds_the_wanted_rows(engine, catalog):
    for sql in statements(COMPUTED[:-1]):
        plan = coi.rewrite(sql, {"source": PAGE, "tables": catalog}, engine.dialect)
        assert plan.changed and recall(engine.run(plan.sql), engine.run(sql)) == 1, plan.sql


@pytest.mark.parametrize("trust_filters", [True, False])
@pytest.mark.sampled
def test_a_catalogs_arithmetic_never_changes_an_answer(engine, catalog, trust_filters):
    wrapped = coi.connect(
        engine.connection, {"source": PAGE | {"trust_filters": trust_filters}, "tables": catalog}
    )
    for sql in statements(COMPUTED):
        assert run(wrapped, sql) == engine.run(sql), sql


def test_a_catalog_of_doubles_over_large_whole_numbers_costs_only_queries(engine, catalog, tmp_path):
    rough = tmp_path / "rough.csv"
    rough.write_text("id,big\n" + "".join(f"{n},{float(2**60)!r}\n" for n in range(300)))
    profile = {"source": PAGE | {"trust_filters": True}, "tables": {"t": {"data": rough}}}
    for sql in statements(["big"]):
        assert run(coi.connect(engine.connection, profile), sql) == engine.run(sql)


@pytest.mark.parametrize(("way", "slope"), [("DESC", -5), ("ASC", 5)])
def test_decimals_are_leapt_over(engine, way, slope):
    engine.create("t", "price DECIMAL(8, 2)", [(n / 4,) for n in range(2000)])
    truth = {"source": PAGE, "tables": {"t": {"bias": [{"boost": f"{slope} * price / 500"}]}}}
    told = {"source": PAGE | {"trust_filters": True, "strict": True}}
    sql = f"SELECT price FROM t ORDER BY price {way} LIMIT 3"
    assert run(coi.connect(coi.BiasedSource(engine.connection, truth), told), sql) == engine.run(sql)
