"""A Meilisearch server of our own on the loopback address, for the benchmarks and the tests."""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx

ENGINES = Path(__file__).parents[1] / ".engines"
HONEST = ["sort", "words"]


def find_program(name: str) -> Path | None:
    """The program that COI_<NAME> names, or that `make` installed, or that is on PATH."""
    places = (os.environ.get(f"COI_{name.upper()}"), ENGINES / name / "bin" / name, shutil.which(name))
    return next((Path(place) for place in places if place and Path(place).is_file()), None)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def running(process: subprocess.Popen[bytes], is_ready: Callable[[], bool], log: Path) -> Iterator[None]:
    """Wait until the server answers, and stop it when the block ends."""
    try:
        deadline = time.monotonic() + 300
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if is_ready():
                    break
            time.sleep(0.05)
        else:
            raise RuntimeError(f"the server did not start:\n{log.read_text(errors='replace')[-3000:]}")
        yield
    finally:
        process.kill()
        process.wait()


class Meilisearch:
    def __init__(self, url: str, http: httpx.Client) -> None:
        self.url, self._http = url, http

    def load(
        self, index: str, rows: Sequence[Mapping[str, Any]], columns: Sequence[str], **settings: Any
    ) -> None:
        """Make an honest index, keyed by `id`, that can filter and sort on these columns."""
        usual = {
            "filterableAttributes": list(columns),
            "sortableAttributes": list(columns),
            "rankingRules": HONEST,
        }
        self.configure(index, **(usual | settings))
        headers = {"Content-Type": "application/json"}
        path = f"/indexes/{index}/documents?primaryKey=id"
        self._wait(self._http.post(path, content=json.dumps(rows), headers=headers))

    def configure(self, index: str, **settings: Any) -> None:
        """Change settings. `rankingRules=["own:desc", "sort"]` puts the rows with own = 1 first."""
        self._wait(self._http.patch(f"/indexes/{index}/settings", json=settings))

    def profile(
        self, index: str, types: Mapping[str, str], *, sorts: bool = True, **source: Any
    ) -> dict[str, Any]:
        """A profile that declares each column's filters and sorts, and nothing of any bias."""
        columns: dict[str, Any] = {}
        for name, kind in types.items():
            column = columns[name] = {"type": kind}
            if kind == "text":
                column["equals"] = {"filter": f'{name} = "{{}}"'}
            else:
                column |= {"min": {"filter": f"{name} >= {{}}"}, "max": {"filter": f"{name} <= {{}}"}}
            if sorts and kind != "text":
                column |= {"asc": {"sort": f"{name}:asc"}, "desc": {"sort": f"{name}:desc"}}
        api = {
            "url": f"{self.url}/indexes/{index}/search",
            "rows": "hits",
            "total": "totalHits",
            "size": "hitsPerPage",
            "page": "page",
            "join": {"filter": " AND ", "sort": ","},
            "columns": columns,
        }
        return {"source": {"page_size": 20, **source}, "tables": {index: {"key": "id", "api": api}}}

    def _wait(self, response: httpx.Response) -> None:
        task = response.raise_for_status().json()["taskUid"]
        while (state := self._http.get(f"/tasks/{task}").json())["status"] in ("enqueued", "processing"):
            time.sleep(0.02)
        if state["status"] != "succeeded":
            raise RuntimeError(f"Meilisearch failed: {state['error']}")


@contextmanager
def start_meilisearch(program: Path) -> Iterator[Meilisearch]:
    address = f"127.0.0.1:{free_port()}"
    with (
        TemporaryDirectory() as folder,
        httpx.Client(base_url=f"http://{address}", timeout=120, trust_env=False) as http,
    ):
        log = Path(folder, "log")
        command = [str(program), "--no-analytics", "--http-addr", address, "--log-level", "WARN"]
        with log.open("wb") as output:
            process = subprocess.Popen(command, cwd=folder, stdout=output, stderr=output)
        with running(process, lambda: http.get("/health").is_success, log):
            yield Meilisearch(f"http://{address}", http)
