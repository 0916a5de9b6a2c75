"""The main jobs from the installed wheel, on real fares and real engines."""

import json
import sqlite3

import duckdb
import pytest

import coi_middleware as coi
from benchmarks.meilisearch import find_program, start_meilisearch
from tests.conftest import missing

COLUMNS = {"id": "integer", "airline": "text", "days_left": "integer", "price": "integer"}
CHEAPEST = "SELECT id, price FROM flights WHERE days_left <= 7 ORDER BY price, id LIMIT 10"


@pytest.fixture(scope="module")
def flights(data_folder):
    """Every fifteenth fare."""
    table = duckdb.read_parquet(str(data_folder / "flights.parquet"))
    return table.filter("id % 15 = 0").select(*COLUMNS).order("id").fetchall()


@pytest.fixture(scope="module")
def cheapest(flights):
    soon = sorted((price, id) for id, _, days_left, price in flights if days_left <= 7)
    return [{"id": id, "price": price} for price, id in soon[:10]]


def test_a_rewrite_from_a_built_catalog_resists_a_simulated_bias(wheel, flights):
    database = sqlite3.connect(wheel.folder / "flights.db")
    with database:
        database.execute("CREATE TABLE flights (id INTEGER, airline TEXT, days_left INTEGER, price INTEGER)")
        database.executemany("INSERT INTO flights VALUES (?, ?, ?, ?)", flights)
    order = ("--order-by", "price, id", "--max-rows", 2000)
    wheel.coi("catalog", "-s", "flights.db", "-t", "flights", *order, "-o", "flights.parquet")
    sql = "SELECT id FROM flights ORDER BY price, id LIMIT 10"
    rewritten = wheel.coi("rewrite", "-s", "flights.parquet", "-d", "sqlite", "--page-size", 10, sql).stdout

    bias = [{"when": "airline = 'Vistara'", "boost": 0.3}]
    site = coi.BiasedSource(database, {"source": {"page_size": 10}, "tables": {"flights": {"bias": bias}}})
    assert set(site.execute(rewritten)) == set(database.execute(sql)) != set(site.execute(sql))


def test_a_certified_answer_from_postgresql(wheel, flights, cheapest, engine_named):
    engine = engine_named("psycopg")
    engine.create("flights", "id int PRIMARY KEY, airline text, days_left int, price int", flights)
    done = wheel.coi("query", "-s", engine.url, "--strict", "--format", "json", CHEAPEST)
    assert json.loads(done.stdout) == cheapest and done.stderr.startswith("exact")


def test_an_answer_from_meilisearch_is_replayed_with_the_server_stopped(wheel, flights, cheapest):
    program = find_program("meilisearch") or missing("Meilisearch is not installed: run `make meilisearch`")
    rows = [dict(zip(COLUMNS, row, strict=True), own=int(row[1] == "Vistara")) for row in flights]
    ask = ("query", "-p", "site.toml", "--format", "json", CHEAPEST)
    with start_meilisearch(program) as server:
        server.load("flights", rows, list(COLUMNS), rankingRules=["own:desc", "sort"])
        wheel.coi("init", f"{server.url}/indexes/flights", "--preset", "meilisearch", "-o", "site.toml")
        assert json.loads(wheel.coi(*ask, "--plain").stdout) != cheapest
        live = wheel.coi(*ask, "--strict", "--recording", "answer.jsonl")
    replayed = wheel.coi("replay", "answer.jsonl", "--strict", "--format", "json")
    assert json.loads(live.stdout) == json.loads(replayed.stdout) == cheapest
    assert live.stderr.startswith("exact") and live.stderr.splitlines()[0] in replayed.stderr
