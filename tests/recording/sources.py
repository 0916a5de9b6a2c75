"""Small sources to record, and a way to change a recording so that its checksum still matches."""

import hashlib
import json
import os
import sqlite3

import coi_middleware as coi
from tests.shops.market import UNION, Market
from tests.web.shop import Shop, products

LONG = bool(os.environ.get("COI_LONG"))
TOP = "SELECT id, price FROM a ORDER BY price LIMIT 3"
UNION_TOP = f"SELECT shop, id, price FROM {UNION} ORDER BY price LIMIT 4"


def one_shop(api=None, paging="page", **source):
    return Market({"a": Shop(products(200), paging=paging, depth=1000)}, apis={"a": api or {}}, **source)


def database(engine=sqlite3):
    connection = engine.connect(":memory:")
    connection.execute("CREATE TABLE a (id INTEGER, price INTEGER)")
    connection.execute(f"INSERT INTO a VALUES {', '.join(f'({n}, {n * 37 % 101})' for n in range(100))}")
    return connection


def biased_database(**source):
    rules = {"a": {"bias": [{"when": "id % 3 = 1", "boost": 0.3}]}}
    simulated = coi.BiasedSource(database(), {"source": {"page_size": 8}, "tables": rules})
    return coi.connect(simulated, {"source": {"page_size": 8} | source})


def lines_of(path):
    """Without the checksum."""
    return [json.loads(line) for line in path.read_text().splitlines()[:-1]]


def write_sealed(path, lines):
    text = "".join(json.dumps(line) + "\n" for line in lines)
    path.write_text(text + json.dumps({"sha256": hashlib.sha256(text.encode()).hexdigest()}) + "\n")
    return path
