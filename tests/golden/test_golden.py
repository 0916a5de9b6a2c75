"""Titled statements and the exact text expected for engines that cannot be run here. None is executed.

In each .sql file a case is a `-- # title`, any `-- profile:` line of TOML for [source], the input and the
expected output. `-- unchanged: reason` takes the place of the output where the input is passed on.
"""

import re
import tomllib
from pathlib import Path

import duckdb
import pytest

import coi_middleware as coi

DIALECTS = ["trino", "snowflake", "bigquery", "tsql"]

# Most columns follow `id`, so the expected cut is the fifth row's value.
PRODUCTS = r"""
SELECT
    range + 1 AS id,
    range % 10 = 9 AS sponsored,
    range % 7 <> 2 AS in_stock,
    CAST(printf('%032x', range) AS UUID) AS code,
    ['audio', 'video'][1 + range % 2] AS category,
    (500 - range) / 100 AS rating,
    CAST((500 - range) / 100 AS FLOAT) AS weight,
    CAST(10.25 + range AS DECIMAL(8, 2)) AS price,
    CASE WHEN range < 3 THEN 5 WHEN range < 40 THEN 4 ELSE 3 END AS stars,
    CASE WHEN range >= 2 THEN range END AS stock,
    CASE WHEN range < 198 THEN range END AS reviews,
    DATE '2024-12-31' - CAST(range AS INTEGER) AS released,
    TIMESTAMP '2024-12-31 12:00:00.25' - to_hours(range) AS updated,
    TIMESTAMPTZ '2024-12-31 12:00:00+00' - to_hours(range) AS sold,
    printf('%03d O''Neil\é', range) AS name,
    printf('%03d', range) || chr(10) || 'x' AS note,
    range AS "list price"
FROM range(200)
"""


def read_cases(dialect):
    text = Path(__file__).with_name(f"{dialect}.sql").read_text(encoding="utf-8")
    for case in re.split(r"^-- # ", text, flags=re.MULTILINE)[1:]:
        title, _, body = case.partition("\n")
        settings = re.match(r"(?:-- profile: (.*)\n)?", body)
        given, _, expected = body[settings.end() :].partition(";\n")
        source = tomllib.loads(settings[1] or "")
        yield pytest.param(dialect, source, f"{given};", expected.strip(), id=f"{dialect}: {title}")


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    path = tmp_path_factory.mktemp("golden") / "products.parquet"
    duckdb.connect().execute(f"COPY ({PRODUCTS}) TO $1", [str(path)])
    strong = [{"when": "sponsored", "boost": 0.7}, {"when": "id % 10 = 1", "boost": 0.1}]
    return {
        "products": {"data": path, "key": "id", "bias": [{"when": "id % 10 = 0", "boost": 0.3}]},
        "adverts": {"data": path, "key": "id", "bias": strong},
    }


@pytest.mark.parametrize(
    ("dialect", "source", "given", "expected"), [case for name in DIALECTS for case in read_cases(name)]
)
@pytest.mark.sampled
def test_golden(tables, dialect, source, given, expected):
    plan = coi.rewrite(given, {"source": source, "tables": tables}, dialect)
    if expected.startswith("-- unchanged: "):
        assert (plan.sql, plan.changed) == (given, False)
        assert expected.removeprefix("-- unchanged: ") in plan.reason
    else:
        assert plan.sql == expected
