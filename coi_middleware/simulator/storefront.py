"""The generated shop as web pages: a page for each category, with a sort menu, a price form and facets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import jinja2

from coi_middleware.simulator.serving import ReceivedRequest, Said
from coi_middleware.simulator.shop import OWN_BRAND
from coi_middleware.simulator.shop_search import MAX_DEPTH, PAGE_SIZE, Product, page_of, search

ROBOTS = "User-agent: *\nDisallow: /basket/\n"

_CATEGORIES = {
    "headphones": "headphones",
    "keyboards": "keyboard",
    "monitors": "monitor",
    "speakers": "speaker",
}
_SORTS = {
    "": "Featured",
    "price": "Price: low to high",
    "-price": "Price: high to low",
    "-rating": "Rating: high to low",
}
_STARS = ("4.5", "4", "3.5", "3")
_PARAMETERS = ("brand", "min_rating", "min_price", "max_price", "sort", "page")


class Storefront:
    def __init__(self, products: list[Product]) -> None:
        self._products = products
        self._by_path = {f"product/{product['id']}": product for product in products}
        loader = jinja2.PackageLoader("coi_middleware.simulator", "")
        environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        self._template = environment.get_template("storefront.html")

    def respond(self, asked: ReceivedRequest) -> Said:
        url = urlsplit(asked.path)
        path = url.path.strip("/")
        if path == "robots.txt":
            return Said(ROBOTS.encode(), headers={"Content-Type": "text/plain; charset=utf-8"})
        if path == "":
            return Said(b"", status=302, headers={"Location": "/headphones/"})
        if path == "basket":
            return self._page("Your basket", message="Your basket is empty. Nothing here is for sale.")
        if product := self._by_path.get(path):
            return self._page(f"{product['brand']} {product['model']}", products=[product])
        if path not in _CATEGORIES:
            return self._page("Not found", status=404, message="This shop has no such page.")
        query = {name: value for name, value in parse_qsl(url.query) if name in _PARAMETERS}
        try:
            return self._category(path, query)
        except ValueError:
            return self._page("Bad request", status=400, message="A price, rating or page must be a number.")

    def _category(self, path: str, query: dict[str, str]) -> Said:
        number = max(int(query.pop("page", 1)), 1)
        of_any_brand = search(self._products, query | {"category": _CATEGORIES[path]})
        matches = of_any_brand
        if "brand" in query:
            matches = [product for product in matches if product["brand"] == query["brand"]]
        return self._page(
            path.capitalize(),
            products=page_of(matches, number),
            total=len(matches),
            brands=sorted(Counter(product["brand"] for product in of_any_brand).items()),
            query=query,
            link=partial(_link, path, query),
            number=number,
            pages=math.ceil(min(len(matches), MAX_DEPTH) / PAGE_SIZE),
        )

    def _page(self, title: str, status: int = 200, **parts: Any) -> Said:
        text = self._template.render(
            title=title, categories=_CATEGORIES, sorts=_SORTS, stars=_STARS, own_brand=OWN_BRAND, **parts
        )
        return Said(text.encode(), status, {"Content-Type": "text/html; charset=utf-8"})


def _link(path: str, query: Mapping[str, str], **changes: object) -> str:
    """The same search with some parameters changed. None takes one away."""
    kept = {name: value for name, value in {**query, **changes}.items() if value is not None}
    return f"/{path}/?{urlencode(kept)}".removesuffix("?")
