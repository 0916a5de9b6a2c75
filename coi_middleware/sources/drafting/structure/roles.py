"""Which column is the key, the title, the price and the link, and which marks an advertisement."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from coi_middleware.errors import ApiError, ArgumentError, suggest
from coi_middleware.sources.drafting.spellings import (
    has_part,
    is_word,
    letters,
    mentions,
    parts,
    starts_part,
    words,
)
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn, free_name, is_price_name
from coi_middleware.sources.drafting.structure.json_rows import is_link

_MOST_ROWS = 0.75
"""A field that is named like a key may be absent from an odd tile, or repeat in one."""


def find_key(columns: Sequence[SampledColumn]) -> SampledColumn:
    """The column that tells rows apart."""
    telling = [one for one in columns if is_word("title", one.name) or is_word("price", one.name)]
    for column in sorted(columns, key=lambda one: (key_rank(one.name), one.name.startswith("_"))):
        if column.type in ("integer", "text") and _tells_apart(column, telling or columns):
            return column
    raise ApiError(
        "no field is present and different in every row, so there is no key to tell rows apart; name one "
        f"with --key, as a path or as one of: {', '.join(column.name for column in columns[:20])}"
    )


def key_rank(name: str) -> int:
    """The less, the likelier it is to name a key."""
    order, name = words("key").split("|"), letters(name)
    return order.index(name) if name in order else len(order) + (not name.endswith("id"))


def _tells_apart(column: SampledColumn, telling: Sequence[SampledColumn]) -> bool:
    places = range(len(column.cells))
    rows: dict[Any, set[str]] = {}
    for place in places:
        if column.cells[place] not in (None, ""):
            rows.setdefault(column.cells[place], set()).add(repr([one.cells[place] for one in telling]))
    if not is_word("key", column.name):
        return (
            len(rows) == len(places)
            and not is_word("position", column.name)
            and not has_part("amount", column.name)
        )
    is_enough = len(rows) >= min(_MOST_ROWS * len(places), max(len(places) - 1, 2))
    return is_enough and all(len(versions) == 1 for versions in rows.values())


def named_column(columns: Sequence[SampledColumn], name: str) -> SampledColumn | None:
    return next((one for one in columns if name in (one.name, one.path, one.source_name)), None)


def no_such_key(columns: Sequence[SampledColumn], name: str) -> ArgumentError:
    advice = suggest(name, [column.name for column in columns])
    return ArgumentError(f"--key {name!r} is neither a column nor a path that the rows have{advice}")


def name_usual_columns(columns: list[SampledColumn], key: SampledColumn) -> None:
    """Name the columns id, title, price and url by their parts, so that a statement suits any shop."""
    found = {"title": _title(columns), "price": _price(columns), "url": _link(columns)}
    if key not in found.values():
        found["id"] = key
    for name, column in found.items():
        other = next((one for one in columns if one.name.casefold() == name and one is not column), None)
        if column is None or (other and name != "price"):
            continue
        if other:
            other.name = free_name("price_text", columns)
        column.name = name
    usual = ["id", "title", "price"]
    columns.sort(key=lambda one: usual.index(one.name) if one.name in usual else len(usual))


def _title(columns: Sequence[SampledColumn]) -> SampledColumn | None:
    texts = [one for one in columns if one.type == "text" and one.values]
    named = [one for one in texts if is_word("title", one.name)]
    named = named or [one for one in texts if has_part("title", one.name) and _variety(one) > 0.5]
    return max(named, key=lambda one: (one.name.lower() == "title", _variety(one)), default=None)


def _link(columns: Sequence[SampledColumn]) -> SampledColumn | None:
    named = [one for one in columns if is_word("url", one.name) and one.values]
    return next((one for one in named if all(map(is_link, one.values))), None)


def _price(columns: Sequence[SampledColumn]) -> SampledColumn | None:
    numbers = [one for one in columns if (one.type in NUMBERS or one.doubt) and one.values]
    prices = [one for one in numbers if is_price_name(one.name) and not has_part("not_price", one.name)]

    def fitness(column: SampledColumn) -> tuple[Any, ...]:
        rest = [part for part in parts(column.name) if not is_word("price", part)]
        unexplained = [part for part in rest if not is_word("paid", part)]
        is_usual = len(column.values) >= len(column.cells) / 2
        return not rest, is_usual, -len(unexplained), not column.doubt, len(column.values), -len(rest)

    price = max(prices, key=fitness, default=None)
    if price and price.steps:
        _fill_gaps(price, sorted(prices, key=fitness, reverse=True))
    if price and price.steps and has_part("sale", price.name):
        # Goods that are not on sale have only the usual price.
        usual = (one for one in numbers if mentions("price", one.name) and starts_part("former", one.name))
        if other := next((one for one in usual if _is_reduced(price, one)), None):
            _fall_back(price, price, other)
    return price


def find_sale_price(columns: Sequence[SampledColumn]) -> SampledColumn | None:
    """A field such as `sale_price`, which some rows have beside their `price`."""
    price = next((one for one in columns if one.name == "price" and one.steps), None)
    sales = (one for one in columns if mentions("price", one.name) and has_part("sale", one.name))
    return next((one for one in sales if price and _is_reduced(one, price)), None)


def prefer_sale_price(columns: Sequence[SampledColumn]) -> None:
    """A page shows the price to pay, whatever the data within it calls `price`."""
    if sale := find_sale_price(columns):
        price = next(one for one in columns if one.name == "price")
        _fall_back(price, sale, price)


def _is_reduced(sale: SampledColumn, usual: SampledColumn) -> bool:
    if sale.type not in NUMBERS or sale.reading.get("divide_by") != usual.reading.get("divide_by"):
        return False
    pairs = [pair for pair in zip(sale.cells, usual.cells, strict=True) if pair[0] not in (None, "", 0)]
    try:
        return len(pairs) < len(usual.values) and all(0 < float(low) <= float(high) for low, high in pairs)
    except (TypeError, ValueError):
        return False


def _fall_back(price: SampledColumn, sale: SampledColumn, usual: SampledColumn) -> None:
    """No sale is written as null, as an empty text or as 0."""
    price.path = f"({sale.path} != `0` && {sale.path}) || {usual.path}"
    price.cells = [low or high for low, high in zip(sale.cells, usual.cells, strict=True)]


def _fill_gaps(price: SampledColumn, others: Sequence[SampledColumn]) -> None:
    """A product with variants may have `price.min` where the others have `price.value`."""
    for other in others:
        pairs = list(zip(price.cells, other.cells, strict=True))
        is_beside = other.steps[:-1] == price.steps[:-1] and other.reading == price.reading
        if is_beside and all(None in pair for pair in pairs):
            price.path = f"not_null({price.path}, {other.path})"
            price.cells = [second if first is None else first for first, second in pairs]


def _variety(column: SampledColumn) -> float:
    return len(set(column.values)) / len(column.cells)


def find_flag(columns: Sequence[SampledColumn]) -> tuple[str, list[int]] | None:
    """The JMESPath that is true of an advertisement, and the places of the rows that it marks."""
    for column in columns:
        tests = {}
        if is_word("sponsored", column.steps[-1]) or is_word("sponsored", column.steps[0]):
            marks = {value for value in column.values if str(value).lower() not in _NO}
            tests[_flag_test(column, marks)] = marks
        elif column.type == "text" and has_part("kind", column.name):
            marks = {value for value in column.values if is_word("sponsored", str(value))}
            tests = {f"{column.path} == '{mark}'": {mark} for mark in marks if re.fullmatch(r"[\w -]+", mark)}
        for test, marks in tests.items():
            places = [place for place, cell in enumerate(column.cells) if cell in marks]
            if len(places) < len(column.cells) * _MOST_ROWS:
                return test, places
    return None


_NO = ("false", "0", "no", "n", "")


def _flag_test(column: SampledColumn, marks: set[Any]) -> str:
    """In JMESPath 0 and "no" are true, so such a flag is compared with the value that sets it."""
    if column.type == "integer" and len(marks) <= 1:
        return f"{column.path} == `{next(iter(marks), 1)}`"
    unset = [value for value in column.values if isinstance(value, str) and value and value not in marks]
    if unset:
        return f"{column.path} && {column.path} != '{unset[0]}'"
    return column.path
