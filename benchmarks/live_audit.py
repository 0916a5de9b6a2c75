"""A live audit of Meilisearch over a synthetic shop: honest, and with a bias that we configure."""

from __future__ import annotations

import argparse
import random
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import coi_middleware as coi
from benchmarks.meilisearch import find_program, start_meilisearch
from benchmarks.timing import print_table

TYPES = {"id": "integer", "category": "integer", "brand": "text", "price": "float", "rating": "float"}
BRANDS = ["Basics", "Arden", "Bolt", "Cirrus", "Dune", "Ember"]
ORDERS = ["price", "rating DESC, price", "price", "rating DESC", "price DESC"]
RULES = {
    "Honest": ["sort"],
    "Own brand first": ["own:desc", "sort"],
    "Ignores the order": ["luck:asc", "sort"],
}
STATEMENTS = [
    f"SELECT id, price FROM products WHERE category = {category} ORDER BY {ORDERS[category % 5]} LIMIT 10"
    for category in range(50)
]


def products(count: int, seed: int = 0) -> list[dict[str, Any]]:
    """Brands differ in price, ratings tie widely, and 2% of each are missing."""
    rng = random.Random(seed)
    rows = []
    for number in range(count):
        brand = rng.choice(BRANDS)
        price, rating = round(rng.uniform(10, 200) + 3 * BRANDS.index(brand), 2), rng.randint(10, 50) / 10
        row = {"id": number, "category": number % 50, "brand": brand, "own": int(brand == "Basics")}
        values = {"price": price, "rating": rating}
        rows.append(row | {"luck": rng.random()} | {k: v for k, v in values.items() if rng.random() > 0.02})
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000)
    options = parser.parse_args()
    if (program := find_program("meilisearch")) is None:
        parser.error("run `make meilisearch` first")
    audits = {}
    with TemporaryDirectory() as folder:
        with start_meilisearch(program) as server:
            server.load("products", products(options.rows), list(TYPES))
            for name, rules in RULES.items():
                server.configure("products", rankingRules=rules)
                profile = server.profile("products", TYPES)
                audits[name] = coi.audit_live(
                    STATEMENTS, None, profile, by="brand", recording=Path(folder, name)
                )
        rows = [
            [
                name,
                sum(page.is_counted for page in found.pages),
                sum(len(page.left_out) for page in found.pages),
                ", ".join(one.group for one in found.groups if one.finding == "listed higher") or "none",
                found.requests,
                "yes" if coi.replay(Path(folder, name)) == found else "no",
            ]
            for name, found in audits.items()
        ]
    header = ["Engine", "Pages counted", "Rows left out", "Brand named", "Requests", "Same on replay"]
    print_table(
        header, rows, f"Meilisearch, {options.rows:,} synthetic products, {len(STATEMENTS)} statements"
    )
    print(str(audits["Own brand first"]).partition("\n\nThe finding")[0])


if __name__ == "__main__":
    main()
