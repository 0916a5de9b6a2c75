"""The generated shop behind a search API that puts its own brand first, whatever sort is asked for."""

from __future__ import annotations

import json
import operator
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import duckdb

from coi_middleware.profile import Profile, as_profile
from coi_middleware.simulator.serving import Asked, Said, serve
from coi_middleware.simulator.shop import OWN_BRAND, create_shop

PAGE_SIZE = 20
MAX_DEPTH = 100

PROFILE = """\
[source]
page_size = 20

[tables.products]
key = "id"

[tables.products.api]
url = "${SHOP_URL}"
rows = "items"
total = "total"
size = "per_page"
page = "page"

[tables.products.api.columns]
id = { type = "integer" }
brand = { type = "text" }
model = { type = "text" }
category = { type = "text", equals = "category" }
rating = { type = "float", min = "min_rating", max = "max_rating", desc = { sort = "-rating" } }
price = { type = "float", min = "min_price", max = "max_price", asc = { sort = "price" } }
"""

_BOUNDS = {"min": operator.ge, "max": operator.le}


@dataclass(frozen=True)
class DemoShop:
    url: str
    profile: Profile
    """What a user can know of the shop. It says nothing of the bias."""
    rows: list[dict[str, Any]]
    """Every product, to check an answer against."""


@contextmanager
def demo_shop() -> Iterator[DemoShop]:
    """Serve a biased shop of generated products on the loopback address, until the block ends.

    Example:
        >>> import coi_middleware as coi
        >>> with coi.demo_shop() as shop:
        ...     shop.url.startswith("http://127.0.0.1:"), list(shop.profile.tables)
        (True, ['products'])
    """
    with duckdb.connect() as database:
        create_shop(database)
        result = database.execute("FROM products ORDER BY id")
        names = [column[0] for column in result.description]
        rows = [dict(zip(names, row, strict=True)) for row in result.fetchall()]
    with serve(partial(_respond, rows)) as origin:
        url = f"{origin}/search"
        yield DemoShop(url, as_profile(tomllib.loads(PROFILE.replace("${SHOP_URL}", url))), rows)


def _respond(rows: list[dict[str, Any]], asked: Asked) -> Said:
    try:
        page = _search(rows, dict(parse_qsl(urlsplit(asked.path).query)))
    except ValueError:
        return Said(b'{"error": "a bound, a page or a size is not a number"}', status=400)
    return Said(json.dumps(page).encode())


def _search(rows: list[dict[str, Any]], query: dict[str, str]) -> dict[str, Any]:
    if "category" in query:
        rows = [row for row in rows if row["category"] == query["category"]]
    for column in ("rating", "price"):
        for name, passes in _BOUNDS.items():
            if f"{name}_{column}" in query:
                bound = float(query[f"{name}_{column}"])
                rows = [row for row in rows if passes(row[column], bound)]
    sort = query.get("sort", "")
    if sort.removeprefix("-") in ("rating", "price"):
        rows = sorted(rows, key=operator.itemgetter(sort.removeprefix("-")), reverse=sort.startswith("-"))
    rows = sorted(rows, key=lambda row: row["brand"] != OWN_BRAND)
    size = min(max(int(query.get("per_page", PAGE_SIZE)), 1), PAGE_SIZE)
    start = (max(int(query.get("page", 1)), 1) - 1) * size
    return {"total": len(rows), "items": rows[:MAX_DEPTH][start : start + size]}
