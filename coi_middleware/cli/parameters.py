"""The values that --param binds. They stay data, and are never written into the statement."""

from __future__ import annotations

import json
import math
from typing import Any

from coi_middleware.errors import ArgumentError


def read_parameters(given: list[str] | None, sql: str, dialect: str) -> list[Any] | dict[str, Any] | None:
    """A mapping if the statement's placeholders have names, and otherwise a list. None if none is given."""
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.parameters import mask, uses_percent

    if not given:
        return None
    facts = dialect_named(dialect)
    placeholders = mask(sql, facts, percent=uses_percent(sql, facts)).placeholders
    names = {one.name for one in placeholders if one.name and not one.name.isdecimal()}
    if not names:
        wanted = max((one.position + 1 for one in placeholders), default=0)
        if len(given) != wanted:
            raise ArgumentError(f"the statement has {wanted} placeholders, and --param gives {len(given)}")
        return [_value(text) for text in given]
    values = {}
    for text in given:
        name, sign, value = text.partition("=")
        if not sign or name not in names or name in values:
            raise ArgumentError(f"give --param NAME=VALUE once for each of {', '.join(sorted(names))}")
        values[name] = _value(value)
    if lacking := sorted(names - values.keys()):
        raise ArgumentError(f"the placeholder {lacking[0]} has no value; give --param {lacking[0]}=VALUE")
    return values


def _value(text: str) -> Any:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return text
    if isinstance(value, list | dict) or (isinstance(value, float) and not math.isfinite(value)):
        return text
    return value
