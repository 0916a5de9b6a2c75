"""An expression in a profile reads the row's columns and nothing else."""

import pytest

import coi_middleware as coi
from coi_middleware.profile import as_profile

TOP = "SELECT id FROM items ORDER BY id LIMIT 2"

OUTSIDE = [
    "(SELECT max(id) FROM other)",
    "id IN (SELECT id FROM other)",
    "id IN other",
    "id NOT IN main.other",
    "EXISTS (FROM other)",
    "CASE WHEN id > 0 THEN len(ARRAY(SELECT id FROM other)) END",
    "(FROM 'other.csv')",
    "len(read_text('other.csv'))",
    "len('other.csv'.read_text())",
    "len(read_csv('other.csv'))",
    "len(load_file('other.csv'))",
    "1; DROP TABLE other",
    "1) FROM other --",
    "DELETE FROM other",
    "max(id)",
    "lag(id) OVER ()",
    "COLUMNS(*)",
    "unnest([1, 2])",
    "id + ?",
    "nextval('numbers')",
    "random()",
    "len(current_setting('home_directory'))",
    "len(getvariable('x'))",
    "len(version())",
    "len(current_schema())",
    "len(session_user)",
    "year(now())",
    "year(current_date)",
]
PLACES = {
    "bias[1].when": lambda sql: {"bias": [{"when": sql, "boost": 0.4}]},
    "bias[1].boost": lambda sql: {"bias": [{"boost": sql}]},
    "shift[1].when": lambda sql: {"shift": [{"when": sql, "column": "id", "by": 1}]},
}


def shop(tmp_path, table):
    path = tmp_path / "items.csv"
    path.write_text("id,brand\n" + "".join(f"{row},{'now' if row == 5 else 'x'}\n" for row in range(20)))
    return {"source": {"page_size": 2}, "tables": {"items": {"data": path, **table}}}


def fill(connection):
    cursor = connection.cursor()
    cursor.execute("CREATE TABLE items (id INTEGER, brand VARCHAR(9))")
    cursor.execute("INSERT INTO items VALUES " + ", ".join(f"({row}, 'x')" for row in range(20)))
    cursor.execute("UPDATE items SET brand = 'now' WHERE id = 5")
    cursor.execute("CREATE TABLE other (id INTEGER, hidden INTEGER)")
    return connection


def ids(source, sql):
    cursor = source.cursor()
    cursor.execute(sql)
    return [row[0] for row in cursor.fetchall()]


@pytest.mark.parametrize("sql", OUTSIDE)
def test_neither_the_planner_nor_the_simulator_takes_a_rule_that_reads_more(tmp_path, engine_named, sql):
    connection = engine_named("sqlite").connection
    for key, place in PLACES.items():
        profile = shop(tmp_path, place(sql))
        for use, first in ((coi.rewrite, TOP), (coi.BiasedSource, connection), (coi.connect, connection)):
            with pytest.raises(coi.ProfileError) as refusal:
                use(first, profile)
            assert f"tables.items.{key}: " in str(refusal.value)


@pytest.mark.parametrize("sql", ["other.hidden = 1", "hidden = 1", "other IS NULL"])
@pytest.mark.sampled
def test_a_name_means_a_column_of_the_row_and_never_of_another_table(tmp_path, engine, sql):
    profile = shop(tmp_path, PLACES["bias[1].when"](sql))
    with pytest.raises(coi.ProfileError, match="not a column of"):
        coi.rewrite(TOP, profile)
    with pytest.raises(coi.ProfileError, match="which the table lacks"):
        ids(coi.BiasedSource(fill(engine.connection), profile), TOP)


@pytest.mark.parametrize(
    "sql",
    [
        "brand = 'now'",
        "items.brand = 'now'",
        "id = 5; -- a note",
        "id = 5 /* */ -- */ ; DROP TABLE other",
        "id = 5 AND brand <> '''); DROP TABLE other; --'",
        r"id = 5 AND brand NOT IN ('\', ') OR (SELECT 1) = 1 OR (', '%s ?')",
        " OR ".join(f"id = {number}" for number in (5, *range(100, 300))),
    ],
    ids=lambda sql: sql[:30],
)
@pytest.mark.sampled
def test_a_rule_over_the_row_biases_the_source_and_is_planned_for(tmp_path, engine, sql):
    profile = shop(tmp_path, PLACES["bias[1].when"](sql))
    source = coi.BiasedSource(fill(engine.connection), profile)
    assert ids(source, TOP) == [5, 0]
    assert sorted(ids(source, coi.rewrite(TOP, profile, engine.dialect).sql)) == [0, 1]
    assert ids(engine.connection, "SELECT count(*) FROM other") == [0]


def test_a_rule_is_checked_when_it_is_changed():
    rule = as_profile({"tables": {"t": {"bias": [{"boost": 1}]}}}).tables["t"].bias[0]
    with pytest.raises(ValueError, match="only the row's own columns"):
        rule.when = "id IN (SELECT id FROM other)"
    assert rule.when is None
