"""A sort key that the catalog is trusted to work out has the values that the source gives it."""

import os
import random
import sqlite3

import pytest

import coi_middleware as coi
from coi_middleware.profile import as_profile
from coi_middleware.rewriting.catalog.agreement import check_keys_agree
from coi_middleware.rewriting.planner.analyse import local_intent
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.parse import Declined

FORMS = [
    *("({} / {})", "({} / {})", "({} / 2)", "({} / 2)", "({} + {})", "({} * {})", "({} % 3)", "ABS({})"),
    *(
        "CAST({} AS DECIMAL(9,2))",
        "CAST({} AS DOUBLE PRECISION)",
        "CAST({} AS INTEGER)",
        "CAST({} AS NUMERIC)",
    ),
    *("ROUND({})", "FLOOR({})", "SIGN({})", "COALESCE({}, {})", "CASE WHEN id > 2 THEN {} ELSE {} END"),
]


def snapshot(path, rows):
    path.write_text("\n".join(["id,p,q", *(",".join(map(str, row)) for row in rows)]))
    return {
        "source": {"page_size": 3},
        "tables": {"t": {"data": path, "bias": [{"when": "p = 9", "boost": 0.2}]}},
    }


def expression(rng, depth):
    if not depth:
        return rng.choice(["p", "p", "p", "q", "2", "0.5"])
    form = rng.choice(FORMS)
    return form.format(expression(rng, depth - 1), expression(rng, rng.randrange(depth)))


def test_sqlite_divides_a_whole_decimal_as_an_integer(tmp_path):
    rows = [(n, p, 0.5) for n, p in enumerate([5, 4, 1, *[9] * 20], 1)]
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE t (id INTEGER, p INTEGER, q REAL)")
    database.executemany("INSERT INTO t VALUES (?, ?, ?)", rows)
    sql = "SELECT id FROM t ORDER BY CAST(p AS DECIMAL(9,2)) / 2, id LIMIT 2"
    rewritten = coi.rewrite(sql, snapshot(tmp_path / "t.csv", rows), dialect="sqlite")
    assert database.execute(rewritten.sql).fetchall() == [(3,), (1,)]


@pytest.mark.parametrize("name", ["sqlite", "psycopg"])
def test_random_keys_agree_or_are_declined(name, engine_named, tmp_path):
    engine, rng = engine_named(name), random.Random(name)
    rows = [(1, 5, 2.5), (2, 4, 3.0), (3, 1, 0.25), (4, 7, 7.0)]
    engine.create("t", "id INTEGER, p INTEGER, q DOUBLE PRECISION", rows)
    profile, compared = as_profile(snapshot(tmp_path / "t.csv", rows)), 0
    for _ in range(2000 if os.environ.get("COI_LONG") else 70):
        key = f"0 + {expression(rng, rng.randint(1, 3))} + 0 * p"
        try:
            intent = read_intent(f"SELECT id FROM t ORDER BY {key} LIMIT 2", dialect_named(engine.dialect))
            local = local_intent(intent, None, profile)
            check_keys_agree(intent, local.catalog)
            theirs = engine.run(f"SELECT {key} FROM t ORDER BY id")
            ours = local.catalog.query(f"SELECT coi_key_0 FROM {local.rows} ORDER BY coi_row")
        except (Declined, coi.CatalogError, engine.module.Error):
            engine.connection.rollback()
            continue
        compared += 1
        for (one,), (other,) in zip(ours, theirs, strict=True):
            assert one is other is None or float(one) == pytest.approx(float(other)), key
    assert compared > 15
