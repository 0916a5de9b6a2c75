"""A small HTTP server on the loopback address. A reply is JSON unless its headers say otherwise."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any


@dataclass(frozen=True)
class ReceivedRequest:
    method: str
    path: str
    """With its query."""
    headers: Mapping[str, str]
    body: bytes
    port: int
    """The client's port, which tells one connection from another."""


@dataclass(frozen=True)
class Said:
    body: bytes
    status: int = 200
    headers: Mapping[str, str] = field(default_factory=dict)


@contextmanager
def serve(respond: Callable[[ReceivedRequest], Said], port: int = 0) -> Iterator[str]:
    """Answer requests from a thread until the block ends. Yields the server's URL. Port 0 is any free one."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            said = respond(
                ReceivedRequest(self.command, self.path, dict(self.headers), body, self.client_address[1])
            )
            self.send_response(said.status)
            usual = {"Content-Type": "application/json", "Content-Length": str(len(said.body))}
            for name, value in (usual | dict(said.headers)).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(said.body)

        do_POST = do_GET

        def handle(self) -> None:
            with suppress(ConnectionError):  # A client may hang up at any time.
                super().handle()

        def log_message(self, *_: Any) -> None:
            """The terminal belongs to whoever started the server."""

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
            thread.join()
