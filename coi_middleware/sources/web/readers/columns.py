"""From a column's values as they are written to values of its type: "£1,042.32" becomes 1042.32."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable
from decimal import Context, Decimal
from typing import Any
from urllib.parse import urljoin

from coi_middleware.profile import Api, ApiColumn
from coi_middleware.proof.question.fields import UNREADABLE
from coi_middleware.sources.web.readers.json_values import LongNumber
from coi_middleware.values.cells import Cell, Doubt, tidy
from coi_middleware.values.number_reader import NumberReader

NUMBER_TYPES = ("integer", "float", "decimal")
_EXACT = Context(prec=400, traps=[])
_LINK = re.compile(r"::attr\(\s*(href|src)\s*\)\s*$")


class ColumnReader:
    def __init__(self, api: Api, name: str, column: ApiColumn) -> None:
        self._name, self._column = name, column
        self._words: dict[str, Any] = {_folded(word): None for word in column.no_value}
        self._words |= {_folded(word): value for word, value in column.words.items()}
        self._numbers = NumberReader(column.decimal or api.decimal, is_whole=column.type == "integer")
        self._is_link = column.link
        if column.link is None:
            is_whole_link = api.has_css_paths and _LINK.search(column.path or "") and not column.pattern
            self._is_link = bool(is_whole_link) and column.type == "text"

    def copy(self) -> ColumnReader:
        """One whose findings do not reach this one."""
        other = copy.copy(self)
        other._numbers = copy.copy(self._numbers)
        return other

    def convert(self, rows: list[dict[str, Any]], base: str, hide: Callable[[str], str]) -> None:
        """Changes the rows. `base` is the URL that their links start from."""
        name, column = self._name, self._column
        rows = [row for row in rows if row.get(name) is not None]
        if column.pattern or self._words or self._is_link:
            for row in rows:
                row[name] = self._part(row[name], base)
        if column.type in NUMBER_TYPES:
            rows = [row for row in rows if column.divide_by or type(row[name]) not in (int, float)]
            self._numbers.preview([row[name] for row in rows if isinstance(row[name], str)])
            for row in rows:
                row[name] = self._number(row[name], hide)
        elif column.type == "text":
            for row in rows:
                if isinstance(row[name], LongNumber):
                    row[name] = row[name].text

    def _part(self, value: Any, base: str) -> Any:
        if isinstance(value, list | dict):
            return value
        if self._column.pattern and _folded(str(value)) not in self._words:
            value = self._matched(self._column.pattern, str(value))
        if not isinstance(value, str):
            return value
        if self._is_link:
            return absolute(base, value)
        return self._words.get(_folded(value), value)

    def _matched(self, pattern: str, text: str) -> Any:
        if self._column.type == "boolean" and not re.compile(pattern).groups:
            return bool(re.search(pattern, text))
        return part_of(pattern, text)

    def _number(self, value: Any, hide: Callable[[str], str]) -> Any:
        divisor = self._column.divide_by
        if isinstance(value, LongNumber) and self._column.type == "float":
            value = float(value)
        if isinstance(value, LongNumber):
            number: Decimal | None = Decimal(value.text)
        elif isinstance(value, str):
            try:
                number = self._numbers.read_one(value)
            except Doubt as doubt:
                return {UNREADABLE: self._problem(Cell(0, hide(value)), doubt)}
        elif divisor and type(value) in (int, float):
            number = Decimal(repr(value))
        else:
            return value
        if number is None:
            return None
        return _as_json(_EXACT.divide(number, Decimal(repr(divisor))) if divisor else number)

    def _problem(self, cell: Cell, doubt: Doubt) -> str:
        start = f"a row's {self._name} cannot be read: {cell} {doubt.problem.partition(': write')[0]}"
        if doubt.ambiguous:
            return f'{start}; give the column its decimal mark, as decimal = "." or decimal = ","'
        if any(letter.isdigit() for letter in cell.text):
            return f"{start}; narrow the column's `path`, or take the number by a `pattern`"
        return f"{start}; list it in the column's `no_value`, or give its number in `words`"


def part_of(pattern: str, text: str) -> str | None:
    """The first group that takes part in the match, or the whole match if the pattern has no group."""
    found = re.search(pattern, text)
    if found is None:
        return None
    return next((group for group in found.groups() if group is not None), found[0])


def absolute(base: str, link: str) -> str:
    try:
        return urljoin(base, link.strip())
    except ValueError:  # It is no URL, and stays the text that it is.
        return link


def _as_json(number: Decimal) -> int | float | str:
    """A JSON number where that is exact, and otherwise the digits as text."""
    if not number.is_finite() or abs(number.adjusted()) > 40:
        return str(number)
    if number == number.to_integral_value():
        return int(number)
    if Decimal(repr(float(number))) == number:
        return float(number)
    return format(number, "f")


def _folded(text: str) -> str:
    return tidy(text).casefold()
