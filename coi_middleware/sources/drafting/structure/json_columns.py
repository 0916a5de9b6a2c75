"""The columns of rows that are JSON objects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions
from coi_middleware.sources.drafting.structure.column import (
    NUMBERS,
    SampledColumn,
    free_name,
    is_amount_name,
    set_type,
)
from coi_middleware.sources.drafting.structure.json_rows import joined, path_of

_MOST_COLUMNS = 200
_DEEPEST = 5


class _Field(NamedTuple):
    path: str
    steps: tuple[str, ...]
    value: Any


def find_columns(rows: Sequence[Any], mark: str | None = None) -> list[SampledColumn]:
    """A column for each field that holds one value."""
    found: dict[str, SampledColumn] = {}
    for place, row in enumerate(rows):
        for path, steps, value in _fields(row, "", ()):
            if path not in found and len(found) < _MOST_COLUMNS:
                found[path] = SampledColumn("", path, [None] * len(rows), steps)
            if path in found:
                found[path].cells[place] = value
    several = {path for path, column in found.items() if any(isinstance(one, list) for one in column.cells)}
    columns: list[SampledColumn] = []
    for path, column in found.items():
        # Null stands in some rows for an object, and a list of one for a list of several.
        is_holder = not column.values and any(other.startswith((f"{path}.", f"{path}[")) for other in found)
        # A list of one stands for its value only if it is the rule. Elsewhere it may be a row's only tag.
        is_by_chance = path.endswith("[0]") and len(column.values) < 0.75 * len(rows) and "?" not in path
        if is_by_chance and not is_amount_name(column.steps[-1]):
            continue
        if column.steps in (("position",), ("cursor",)) and any(
            one.startswith(("item.", "node.")) for one in found
        ):
            continue  # It says where the row stood on one page.
        if path in several or is_holder or any(path.startswith(f"{one}[0]") for one in several):
            continue
        named = [step for step in column.steps[:-1] if not is_word("wrapper", step)]
        column.name = column.source_name = free_name("_".join([*named, column.steps[-1]]), columns)
        columns.append(set_type(column, mark))
    for column in columns:
        _allow_for_cents(column, columns)
    return columns


def under_own_names(columns: Sequence[SampledColumn]) -> list[SampledColumn]:
    """The fields as the reply has them, cents too, and named by all their keys, as `offer_price` is."""
    fields: list[SampledColumn] = []
    for column in columns:
        if column.values and column.path == path_of(column.steps):
            reading = {key: value for key, value in column.reading.items() if key != "divide_by"}
            fields.append(replace(column, name=free_name("_".join(column.steps), fields), reading=reading))
    return fields


def lists_left_out(rows: Sequence[Any], columns: Sequence[SampledColumn]) -> list[str]:
    """The fields that hold several values, of which no column was made."""
    fields = (field for row in rows for field in _fields(row, "", ()))
    paths = dict.fromkeys(field.path for field in fields if isinstance(field.value, list))
    return [path for path in paths if not any(path in column.path for column in columns)]


def _fields(value: Any, path: str, steps: tuple[str, ...]) -> Iterator[_Field]:
    if isinstance(value, Mapping):
        for name, inner in value.items() if len(steps) < _DEEPEST else ():
            if name.isprintable() and name not in ("__typename", "@type", "@context"):
                yield from _fields(inner, joined(path, name), (*steps, name))
    elif not isinstance(value, list):
        yield _Field(path, steps, value)
    elif pairs := list(_pairs(value, path, steps)):
        yield from pairs
    elif value:
        yield from _least_prices(value, path, steps)
        if len(value) > 1:
            yield _Field(path, steps, value)
        elif path.count("[0]") < _DEEPEST:
            yield from _fields(value[0], f"{path}[0]", steps)


def _pairs(items: list[Any], path: str, steps: tuple[str, ...]) -> Iterator[_Field]:
    """`[{"name": "price", "value": 5}, ...]` holds a column for each name."""
    for item in items:
        if not isinstance(item, Mapping):
            return
        label = next((key for key in item if is_word("pair_name", key) and isinstance(item[key], str)), None)
        holder = next((key for key in item if is_word("pair_value", key)), None)
        if label is None or holder is None or not item[label].isprintable() or {"'", "\\"} & set(item[label]):
            continue
        value, found = item[holder], f"{path}[?{joined('', label)} == '{item[label]}'] | [0]"
        found = joined(found, holder)
        if isinstance(value, list) and len(value) == 1:
            value, found = value[0], f"{found}[0]"
        if not isinstance(value, Mapping | list):
            yield _Field(found, (item[label],), value)


def _least_prices(items: list[Any], path: str, steps: tuple[str, ...]) -> Iterator[_Field]:
    """A product with several variants or offers is listed at the least of their prices."""
    if not all(isinstance(item, Mapping) for item in items):
        return
    for name in items[0]:
        if is_word("price", name):
            try:
                least = min(float(item[name]) for item in items if item.get(name) is not None)
            except (TypeError, ValueError, OverflowError):
                continue
            yield _Field(f"min({path}[].to_number({joined('', name)}))", (*steps, "least", name), least)


def _allow_for_cents(column: SampledColumn, columns: Sequence[SampledColumn]) -> None:
    """Only where the reply says so: by the field's name, or by a field beside it that counts the digits."""
    is_money = is_amount_name(column.name) or mentions("price", column.name)
    if column.type not in NUMBERS or not is_money or not all(str(one).isdecimal() for one in column.values):
        return
    beside = [one for one in columns if one.steps[:-1] == column.steps[:-1]]
    digits = {str(value) for one in beside if is_word("digits", one.steps[-1]) for value in one.values}
    if is_word("digits", column.steps[-1]):
        return
    if len(digits) == 1 and digits <= set("1234"):
        column.reading["divide_by"] = 10 ** int(digits.pop())
    elif has_part("cents", column.steps[-1]) and not digits:
        column.reading["divide_by"] = 100
