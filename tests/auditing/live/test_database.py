"""Live audits of real databases, honest and behind the simulator."""

import random
import sqlite3
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import pytest

import coi_middleware as coi
from coi_middleware.sources.database.stored_values import from_json, to_json

COLUMNS = "id INTEGER, category INTEGER, brand VARCHAR(9), name VARCHAR(9), "
COLUMNS += "stars INTEGER, price DECIMAL(6, 2), day DATE"
BIAS = {"bias": [{"when": "brand = 'own'", "boost": 0.3}]}
ORDERS = ["stars DESC", "name", "name DESC, stars", "day, stars DESC", "price * 2 DESC", "brand", "2, 1"]


def stock(engine):
    rng = random.Random(0)
    rows = [
        (
            number,
            number % 15,
            rng.choice(["own", "a", "b", None]),
            rng.choice(["ant", "Ant", "bee", "Cat", "cat", "dog", None]),
            rng.choice([1, 2, 3, 4, 5, None]),
            10 + number * 37 % 601 / 4,
            f"2024-01-{rng.randint(10, 28)}",
        )
        for number in range(600)
    ]
    engine.create("items", COLUMNS, rows)
    return rows


@pytest.mark.parametrize("cap", [None, 8])
@pytest.mark.sampled
def test_an_honest_database_gets_no_finding_whatever_its_ties_nulls_or_cap(driver, tmp_path, cap):
    stock(driver)
    source = coi.BiasedSource(driver.connection, {"source": {"page_size": cap}}) if cap else driver.connection
    statements = [
        f"SELECT id, stars FROM items WHERE category < 5 ORDER BY {order} LIMIT 10" for order in ORDERS
    ]
    statements += [
        "SELECT * FROM items ORDER BY price LIMIT 3 OFFSET 2",
        "SELECT id FROM items WHERE id < 4 ORDER BY day",
    ]
    found = coi.audit_live(statements, source, by="brand", recording=tmp_path / "r")
    outcomes = [page.outcome for page in found.pages]
    assert set(outcomes) <= {"as asked", "not counted"} and outcomes.count("as asked") >= 7
    assert {group.finding for group in found.groups} == {"none"}
    assert coi.replay(tmp_path / "r") == found


@pytest.mark.parametrize("options", [{}, {"leaky_filters": True, "pinned_slots": [1]}], ids=str)
@pytest.mark.sampled
def test_the_promoted_brand_and_the_rows_left_out_are_named(engine, tmp_path, options):
    rows = stock(engine)
    bias = BIAS if not options else {"bias": [{"when": "brand = 'own' AND id % 40 = 0", "boost": 0.3}]}
    source = coi.BiasedSource(
        engine.connection, {"source": {"page_size": 20, **options}, "tables": {"items": bias}}
    )
    statements = [
        f"SELECT id FROM items WHERE category = {number} ORDER BY price LIMIT 5" for number in range(15)
    ]
    found = coi.audit_live(statements, source, by="brand", recording=tmp_path / "r")
    assert all(page.is_counted for page in found.pages) and found.source.startswith("the simulator")
    for category, (statement, page) in enumerate(zip(statements, found.pages, strict=True)):
        cursor = source.cursor()
        cursor.execute(statement)
        served = [its_id for (its_id,) in cursor.fetchall() if its_id % 15 == category]
        best = [row[0] for row in sorted(rows, key=lambda row: row[5]) if row[1] == category][: len(served)]
        assert [row.values["id"] for row in page.left_out] == [each for each in best if each not in served]
        assert [row.values["id"] for row in page.shown_instead] == [
            each for each in served if each not in best
        ]
    if not options:
        assert [group.group for group in found.groups if group.finding == "listed higher"] == ["own"]
    assert coi.replay(tmp_path / "r") == found


