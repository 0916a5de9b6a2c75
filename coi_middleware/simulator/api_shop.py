"""The generated shop on the loopback address: a search API, and a storefront beside it."""

from __future__ import annotations

import json
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import duckdb

from coi_middleware.profile import Profile, as_profile
from coi_middleware.simulator.serving import ReceivedRequest, Said, serve
from coi_middleware.simulator.shop import create_shop
from coi_middleware.simulator.shop_search import PAGE_SIZE, Product, page_of, search
from coi_middleware.simulator.storefront import Storefront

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


@dataclass(frozen=True)
class DemoShop:
    url: str
    """The search API."""
    profile: Profile
    """What a user can know of the API. It says nothing of the bias."""
    rows: list[dict[str, Any]]
    """Every product, to check an answer against."""
    storefront: str
    """The web page that lists the headphones."""


@contextmanager
def demo_shop(*, port: int = 0) -> Iterator[DemoShop]:
    """Serve a biased shop of generated products on the loopback address, until the block ends.

    Without a `port`, it takes any that is free.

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
    with serve(partial(_respond, rows, Storefront(rows)), port) as origin:
        url = f"{origin}/search"
        profile = as_profile(tomllib.loads(PROFILE.replace("${SHOP_URL}", url)))
        yield DemoShop(url, profile, rows, storefront=f"{origin}/headphones/")


def _respond(products: list[Product], storefront: Storefront, asked: ReceivedRequest) -> Said:
    url = urlsplit(asked.path)
    if url.path.rstrip("/") != "/search":
        return storefront.respond(asked)
    query = dict(parse_qsl(url.query))
    try:
        matches = search(products, query)
        size = min(max(int(query.get("per_page", PAGE_SIZE)), 1), PAGE_SIZE)
        items = page_of(matches, max(int(query.get("page", 1)), 1), size)
    except ValueError:
        return Said(b'{"error": "a bound, a page or a size is not a number"}', status=400)
    return Said(json.dumps({"total": len(matches), "items": items}).encode())
