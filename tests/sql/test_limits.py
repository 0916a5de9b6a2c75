"""Past a limit comes a clear refusal, and the wrapper passes the statement on."""

import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest

import coi_middleware as coi
from coi_middleware.cache import MAX_CACHED_CHARACTERS, MAX_STATEMENTS, Cache
from coi_middleware.sql.followup import MAX_PARAMETERS
from coi_middleware.sql.keys import MAX_KEYS
from coi_middleware.sql.parse import MAX_CHARACTERS, MAX_DEPTH, MAX_NESTING
from tests.dbapi.comparing import attempt, observed

UNDER_A_CAP = """
import resource, sqlite3
import coi_middleware as coi

resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
keys = {
    "size": "a" + " " * 20_000_000,
    "brackets": "(" * 20_000 + "a" + ")" * 20_000,
    "open": "(" * 20_000,
    "lists": "[" * 20_000 + "a" + "]" * 20_000,
    "cases": "CASE WHEN a THEN " * 2_000 + "a" + " END" * 2_000,
    "queries": "(SELECT " * 2_000 + "a" + ")" * 2_000,
    "signs": "- " * 20_000 + "a",
    "nots": "NOT " * 20_000 + "a",
    "sums": "a+" * 2_000 + "a",
    "backtracking": "struct(" * 30 + "a" + ")" * 30,
    "joins": "(SELECT 1 FROM nowhere" + " JOIN t" * 60 + ")",
    "keys": "a, " * 3_000 + "a",
    "casts": "a" + "::int" * 2_000,
}
wrapped = coi.connect(sqlite3.connect(":memory:"))
wrapped.execute("CREATE TABLE t AS SELECT 1 AS a")
for name, key in keys.items():
    sql = f"SELECT a FROM t ORDER BY {key} LIMIT 1"
    try:
        coi.rewrite(sql)
    except coi.LimitError as error:
        assert "limit" in str(error) and len(str(error)) < 200
        try:
            print(name, wrapped.execute(sql).fetchall())
        except sqlite3.Error:
            print(name, "refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.slow
def test_huge_and_deep_statements_are_refused_under_a_cap_on_memory_and_time():
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    assert lines[0] == "size [(1,)]"
    assert [line.split()[1] for line in lines[1:]] == ["refused"] * 12


NESTINGS = {
    "cases": lambda n: "CASE WHEN a >= 0 THEN " * n + "a" + " END" * n,
    "calls": lambda n: "coalesce(NULL, 1 + 1 * " * n + "a" + ")" * n,
    "brackets": lambda n: "(1 + 1 * " * n + "a" + ")" * n,
}


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_sqlite_takes_wrapped_whatever_depth_it_takes_bare(engine_named, nest):
    engine = engine_named("sqlite")
    engine.create("t", "a", [(n,) for n in range(60)])
    wrapped, rewritten = coi.connect(engine.connection), []
    for depth in range(1, MAX_NESTING):
        sql = f"SELECT a FROM t WHERE {nest(depth)} > 0 ORDER BY a % 2, {nest(depth)} DESC LIMIT 3"
        bare = attempt(lambda sql=sql: engine.run(sql))
        assert attempt(lambda sql=sql: wrapped.execute(sql).fetchall()) == bare, depth
        if bare is not sqlite3.OperationalError:
            rewritten.append(wrapped.execute(sql).report.rewritten)
    assert all(rewritten[:5])
    assert not rewritten[-1]


@pytest.mark.sampled
def test_statements_just_within_the_limits_are_answered(engine):
    engine.create("t", "a INTEGER", [(n,) for n in range(60)])
    chain = " OR ".join(f"a = {n}" for n in range(MAX_DEPTH - 10))
    listed = ", ".join(map(str, range(5_000)))
    deep = "(" * MAX_NESTING + "a > 0" + ")" * MAX_NESTING
    for condition in (chain, f"a IN ({listed})", deep, "a > 0" + " " * (MAX_CHARACTERS - 99)):
        sql = f"SELECT a FROM t WHERE {condition} ORDER BY a DESC LIMIT 2"
        cursor = coi.connect(engine.connection).cursor()
        cursor.execute(sql)
        assert (list(cursor.fetchall()), cursor.report.reason) == ([(59,), (58,)], "every row is certified")


def test_copies_of_a_long_list_of_parameters_never_pass_the_engines_limit(engine_named):
    engine = engine_named("sqlite")
    engine.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 32_766)
    engine.create("t", "a INTEGER", [(n,) for n in range(60)])
    sql = f"SELECT a FROM t WHERE a IN ({','.join('?' * 17_000)}) ORDER BY a DESC LIMIT 2"
    cursor, seen = observed(coi.connect(engine.connection), sql, range(17_000))
    assert seen == observed(engine.connection, sql, range(17_000))[1]
    assert "32,766 parameters" in cursor.report.reason


def test_a_cache_drops_the_least_recently_used_by_count_and_by_size():
    cache = Cache(entries=3, size=10)
    for key in "abc":
        cache.put(key, key.upper(), 1)
    cache.get("a")
    cache.put("d", "D", 1)
    assert [cache.get(key) for key in "abcd"] == ["A", None, "C", "D"]
    cache.put("a", "A", 9)
    assert [cache.get(key) for key in "acd"] == ["A", None, "D"]
    cache.put("huge", "H", 11)
    assert [cache.get(key) for key in ("huge", "a", "d")] == [None, "A", "D"]


def test_a_connection_remembers_a_bounded_number_of_statements():
    wrapped = coi.connect(sqlite3.connect(":memory:"))
    wrapped.execute("CREATE TABLE t AS SELECT 1 AS a")
    caches = [value for value in vars(wrapped._coi_session).values() if isinstance(value, Cache)]
    for number in range(MAX_STATEMENTS + 20):
        wrapped.execute(f"SELECT a + {number} FROM t ORDER BY a")
    assert max(map(len, caches)) == MAX_STATEMENTS
    for number in range(6):
        wrapped.execute(f"SELECT a + {number} FROM t ORDER BY a /*{' ' * (MAX_CACHED_CHARACTERS // 5)}*/")
    assert max(map(len, caches)) == 4


def test_the_manual_states_each_limit():
    page = (Path(__file__).parents[2] / "docs" / "sql.md").read_text(encoding="utf-8")
    for limit in (
        MAX_CHARACTERS,
        MAX_NESTING,
        MAX_DEPTH,
        MAX_KEYS,
        MAX_PARAMETERS,
        MAX_STATEMENTS,
        MAX_CACHED_CHARACTERS,
    ):
        assert f"| {limit:,} " in page
