"""Statements from the grammar, bare and wrapped. COI_LONG=1 runs 5,000 an engine; -s shows the shares."""

import os
import random
import re
import warnings
from collections import Counter

import pytest

import coi_middleware as coi
from tests.statements import create_tables, generate, grammar

LONG = bool(os.environ.get("COI_LONG"))
SEED = int(os.environ.get("COI_SEED", "0"))


def outcome(connection, sql, arguments):
    cursor = connection.cursor()
    cursor.execute(sql, *arguments)
    return cursor, [(column[0], str(column[1])) for column in cursor.description], list(cursor.fetchall())


def canonical(row):
    """Types count, but not the sign of a zero."""
    return repr([0.0 if type(cell) is float and cell == 0 else cell for cell in row])


def any_spelling(row):
    """As `canonical`, but blind to the case, accents and trailing spaces that a collation may ignore."""
    return canonical(
        [cell.lower().replace("é", "e").rstrip(" ") if isinstance(cell, str) else cell for cell in row]
    )


def same_up_to_ties(engine, statement, rows, bare, form=canonical):
    """Whether the rows are the window of some order that the engine could have chosen."""
    if list(map(form, rows)) == list(map(form, bare)):
        return True
    everything = engine.run(statement.checker, *statement.checker_arguments)
    places = sorted(row[-1] for row in everything)[statement.offset :][: statement.limit]
    if not len(rows) == len(bare) == len(places):
        return False
    ours, theirs = (Counter(zip(places, map(form, found), strict=True)) for found in (rows, bare))
    # Under a collation, DISTINCT may keep 'a' in the bare statement and 'A' in the checker.
    return not ours - (theirs | Counter((row[-1], form(row[:-1])) for row in everything))


def statements(engine, count):
    """Generated statements that the engine accepts, with their bare results."""
    rng, made = random.Random(SEED), 0
    while made < count:
        statement = generate(rng, engine.dialect)
        try:
            bare = outcome(engine.connection, statement.sql, statement.arguments)
        except engine.module.Error:
            if engine.dialect == "postgres":
                engine.connection.rollback()
            continue
        made += 1
        yield statement, bare[1], bare[2]


@pytest.mark.sampled
def test_wrapping_an_honest_engine_changes_no_answer(driver):
    create_tables(driver)
    count = 5000 if LONG else 150
    rewritten, certified, reasons = 0, 0, Counter()
    wrapped = coi.connect(driver.connection)
    for statement, columns, bare in statements(driver, count):
        with warnings.catch_warnings(action="ignore", category=coi.UncertifiedWarning):
            cursor, wrapped_columns, rows = outcome(wrapped, statement.sql, statement.arguments)
        assert wrapped_columns == columns, statement.sql
        assert same_up_to_ties(driver, statement, rows, bare), statement
        rewritten += cursor.report.rewritten
        certified += cursor.report.exact
        if not cursor.report.exact:
            reasons[re.sub(r"\d+", "N", cursor.report.reason)] += 1
    shares = f"{rewritten / count:.1%} rewritten, {certified / count:.1%} certified"
    print(f"\n{driver.name}: {count} statements, {shares}")
    print(*(f"  {times} {reason}" for reason, times in reasons.most_common()), sep="\n")
    assert certified / count >= (0.99 if LONG else 0.97)


@pytest.mark.sampled
def test_a_biased_engine_gets_no_false_certificate(engine):
    create_tables(engine)
    rules = [{"when": "few = 1", "boost": 0.3}, {"when": "id % 4 = 0", "boost": 0.15}]
    source = coi.BiasedSource(
        engine.connection, {"source": {"page_size": 12}, "tables": {"items": {"bias": rules}}}
    )
    wrapped = coi.connect(source, {"source": {"page_size": 12, "max_queries": 200}})
    count, certified = 1500 if LONG else 50, 0
    for statement, _, bare in statements(engine, count):
        with warnings.catch_warnings(action="ignore", category=coi.UncertifiedWarning):
            cursor, _, rows = outcome(wrapped, statement.sql, statement.arguments)
        if cursor.report.exact:
            certified += 1
            # The simulator runs statements of its own, which may keep another of the texts that were merged.
            form = any_spelling if re.search(r"\b(DISTINCT|GROUP)\b", statement.sql) else canonical
            assert same_up_to_ties(engine, statement, rows, bare, form), statement
    print(f"\n{engine.name}: {certified / count:.1%} certified")
    assert certified / count >= 0.8


@pytest.mark.parametrize("dialect", ["duckdb", "postgres"])
def test_generated_statements_are_in_the_grammar(dialect):
    rng = random.Random(1)
    for _ in range(10):
        assert grammar().parse(generate(rng, dialect).sql).data == "start"
