"""Statements from a pattern."""

import sqlite3

import pytest

import coi_middleware as coi

NAMES = ["TVs", "men's", "a\\b", "x'); DROP TABLE items; --", "{name}", "café", "007"]
PATTERN = "SELECT id FROM items WHERE name = {name} ORDER BY id LIMIT 2"


@pytest.fixture
def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE items (id, name, size)")
    connection.executemany(
        "INSERT INTO items VALUES (?, ?, ?)", [(at, name, at % 2) for at, name in enumerate(NAMES)]
    )
    yield connection
    connection.close()


def ids(found):
    return [[row.values["id"] for row in page.shown] for page in found.pages]


@pytest.mark.parametrize("slot", ["{name}", "'{name}'", "substr('it''s {name}', 6) /* {other} */"])
def test_each_value_stays_a_value(database, slot):
    found = coi.audit_live(PATTERN.replace("{name}", slot), database, by="size", each={"name": NAMES})
    assert ids(found) == [[number] for number in range(len(NAMES))]


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_values_come_from_a_file_and_names_combine(database, tmp_path, encoding, end):
    (tmp_path / "names").write_bytes(end.join([" café ", "", "men's", "café"]).encode(encoding))
    pattern = PATTERN.replace("WHERE", "WHERE size = {size} AND")
    found = coi.audit_live(pattern, database, by="size", each={"name": tmp_path / "names", "size": ["1", 0]})
    assert ids(found) == [[5], [1], [], []]


@pytest.mark.parametrize(
    ("each", "message"),
    [
        ({"nam": ["a"]}, "no values are given"),
        (None, "no values are given for it: add `--each name="),
        ({"name": ["a"], "size": [1]}, "no statement has {size}"),
        ({"name": []}, "no value for"),
        ({"name": "TVs"}, "must be a list"),
        ({"name": None}, "declares no `values`"),
        ({"name": [object()]}, "cannot fill"),
        ({"name": range(20_000)}, "the most is 10,000"),
        (["name"], "each takes names"),
    ],
)
def test_a_mistake_is_named(database, each, message):
    with pytest.raises(coi.ArgumentError, match=message):
        coi.audit_live(PATTERN, database, by="size", each=each)
