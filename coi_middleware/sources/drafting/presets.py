"""What Meilisearch and OpenSearch take, as parts of a profile."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from coi_middleware.sources.drafting.sampling import SampledColumn

_RANGES = {"min": (">=", "gte"), "max": ("<=", "lte"), "above": (">", "gt"), "below": ("<", "lt")}
_OPENSEARCH_WHOLE = frozenset({"long", "integer", "short", "byte"})
_OPENSEARCH_RANGES = _OPENSEARCH_WHOLE | {"double", "float", "scaled_float", "date"}


@dataclass(frozen=True)
class Preset:
    endpoint: str
    """What follows an index's URL to search it."""
    schema: str
    """What follows it to read which fields can be filtered and sorted."""
    api: dict[str, Any]
    phrase: Any
    abilities: Callable[[SampledColumn, Any], dict[str, Any]]
    """A column's filters and sorts, given the schema, or None if that could not be read."""
    within: str | None = None


def _meilisearch(column: SampledColumn, settings: Any) -> dict[str, Any]:
    field = ".".join(column.steps)
    if not re.fullmatch(r"[A-Za-z][\w.]*", field, re.ASCII):
        return {}

    def is_listed(kind: str) -> bool:
        if not isinstance(settings, Mapping):
            return True
        listed = [name for one in settings.get(kind) or () for name in _attribute_names(one)]
        return field in listed or column.steps[0] in listed

    is_number = column.type in ("integer", "float") and not isinstance(column.values[0], str)
    found: dict[str, Any] = {}
    if is_listed("filterableAttributes"):
        if is_number:
            found |= {key: {"filter": f"{field} {sign} {{}}"} for key, (sign, _) in _RANGES.items()}
        elif column.type in ("text", "boolean"):
            found["equals"] = {"filter": f'{field} = "{{}}"'}
        # Empty text is read as NULL in a column of any other type.
        tests = ["NOT EXISTS", "IS NULL"] + ["IS EMPTY"] * (column.type != "text")
        found["missing"] = {"filter": "(" + " OR ".join(f"{field} {test}" for test in tests) + ")"}
    if is_listed("sortableAttributes") and (is_number or settings is not None):
        found |= {way: {"sort": f"{field}:{way}"} for way in ("asc", "desc")}
    return found


def _attribute_names(entry: Any) -> list[Any]:
    """Later versions may list an object of patterns in the place of a name."""
    return list(entry.get("attributePatterns", ())) if isinstance(entry, Mapping) else [entry]


def _opensearch(column: SampledColumn, mappings: Any) -> dict[str, Any]:
    if column.steps[0] != "_source":
        return {}
    field, mapping = ".".join(column.steps[1:]), _mapping_of(column, mappings)
    if mapping.get("index") is False or "{" in field:
        return {}

    def clause(kind: str, body: Any, place: str = "filter") -> dict[str, Any]:
        return {"query": {"bool": {place: [{kind: body}]}}}

    found: dict[str, Any] = {}
    if mapping.get("type") in _OPENSEARCH_RANGES and column.type not in ("text", "boolean"):
        found |= {key: clause("range", {field: {word: "{}"}}) for key, (_, word) in _RANGES.items()}
        found |= {way: {"sort": [{field: way}]} for way in ("asc", "desc")}
        if column.type == "float":
            _allow_for_rounding(found, mapping, [float(value) for value in column.values if value != ""])
    elif mapping.get("type") in ("keyword", "boolean"):
        found["equals"] = clause("term", {field: "{}"})
    elif "keyword" in mapping.get("fields", {}):
        found["equals"] = clause("term", {f"{field}.keyword": "{}"})
    if found:
        found["missing"] = clause("exists", {"field": field}, "must_not")
    return found


def _allow_for_rounding(entry: dict[str, Any], mapping: Mapping[str, Any], values: list[float]) -> None:
    """A row shows the number as it was given, but filters compare it as it was indexed."""
    if "scaling_factor" in mapping:
        entry["step"] = 1 / mapping["scaling_factor"]
    elif mapping["type"] in _OPENSEARCH_WHOLE and any(value % 1 for value in values):
        entry["step"] = 1
    elif mapping["type"] == "float" and any(float(f"{value:.6g}") != value for value in values):
        # Single precision merges such neighbours, and an exclusive bound would leave out both.
        del entry["above"], entry["below"]


def _mapping_of(column: SampledColumn, mappings: Any) -> Mapping[str, Any]:
    try:
        mapping = next(iter(mappings.values()))["mappings"]
        for step in column.steps[1:]:
            mapping = mapping["properties"][step]
    except (AttributeError, KeyError, StopIteration, TypeError):
        # This is what OpenSearch maps such a value to when it is left to choose.
        usual = {"text": {"type": "text", "fields": {"keyword": {}}}, "boolean": {"type": "boolean"}}
        mapping = usual.get(column.type, {"type": "float"})
    return dict(mapping)


PRESETS = {
    "meilisearch": Preset(
        endpoint="/search",
        schema="/settings",
        api={
            "rows": "hits",
            "total": "totalHits",
            "size": "hitsPerPage",
            "page": "page",
            "join": {"filter": " AND ", "sort": ","},
        },
        phrase="q",
        abilities=_meilisearch,
    ),
    "opensearch": Preset(
        endpoint="/_search",
        schema="/_mapping",
        api={
            "method": "POST",
            "rows": "hits.hits",
            "total": "hits.total.value",
            "partial": "timed_out || terminated_early || _shards.failed > `0`",
            "size": "size",
            "offset": "from",
            "max_depth": 10_000,
        },
        phrase={"query": {"bool": {"must": [{"multi_match": {"query": "{}", "lenient": True}}]}}},
        abilities=_opensearch,
        within="_source",
    ),
}
