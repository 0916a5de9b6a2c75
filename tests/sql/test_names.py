"""A sort key means what the engine takes the term to mean, wherever it is put, or the statement is declined.

COI_LONG=1 tries every select list with every term. The engine is the judge: under the user's own
ORDER BY our key must come out sorted.
"""

import os
import random
import re
from itertools import product

import pytest

from coi_middleware import SqlError
from coi_middleware.sql.dialects import DIALECTS
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.keys import NeedsColumns
from coi_middleware.sql.parse import Declined

LONG = "n" * 63
# Each column is in another order, so that a key which is taken for another shows.
NAMES = ["price", "цена", "é", "date", "int4", "timezone", "btrim", "abs", "k", "floors", "ß", LONG]
SELECTED = [
    "price", "-price", "-price AS price", "-price price", "-id AS price", "-price AS PRICE", "-id AS cheap",
    '-price AS "Price"', "-price AS `price`", "-price AS [price]", "-price AS 'price'", "-id AS ' price'",
    "*", "t.*", "u.*", "*, -price AS price", "-price AS price, *", "*, -id AS price", "*, -id AS cheap",
    "t.price, -id AS price", "-id AS price, t.price", "id AS price, price AS id", "(price)", "+price",
    "'price'", "u.price", "u.k", "u.price AS price", "t.price AS cheap", "-id AS cheap, -cheap AS other",
    "-id AS price, -price AS cheap", "-цена AS Цена", "-цена AS цена", "-id AS É", "-id AS e", "-id AS ss",
    "-id AS \u212a", f"-id AS {LONG}x", "abs(id - 4)", "ABS(id - 4) + 1", "pg_catalog.abs(id - 4)",
    "(SELECT -t.id AS price)", '(SELECT -t.id AS "Price")', "(SELECT abs(t.id - 4))", "(SELECT (-t.id)::int)",
    "(SELECT max(price) - t.id FROM u) AS price", "(SELECT max(cheap) - t.id FROM u) AS cheap",
    "(SELECT -t.id AS price UNION SELECT -t.id)", "sale.price", "(sale).price", "(t.sale).price", "sale.*",
    "(sale).*", "sale['price']", "sale.price AS price", "(sale).price::bigint", "(-id)::int", "-id::int",
    "CAST(-id AS INTEGER)", "price::text", "(ts + interval '1 hour')::date", "date(ts)", "date '2020-01-01'",
    "ts AT TIME ZONE 'UTC'", "trim((-id)::text)", "CASE WHEN id > 3 THEN -id ELSE price END",
    "CASE WHEN id > 3 THEN -id ELSE abs(price) END", "(ARRAY[-id])[1]", "price: -id", "id.abs()",
    '-id AS U&"pric\\0065"', "* EXCLUDE (price), -id AS price", "* LIKE 'p%'", "t.* EXCLUDE (price)",
]  # fmt: skip
TERMS = [
    *NAMES, "Цена", "PRICE", '"price"', '"Price"', "`price`", "[price]", "(price)", "((price))", "+price",
    "+(price)", "(+price)", "+ +price", "-price", "- -price", "price + 0", "t.price", "likely(price)",
    "price COLLATE BINARY", "(price COLLATE BINARY)", "(price) COLLATE BINARY", "(SELECT price)",
    "price COLLATE BINARY COLLATE NOCASE", "cheap", "+cheap", "cheap + 0", "other", "2", "+2", "(2)", "3",
    "2 COLLATE BINARY", "#2", 'U&"pric\\0065"', "`-price`", '"-price"', "alias.price", "alias.cheap",
]  # fmt: skip
USUAL = ["price", "+price", "(price COLLATE BINARY)", "2", "date", "int4", "timezone", "btrim", "k"]
EVERY_PAIR = bool(os.environ.get("COI_LONG"))
SOURCES = ["t", "t LEFT JOIN u USING (k)"]


def create_tables(engine):
    def column(step):
        return [(n * step + step) % 13 for n in range(1, 9)]

    quote = DIALECTS[engine.dialect].quotes[0]
    names = ["id", *NAMES]
    columns = ", ".join(f"{quote}{name}{quote} INTEGER" for name in names)
    values = [range(1, 9), *(column(2 + place % 10) for place in range(len(NAMES)))]
    engine.create("t", columns, list(zip(*values, strict=True)))
    others = list(zip(values[names.index("k")][:5], column(9), column(7), strict=False))
    engine.create("u", "k INTEGER, price INTEGER, cheap INTEGER", others)
    if engine.dialect == "postgres":
        engine.run("CREATE TYPE offer AS (price INTEGER, other INTEGER)")
    if kind := {"postgres": "offer", "duckdb": "STRUCT(price INTEGER, other INTEGER)"}.get(engine.dialect):
        engine.run(f"ALTER TABLE t ADD sale {kind}")
        engine.run("ALTER TABLE t ADD ts TIMESTAMP")
        engine.run("UPDATE t SET sale = ROW(id * 5 % 9, -id), ts = DATE '2024-01-20' - id * 4 % 9")
    engine.connection.commit()
    if engine.dialect == "postgres":
        engine.connection.autocommit = True


def run(engine, sql):
    cursor = engine.connection if engine.name == "duckdb" else engine.connection.cursor()
    cursor.execute(sql)
    return [column[0] for column in cursor.description], list(cursor.fetchall())


def accepts(engine, sql):
    try:
        run(engine, sql)
    except engine.module.Error:
        return False
    return True


def read(sql, dialect, names):
    try:
        return read_intent(sql, dialect, can_describe=True)
    except NeedsColumns:
        return read_intent(sql, dialect, columns=names)


def fault(engine, selected, source, term):
    """What is wrong with our reading of one statement. None if it is right, and "" if there is no reading."""
    head, tail = f"SELECT id, {selected}", f"FROM {source}"
    try:
        names, bare = run(engine, f"{head} {tail} ORDER BY {term}, 1")
        intent = read(f"{head} {tail} ORDER BY {term}", DIALECTS[engine.dialect], names)
    except (engine.module.Error, Declined, SqlError):
        return ""
    key = intent.keys[0].sql
    try:
        _, rows = run(engine, f"{head}, {key} AS moved {tail} WHERE ({key}) IS NULL OR ({key}) IS NOT NULL")
        _, resorted = run(engine, f"{head} {tail} ORDER BY CASE WHEN t.id > 0 THEN {key} END, 1")
    except engine.module.Error as error:
        return f"{key} raises {error}"
    by_id = {row[0]: row[-1] for row in rows}
    values = [by_id[row[0]] for row in bare if by_id[row[0]] is not None]
    if values != sorted(values) or resorted != bare:
        return f"it does not sort by {key}"
    return None


@pytest.mark.sampled
def test_every_term_means_what_the_engine_takes_it_to_mean(engine):
    create_tables(engine)
    faults, read_right = [], 0
    rng = random.Random(0)
    for source, selected in product(SOURCES, SELECTED):
        if not accepts(engine, f"SELECT id, {selected} FROM {source}"):
            continue
        # Every term that may name something in this select list, and a share of the rest.
        words = set(re.findall(r"\w+", selected.casefold())) - {"price"}
        for term in TERMS:
            if not (EVERY_PAIR or term in USUAL or term.casefold() in words or rng.random() < 0.1):
                continue
            found = fault(engine, selected, source, term)
            read_right += found is None
            if found:
                faults.append(f"SELECT id, {selected} FROM {source} ORDER BY {term}: {found}")
    print(*faults, sep="\n")
    assert faults == []
    assert read_right > 200
