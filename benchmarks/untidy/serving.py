"""Two ways to reach a shop: a transport in this process, and a server on the loopback address."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import httpx

import coi_middleware as coi
from benchmarks.untidy.profile import Section, profile
from benchmarks.untidy.shop import Shop


def transport(shop: Shop) -> httpx.MockTransport:
    def handle(request: httpx.Request) -> httpx.Response:
        status, body = shop.handle(dict(request.url.params))
        return httpx.Response(status, json=body)

    return httpx.MockTransport(handle)


@contextmanager
def serve(shop: Shop) -> Iterator[str]:
    """Serve the shop on a free port, and yield the URL of its search."""
    one_at_a_time = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            with one_at_a_time:
                status, body = shop.handle(dict(parse_qsl(urlsplit(self.path).query)))
            content = json.dumps(body).encode()
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        def log_message(self, format: str, *args: Any) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/search"
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def connect(
    shop: Shop, *, api: Section | None = None, columns: dict[str, Section] | None = None, **options: Any
) -> Iterator[Any]:
    """`api` and `columns` add keys to the shop's profile, and `options` go to `connect_api`."""
    settings = profile(shop, api=api, columns=columns)
    with (
        httpx.Client(transport=transport(shop)) as client,
        coi.connect_api(settings, client=client, **options) as connection,
    ):
        yield connection
