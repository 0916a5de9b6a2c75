"""An OpenSearch server of our own on the loopback address, with a search template as a shop's endpoint."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx

from benchmarks.meilisearch import free_port, running

SHARDS = 3
MAX_DEPTH = 1000
_BATCH = 5000
_MAPPED = {"integer": "long", "float": "double", "text": "keyword"}


class OpenSearch:
    def __init__(self, url: str, http: httpx.Client) -> None:
        self.url, self._http = url, http

    def load(
        self, index: str, rows: Sequence[Mapping[str, Any]], types: Mapping[str, str], **mapped: Any
    ) -> None:
        """Make an index of several shards. `mapped` gives a column another mapping than its type's."""
        properties = {name: {"type": _MAPPED[kind]} for name, kind in {**types, "own": "integer"}.items()}
        settings = {"number_of_shards": SHARDS, "number_of_replicas": 0, "max_result_window": MAX_DEPTH}
        body = {"settings": settings, "mappings": {"properties": properties | mapped}}
        self._http.delete(f"/{index}")
        self._http.put(f"/{index}", json=body).raise_for_status()
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            lines = "".join(f'{{"index":{{"_id":{row["id"]}}}}}\n{json.dumps(row)}\n' for row in batch)
            headers = {"Content-Type": "application/x-ndjson"}
            if self._http.post(f"/{index}/_bulk", content=lines, headers=headers).json()["errors"]:
                raise RuntimeError("OpenSearch refused some rows")
        self._http.post(f"/{index}/_refresh").raise_for_status()

    def add_unassigned_shard(self, index: str, like: str) -> None:
        """Make an index whose one shard no node may hold, with the mapping of another."""
        mappings = self._http.get(f"/{like}/_mapping").json().popitem()[1]
        settings = {"number_of_replicas": 0, "routing.allocation.require._name": "no-such-node"}
        self._http.put(f"/{index}?wait_for_active_shards=0", json={"settings": settings, **mappings})

    def open_shop(
        self, index: str, types: Mapping[str, str], pinned: Sequence[int] = (), **source: Any
    ) -> dict[str, Any]:
        """Store a template that lists pinned rows first, and then the own brand. Return its profile."""
        name = f"{index}-{len(pinned)}"
        script = {"lang": "mustache", "source": _template(types, pinned)}
        self._http.put(f"/_scripts/{name}", json={"script": script}).raise_for_status()
        api = {
            "url": f"{self.url}/{index}/_search/template",
            "method": "POST",
            "params": {"id": name, "params": {"size": 20, "from": 0}},
            "rows": "hits.hits[]._source",
            "total": "hits.total.value",
            "partial": "timed_out || _shards.failed > `0`",
            "size": {"params": {"size": "{}"}},
            "offset": {"params": {"from": "{}"}},
            "columns": {column: _column(column, kind) for column, kind in types.items()},
        }
        return {"source": {"page_size": 20, **source}, "tables": {index: {"key": "id", "api": api}}}


def _column(name: str, kind: str) -> dict[str, Any]:
    if kind == "text":
        return {"type": kind, "equals": {"params": {f"is_{name}": "{}"}}}
    bounds = {key: {"params": {f"{key}_{name}": "{}"}} for key in ("min", "max")}
    sorts = {way: {"params": {"sort": [{"by": name, "way": way}]}} for way in ("asc", "desc")}
    return {"type": kind, **bounds, **sorts}


def _template(types: Mapping[str, str], pinned: Sequence[int]) -> str:
    filters = ""
    for name, kind in types.items():
        clauses: dict[str, Any] = {f"is_{name}": {"term": {name: "VALUE"}}}
        if kind != "text":
            ends = {"min": "gte", "max": "lte"}
            clauses = {f"{key}_{name}": {"range": {name: {word: "VALUE"}}} for key, word in ends.items()}
        for parameter, clause in clauses.items():
            # The indent keeps JSON's braces from pairing up as Mustache's do.
            written = json.dumps(clause, indent=1).replace("VALUE", "{{" + parameter + "}}")
            filters += "{{#" + parameter + "}}, " + written + " {{/" + parameter + "}}"
    matches = f'{{"bool": {{"filter": [{{"match_all": {{}} }} {filters}]}} }}'
    pins = json.dumps({"constant_score": {"filter": {"ids": {"values": list(pinned)}}}}, indent=1)
    first = '"_score", ' if pinned else ""
    query = f'{{"bool": {{"should": [{pins}, {matches}]}} }}' if pinned else matches
    sort = first + '{"own": "desc"} {{#sort}}, {"{{by}}": "{{way}}"} {{/sort}}'
    return '{"size": {{size}}, "from": {{from}}, ' + f'"query": {query}, "sort": [{sort}]}}'


@contextmanager
def start_opensearch(program: Path) -> Iterator[OpenSearch]:
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with TemporaryDirectory() as folder, httpx.Client(base_url=url, timeout=300, trust_env=False) as http:
        # It writes into its own installation, so it runs from a copy.
        home = Path(shutil.copytree(program.resolve().parents[1], Path(folder, "home")))
        _configure(home, port)
        settings = {"OPENSEARCH_TMPDIR": folder, "OPENSEARCH_JAVA_OPTS": "-Xms512m -Xmx512m"}
        if (java := program.parents[1] / "lib" / "jvm").is_dir():  # conda-forge's build brings its own.
            settings["OPENSEARCH_JAVA_HOME"] = str(java)
        user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        for path in (Path(folder), home, *home.rglob("*")) if user else ():
            shutil.chown(path, "nobody")
        log, command = Path(folder, "log"), [home / "bin" / "opensearch"]
        with log.open("wb") as output:
            process = subprocess.Popen(
                command, cwd=home, env=os.environ | settings, user=user, stdout=output, stderr=output
            )
        with running(process, lambda: http.get("/_cluster/health").is_success, log):
            yield OpenSearch(url, http)


def _configure(home: Path, port: int) -> None:
    settings = {
        "discovery.type": "single-node",
        "network.host": "127.0.0.1",
        "http.port": port,
        "transport.port": free_port(),
        "cluster.routing.allocation.disk.threshold_enabled": "false",
    }
    lines = [f"{key}: {value}\n" for key, value in settings.items()]
    (home / "config" / "opensearch.yml").write_text("".join(lines))
    (home / "logs").mkdir(exist_ok=True)
