"""The habits of untidy shops that Meilisearch and OpenSearch can show, configured by us on the real engines.

The goods, statements and true answers are those of the mock shop. The profiles say nothing of the habits.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from statistics import mean
from typing import Any

import coi_middleware as coi
from benchmarks.meilisearch import Meilisearch, find_program, start_meilisearch
from benchmarks.opensearch import OpenSearch, start_opensearch
from benchmarks.timing import print_table
from benchmarks.untidy import KINDS, Shop
from benchmarks.untidy.grading import Outcome, grade
from benchmarks.untidy.workload import draw_statement

Profile = dict[str, Any]

NUMBERS = ("price", "rating")
# Filters and sorts use fields of their own, whose values may differ from those that the rows show.
SHARED = (
    "tidy",
    "tax",
    "sale",
    "cheapest-variant",
    "stale-tenth",
    "rounded-rating",
    "exclusive-bounds",
    "merged",
)
MEILISEARCH_HABITS = (*SHARED, "price-as-text")
OPENSEARCH_HABITS = (*SHARED, "scaled_float", "long")
_PRICE_MAPPINGS = {"scaled_float": {"type": "scaled_float", "scaling_factor": 1}, "long": {"type": "long"}}


def shop_for(habit: str, category_size: int, seed: int = 0) -> Shop:
    """It only holds the goods. No request goes to it."""
    return Shop(KINDS.get(habit), category_size=category_size, seed=seed)


def documents(shop: Shop) -> Iterator[dict[str, Any]]:
    """`id` is the document's, and `product` is the key that rows show. A merged product has several."""
    index = shop.index
    for place, product in enumerate(shop.products):
        for entry in range(index.entries[place]):
            yield {
                "id": 3 * product.id + entry,
                "product": product.id,
                "words": f"{product.material} {product.category}",
                "category": product.category,
                "own": int(index.own[place]),
                "price": product.price,
                "rating": product.rating,
                "indexed_price": float(index.price[place]),
                "indexed_rating": float(index.rating[place]),
            }


def on_meilisearch(server: Meilisearch, habit: str, shop: Shop, *, is_biased: bool) -> Profile:
    name, rows = f"habit-{habit}", list(documents(shop))
    if habit == "price-as-text":
        for row in rows[::20]:
            row["indexed_price"] = str(row["indexed_price"])
    rules = ["own:desc"] * is_biased + ["sort", "words"]
    distinct = "product" if habit == "merged" else None
    fields = ["category", "indexed_price", "indexed_rating"]
    server.load(
        name, rows, fields, rankingRules=rules, searchableAttributes=["words"], distinctAttribute=distinct
    )
    written = server.profile(name, {"category": "text"})
    api = written["tables"].pop(name)["api"]
    api["params"] = {"matchingStrategy": "all"}
    api["columns"] |= {"id": {"type": "integer", "path": "product"}, "q": {"type": "text", "phrase": "q"}}
    signs = {"min": ">", "max": "<"} if habit == "exclusive-bounds" else {"min": ">=", "max": "<="}
    for column in NUMBERS:
        entry: dict[str, Any] = {
            key: {"filter": f"indexed_{column} {sign} {{}}"} for key, sign in signs.items()
        }
        entry |= {way: {"sort": f"indexed_{column}:{way}"} for way in ("asc", "desc")}
        api["columns"][column] = {"type": "float", **entry}
    return written | {"tables": {"products": {"key": "id", "api": api}}}


def on_opensearch(server: OpenSearch, habit: str, shop: Shop, *, is_biased: bool) -> Profile:
    def clause(kind: str, body: Any) -> dict[str, Any]:
        return {"query": {"bool": {"filter": [{kind: body}]}}}

    types = {"product": "integer", "category": "text", "indexed_rating": "float"}
    price = _PRICE_MAPPINGS.get(habit, {"type": "double"})
    server.load("habit", list(documents(shop)), types, indexed_price=price, words={"type": "text"})
    columns: dict[str, Any] = {
        "id": {"type": "integer", "path": "product"},
        "category": {"type": "text", "equals": clause("term", {"category": "{}"})},
        "q": {"type": "text", "phrase": clause("match", {"words": {"query": "{}", "operator": "and"}})},
    }
    words = {"min": "gt", "max": "lt"} if habit == "exclusive-bounds" else {"min": "gte", "max": "lte"}
    for column in NUMBERS:
        field = f"indexed_{column}"
        entry = {key: clause("range", {field: {word: "{}"}}) for key, word in words.items()}
        columns[column] = {
            "type": "float",
            **entry,
            **{way: {"sort": [{field: way}]} for way in ("asc", "desc")},
        }
    params: dict[str, Any] = {"sort": [{"own": "desc"}] * is_biased}
    if habit == "merged":
        params["collapse"] = {"field": "product"}
    api = {
        "url": f"{server.url}/habit/_search",
        "method": "POST",
        "params": params,
        "rows": "hits.hits[]._source",
        "total": "hits.total.value",
        "size": "size",
        "offset": "from",
        "columns": columns,
    }
    return {"source": {"page_size": 20}, "tables": {"products": {"key": "id", "api": api}}}


def outcomes(shop: Shop, profile: Profile, count: int, seed: int = 0) -> Iterator[Outcome]:
    """Each statement has a connection of its own, which has learned nothing."""
    for number in range(count):
        with coi.connect_api(profile) as connection:
            yield grade(shop, connection, draw_statement(number, seed))


def _rows(engine: str, server: Any, options: argparse.Namespace) -> Iterator[list[object]]:
    habits = MEILISEARCH_HABITS if engine == "Meilisearch" else OPENSEARCH_HABITS
    stock: Callable[..., Profile] = on_meilisearch if engine == "Meilisearch" else on_opensearch
    for habit in options.habit or habits:
        found = []
        for is_biased in (False, True) if habit in habits else ():
            shop = shop_for(habit, options.size, options.seed)
            profile = stock(server, habit, shop, is_biased=is_biased)
            for number, one in enumerate(
                outcomes(shop, profile, options.statements, options.seed + is_biased)
            ):
                found.append(one)
                if options.show and not one.proved:
                    sql = draw_statement(number, options.seed + is_biased).sql
                    print(f"{engine} {habit} {is_biased=} {one.right=} {one.false=}: {sql}\n  {one.reason}")
        if found:
            requests = mean(one.report.queries for one in found if one.report)
            counts = [sum(getattr(one, name) for one in found) for name in ("right", "proved", "false")]
            yield [engine, habit, len(found), *counts, f"{requests:.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--statements", type=int, default=20, help="for each habit, honest and again biased")
    parser.add_argument("--size", type=int, default=200, help="the rows of a category")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--habit", action="append")
    parser.add_argument("--engine", choices=["meilisearch", "opensearch"])
    parser.add_argument("--show", action="store_true", help="print each statement that was not proved")
    options = parser.parse_args()
    rows: list[list[object]] = []
    for engine, start in (("Meilisearch", start_meilisearch), ("OpenSearch", start_opensearch)):
        if options.engine not in (None, engine.lower()):
            continue
        if program := find_program(engine.lower()):
            with start(program) as server:
                rows += _rows(engine, server, options)
        else:
            print(f"{engine} is not installed, so its rows are left out; see docs/figures/apis.md\n")
    headers = ["Engine", "Habit", "Statements", "Right", "Certified and right", "False", "Mean requests"]
    print_table(headers, rows)


if __name__ == "__main__":
    main()
