"""Three shops on the loopback address, with generated goods. Each bends its ranking in a way of its own.

Run this file to keep them up, for `coi query -p shops.toml`.
"""

import html
import json
import os
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

Product = dict[str, Any]

BRANDS = ("Aria", "Boom", "Cleo", "Duet", "Echo")
USUAL_PRICES = {"headset": 70, "charging cord for headset": 9, "headset ear pads": 14, "speaker": 90}
PAGE_SIZE = 20


def goods(seed: int, rate: float = 1) -> list[Product]:
    rng, products = random.Random(seed), []
    for number in range(1, 801):
        brand, (kind,) = rng.choice(BRANDS), rng.choices(list(USUAL_PRICES), (10, 1, 1, 8))
        price = round(USUAL_PRICES[kind] * rng.lognormvariate(0, 0.4) / rate, 2)
        title = f"{brand} {kind} {rng.randrange(100, 1000)}"
        shipping = rng.choice((0, 2.99, 4.99))
        products.append({"id": number, "title": title, "brand": brand, "price": price, "shipping": shipping})
    return products


GOODS = {"alpha": goods(1), "bazar": goods(2, rate=1.1), "corner": goods(3)}


def search(shop: str, query: dict[str, str]) -> tuple[list[Product], int]:
    """One page, and the number of matches."""
    low, high = float(query.get("min_price", "-inf")), float(query.get("max_price", "inf"))
    matches = [
        product
        for product in GOODS[shop]
        if query.get("q", "") in product["title"]
        and query.get("brand", product["brand"]) == product["brand"]
        and low <= product["price"] <= high
    ]
    if query.get("sort") == "price":
        # Bazar sorts as if what it ships for a fee were 15 euros cheaper.
        matches.sort(
            key=lambda product: product["price"] - 15 * (shop == "bazar" and product["shipping"] > 0)
        )
    # Each of the others puts one brand first, whatever the sort.
    matches.sort(key=lambda product: product["brand"] != {"alpha": "Aria", "corner": "Cleo"}.get(shop))
    start = (int(query.get("page", 1)) - 1) * PAGE_SIZE
    return matches[start : start + PAGE_SIZE], len(matches)


def web_page(products: list[Product], total: int) -> str:
    tiles = "".join(
        f'<li class="tile" data-id="{one["id"]}"><h2>{html.escape(one["title"])}</h2>'
        f'<span class="brand">{one["brand"]}</span> <b class="price">${one["price"]:,.2f}</b></li>'
        for one in products
    )
    return f'<!doctype html><title>Corner</title><p class="count">{total} results</p><ul>{tiles}</ul>'


class Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        url = urlsplit(self.path)
        shop = url.path.strip("/")
        if shop not in GOODS:
            self.send_error(404)
            return
        products, total = search(shop, dict(parse_qsl(url.query)))
        kind, body = "application/json", json.dumps({"items": products, "total": total})
        if shop == "corner":
            kind, body = "text/html; charset=utf-8", web_page(products, total)
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def serve() -> Iterator[str]:
    """Yields the shops' address, and sets SHOPS_URL to it for the profile."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        os.environ["SHOPS_URL"] = f"http://127.0.0.1:{server.server_port}"
        try:
            yield os.environ["SHOPS_URL"]
        finally:
            server.shutdown()


if __name__ == "__main__":
    with serve() as address:
        input(f"In another terminal: export SHOPS_URL={address}\nPress Enter to stop. ")
