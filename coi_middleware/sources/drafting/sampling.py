"""Guessing a table's columns and an API's paths from one reply."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.readers.json_values import joined_path, lists_of_rows

_MOST_COLUMNS = 200
_KEYS = ("id", "objectid", "sku", "uuid", "uid", "asin", "key", "productid", "itemid", "slug", "url")
_AMOUNT = re.compile(r"price|cost|rating|score|weight|amount|stars", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_PATHS = {
    "total": r"(estimated)?total(hits|count|results|items)?(value)?|nbhits|(num)?found|(results?)?count",
    "partial": r"partial(results)?|incompleteresults|timedout",
    "next": r"next(page)?(url|link|href|cursor|token)?|(end)?cursor",
}


@dataclass(frozen=True)
class SampledColumn:
    name: str
    steps: tuple[str, ...]
    """The keys that lead to it within a row."""
    type: str
    values: list[Any]

    @property
    def path(self) -> str:
        return path_of(self.steps)

    def entry(self) -> dict[str, Any]:
        return {"type": self.type} | ({} if self.steps == (self.name,) else {"path": self.path})

    def odd_number(self) -> str | None:
        """A value that keeps a column from being a number, where its name or other values suggest one."""
        odd = [value for value in self.values if not _NUMBER.fullmatch(str(value)) and value != ""]
        is_amount = _AMOUNT.search(self.name) and any(re.search(r"\d", str(value)) for value in self.values)
        has_numbers = any(type(value) in (int, float) for value in self.values)
        return str(odd[0]) if odd and self.type == "text" and (is_amount or has_numbers) else None


def path_of(steps: tuple[str, ...]) -> str:
    path = ""
    for step in steps:
        path = joined_path(path, step)
    return path


def letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def find_rows(document: Any) -> tuple[str, list[Any]]:
    """The path of the largest list of objects, and that list."""
    found = max(lists_of_rows(document), key=lambda one: len(one[1]) * len(one[1][0]), default=None)
    if found is None:
        raise ApiError("the reply has no list of rows; try a search that matches something")
    return found


def find_paths(document: Any, row_count: int) -> dict[str, tuple[str, Any]]:
    """Those of `total`, `partial` and `next` that the reply seems to have, each with its path and value."""
    found: dict[str, tuple[str, Any]] = {}
    for steps, value in _scalars(document):
        names = (letters(steps[-1]), letters("".join(steps[-2:])))
        fits = {
            "total": bool(_NUMBER.fullmatch(str(value))) and float(value) >= row_count,
            "partial": isinstance(value, bool),
            "next": isinstance(value, str) and bool(value),
        }
        for key, pattern in _PATHS.items():
            if fits[key] and any(re.fullmatch(pattern, name) for name in names):
                found.setdefault(key, (path_of(steps), value))
    return found


def find_columns(rows: list[Any], within: str | None = None) -> list[SampledColumn]:
    """A column for each field that holds a single value. `within` is a key that names leave out."""
    fields: dict[tuple[str, ...], list[Any]] = {}
    for row in rows:
        for steps, value in _scalars(row):
            if value is not None:
                fields.setdefault(steps, []).append(value)
    columns: dict[str, SampledColumn] = {}
    for steps, values in list(fields.items())[:_MOST_COLUMNS]:
        name = re.sub(r"\W+", "_", "_".join(steps[1:] if steps[0] == within else steps)) or "field"
        while name.casefold() in columns:
            name += "_"
        columns[name.casefold()] = SampledColumn(name, steps, _type_of(name, values), values)
    return list(columns.values())


def find_key(columns: list[SampledColumn], row_count: int) -> SampledColumn:
    unique = [one for one in columns if len(set(one.values)) == row_count and one.type in ("integer", "text")]
    if not unique:
        raise ApiError(
            "no field is present and different in every row, so there is no key to tell rows apart"
        )

    def likelihood(column: SampledColumn) -> tuple[int, bool]:
        name = letters(column.name)
        place = _KEYS.index(name) if name in _KEYS else len(_KEYS) + (not name.endswith("id"))
        return place, column.name.startswith("_")

    return min(unique, key=likelihood)


def _scalars(value: Any, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, Mapping):
        for name, inner in value.items() if len(steps) < 4 else ():
            if name.isprintable():
                yield from _scalars(inner, (*steps, name))
    elif steps and not isinstance(value, list):
        yield steps, value


def _type_of(name: str, values: list[Any]) -> str:
    kinds = set(map(type, values))
    if kinds == {bool}:
        return "boolean"
    is_amount = bool(_AMOUNT.search(name))
    if kinds <= {int, float}:
        # One page of whole prices does not mean that they all are.
        is_whole = kinds == {int} or (letters(name) in _KEYS and all(value % 1 == 0 for value in values))
        return "integer" if is_whole and not is_amount else "float"
    texts = [str(value) for value in values if value != ""]
    if texts and all(map(_NUMBER.fullmatch, texts)):
        return "float" if is_amount else "text"
    if texts and all(map(_is_moment, texts)):
        return "date" if all(len(text) == 10 for text in texts) else "timestamp"
    return "text"


def _is_moment(text: str) -> bool:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return bool(re.match(r"\d{4}-\d\d-\d\d", text))
