"""The values of a statement's constant expressions."""

from __future__ import annotations

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlglot import exp

from coi_middleware.errors import StatementError
from coi_middleware.proof.question import engine
from coi_middleware.proof.question.statement import Statement
from coi_middleware.sql.expressions import reads_clock
from coi_middleware.sql.parameters import MARKER

_PLAIN_TYPES = (bool, int, float, Decimal, str, date, datetime)
# A FLOAT is left out: it would make DuckDB compute in single precision.
_KNOWN_TYPES = re.compile(
    r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|DECIMAL.*|VARCHAR|BOOLEAN|DATE|TIMESTAMP"
)


def constant(node: exp.Expr, statement: Statement, cast: str | None = None) -> Any:
    """The node's value. None if it is NULL, reads the row or the clock, or is of an unusual type.

    Text is converted to the type `cast`, as DuckDB does when it compares text with such a column.
    """
    node = node.unnest()
    value = _written_out(node, statement)
    if value is not None and not (cast and isinstance(value, str)):
        return value
    for part in node.walk():
        is_column = isinstance(part, exp.Column) and not MARKER.fullmatch(part.name)
        if is_column or reads_clock(part) or isinstance(part, exp.Collate | exp.CurrentDate):
            return None
    text = node.sql("duckdb")
    if isinstance(value, str):
        text = f"CAST({text} AS {cast})"
    try:
        rows, description = engine.run(*statement.intent.masked.bind(f"SELECT {text}", statement.params))
    except StatementError:
        return None
    return rows[0][0] if len(rows) == 1 and _KNOWN_TYPES.fullmatch(str(description[0][1])) else None


def _written_out(node: exp.Expr, statement: Statement) -> Any:
    """The usual constants need no query."""
    if isinstance(node, exp.Column) and MARKER.fullmatch(node.name):
        value = statement.intent.masked.value(node.name, statement.params)
        return value if type(value) in _PLAIN_TYPES else None
    if isinstance(node, exp.Boolean):
        return bool(node.this)
    if not isinstance(node, exp.Literal):
        return None
    if node.is_string:
        return node.name
    if re.fullmatch(r"\d{1,18}", node.name, re.ASCII):
        return int(node.name)
    return Decimal(node.name) if re.fullmatch(r"\d{1,15}\.\d{1,15}", node.name, re.ASCII) else None
