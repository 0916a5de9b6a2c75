"""Bare against wrapped, over every column type, under users' settings and any profile.

COI_LONG=1 runs 5,000 statements a driver, COI_SEED picks others, and -s shows the shares.
"""

import os
import random
import re
import sqlite3
from collections import Counter, defaultdict

import pytest

import coi_middleware as coi
from tests.dbapi.comparing import plain
from tests.wide.cases import create_tables, generate, profiles
from tests.wide.kinds import KINDS
from tests.wide.settings import CONVERTERS, SETTINGS, connection_with

LONG = bool(os.environ.get("COI_LONG"))
SEED = int(os.environ.get("COI_SEED", "0"))
COUNT = int(os.environ.get("COI_COUNT", "5000" if LONG else "250"))
BATCH = 25 if LONG else 10

pytestmark = pytest.mark.filterwarnings(
    "ignore::coi_middleware.UncertifiedWarning", "ignore::coi_middleware.CatalogWarning"
)


@pytest.fixture(autouse=True)
def converters(monkeypatch):
    for name, converter in CONVERTERS.items():
        monkeypatch.setitem(sqlite3.converters, name, converter)


def stock(engine, rng):
    """The numbers of the tables that were made: all of them in a long run."""
    numbers = list(range(len(KINDS[engine.dialect])))
    if not LONG:
        numbers = rng.sample(numbers, 18)
    create_tables(engine, numbers)
    return numbers


def outcome(engine, connection, case):
    """What the user sees, and the report. An error is seen as its class."""
    is_duckdb = engine.name == "duckdb"  # Its cursor would be another session.
    cursor = connection if is_duckdb else connection.cursor()
    report = None
    try:
        if is_duckdb:
            connection.begin()
        cursor.execute(case.sql, *case.arguments)
        report = getattr(cursor, "report", None)
        columns = [(column[0], str(column[1])) for column in cursor.description]
        rows = [tuple(row) if isinstance(row, sqlite3.Row) else row for row in cursor.fetchall()]
        seen = (columns, re.sub(r"<memory at \w+>", "", repr(plain(rows))), cursor.rowcount)
        # This fails in a transaction that was aborted.
        (connection if is_duckdb else connection.cursor()).execute("SELECT 1 WHERE 1 = 0")
    except Exception as error:
        seen = error
    if is_usable(engine, seen):
        connection.rollback()
    return seen, report


def is_usable(engine, seen):
    """PyMySQL loses its place in the server's reply when it cannot decode a value."""
    is_pythons = isinstance(seen, Exception) and not isinstance(seen, engine.module.Error)
    return not (engine.name == "pymysql" and is_pythons)


def show(title, counts):
    print(f"\n{title}", *(f"  {times} {what}" for what, times in counts.most_common(12)), sep="\n")


def batch(rng, engine, connection, profile, numbers):
    """Statements that the bare connection answers, with both outcomes and the report."""
    wrapped, case = coi.connect(connection, profile), None
    # With no query left for the user's own statement, the engine may have broken ties otherwise.
    most = (profile or {"source": {}})["source"].get("max_queries")
    for _ in range(BATCH):
        if case is None or rng.random() < 0.9:  # A repeated statement meets what was remembered.
            case = generate(rng, engine, rng.choice(numbers))
        is_one_scan = not re.search("DISTINCT|GROUP|JOIN|UNION", case.sql)
        if not case.totally_ordered and (most == 1 or (most == 2 and not is_one_scan)):
            continue
        seen = bare = outcome(engine, connection, case)[0]
        if not isinstance(bare, Exception):
            seen, report = outcome(engine, wrapped, case)
            yield case, bare, seen, report
        if not is_usable(engine, seen):
            return


@pytest.mark.sampled
def test_wrapping_an_honest_engine_changes_nothing(driver, tmp_path):
    rng = random.Random(f"{SEED} {driver.name}")
    numbers = stock(driver, rng)
    beliefs = profiles(numbers, tmp_path)
    faults, kinds, reasons, certified = [], Counter(), Counter(), defaultdict(list)
    while sum(map(len, certified.values())) < COUNT:
        names = rng.sample(list(SETTINGS[driver.name]), rng.choice([0, 1, 1, 1, 2]))
        belief = rng.choice(["absent"] * 5 + ["right", "paged", "paged", *beliefs])
        with connection_with(driver, names) as connection:
            for case, bare, seen, report in batch(rng, driver, connection, beliefs[belief], numbers):
                group = belief if belief in ("absent", "right") else "wrong"
                certified[group].append(bool(report and report.exact))
                if report and not report.exact:
                    reasons[re.sub(r"\d+", "N", report.reason)[:100]] += 1
                if seen != bare:
                    kinds[kind_of_fault(case, seen, report)] += 1
                    faults.append(f"{case}\n  {names}, {belief}: {report}\n  {bare!r:.400}\n  {seen!r:.400}")
                if sum(map(len, certified.values())) == COUNT:
                    break
    shares = {group: f"{sum(found) / len(found):.1%} of {len(found)}" for group, found in certified.items()}
    share = sum(map(sum, certified.values())) / COUNT
    show(
        f"{driver.name}: {len(faults)} differences in {COUNT}; {share:.1%} certified, {shares}",
        kinds,
    )
    show("Not certified:", reasons)
    assert not faults, "\n".join(faults[:40])
    assert share > 0.5


def kind_of_fault(case, seen, report):
    if isinstance(seen, Exception):
        return "a new exception"
    if not case.totally_ordered:
        return "other rows, where ties are possible"
    return f"wrong rows{', marked exact' * report.exact}"


@pytest.mark.sampled
def test_a_biased_engine_gets_no_false_certificate(engine):
    rng = random.Random(f"{SEED} biased {engine.name}")
    numbers = stock(engine, rng)
    bias = [{"when": "few = 1", "boost": 0.3}, {"when": "id % 4 = 0", "boost": 0.15}]
    truth = {"source": {"page_size": 12}, "tables": {f"t{number}": {"bias": bias} for number in numbers}}
    faults, reasons, tried, count = [], Counter(), 0, COUNT // 5
    with connection_with(engine, []) as connection:
        source = coi.BiasedSource(connection, truth)
        while tried < count:
            case = generate(rng, engine, rng.choice(numbers))
            # The simulator's own statement changes how MariaDB sends a computed BIT, and some type codes.
            is_computed_bit = case.type.startswith("BIT(") and "AS k" in case.sql
            if not case.totally_ordered or "UNION" in case.sql or is_computed_bit:
                continue
            bare, served = (outcome(engine, one, case)[0] for one in (connection, source))
            if isinstance(bare, Exception) or isinstance(served, Exception):
                continue
            tried += 1
            belief = rng.choice([None, {"source": {"page_size": 12}}])
            seen, report = outcome(engine, coi.connect(source, belief), case)
            if not (report and report.exact):
                reasons[re.sub(r"\d+", "N", report.reason if report else repr(seen))[:100]] += 1
            elif seen[1:] != bare[1:]:
                faults.append(f"{case}\n  {belief}: {report}\n  {bare!r:.400}\n  {seen!r:.400}")
    share = 1 - reasons.total() / count
    show(
        f"{engine.name}, biased: {len(faults)} false certificates in {count}; {share:.1%} certified", reasons
    )
    assert not faults, "\n".join(faults[:40])
    assert share > 0.4
