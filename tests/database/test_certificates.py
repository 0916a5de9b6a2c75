"""Random tables, statements and sources. COI_LONG=1 runs 10,000 cases of each test."""

import os
import random
import sqlite3
import warnings
from collections import Counter

import duckdb
import pytest

import coi_middleware as coi

LONG = bool(os.environ.get("COI_LONG"))
SEED = int(os.environ.get("COI_SEED", "0"))
BATCHES = 10
CASES = 1000 if LONG else 40


def random_table(rng, connection):
    size = rng.choice([0, 1, 2, 5, 19, 20, 21, 60, 60, 200, 200, 500])
    spans = [rng.choice([1, 2, 5, 30, 1000]) for _ in range(4)]
    copies = rng.random() < 0.3

    def cell(span, text=False):
        value = rng.randrange(span)
        return "NULL" if rng.random() < 0.05 else f"'{rng.choice('vV')}{value}'" if text else str(value)

    rows = [
        f"({i}, {cell(spans[0])}, {cell(spans[1])}, {cell(spans[2], True)}, {i % 7})" for i in range(size)
    ]
    rows = [rng.choice(rows[: 1 + size // 3]) for _ in rows] if copies else rows
    connection.execute("DROP TABLE IF EXISTS t")
    collation = rng.choice(["", " COLLATE NOCASE"])
    connection.execute(f"CREATE TABLE t (id INTEGER, a INTEGER, b INTEGER, s TEXT{collation}, g INTEGER)")
    if rows:
        connection.execute(f"INSERT INTO t VALUES {', '.join(rows)}")
    return {} if copies or rng.random() < 0.7 else {"key": "id"}


def random_rules(rng, spread):
    return rng.choice(
        [
            [{"when": f"g = {rng.randrange(7)}", "boost": spread}],
            [{"when": f"g = {group}", "boost": rng.uniform(0, spread)} for group in range(7)],
            [{"when": f"a > {rng.choice([0, 2, 10, 300])}", "boost": spread * rng.choice([1, -1])}],
            [{"boost": f"{spread} * least(a, 999) / {rng.choice([999, 1500])}"}],
            [{"boost": f"{spread} * (id % 97) / 97"}],
        ]
    )


def random_source(rng):
    """What a source does, and what its user says of it: true as far as it goes."""
    page = rng.choice([2, 3, 8, 20, 20, 50])
    real, spread = {"page_size": page}, rng.uniform(0, 0.49)
    told = {"page_size": page} if rng.random() < 0.7 else {}
    table = {}
    match rng.choice(["plain", "plain", "leaks", "trusted", "pinned", "withholds", "shifts", "ignores"]):
        case "leaks":
            real["leaky_filters"] = True
            told |= {"leaky_filters": True} if rng.random() < 0.5 else {}
        case "trusted":
            spread, told["trust_filters"] = rng.choice([0.3, 1, 5]), True
            real["ignores_order"] = rng.random() < 0.2
        case "pinned" if page > 3:
            real["pinned_slots"] = told["pinned_slots"] = rng.sample(range(1, page + 1), 2)
        case "withholds":
            real["withhold_past"] = told["withhold_past"] = rng.uniform(0.2, 0.9)
        case "shifts":
            table["shift"] = [{"when": "g = 2", "column": "a", "by": -3}]
            told["trust_filters"] = rng.random() < 0.5
        case "ignores":
            real["ignores_order"] = told["ignores_order"] = True
    if rng.random() < 0.2:
        told["max_queries"] = rng.randint(1, 5)
    return real, random_rules(rng, spread), told, table


def random_statement(rng):
    keys = rng.sample(["a", "b", "s", "a + b"], rng.randint(1, 3))
    order = ", ".join(
        f"{key} {rng.choice(['ASC', 'DESC'])} NULLS {rng.choice(['FIRST', 'LAST'])}" for key in keys
    )
    columns = rng.choice(["*", "id, s", ", ".join(keys), "g"])
    where = rng.choice(["", "", "WHERE g < 4", "WHERE a > 1 OR b IS NULL", "WHERE id % 10 = 3"])
    limit, offset = rng.choice([1, 3, 10, 10, 25, 60, None]), rng.choice([0, 0, 0, 4, 30])
    sql = f"SELECT {columns} FROM t {where} ORDER BY {order}"
    numbered = f"SELECT {columns}, DENSE_RANK() OVER (ORDER BY {order}) FROM t {where}"
    return (
        (f"{sql} LIMIT {limit} OFFSET {offset}", numbered, offset, limit)
        if limit
        else (sql, numbered, 0, None)
    )


def any_source(rng):
    """A source with any bias, order, pins and page, and a profile that is absent or wrong."""
    page = rng.choice([1, 2, 3, 8, 20, 20, 50, None])
    real = {"page_size": page, "ignores_order": rng.random() < 0.2, "leaky_filters": rng.random() < 0.2}
    if page and rng.random() < 0.3:
        real["pinned_slots"] = rng.sample(range(1, page + 1), min(page, rng.randint(1, 3)))
    rules = random_rules(rng, rng.choice([0, 0.3, 0.6, 1, 5, 100]))
    if rng.random() < 0.3:
        real["unit"] = "ranks"
    told = {"page_size": rng.choice([None, None, 2, 7, 19, 20, 21, 100, 5000])}
    told["trust_filters"] = rng.random() < 0.3
    shifts = {"shift": [{"when": "g = 2", "column": "a", "by": -300}]} if rng.random() < 0.2 else {}
    return real, rules, told, shifts


def check_case(rng, connection, tmp_path, source_maker=random_source):
    known = random_table(rng, connection)
    real, rules, told, table = source_maker(rng)
    believed = table
    if source_maker is any_source:  # The key may not be unique, and the rules are others.
        believed = {"key": rng.choice([None, "id", "g"]), "bias": rng.choice([[], random_rules(rng, 0.1)])}
    sql, numbered, offset, limit = random_statement(rng)
    truth = connection.execute(numbered).fetchall()
    if rng.random() < 0.15:
        stale = tmp_path / f"{rng.getrandbits(32)}.csv"
        lines = [f"{i},{rng.randrange(40)},{rng.randrange(9)},v{rng.randrange(9)},{i % 7}" for i in range(50)]
        stale.write_text("\n".join(["id,a,b,s,g", *lines]))
        known["data"] = stale
    source = coi.BiasedSource(connection, {"source": real, "tables": {"t": table | {"bias": rules}}})
    wrapped = coi.connect(source, {"source": told, "tables": {"t": known | believed}})
    context = (sql, real, rules, told, table, known)
    for _ in range(rng.choice([1, 1, 2])):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            cursor = wrapped.execute(sql)
        rows, report = cursor.fetchall(), cursor.report
        assert not Counter(rows) - Counter(row[:-1] for row in truth), context
        assert report.queries <= told.get("max_queries", 10**6), context
        assert report.exact != any(w.category is coi.UncertifiedWarning for w in caught), (context, report)
        if source_maker is any_source and report.basis == "bounded bias":
            # Such a source may break what the report says that it assumes. That can mislead only with leaks.
            wanted = sorted(row[-1] for row in truth)[offset:][:limit]
            wrong = len(rows) != len(wanted) or Counter(
                (*r, t) for r, t in zip(rows, wanted, strict=True)
            ) - Counter(truth)
            assert real["leaky_filters"] or not (report.exact and wrong), context
            return "bounded bias, false" if report.exact and wrong else "bounded bias"
        places = sorted(row[-1] for row in truth)[offset:][:limit]
        certified = [
            row for row, verdict in zip(rows, report.verdicts, strict=True) if verdict == "certified"
        ]
        assert not Counter((*row, tie) for row, tie in zip(certified, places, strict=False)) - Counter(
            truth
        ), context
        assert not report.exact or len(certified) == len(rows) == len(places), context
    hindered = {"withhold_past", "max_queries"} & told.keys()
    return "hindered" if hindered else report.exact or report.reason[:14]


@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.sampled
def test_no_certificate_is_false(batch, tmp_path):
    connection = duckdb.connect() if batch % 5 == 0 else sqlite3.connect(":memory:")
    outcomes = Counter(
        check_case(random.Random(f"{SEED} {batch} {case}"), connection, tmp_path) for case in range(CASES)
    )
    print(dict(outcomes))
    assert outcomes[True] >= 0.75 * (CASES - outcomes["hindered"])


@pytest.mark.parametrize("batch", range(BATCHES))
@pytest.mark.slow
def test_no_certificate_by_complete_pages_is_false_on_any_source(batch, tmp_path):
    connection = duckdb.connect() if batch % 5 == 0 else sqlite3.connect(":memory:")
    rngs = (random.Random(f"any {SEED} {batch} {case}") for case in range(CASES))
    outcomes = Counter(check_case(rng, connection, tmp_path, any_source) for rng in rngs)
    print(dict(outcomes))
    assert outcomes[True] >= 0.4 * CASES
