"""What the search infers from a statement, against what DuckDB computes for rows."""

import random

import pytest

from coi_middleware.errors import StatementError
from coi_middleware.profile import as_profile
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement

COLUMNS = {
    "id": {"type": "integer"},
    "a": {"type": "float"},
    "b": {"type": "integer"},
    "c": {"type": "decimal", "places": 2},
    "d": {"type": "float", "places": 1},
}
API = {"url": "http://127.0.0.1:1", "rows": "@", "columns": COLUMNS}
PROFILE = as_profile({"tables": {"t": {"key": "id", "api": API}}})
FORMS = [
    *(f"({{}} {sign} {{}})" for sign in "+-*/"),
    *(f"{name}({{}}, {{}})" for name in ("coalesce", "least", "greatest")),
    *(f"{name}({{}})" for name in ("-", "abs", "floor", "ceil", "round")),
    "sqrt(abs({}))",
    "ln(abs({}) + 1)",
    "pow({}, 2)",
    "pow({}, 3)",
    "round({}, 1)",
    "round({}, -1)",
    "CAST({} AS DOUBLE)",
]


def expression(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "c", "d"] * 2 + ["0", "3", "0.1", "2.5e0"])
    return rng.choice(FORMS).format(*(expression(rng, rng.randrange(depth)) for _ in range(2)))


def value(rng, field):
    if field.nullable and rng.random() < 0.15:
        return None
    number = rng.choice([0, 1, -1, rng.randint(-400, 400), rng.randint(0, 30)])
    return number / 10 if field.kind == "real" else number


def box_around(plan, records, rng):
    box = plan.space.full
    for index, axis in enumerate(plan.space.axes):
        values = [record[index] for record in records if record[index] is not None]
        extent = axis.only_null
        if values:
            low = axis.full.low if rng.random() < 0.1 else min(values)
            high = axis.full.high if rng.random() < 0.1 else axis.after(max(values))
            extent = Range(low, high, len(values) < len(records))
        box = box.with_range(index, extent)
    return box


def check(seed):
    rng = random.Random(seed)
    key = expression(rng, 3) + rng.choice(["", " DESC"]) + rng.choice(["", "", " NULLS FIRST"])
    try:
        plan = ApiPlan(read_statement(f"SELECT id FROM t ORDER BY {key}", None, PROFILE))
        records = [tuple(value(rng, field) for field in plan.fields) for _ in range(60)]
        ranks = plan.ranks(records)
    except StatementError:  # DuckDB refuses it too, as for an overflow.
        return False
    for _ in range(60):
        chosen = rng.sample(range(len(records)), rng.randint(1, 4))
        box = box_around(plan, [records[at] for at in chosen], rng)
        assert box.best <= min(ranks[at] for at in chosen), (seed, key, box)
    return True


@pytest.mark.parametrize("first", range(0, 200, 100))
@pytest.mark.slow
def test_no_row_beats_the_bound_of_its_box(first):
    assert sum(check(seed) for seed in range(first, first + 100)) > 60


@pytest.mark.parametrize(
    ("key", "count", "computed"), [("greatest(cost, 0.004)", 0, 0), ("cost * ceil(id)", 3, 0.03)]
)
def test_a_bound_follows_the_type_that_duckdb_computes_in(key, count, computed):
    plan = ApiPlan(read_statement(f"SELECT c AS cost FROM t ORDER BY {key}", None, PROFILE))
    (rank,) = plan.ranks([(1, count)])
    assert rank[0][1] == computed and plan.space.around((1, count)).best <= rank


CONSTANTS = [
    "0",
    "1",
    "-1",
    "0.1",
    "0.15",
    "0.095",
    "2.5e0",
    "1e-1",
    "'0.1'",
    "'1.5'",
    "1 / 10",
    "NULL",
    "0.1::FLOAT",
]
TESTS = [
    *(f"{{0}} {sign} {{1}}" for sign in ("<", "<=", "=", ">=", ">", "<>")),
    "{1} < {0}",
    "{0} BETWEEN {1} AND {2}",
    "{0} NOT BETWEEN {1} AND {2}",
    "{0} IN ({1}, {2})",
    "{0} NOT IN ({1}, {2})",
    "({0} = {1} OR {0} > {2})",
    "({0} < {1} OR {0} IS NULL)",
    "NOT {0} < {1}",
    "{0} IS NOT NULL",
]


def check_filter(seed):
    rng = random.Random(seed)
    column = rng.choice("abcd")
    where = " AND ".join(
        rng.choice(TESTS).format(column, *rng.sample(CONSTANTS, 2)) for _ in range(rng.randint(1, 2))
    )
    try:
        plan = ApiPlan(read_statement(f"SELECT id FROM t WHERE {where} ORDER BY id", None, PROFILE))
        values = [count / 20 if column == "a" else count for count in (*range(-21, 32), 100, 150, 250)]
        records = [(1, one) for one in (None, *values)]
        ranks = plan.ranks(records)
    except StatementError:
        return False
    passing = [record for record, rank in zip(records, ranks, strict=True) if rank is not None]
    assert plan.wanted.among(passing) == passing, (seed, where)
    return bool(passing)


@pytest.mark.slow
def test_the_box_of_a_filter_holds_every_row_that_passes_it():
    assert sum(map(check_filter, range(300))) > 100
