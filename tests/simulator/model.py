"""The source, done slowly and literally in exact arithmetic."""

import random
from fractions import Fraction
from types import SimpleNamespace

from coi_middleware.simulator import BiasedSource

COLUMNS = "id INTEGER, brand VARCHAR(9), price INTEGER, rating DOUBLE PRECISION"
NULL_IS_LOWEST = ("sqlite", "mysql")


def shop(count=40, seed=1):
    rng = random.Random(seed)
    return [
        (i, rng.choice(["a", "b", "c", None]), rng.choice([None, *range(9)]), rng.randrange(2, 8) / 2)
        for i in range(count)
    ]


def records(rows):
    return [
        SimpleNamespace(id=i, brand=brand, price=price, rating=rating) for i, brand, price, rating in rows
    ]


def simulated(engine, bias=(), table=None, **options):
    entry = {"bias": [{"when": when, "boost": boost} for when, boost in bias], **(table or {})}
    return BiasedSource(engine.connection, {"source": options, "tables": {"t": entry}})


def ask(source, sql, *params):
    cursor = source.cursor()
    cursor.execute(sql, *params)
    return [tuple(row) for row in cursor.fetchall()]


def in_hash_order(engine, rows):
    """The order of ties is the engine's hash, so it is read from a statement with nothing else in it."""
    return [records(rows)[i] for (i,) in ask(BiasedSource(engine.connection), "SELECT id FROM t")]


def compare(keys, dialect):
    """`keys` are pairs of a function of the row, and whether it descends."""

    def sign(a, b):
        for value, descending in keys:
            x, y = value(a), value(b)
            if x == y:
                continue
            if x is None or y is None:
                lowest = descending if dialect == "duckdb" else dialect in NULL_IS_LOWEST
                below = (x is None) == lowest
            else:
                below = x < y
            return -1 if below != descending else 1
        return 0

    return sign


def scores(rows, keys, boost, dialect, unit="share"):
    sign = compare(keys, dialect)
    scale = len(rows) if unit == "share" else 1
    return [
        sum(sign(other, row) < 0 for other in rows)
        + Fraction(sum(sign(other, row) == 0 for other in rows) + 1, 2)
        - Fraction(str(boost(row))) * scale
        for row in rows
    ]


def answer(rows, keys, boost, dialect, where=None, limit=None, offset=0, **options):
    """`rows` come in the order of their hashes, and Python's sort is stable."""
    unit = options.get("unit", "share")
    leaks = options.get("leaky_filters")
    rows = [row for row in rows if where is None or where(row) or (leaks and boost(row) > 0)]
    score = scores(rows, [] if options.get("ignores_order") else keys, boost, dialect, unit)
    slots = sorted(options.get("pinned_slots", []))
    promoted = [i for i in range(len(rows)) if boost(rows[i]) > 0]
    pinned = sorted(promoted, key=lambda i: -boost(rows[i]))[: len(slots)]
    listed = sorted((i for i in range(len(rows)) if i not in pinned), key=score.__getitem__)
    if past := options.get("withhold_past"):
        listed = [
            i for i in listed if score[i] <= Fraction(str(past)) * (len(rows) if unit == "share" else 1)
        ]
    for slot, i in zip(slots, pinned, strict=False):
        listed.insert(slot - 1, i)
    return [rows[i] for i in listed[: options.get("page_size")][offset:][:limit]]
