"""The table in docs/sql.md is true, and the examples in docs/drivers.md run."""

import doctest
import re
from pathlib import Path

import pytest

import coi_middleware as coi

DOCS = Path(__file__).parents[2] / "docs"
ROWS = [
    [cell.strip(" `") for cell in line.split("|")[1:-1]]
    for line in (DOCS / "sql.md").read_text(encoding="utf-8").splitlines()
    if line.count("|") == 7
][2:]
PRODUCTS = [(n, n % 7, n * 37 % 101) for n in range(100)]


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    data = tmp_path_factory.mktemp("catalog") / "products.csv"
    data.write_text("id,brand,price\n" + "".join(f"{a},{b},{c}\n" for a, b, c in PRODUCTS))
    bias = [{"when": "brand IN (1, 2)", "boost": 0.4}]
    return {"source": {"page_size": 12}, "tables": {"products": {"data": str(data), "bias": bias}}}


@pytest.mark.parametrize("row", ROWS, ids=[row[0] for row in ROWS])
@pytest.mark.sampled
def test_each_row_of_the_table(engine_named, profile, row):
    _, sql, dialect, by_rewrite, by_connect, _ = row
    params = [5] * sql.count("?") or None
    plan = coi.rewrite(sql, profile, dialect, params=params)
    assert plan.changed == {"yes": True, "no": False}[by_rewrite], plan.reason
    assert plan.changed or plan.sql == sql

    engine = engine_named({"postgres": "psycopg", "mysql": "pymysql"}.get(dialect, dialect))
    engine.create("products", "id INTEGER, brand INTEGER, price INTEGER", PRODUCTS)
    arguments = [params] if params else []
    if plan.changed:
        assert len(engine.run(plan.sql, *arguments)) == len(engine.run(sql, *arguments))
    cursor = coi.connect(engine.connection).cursor()
    cursor.execute(sql, *arguments)
    assert cursor.report.exact == {"yes": True, "no": False}[by_connect], cursor.report.reason
    assert cursor.report.exact or cursor.report.statements == [sql]


def test_the_examples_on_drivers_run():
    examples = re.findall(
        r"```python\n(.*?)```", (DOCS / "drivers.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert examples
    assert len(ROWS) > 30
    for example in examples:
        exec(example, {})


@pytest.mark.parametrize("function", [coi.connect, coi.wrap_engine])
def test_the_example_in_the_help(function):
    (example,) = doctest.DocTestFinder().find(function)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
