"""What a user can say about a data file that the file itself leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.values.days import DATE_ORDERS


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    """Words that stand for no value."""
    text: tuple[str, ...] = ()
    """Columns that are text, whatever they look like."""
    sheet: str | None = None
    records: str | None = None
    """The path of the list that holds the rows of nested JSON."""

    def check(self, path: object) -> None:
        if self.decimal not in (None, ".", ","):
            raise FileError(f"{path}: the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise ArgumentError(f"the date order must be dmy, mdy or ymd, not {self.date_order!r}")
        for name, value in (("sheet", self.sheet), ("records", self.records)):
            if not isinstance(value, str | None):
                raise ArgumentError(f"{name} must be text, not {value!r}")

    def is_text(self, column: str) -> bool:
        return column.casefold() in map(str.casefold, self.text)


def texts(name: str, given: str | Sequence[str]) -> tuple[str, ...]:
    """An argument that is one text or several."""
    if isinstance(given, str):
        return (given,)
    if not isinstance(given, Sequence) or not all(isinstance(text, str) for text in given):
        raise ArgumentError(f"{name} must be text, or a list of texts, not {given!r}")
    return tuple(given)
