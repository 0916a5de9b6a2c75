"""Recordings of answers over every column type and driver give the report that the user got."""

import json
import os
import random

import pytest

import coi_middleware as coi
from coi_middleware.sources.database.recording import record_answer, replay_answer
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sources.database.stored_values import to_json
from tests.wide.cases import generate
from tests.wide.settings import connection_with
from tests.wide.test_differential import outcome, stock

COUNT = int(os.environ.get("COI_COUNT", "1000" if os.environ.get("COI_LONG") else "40"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_replay_gives_the_same_rows_and_report(driver):
    rng = random.Random(f"recordings {driver.name}")
    numbers, exact = stock(driver, rng), 0
    bias = {f"t{number}": {"bias": [{"when": "few = 1", "boost": 0.3}]} for number in numbers}
    with connection_with(driver, []) as connection:
        biased = coi.BiasedSource(connection, {"source": {"page_size": 12}, "tables": bias})
        for _ in range(COUNT):
            case, source = generate(rng, driver, rng.choice(numbers)), rng.choice([connection, biased])
            # A search of a biased source may meet a row on which the statement fails.
            if isinstance(outcome(driver, coi.connect(source), case)[0], Exception):
                continue
            cursor = coi.connect(source).cursor()
            for _ in range(rng.choice([1, 3])):
                cursor.execute(case.sql, *case.arguments)
            names, rows, report = [one[0] for one in cursor.description], cursor.fetchall(), cursor.report
            stored = record_answer(
                report, statement=case.sql, parameters=None, dialect="", names=names, rows=rows
            )
            again = replay_answer(json.loads(json.dumps(stored, allow_nan=False)))
            assert (again.names, again.report) == (names, report), case
            assert to_json(again.rows) == to_json([cells_of(row, names) for row in rows]), case
            exact += report.exact
            if driver.name != "duckdb":
                connection.rollback()
    assert exact > COUNT / 5  # Many cases fail on purpose, or sort by a type that is passed on.
