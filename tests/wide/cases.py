"""A table for each column type, statements over them, and profiles that are absent, right or wrong."""

import random
from dataclasses import dataclass

from tests.wide.kinds import KINDS, PREPARATION
from tests.wide.settings import backwards

ROWS = 34


@dataclass(frozen=True)
class Case:
    sql: str
    arguments: tuple
    type: str
    totally_ordered: bool


def create_tables(engine, numbers):
    """The table `t<n>` has the n-th kind as its column `v`, each value at least once, and two NULLs."""
    if engine.name == "sqlite":
        engine.connection.create_collation("backwards", backwards)
    run = engine.connection.execute if engine.name == "duckdb" else engine.run
    for sql in PREPARATION.get(engine.dialect, ()):
        run(sql)
    for number in numbers:
        kind, rng = KINDS[engine.dialect][number], random.Random(number)
        values = ["NULL", "NULL", *(kind.values * ROWS)[: ROWS - 2]]
        rng.shuffle(values)
        if engine.name == "duckdb":  # It would look for one type that suits the whole list.
            values = [f"CAST({value} AS {kind.type.partition(' COLLATE')[0]})" for value in values]
        run(f"CREATE TABLE t{number} (id INTEGER PRIMARY KEY, few INTEGER, v {kind.type})")
        rows = ", ".join(f"({place}, {rng.randint(0, 3)}, {value})" for place, value in enumerate(values, 1))
        run(f"INSERT INTO t{number} VALUES {rows}")
    engine.connection.commit()


def generate(rng, engine, number):
    kind = KINDS[engine.dialect][number]
    key = rng.choice(kind.keys) if rng.random() < 0.4 else "v"
    direction = rng.choice(["", "", " ASC", " DESC", " DESC"])
    if engine.dialect != "mysql" and rng.random() < 0.2:
        direction += rng.choice([" NULLS FIRST", " NULLS LAST"])
    where = rng.choice(
        [
            "",
            "",
            "",
            " WHERE id > 5",
            " WHERE v IS NOT NULL",
            " WHERE v IS NULL OR few = 1",
            " WHERE few <> {}",
        ]
    )
    source = f"t{number}"
    if rng.random() < 0.08:  # A second table's type, so that the engine has to unite them.
        source = f"(SELECT * FROM {source} UNION ALL SELECT id + 100, few, id FROM {source}) AS u"
    shape, total = rng.random(), False
    if shape < 0.08:
        others = rng.choice(["", "", ", few"])
        if kind.type == "TINYBLOB":
            key = "v"  # Bare, MariaDB 10.11 loses most rows of a DISTINCT expression of one.
        sql = f"SELECT DISTINCT {key} AS k{others} FROM {source}{where} ORDER BY k{direction}"
    elif shape < 0.1:
        items = rng.choice(["v, count(*)", "v"])
        sql = f"SELECT {items} FROM {source}{where} GROUP BY v ORDER BY count(*){direction}"
    elif shape < 0.13:
        others = f"(SELECT id AS other, few AS kin FROM t{number} WHERE id < 9) AS o"
        items, terms = rng.choice(["id, other", "id, kin, v"]), rng.choice(["{}", "kin, {}"])
        sql = f"SELECT {items} FROM {source} JOIN {others} ON kin = few{where} ORDER BY "
        sql += terms.format(key + direction)
    elif shape < 0.17:
        sql = f"SELECT v, count(*) FROM {source}{where} GROUP BY v ORDER BY v{direction}"
    elif shape < 0.2:
        sql = f"SELECT few FROM {source}{where} GROUP BY few ORDER BY max({key}){direction}, few"
        total = True
    else:
        items = rng.choice(["id", "id", "id, v", "*", f"id, {key} AS k", "few", "id, 1000 / (id - 1)"])
        terms = rng.choice(["{}, id", "{}, id", "{}, id DESC", "few, {}, id", "{}", "{}, few"])
        total = "id" in terms
        term = "k" if items.endswith(" k") else key
        sql = f"SELECT {items} FROM {source}{where} ORDER BY {terms.format(term + direction)}"
    limit, offset = rng.choice([1, 2, 3, 5, 10, 20, 30]), rng.choice([1, 4, 20, 40])
    sql += rng.choice([f" LIMIT {limit}"] * 4 + [f" LIMIT {limit} OFFSET {offset}"] * 2 + [""])
    if "<> {}" not in sql:
        return Case(sql, (), kind.type, total)
    if engine.mark == "%s":
        sql = sql.replace("%", "%%")
    return Case(sql.replace("<> {}", f"<> {engine.mark}"), ([rng.randint(0, 3)],), kind.type, total)


def profiles(numbers, folder):
    """By name. The database is honest and has no cap, so all but the first two are wrong about it."""
    stale = folder / "stale.csv"
    stale.write_text("id,few,v\n" + "".join(f"{n},{n % 4},{n * 7 % 11}\n" for n in range(60)))

    def tables(**entry):
        return {f"t{number}": entry for number in numbers}

    bias = [{"when": "few = 1", "boost": 0.3}]
    return {
        "absent": None,
        "right": {"source": {"page_size": 1000}, "tables": tables(key="id")},
        "paged": {"source": {"page_size": 20}},
        "tiny pages": {"source": {"page_size": 3}},
        "biased": {"source": {"page_size": 20}, "tables": tables(key="id", bias=bias)},
        "a key that repeats": {"source": {"page_size": 8}, "tables": tables(key="few")},
        "a stale catalog": {"source": {"page_size": 20}, "tables": tables(data=str(stale), bias=bias)},
        "leaky": {"source": {"page_size": 20, "leaky_filters": True}},
        "ignores order": {"source": {"page_size": 20, "ignores_order": True}},
        "pins": {"source": {"page_size": 20, "pinned_slots": [1, 3]}},
        "withholds": {"source": {"page_size": 20, "withhold_past": 0.5}},
        "one query": {"source": {"page_size": 20, "max_queries": 1}},
        "two queries": {"source": {"max_queries": 2}},
    }
