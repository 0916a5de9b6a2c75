"""How a table's data file is to be read."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from coi_middleware.profile.model import Table
from coi_middleware.sql.expressions import row_expression
from coi_middleware.sql.text_uses import text_columns

READING_KEYS = ("encoding", "decimal", "date_order", "missing", "text", "sheet", "records")
_QUOTED = re.compile("\"[^\"]*\"|'[^']*'")


def reading_of(table: Table) -> dict[str, Any]:
    """The options of `open_table`. A column keeps its units where a rule says `size = '5 kg'`."""
    rules = [rule.when for rule in table.bias] + [rule.boost for rule in table.bias]
    rules += [rule.when for rule in table.shift]
    # Thousands of rules often differ only in the digits of a quoted name, and then one is parsed.
    outlines = {_QUOTED.sub(_without_digits, rule) for rule in rules if isinstance(rule, str)}
    used_as_text = _text_columns(frozenset(outlines))
    return {key: getattr(table, key) for key in READING_KEYS} | {"used_as_text": used_as_text}


def _without_digits(quoted: re.Match[str]) -> str:
    is_name = quoted[0].startswith('"')
    return quoted[0] if is_name else re.sub(r"\d", "0", quoted[0])


@lru_cache(maxsize=16)
def _text_columns(rules: frozenset[str]) -> tuple[str, ...]:
    return tuple(sorted({column for rule in rules for column in text_columns(row_expression(rule))}))
