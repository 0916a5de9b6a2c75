"""Starts each program, drafts its profile from the bare URL, and asks the unedited draft."""

from __future__ import annotations

import argparse
import json
import random
import sqlite3
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx

import coi_middleware as coi
from benchmarks.meilisearch import ENGINES, free_port, running

OWN_BRAND = "ShopBasics"
BRANDS = [OWN_BRAND, "Arden", "Bolt", "Cirrus", "Dune", "Ember"]
KINDS = ["kettle", "toaster", "blender", "heater", "speaker"]
SITES = Path(__file__).absolute().parent / "sites"
STATEMENTS = [
    "SELECT title, price FROM products ORDER BY price LIMIT 10",
    "SELECT title, price FROM products WHERE brand = 'Bolt' ORDER BY price DESC LIMIT 10",
    "SELECT title, price FROM products ORDER BY price + shipping LIMIT 10",
]


@dataclass(frozen=True)
class Program:
    command: list[str]
    listings: dict[str, str]
    """The path of each, by its name."""


PROGRAMS = {
    "django": Program(
        ["{home}/bin/python", f"{SITES}/django_site.py", "{port}", OWN_BRAND],
        {
            "Django REST framework, pages": "/pages/",
            "Django REST framework, offsets": "/offsets/",
            "django-tables2": "/table/",
            "Django's admin": "/admin/__main__/product/",
        },
    ),
    "datasette": Program(
        ["{home}/bin/datasette", "shop.db", "--port", "{port}"],
        {"Datasette, HTML": "/shop/products", "Datasette, JSON": "/shop/products.json"},
    ),
    "json-server": Program(
        ["{home}/node_modules/.bin/json-server", "shop.json", "--host", "127.0.0.1", "--port", "{port}"],
        {"json-server": "/products"},
    ),
    "flask": Program(
        ["{home}/bin/python", f"{SITES}/flask_site.py", "{port}"], {"Flask-Admin": "/admin/product/"}
    ),
}


def write_goods(folder: Path, count: int) -> None:
    """No two prices or totals tie, so each statement has one right answer."""
    draw = random.Random(0)
    goods: list[dict[str, Any]] = []
    for number, cents in enumerate(draw.sample(range(500, 90_000, 3), count), 1):
        brand = draw.choice(BRANDS)
        title, shipping = f"{brand} {draw.choice(KINDS)} {number}", draw.choice([0, 0, 4.99, 9.98])
        goods.append(
            {"id": number, "title": title, "brand": brand, "price": cents / 100, "shipping": shipping}
        )
    (folder / "shop.json").write_text(json.dumps({"products": goods}))
    with closing(sqlite3.connect(folder / "shop.db")) as database, database:
        database.execute(
            "CREATE TABLE products (id INTEGER PRIMARY KEY, title, brand, price REAL, shipping REAL)"
        )
        database.executemany("INSERT INTO products VALUES (:id, :title, :brand, :price, :shipping)", goods)


@contextmanager
def started(program: Program, home: Path, folder: Path) -> Iterator[str]:
    port, log = free_port(), folder / "server.log"
    origin = f"http://127.0.0.1:{port}"
    command = [word.format(home=home, port=port) for word in program.command]
    with log.open("wb") as output:
        process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
    with running(process, lambda: bool(httpx.get(origin, trust_env=False)), log):
        yield origin


def outcome(draft: coi.Draft, sql: str, folder: Path) -> str:
    with closing(sqlite3.connect(folder / "shop.db")) as database:
        true = database.execute(sql).fetchall()
    with coi.connect_api(draft.profile) as connection, warnings.catch_warnings(action="ignore"):
        cursor = connection.execute(sql)
        assert cursor.report is not None
        faults = ["wrong"] * (cursor.fetchall() != true) + ["uncertified"] * (not cursor.report.exact)
        return ", ".join([str(cursor.report.queries), *faults])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs="*", default=list(PROGRAMS))
    parser.add_argument("--home", type=Path, default=ENGINES / "storefronts", help="where they are installed")
    parser.add_argument("--rows", type=int, default=3000)
    parser.add_argument("--drafts", action="store_true", help="print each draft")
    arguments = parser.parse_args()
    print("| Listing | `coi init` | Cheapest | Dearest of a brand | With shipping | Found |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_goods(folder, arguments.rows)
        for program in (PROGRAMS[one] for one in arguments.programs):
            with started(program, arguments.home.absolute(), folder) as origin:
                for listing, path in program.listings.items():
                    draft = coi.draft_profile(origin + path)
                    if arguments.drafts:
                        print(draft.text)
                    outcomes = [outcome(draft, sql, folder) for sql in STATEMENTS]
                    cells = [listing, str(draft.requests), *outcomes, "; ".join(draft.found[1:])]
                    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
