"""The profile of an OpenSearch index."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from coi_middleware.sources.drafting.presets.index import (
    SAMPLE,
    Index,
    PresetDraft,
    document_fields,
    documents_at,
    free_name,
)
from coi_middleware.sources.drafting.presets.opensearch_columns import MappedField

# The profile pages and sorts for itself, and needs the reply in its usual form.
_LEFT_OUT = ("size", "from", "sort", "scroll", "filter_path", "rest_total_hits_as_int", "format", "pretty")
_OF_THE_QUERY = {
    "q": "query",
    "df": "default_field",
    "default_operator": "default_operator",
    "analyzer": "analyzer",
    "analyze_wildcard": "analyze_wildcard",
    "lenient": "lenient",
}
_SEARCH = {
    "method": "POST",
    "rows": "hits.hits",
    "total": "hits.total.value",
    # A shard that no node holds counts as neither successful nor failed.
    "partial": "timed_out || terminated_early || _shards.successful < _shards.total",
    "size": "size",
    "offset": "from",
    "max_depth": 10_000,
}
_PHRASE = {"query": {"bool": {"must": [{"multi_match": {"query": "{}", "lenient": True}}]}}}


def draft_index(index: Index) -> PresetDraft:
    route, params = _route_and_body(index.query)
    reply = index.sample(route, params | {"size": SAMPLE}, "POST")
    hits, mappings = documents_at(reply, "hits", "hits"), index.read("/_mapping")
    columns: dict[str, Any] = {}
    for field in document_fields([hit.get("_source") or {} for hit in hits]):
        mapped = MappedField(field, mappings)
        columns[field.name] = mapped.column()
        if formatted := mapped.formatted_date():
            params.setdefault("fields", []).append(formatted)
    # Only _id is sure to be unique, and only within one index.
    key = free_name("_id", columns)
    is_one_index = len(mappings or {hit.get("_index") for hit in hits}) == 1
    columns[key] = {"type": "text", "path": "_id" if is_one_index else "join('/', [_index, _id])"}
    columns[free_name("q", columns)] = {"type": "text", "phrase": _PHRASE}
    if "fields" in params and "_source" not in index.query:
        params["_source"] = True
    draft = PresetDraft(index.table, key, {"url": index.url + route, **_SEARCH, "columns": columns})
    if params:
        draft.api["params"] = params
    if mappings is None:
        draft.notes.append(
            "the index's mapping was not read, so the filters are guesses that coi check can try"
        )
    return draft


def _route_and_body(query: Mapping[str, str]) -> tuple[str, dict[str, Any]]:
    """`q` in the URL would replace the body's query, and with it every filter. `routing` works only there."""
    kept = {name: value for name, value in query.items() if name not in (*_LEFT_OUT, *_OF_THE_QUERY)}
    route = "/_search"
    if kept:
        route += f"?{urlencode(kept, safe='${},')}"
    if not query.get("q"):
        return route, {}
    query_string = {key: query[name] for name, key in _OF_THE_QUERY.items() if name in query}
    return route, {"query": {"bool": {"filter": [{"query_string": query_string}]}}}
