"""The profile of a Meilisearch index."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.sources.drafting.presets.index import (
    SAMPLE,
    DocumentField,
    Index,
    PresetDraft,
    document_fields,
    documents_at,
    free_name,
    is_number,
)
from coi_middleware.sources.drafting.presets.meilisearch_settings import (
    Allowed,
    allowed_by_settings,
    allowed_by_trial,
)

_SIGNS = {"min": ">=", "max": "<=", "above": ">", "below": "<"}
# The profile pages and sorts for itself, and its rows are the documents, not one for each group.
_LEFT_OUT = ("limit", "offset", "page", "hitsPerPage", "sort", "distinct")
_LONGEST_VALUE = 200  # in bytes; the engine's filters cannot find a text that is much longer
_SEARCH = {
    "rows": "hits",
    "total": "totalHits",
    "partial": "remoteErrors",
    "size": "hitsPerPage",
    "page": "page",
    "join": {"filter": " AND ", "sort": ","},
}
_DOCUMENTS = {
    "rows": "results",
    "total": "total",
    "size": "limit",
    "offset": "offset",
    "join": {"filter": " AND "},
}


def draft_index(index: Index) -> PresetDraft:
    params = {name: value for name, value in index.query.items() if name not in _LEFT_OUT}
    if fixed := _as_one_condition(params.pop("filter", "")):
        params["filter"] = fixed
    hits = documents_at(index.sample("/search", params | {"limit": SAMPLE}), "hits")
    fields, settings = document_fields(hits), index.read("/settings")
    key = _key(index, fields, len(hits))
    columns = {one.name: _column(index, one, settings, is_key=one is key) for one in fields}
    api: dict[str, Any] = {"url": f"{index.url}/search", **_SEARCH, "columns": columns}
    draft = PresetDraft(index.table, key.name, api)
    if params:
        api["params"] = params
    if settings is None:
        merges = _merges_rows(index, params, hits, key, [one for one in fields if "min" in columns[one.name]])
    else:
        merges = settings.get("distinctAttribute") not in (None, key.dotted)
    if merges:
        _list_every_document(index, draft, params)
    if api["rows"] == "hits":
        columns[free_name("q", columns)] = {"type": "text", "phrase": "q"}
    for one in fields:
        _note_texts(index, one, draft)
    return draft


def _as_one_condition(written: str) -> str:
    """AND binds more tightly than OR, so a filter needs parentheses before another is joined to it.

    It may also be a JSON list of conditions that all hold, in which an inner list holds if any does.
    """
    try:
        parts = json.loads(written)
    except (ValueError, RecursionError):
        parts = None
    if not isinstance(parts, list):
        parts = [written]
    groups = [part if isinstance(part, list) else [part] for part in parts]
    alternatives = [[str(one) for one in group if str(one).strip()] for group in groups]
    return " AND ".join(f"({' OR '.join(group)})" for group in alternatives if group)


def _key(index: Index, fields: list[DocumentField], count: int) -> DocumentField:
    primary = (index.read("") or {}).get("primaryKey")
    unique = [one for one in fields if len(set(one.values)) == count and one.type in ("integer", "text")]
    if not unique:
        raise ApiError(
            "no field is present and different in every row, so there is no key to tell rows apart"
        )
    return min(
        unique, key=lambda one: (one.dotted != primary, one.name != "id", not one.name.lower().endswith("id"))
    )


def _column(index: Index, field: DocumentField, settings: Any, *, is_key: bool) -> dict[str, Any]:
    column: dict[str, Any] = {"type": field.type}
    if field.steps != (field.name,):
        column["path"] = field.path()
    name = field.dotted
    if not re.fullmatch(r"[A-Za-z][\w.]*", name, re.ASCII):
        return column
    has_numbers = field.type in ("integer", "float") and any(map(is_number, field.values))
    if settings is None:
        allowed = allowed_by_trial(index, name, is_number=has_numbers)
    else:
        allowed = allowed_by_settings(settings, name)
    column |= _number_filters(name, allowed, is_key=is_key) if has_numbers else _other_filters(field, allowed)
    # Numbers that are all stored as text would be sorted as text.
    if allowed.sort and (has_numbers or field.type not in ("integer", "float")):
        column |= {way: {"sort": f"{name}:{way}"} for way in ("asc", "desc")}
    return column


def _number_filters(name: str, allowed: Allowed, *, is_key: bool) -> dict[str, Any]:
    if allowed.comparison:
        # A range skips a number that is stored as text, so each range lets all such rows through.
        filters = {key: f"({name} {sign} {{}} OR {_is_text(name)})" for key, sign in _SIGNS.items()}
        if not is_key:
            filters["missing"] = f"(NOT {_is_a_number(name)})"
    elif allowed.equality:
        filters = {"equals": f"{name} = {{}}"}
    else:
        filters = {}
    return {key: {"filter": text} for key, text in filters.items()}


def _is_a_number(name: str) -> str:
    # Later versions compare texts too. As texts these bounds are in the wrong order, so no text is between.
    return f"{name} -1e308 TO '+1e308'"


def _is_text(name: str) -> str:
    return f"({name} EXISTS AND NOT ({_is_a_number(name)} OR {name} IS NULL OR {name} IS EMPTY))"


def _other_filters(field: DocumentField, allowed: Allowed) -> dict[str, Any]:
    name, filters = field.dotted, {}
    is_short = all(len(str(value).encode(errors="replace")) <= _LONGEST_VALUE for value in field.values)
    if allowed.equality and field.type in ("text", "boolean") and is_short:
        filters["equals"] = f'{name} = "{{}}"'
    if allowed.equality or allowed.comparison:
        # Empty text is read as NULL in a column of any other type.
        tests = ["NOT EXISTS", "IS NULL"] + ["IS EMPTY"] * (field.type != "text")
        filters["missing"] = "(" + " OR ".join(f"{name} {test}" for test in tests) + ")"
    return {key: {"filter": text} for key, text in filters.items()}


def _note_texts(index: Index, field: DocumentField, draft: PresetDraft) -> None:
    """Texts among numbers: "n/a" stands for no value, and "12.5" costs requests."""
    column = draft.api["columns"][field.name]
    if field.type not in ("integer", "float"):
        return
    texts = [value for value in field.values if isinstance(value, str)]
    if "min" in column and (
        found := index.read("/search", {"filter": _is_text(field.dotted), "limit": SAMPLE})
    ):
        same = [one for one in document_fields(found.get("hits") or []) if one.steps == field.steps]
        texts += [value for one in same for value in one.values if isinstance(value, str)]
    if words := sorted({text for text in texts if not re.search(r"\d", text)}):
        column["no_value"] = words
    if texts:
        if field.name != draft.key:
            column["type"] = "float"
        draft.notes.append(
            f"{field.name} is stored as text in some documents, such as {texts[0][:40]!r}; the engine cannot "
            "compare those, so they cost requests, and many of them rule out a certificate"
        )


def _merges_rows(
    index: Index, params: Mapping[str, Any], hits: list[Any], key: DocumentField, numbers: list[DocumentField]
) -> bool:
    """Whether distinctAttribute seems set. Leaving out the first rows then brings out their variants."""
    served = set(key.values)
    for field in numbers[:3]:
        early = [value for value in field.values[: len(hits) // 2 + 1] if is_number(value)]
        condition = f"{field.dotted} NOT IN [{', '.join(map(str, early[:50]))}]"
        condition = " AND ".join(filter(None, (params.get("filter"), condition)))
        found = index.read("/search", {**params, "filter": condition, "limit": SAMPLE}) or {}
        keys = [one.values for one in document_fields(found.get("hits") or []) if one.steps == key.steps]
        is_known = [value in served for values in keys for value in values]
        # Rows that the sample had no room for come after all those that it had.
        if is_known != sorted(is_known, reverse=True) or (len(hits) < SAMPLE and not all(is_known)):
            return True
    return False


def _list_every_document(index: Index, draft: PresetDraft, params: Mapping[str, Any]) -> None:
    """With distinctAttribute a search lists one document of each group, and the filter decides which."""
    api, merging = draft.api, "the index lists one document for each value of its distinctAttribute"
    if params.keys() <= {"filter"} and index.read("/documents", {**params, "limit": 1}):
        for key in _SEARCH:
            del api[key]
        api |= {"url": f"{index.url}/documents", **_DOCUMENTS}
        for column in api["columns"].values():
            column.pop("asc", None)
            column.pop("desc", None)
        draft.notes.append(
            f"{merging}, so the profile reads /documents, which has them all but takes no phrase"
        )
    else:
        api["partial"] = "`true`"
        draft.notes.append(
            f"{merging}, so no page is complete and no answer will be certified; "
            "draft again with a key that may read /documents, and with no phrase in the URL"
        )
