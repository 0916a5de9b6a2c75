"""Reading a statement gives an intent, a reason or a located error, and never anything else."""

import os
import random
import re
from contextlib import suppress

import pytest

from coi_middleware import CoiError, SqlError
from coi_middleware.sql.dialects import DIALECTS
from coi_middleware.sql.followup import followup
from coi_middleware.sql.functions import PURE
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.parse import Declined
from tests.statements import generate

ROUNDS = 6000 if os.environ.get("COI_LONG") else 80
STRAYS = "( ) , ; . * ? %s :a $1 #1 [ ] ' \" END CASE AS ALL TOP DISTINCT FROM SELECT NULLS COLLATE LIMIT 0 -"


@pytest.mark.parametrize("name", DIALECTS)
def test_a_damaged_statement_raises_only_our_errors(name):
    rng, read = random.Random(name), 0
    for _ in range(ROUNDS):
        words = re.findall(r"\S+", generate(rng, "duckdb").sql)
        for _ in range(rng.randint(0, 2)):
            at = rng.randrange(len(words))
            words[at : at + rng.randint(0, 2)] = rng.choices(STRAYS.split() + words, k=rng.randint(1, 2))
        with suppress(CoiError):
            intent = read_intent(" ".join(words), DIALECTS[name])
            assert "coi__0" in followup(intent, hidden=["1"], condition="1 = 1", paging="LIMIT 5")
            read += 1
    assert 0 < read < ROUNDS


@pytest.mark.parametrize(
    ("sql", "place"),
    [
        ("SELEC a FROM t", (1, 1)),
        ("SELECT a FROM t\nWHERE b = ? AND c = 'open\nORDER BY a", (2, 21)),
        ("SELECT a FROM t WHERE b = ? ORDER BY a b c", (1, 40)),
    ],
)
def test_an_error_is_placed_in_the_users_own_text(sql, place):
    with pytest.raises(SqlError) as caught:
        read_intent(sql, DIALECTS["sqlite"])
    assert (caught.value.line, caught.value.column) == place


def test_a_follow_up_keeps_the_users_text():
    sql = "select /*+ hint */ count(*),mod(a,2) from t where b<=>? or c -- why\n"
    sql += "group by a order by 1 desc limit ?;"
    intent = read_intent(sql, DIALECTS["mysql"])
    text = followup(intent, hidden=[intent.keys[0].sql], condition="count(*) > 3", paging="LIMIT 9")
    assert intent.masked.bind(text, ["b", 5]) == (
        "select /*+ hint */ count(*),mod(a,2) , count(*) AS coi__0 from t where b<=>? or c -- why\n"
        "group by a HAVING count(*) > 3 ORDER BY 1 desc LIMIT 9;",
        ("b",),
    )


@pytest.mark.parametrize(
    ("name", "volatile"),
    [
        ("psycopg", "SELECT DISTINCT proname FROM pg_proc WHERE provolatile = 'v'"),
        ("duckdb", "SELECT DISTINCT function_name FROM duckdb_functions() WHERE stability = 'VOLATILE'"),
    ],
)
def test_no_function_that_the_engine_calls_volatile_is_repeated(engine_named, name, volatile):
    engine, accepted = engine_named(name), []
    functions = [function for (function,) in engine.run(volatile)]
    for function in functions:
        for arguments in ("", "a", "a, b"):
            with suppress(Declined, SqlError):
                read_intent(f"SELECT {function}({arguments}) FROM t ORDER BY a", DIALECTS[engine.dialect])
                accepted.append(function)
    assert "nextval" in functions
    assert accepted == []
    assert not PURE[engine.dialect] & set(functions)


def test_a_built_in_name_in_another_schema_is_the_users_function():
    assert read_intent("SELECT age(a) FROM t ORDER BY a", DIALECTS["postgres"]).keys[0].sql == "a"
    with pytest.raises(Declined, match="pure_functions"):
        read_intent("SELECT mine.age(a) FROM t ORDER BY a", DIALECTS["postgres"])