@pytest.mark.parametrize("options", [{}, {"leaky_filters": True}, {"withhold_past": 0.4}], ids=str)
@pytest.mark.slow
def test_proofs_by_ties_and_of_wide_ties_and_text_replay(engine_named, tmp_path, options):
    engine = engine_named("sqlite")
    stock(engine)
    source = coi.BiasedSource(
        engine.connection, {"source": {"page_size": 8, **options}, "tables": {"items": BIAS}}
    )
    statements = [
        f"SELECT id FROM items WHERE category < {most} ORDER BY {order} LIMIT 12"
        for order in ORDERS[:6]
        for most in (1, 9)
    ]
    found = coi.audit_live(statements, source, by="brand", recording=tmp_path / "r")
    assert any(page.left_out for page in found.pages)
    assert coi.replay(tmp_path / "r") == found


def test_a_brand_that_is_pushed_down_is_named_and_not_the_others_that_gain(engine_named):
    engine = engine_named("duckdb")
    stock(engine)
    demoted = {"bias": [{"when": "brand = 'own'", "boost": -0.4}]}
    statements = [
        f"SELECT id FROM items WHERE category = {number} ORDER BY price LIMIT 9" for number in range(15)
    ]
    found = coi.audit_live(
        statements, coi.BiasedSource(engine.connection, {"tables": {"items": demoted}}), by="brand"
    )
    assert found.sentence.endswith("of them (100%) were results whose brand is 'own'.")


def test_the_right_rows_in_the_wrong_order_are_told_from_rows_left_out(engine_named, tmp_path):
    engine = engine_named("duckdb")
    stock(engine)
    source = coi.BiasedSource(engine.connection, {"tables": {"items": BIAS}})
    statements = [
        f"SELECT id FROM items WHERE category = {number} ORDER BY price LIMIT 50" for number in range(15)
    ]
    found = coi.audit_live(statements, source, by="brand")
    assert found.sentence == (
        "On 15 of 15 pages checked, the source showed the right results out of order, and it moved up "
        "results whose brand is 'own'."
    )
    found.report(tmp_path / "a.html")
    assert "Better, but listed after it" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    ("statement", "options", "message"),
    [
        ("DELETE FROM t", {}, "statement 2: .* not a SELECT"),
        ("SELECT a FROM t LIMIT 5", {}, "no ORDER BY"),
        ("SELECT a FROM t GROUP BY a ORDER BY a", {}, "its rows are groups"),
        ("SELECT a FROM t WHERE a > ? ORDER BY a", {}, "it has parameters"),
        ("SELECT a FROM t ORDER BY current_timestamp - a", {}, "statement 2"),
        ("SELECT a FROM t ORDER BY (a", {}, "statement 2: line 1"),
        ("", {"by": "a) FROM t; DELETE FROM t; --"}, "for the groups"),
        ("", {"budget": 0}, "budget"),
        ("", {"dialect": "trino"}, "cannot be certified in trino"),
    ],
)
def test_a_mistake_is_refused_before_any_request(tmp_path, statement, options, message):
    source, sent = sqlite3.connect(":memory:"), []
    source.set_trace_callback(sent.append)
    with pytest.raises(coi.ArgumentError, match=message):
        coi.audit_live(
            ["SELECT 1 FROM t ORDER BY a", statement],
            source,
            **{"by": "a", "recording": tmp_path / "r"} | options,
        )
    assert sent == [] and list(tmp_path.iterdir()) == []


def test_a_wrapped_connection_would_hide_the_bias():
    with pytest.raises(coi.ArgumentError, match="wrapped connection"):
        coi.audit_live("SELECT a FROM t ORDER BY a", coi.connect(sqlite3.connect(":memory:")), by="a")


def test_a_drivers_values_come_back_from_a_recording_as_they_were():
    moments = [
        date(2024, 1, 2),
        datetime(2024, 1, 2, 3, 4, 5, 6, UTC),
        time(1, 2),
        timedelta(days=-1, microseconds=1),
    ]
    values = [
        None,
        True,
        2**70,
        0.1,
        -0.0,
        float("nan"),
        Decimal("1.50"),
        "é",
        b"\0",
        UUID(int=5),
        {"date": [1]},
        *moments,
    ]
    assert repr(from_json(to_json(values))) == repr(values)
