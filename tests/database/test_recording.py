"""An answer kept as JSON, and checked again with no source."""

import copy
import json
import pickle
import random
import sqlite3
from collections import Counter
from pathlib import Path

import duckdb
import pytest

import coi_middleware as coi
from coi_middleware.sources.database.recording import record_answer, replay_answer
from tests.database.test_certificates import LONG, any_source, random_source, random_statement, random_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TOP = "SELECT id, price FROM items ORDER BY price LIMIT 3"


def recorded(connection, sql, *parameters):
    """The recording as a file would hold it, and the answer that was given."""
    cursor = connection.cursor()
    cursor.execute(sql, *parameters)
    names, rows = [column[0] for column in cursor.description], list(cursor.fetchall())
    given = parameters[0] if parameters else None
    stored = record_answer(cursor.report, statement=sql, parameters=given, dialect="", names=names, rows=rows)
    return json.loads(json.dumps(stored, allow_nan=False)), (names, rows, cursor.report)


def assert_replays(connection, sql, *parameters):
    stored, (names, rows, report) = recorded(connection, sql, *parameters)
    again = replay_answer(stored)
    assert (again.names, again.rows, again.report) == (names, rows, report), sql
    assert [one.witness for one in again.report.verdicts] == [one.witness for one in report.verdicts]
    return report


def shop():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE items (id INTEGER, price INTEGER, name TEXT COLLATE NOCASE)")
    rows = [(n, n * 37 % 101, f"{'aB'[n % 2]}{n * 7 % 10}") for n in range(100)]
    database.executemany("INSERT INTO items VALUES (?, ?, ?)", rows)
    return database


def biased():
    rules = {"items": {"bias": [{"when": "id % 3 = 1", "boost": 0.3}]}}
    source = coi.BiasedSource(shop(), {"source": {"page_size": 8}, "tables": rules})
    return coi.connect(source, {"source": {"page_size": 8}})


@pytest.mark.parametrize("engine", [sqlite3, duckdb])
def test_random_answers_come_back_with_the_same_report(engine):
    connection, kinds = engine.connect(":memory:"), Counter()
    for case in range((600 if LONG else 30) // (1 if engine is sqlite3 else 6)):
        rng = random.Random(f"recording {case}")
        known = random_table(rng, connection)
        real, rules, told, table = rng.choice([random_source, any_source])(rng)
        source = coi.BiasedSource(connection, {"source": real, "tables": {"t": table | {"bias": rules}}})
        wrapped = coi.connect(
            rng.choice([source, source, connection]), {"source": told, "tables": {"t": known}}
        )
        sql = random_statement(rng)[0].replace("SELECT a", rng.choice(["SELECT a", "SELECT DISTINCT a"]))
        # The second run starts from what the first learned, and the third may only repeat its check.
        for _ in range(rng.choice([1, 3])):
            kinds[assert_replays(wrapped, sql).exact] += 1
    assert kinds[True] > kinds[False]


@pytest.mark.parametrize(
    ("sql", "parameters"),
    [
        ("SELECT id + ?, name FROM items WHERE price > ? ORDER BY name, id LIMIT ? OFFSET 2", (1, 5, 4)),
        ("SELECT id * :by FROM items ORDER BY price / 50 LIMIT :n", {"by": 2, "n": 20}),
        ("SELECT * FROM items ORDER BY 2 LIMIT 3", ()),
        ("SELECT DISTINCT name FROM items ORDER BY name DESC LIMIT 3", ()),
        ("SELECT id FROM items WHERE id < 0 ORDER BY id", ()),
    ],
)
@pytest.mark.parametrize("connect", [biased, lambda: coi.connect(shop())], ids=["biased", "honest"])
def test_parameters_stars_and_repeats(connect, sql, parameters):
    connection = connect()
    assert all(assert_replays(connection, sql, parameters).exact for _ in range(4))


def test_a_statement_that_was_passed_on_stays_unproved():
    assert not assert_replays(biased(), "SELECT id FROM items LIMIT 3").rewritten


@pytest.mark.parametrize("edit", [{"size": 50}, {"regions": [{"low": None, "high": None, "tests": []}]}])
def test_a_range_that_the_statement_did_not_ask_for_is_refused(edit):
    stored, _ = recorded(biased(), TOP)
    stored["checked"]["steps"][-1]["asked"] |= edit
    with pytest.raises(ValueError, match="does not ask for what is stored"):
        replay_answer(stored)


def test_a_recording_whose_pages_prove_nothing_is_not_exact():
    stored, (_, _, report) = recorded(biased(), TOP)
    stored["checked"]["roles"]["pages"].pop()
    again = replay_answer(stored).report
    assert report.exact and not again.exact and "certified" not in again.reason


def test_any_missing_or_mistyped_part_gives_a_value_error_or_the_same_rows():
    stored, (_, rows, _) = recorded(biased(), TOP)

    def paths(part, path=()):
        for key in part if isinstance(part, dict) else range(min(len(part), 2)):
            yield (*path, key)
            if isinstance(part[key], dict | list) and key != "rows":
                yield from paths(part[key], (*path, key))

    refused = 0
    for *path, last in paths(stored):
        for wrong in (None, {"x": 1}):
            part = damaged = copy.deepcopy(stored)
            for key in path:
                part = part[key]
            part[last] = wrong
            try:
                again = replay_answer(damaged)
            except ValueError:
                refused += 1
            else:
                assert again.rows == rows or not again.report.exact
    assert refused > 50


def test_a_report_can_still_be_pickled():
    report = coi.connect(shop()).execute(TOP).report
    assert pickle.loads(pickle.dumps(report)) == copy.deepcopy(report) == report


def test_stored_recordings_still_open():
    """A change to the text of our statements would shut them out."""
    for line in Path(__file__).with_name("recordings.jsonl").read_text().splitlines():
        case = json.loads(line)
        again = replay_answer(case["recording"])
        assert [repr(again.rows), str(again.report)] == case["printed"]
