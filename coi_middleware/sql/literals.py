"""Values and names written so that the engine reads them back as data, and as the same data."""

from __future__ import annotations

import math
import re
import sqlite3
from contextlib import closing
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any
from uuid import UUID

from sqlglot import exp

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parse import Declined

_AWKWARD = re.compile(r"[\\\x00-\x1f]")


def identifier(name: str, dialect: Dialect) -> str:
    opening, closing_quote = dialect.quotes[0], dialect.quotes[1]
    if dialect.literals.backslash_in_names:
        return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"
    return opening + name.replace(closing_quote, closing_quote * 2) + closing_quote


def literal(value: Any, dialect: Dialect) -> str:
    """A literal equal to a value that the engine itself returned."""
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).upper() if dialect.booleans else str(int(value))
        case int():
            return str(value)
        case float() | Decimal():
            return _fraction(value, dialect)
        case UUID() if dialect.literals.typed_uuid:
            return f"UUID '{value}'"
        case str() | UUID():
            return _string(str(value), dialect)
        case bytes() | bytearray() | memoryview():
            return dialect.literals.binary.format(bytes(value).hex())
        case date() | time() | timedelta():
            return _temporal(value, dialect)
    raise Declined(f"a value of type {type(value).__name__} cannot be written as SQL")


def _string(text: str, dialect: Dialect) -> str:
    doubled = "'" + text.replace("'", "''") + "'"
    if dialect.strings == "backslash":
        # Spark replaces ${name} with a setting's value, even between quotes.
        return "'" + re.sub(r"['\\\x00-\x1f]|\$(?=\{)", _backslashed, text) + "'"
    if dialect.strings == "national":
        # SQL Server drops a backslash that ends a line.
        return "N" + re.sub(r"\\(?=[\r\n])", r"\\' + N'", doubled)
    if not _AWKWARD.search(text):
        return doubled
    # These two forms mean the same whether or not the session treats backslashes as escapes.
    if dialect.strings == "escape_prefix":
        return "E" + doubled.replace("\\", "\\\\")
    if dialect.strings == "hexadecimal":
        return f"_utf8mb4 X'{text.encode().hex()}'"
    if "\0" in text:
        return "(" + doubled.replace("\0", f"' || {dialect.literals.nul} || '") + ")"
    return doubled


def _backslashed(found: re.Match[str]) -> str:
    return f"\\{found[0]}" if found[0] in "'\\" else f"\\u{ord(found[0]):04x}"


def _fraction(value: float | Decimal, dialect: Dialect) -> str:
    finite = value.is_finite() if isinstance(value, Decimal) else math.isfinite(value)
    if not finite:
        return _not_finite(float(value), dialect)
    digits = format(value, "f") if isinstance(value, Decimal) else repr(value)
    if dialect.quotes_fractions:
        # Left untyped, it is read as the column's own type. A number would miss a 32-bit 0.1.
        return f"'{digits}'"
    if isinstance(value, Decimal):
        return digits
    if dialect.literals.misreads_doubles:
        return _sqlite_double(value)
    return digits if "e" in digits else f"{digits}e0"


def _not_finite(value: float, dialect: Dialect) -> str:
    word = "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if dialect.untyped_literals:
        return f"'{word}'"
    if dialect.literals.overflows_to_infinity and not math.isnan(value):
        return "9e999" if value > 0 else "-9e999"
    raise Declined(f"{word} cannot be written in this dialect")


@lru_cache(maxsize=1024)
def _sqlite_double(value: float) -> str:
    """SQLite reads a few decimal literals one bit off; those are written as an exact product."""
    with closing(sqlite3.connect(":memory:")) as scratch:
        if scratch.execute(f"SELECT {value!r}").fetchone()[0] == value:
            return repr(value)
    fraction, exponent = math.frexp(value)
    whole, rest = divmod(abs(exponent - 53), 62)
    sign = " * " if exponent > 53 else " / "
    return f"({int(fraction * 2**53)} * 1.0{sign}{2**rest}{f'{sign}{2**62}' * whole})"


def _temporal(value: date | time | timedelta, dialect: Dialect) -> str:
    if isinstance(value, timedelta):
        return _duration(value, dialect)
    kind = "TIMESTAMP" if isinstance(value, datetime) else "DATE" if isinstance(value, date) else "TIME"
    text = f"'{value}'"
    if dialect.untyped_literals and kind != "DATE":
        return text  # A named type would lose the time zone.
    if dialect.literals.timestamps == "text" and isinstance(value, datetime):
        return text
    zoned = isinstance(value, datetime) and value.tzinfo is not None
    if dialect.literals.timestamps == "cast_if_zoned" and zoned:
        return f"CAST({text} AS TIMESTAMP_TZ)"  # Its TIMESTAMP drops the offset.
    if dialect.literals.timestamps == "cast":
        # Bare text takes the column's type, and datetime refuses microseconds and obeys DATEFORMAT.
        return (
            f"CAST({text} AS {'DATETIMEOFFSET' if zoned else 'DATETIME2' if kind == 'TIMESTAMP' else kind})"
        )
    return f"{kind} {text}" if dialect.typed_dates else text


def _duration(value: timedelta, dialect: Dialect) -> str:
    microseconds = value // timedelta(microseconds=1)
    if dialect.untyped_literals:
        return f"INTERVAL '{microseconds} microseconds'"
    if not dialect.literals.durations_are_times:
        raise Declined("an interval cannot be written in this dialect")
    seconds, fraction = divmod(abs(microseconds), 10**6)
    sign = "-" if microseconds < 0 else ""
    return f"TIME '{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{fraction:06}'"


def name_in(name: str, statement: exp.Expr, dialect: Dialect) -> str:
    """A column named in a profile or catalog, as the statement spells it, or quoted unless it is surely safe.

    A name that is not quoted matches in any letter case, which a catalog's may differ in.
    """
    for column in statement.find_all(exp.Column):
        if column.name.casefold() == name.casefold() and isinstance(column.this, exp.Identifier):
            return identifier(column.name, dialect) if column.this.quoted else column.name
    if re.fullmatch(r"([a-z]\w*_)?id", name, re.ASCII | re.IGNORECASE):
        return name
    return identifier(name.upper() if dialect.naming.folds == "upper" and name.islower() else name, dialect)
