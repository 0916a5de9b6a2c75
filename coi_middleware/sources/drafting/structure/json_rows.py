"""Finding the list of rows in a JSON document, and what the document says of that list."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import jmespath

from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions, parts

_DEEPEST = 12
_SAMPLE = 20
_MOST_LISTS_ENTERED = 8


@dataclass(frozen=True)
class JsonRows:
    path: str
    column_names: str | None = None

    def of(self, document: Any) -> list[Any]:
        """The rows as objects, also where the document has them as arrays."""
        rows = jmespath.search(self.path, document)
        if not isinstance(rows, list):
            return []
        if self.column_names:
            names = jmespath.search(self.column_names, document) or []
            return [dict(zip(names, row, strict=False)) for row in rows if isinstance(row, list)]
        return [row for row in rows if isinstance(row, Mapping)]


def find_rows(document: Any) -> tuple[float, JsonRows] | None:
    """The list that looks most like goods, with its score. Facets and menus are often longer lists."""
    scored = [(_score(rows.of(document)) * _standing(rows), rows) for rows in _lists(document, "", 0)]
    return max(scored, key=lambda one: one[0], default=None)


def _standing(rows: JsonRows) -> float:
    """Goods under a name such as `recommended` are the list only if the document has no other goods."""
    return 0.25 if has_part("margin", rows.path) else 1


def joined(path: str, name: str) -> str:
    step = name if name.isascii() and name.isidentifier() else json.dumps(name)
    return f"{path}.{step}" if path else step


def path_of(steps: tuple[str, ...]) -> str:
    path = ""
    for step in steps:
        path = joined(path, step)
    return path


def scalars(value: Any, steps: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value that is in no list, with the keys that lead to it."""
    if isinstance(value, Mapping):
        for name, inner in value.items() if len(steps) < _DEEPEST else ():
            if name.isprintable():
                yield from scalars(inner, (*steps, name))
    elif steps and not isinstance(value, list):
        yield steps, value


def _lists(value: Any, path: str, depth: int) -> Iterator[JsonRows]:
    if depth > _DEEPEST:
        return
    if isinstance(value, list):
        if any(isinstance(row, Mapping) for row in value):
            yield JsonRows(path or "@")
        # The replies to several searches, or a page's sections, may each hold a list.
        for place, inner in enumerate(value if len(value) <= _MOST_LISTS_ENTERED else ()):
            if len(value) == 1 or not _has_price(inner):
                yield from _lists(inner, f"{path}[{place}]", depth + 1)
    elif isinstance(value, Mapping):
        yield from _arrays_with_names(value, path)
        if _is_rows_by_key(value):
            yield JsonRows(joined(path, "*").replace('"*"', "*"))
            return
        for name, inner in value.items():
            if path or name != "errors":
                yield from _lists(inner, joined(path, name), depth + 1)


def _is_rows_by_key(value: Mapping[str, Any]) -> bool:
    return len(value) > 2 and all(
        isinstance(row, Mapping) and re.search(r"\d", name) for name, row in value.items()
    )


def _arrays_with_names(holder: Mapping[str, Any], path: str) -> Iterator[JsonRows]:
    lists = {name: value for name, value in holder.items() if isinstance(value, list) and value}
    for name, rows in lists.items():
        if not all(isinstance(row, list) for row in rows):
            continue
        for other, names in lists.items():
            if len(names) != len(rows[0]):
                continue
            if all(isinstance(one, str) for one in names):
                yield JsonRows(joined(path, name), joined(path, other))
            elif all(isinstance(one, Mapping) and isinstance(one.get("name"), str) for one in names):
                yield JsonRows(joined(path, name), joined(path, other) + "[].name")


def _has_price(row: Any) -> bool:
    return isinstance(row, Mapping) and any(mentions("price", name) for name in row)


def names_in(rows: list[Any]) -> set[str]:
    return {name for row in rows[:_SAMPLE] for name in _names(row, 0)}


def _score(rows: list[Any]) -> float:
    names = names_in(rows)
    quality = 1 + min(len(names), 12) / 6
    quality += 3 * any(mentions("price", name) for name in names)
    quality += any(is_word("title", name) for name in names)
    quality += any(is_word("key", name) for name in names)
    if any(is_word("facet", name) for name in names) and len(names) < 7:
        quality /= 2
    return float(quality**3 * min(len(rows), 60) ** 0.75)


def _names(value: Any, depth: int) -> Iterator[str]:
    """Of a list within a row only short ones count, or a wrapper would pass for the rows that it holds."""
    if isinstance(value, Mapping) and depth < 4:
        for name, inner in value.items():
            yield inner if is_word("pair_name", name) and is_word("price", str(inner)) else name
            yield from _names(inner, depth + 1)
    elif isinstance(value, list) and value and (len(value) < 3 or _is_pair(value[0])):
        for inner in value[:_SAMPLE]:
            yield from _names(inner, depth + 1)


def _is_pair(item: Any) -> bool:
    return isinstance(item, Mapping) and any(is_word("pair_value", name) for name in item)


def find_facts(document: Any, rows: JsonRows) -> dict[str, tuple[str, Any]]:
    """Those of `total`, `partial` and `next` that the document seems to have, each as its path and value."""
    count = len(rows.of(document))
    # Where the rows are in one reply of a list of replies, so is what is said of them.
    within = rows.path[: rows.path.rfind("]") + 1] if not rows.path.endswith("]") else ""
    more = ""
    found: dict[str, list[tuple[str, Any]]] = {"total": [], "partial": [], "next": []}
    for steps, value in scalars(jmespath.search(within, document) if within else document):
        names = (steps[-1], "".join(steps[-2:]))
        path = ".".join(filter(None, (within, path_of(steps))))
        is_count = bool(re.fullmatch(r"\d+(\.0)?", str(value))) and float(value) >= count
        fits = {
            "total": is_count and not {"page", "pages"} & set(parts(steps[-1])),
            "partial": isinstance(value, bool),
            "next": isinstance(value, str) and bool(value),
        }
        if isinstance(value, bool) and is_word("has_next", steps[-1]):
            more = f"{path} && "
        for key, kind in (("total", "total"), ("partial", "partial"), ("next", "following")):
            if fits[key] and any(is_word(kind, name) for name in names):
                found[key].append((path, value))

    def fitness(one: tuple[str, Any]) -> tuple[bool, int, bool]:
        # A count that equals the page's length may count only the page. A link needs no parameter's name.
        path, value = one
        shared = sum(a == b for a, b in zip(path.split("."), rows.path.split("."), strict=False))
        return str(value) != str(count), shared, is_link(value)

    # The last page often has a cursor too, and says beside it that no page follows.
    found["next"] = [(more + path, value) for path, value in found["next"]]
    return {key: max(places, key=fitness) for key, places in found.items() if places}


def is_link(value: Any) -> bool:
    return isinstance(value, str) and bool(re.match(r"https?://|[/?]", value))
