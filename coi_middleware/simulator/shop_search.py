"""The generated shop's search, which puts its own brand first whatever sort is asked for."""

from __future__ import annotations

import operator
from collections.abc import Mapping
from typing import Any

from coi_middleware.simulator.shop import OWN_BRAND

PAGE_SIZE = 20
MAX_DEPTH = 100

Product = dict[str, Any]

_BOUNDS = {"min": operator.ge, "max": operator.le}


def search(products: list[Product], query: Mapping[str, str]) -> list[Product]:
    """Every match, in the shop's order. Raises ValueError for a bound that is not a number."""
    if "category" in query:
        products = [product for product in products if product["category"] == query["category"]]
    for column in ("rating", "price"):
        for name, passes in _BOUNDS.items():
            if f"{name}_{column}" in query:
                bound = float(query[f"{name}_{column}"])
                products = [product for product in products if passes(product[column], bound)]
    sort = query.get("sort", "")
    column = sort.removeprefix("-")
    if column in ("rating", "price"):
        products = sorted(products, key=operator.itemgetter(column), reverse=sort.startswith("-"))
    return sorted(products, key=lambda product: product["brand"] != OWN_BRAND)


def page_of(matches: list[Product], number: int, size: int = PAGE_SIZE) -> list[Product]:
    """One page, counted from 1. As in most shops, paging stops at some depth."""
    start = (number - 1) * size
    return matches[:MAX_DEPTH][start : start + size]
