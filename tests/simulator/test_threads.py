"""Threads that share a sqlite3 connection. They get a process, since a deadlock would stop all Python."""

import subprocess
import sys

PROGRAM = """
import sqlite3
from concurrent.futures import ThreadPoolExecutor
import coi_middleware as coi

database = sqlite3.connect(":memory:", check_same_thread=False)
database.execute("CREATE TABLE t (id, price)")
database.executemany("INSERT INTO t VALUES (?, ?)", [(n, n * 7 % 100) for n in range(100)])
profile = {"source": {"page_size": 40}, "tables": {"t": {"bias": [{"when": "id % 3 = 0", "boost": 0.2}]}}}
sources = [coi.BiasedSource(database, profile) for _ in range(2)]

def ask(number):
    cursor = sources[number % 2].execute("SELECT id FROM t WHERE id >= ? ORDER BY price", (0,))
    return list(cursor) if number % 3 else cursor.fetchall()

with ThreadPoolExecutor(4) as pool:
    pages = list(pool.map(ask, range(60)))
print(pages == [ask(0)] * 60, sum(source.queries for source in sources))
"""


def test_four_threads_get_their_pages():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=60)
    assert done.stdout == "True 61\n", done.stderr
