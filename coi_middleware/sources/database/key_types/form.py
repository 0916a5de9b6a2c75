"""What every engine's table of key types provides."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from coi_middleware.proof.database.span import Span
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import literal
from coi_middleware.sql.parse import Declined

_WRITABLE = (int, str, bool, float, Decimal, date, datetime, UUID, type(None))


@dataclass(frozen=True)
class KeyForm:
    """One sort key, in the forms that a search needs."""

    key: SortKey
    """Its direction, and the SQL that compares just as ORDER BY sorts."""
    read: str
    """The hidden column that brings its value."""
    parse: Callable[[Any], Any] | None = None
    """Makes of that column's value one that Python can compare, and that can be written back as a literal."""
    engine_sorts_text: bool = True
    """Whether the order of its text values must be asked of the engine. Otherwise it is by code point."""
    type_code: str = ""
    """The SQL type that the form was chosen for."""


@dataclass(frozen=True)
class Described:
    """What the driver says of a column."""

    type_code: Any
    scale: int | None
    flags: int | None


class KeyTypes:
    """The first statement reads each key in a general form, beside columns that show its type and the
    session's settings. `settle` then gives the form that suits that type, or declines a type that is not
    known to be safe.
    """

    row_fingerprint: str | None = None
    """Given a table's name, an expression that hashes its whole row and that needs no privilege."""

    shuffle = "random()"
    """A sort term that differs for each row."""

    bad_literal_aborts = False
    """Whether comparing a key with a literal of another type is an error that ends the transaction."""

    def __init__(self, intent: Intent) -> None:
        self.intent = intent

    def general_form(self, key: SortKey) -> KeyForm:
        return KeyForm(key, key.sql)

    def typed(self, key: SortKey) -> str | None:
        """A column of the key's own type, where the one that reads it has another."""
        return None

    def settles_apart(self) -> bool:
        """Whether to settle the keys on one row, so that a long result need not carry the columns for it."""
        return False

    def probes(self) -> dict[str, str]:
        """Columns that show settings, by name.

        Each is NULL under the usual setting, so nothing decodes it.
        """
        return {}

    def settle(self, index: int, column: Described, probed: dict[str, Any]) -> KeyForm:
        return self.general_form(self.intent.keys[index])

    def judged(self, key: SortKey) -> SortKey:
        """The key for a comparison that needs no index."""
        return key

    def for_ranges(self, keys: Sequence[SortKey], spans: Sequence[Span]) -> Sequence[SortKey]:
        """The keys for a condition that selects these spans, in a form that an index serves if it can."""
        return keys

    def as_rare(self, test: str) -> str:
        """One test of a key, in a range that few rows are expected to be in."""
        return test

    def filter_beside_rare(self) -> str:
        """What encloses the user's filter, where such a range joins it."""
        return "({})"

    def order_of_few(self, keys: Sequence[SortKey]) -> list[str] | None:
        """Sort terms to use in place of the user's, for such a range."""
        return None

    def literal(self, value: Any) -> str:
        return literal(value, self.intent.dialect)

    def against_guess(self, sql: str, value: Any) -> tuple[str, str]:
        """A key of unknown type and a guess at its value, in forms that can be compared without an error."""
        if type(value) in (int, float, Decimal) and math.isfinite(value):
            return self.number_or_null(sql), str(value)
        text = str(value).lower() if type(value) is bool else str(value)
        return f"CAST({sql} AS VARCHAR)", self.literal(text)

    def number_or_null(self, sql: str) -> str:
        return sql

    def hide_number(self, sql: str) -> str:
        """A hidden column for a number of ours, which `read_number` reads back."""
        return sql

    def read_number(self, cell: Any) -> float:
        return float(cell)

    def breaks_ties(self, type_code: Any, value: Any) -> bool:
        """Whether the engine will find a selected value again by `IN`."""
        return type(value) in _WRITABLE and value == value


def unless(condition: str) -> str:
    """A column that is NULL where the condition holds. No driver gives NULL to a user's converter."""
    return f"CASE WHEN {condition} THEN NULL ELSE 0 END"


def from_hex(cell: Any) -> bytes:
    """Hexadecimal digits are the same in every encoding, whether they come as text or as bytes."""
    return bytes.fromhex(cell if type(cell) is str else bytes(cell).decode("ascii"))


def hex_text(convert: Callable[[str], Any]) -> Callable[[Any], Any]:
    return lambda cell: convert(from_hex(cell).decode())


def decimal(text: str) -> Decimal | float:
    """Comparing Decimal's NaN raises, so it is given as float's."""
    number = Decimal(text)
    return number if number.is_finite() else float(number)


def only_of(kinds: Sequence[type]) -> Callable[[Any], Any]:
    """For a value that the driver decoded: check that it has the Python type of its SQL type."""

    def checked(value: Any) -> Any:
        if type(value) not in kinds:
            raise Declined(f"the driver gives a sort key as {type(value).__name__}, which may sort otherwise")
        return decimal(str(value)) if type(value) is Decimal else value

    return checked
