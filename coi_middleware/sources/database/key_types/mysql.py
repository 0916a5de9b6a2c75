"""MariaDB's keys are read as their text, in hexadecimal. No converter or connection charset changes that.

For several types the server sorts one value, and shows or compares another. Each has a form in which the
three agree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from sqlglot import exp

from coi_middleware.proof.database.span import Span
from coi_middleware.sources.database.key_types.form import (
    Described,
    KeyForm,
    KeyTypes,
    from_hex,
    hex_text,
    only_of,
    unless,
)
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parse import Declined

# The protocol's codes for column types
_INTEGERS, _DECIMALS = (1, 2, 3, 8, 9), (0, 246)
_FLOAT, _DOUBLE, _NULL, _TIMESTAMP, _TIME, _YEAR, _BIT, _CHAR = 4, 5, 6, 7, 11, 13, 16, 254
_DATES = (10, 12, 14)
_STRINGS = (15, 249, 250, 251, 252, 253, _CHAR)
_ENUM_OR_SET = 256 | 2048
_NOT_FIXED = 31  # The least scale that means "as many decimals as it takes"

# At the default max_sort_length, the server sorts by no more characters than this.
_SORTED_CHARACTERS = 255
# These collations compare letters, and then accents or case. The server's sort of a VARCHAR(40) already has
# no room for all the levels, however short the values are.
_SEVERAL_LEVELS = "_as_c|_ai_cs|_w2"


def _hex(sql: str) -> str:
    return f"HEX(CONVERT(CONCAT({sql}) USING utf8mb4))"


def _short(value: Any) -> Any:
    if len(value) > _SORTED_CHARACTERS:
        raise Declined("a sort key is so long that the server may sort by its beginning alone")
    return value


class MySQLTypes(KeyTypes):
    shuffle = "RAND()"

    def __init__(self, intent: Intent) -> None:
        super().__init__(intent)
        self._speaks_unicode = False

    def general_form(self, key: SortKey) -> KeyForm:
        # Equal values may differ as text, as 'a' and 'A' do, and DISTINCT would then keep both.
        return KeyForm(key, key.sql if self.intent.distinct else _hex(key.sql))

    def typed(self, key: SortKey) -> str | None:
        return key.sql  # Any expression of an ENUM is described as text.

    def settles_apart(self) -> bool:
        """Under sql_auto_is_null, `WHERE id IS NULL` finds the row just inserted, but only once."""
        where = self.intent.select.args.get("where")
        return not (where and isinstance(where.this.unnest(), exp.Is))

    def probes(self) -> dict[str, str]:
        zone = "IF(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone)"
        probes = {
            "zone": unless(f"{zone} = 'UTC' OR LEFT({zone}, 1) IN ('+', '-')"),
            "charset": unless("@@character_set_client = 'utf8mb4' AND @@character_set_results = 'utf8mb4'"),
            "sort length": unless("@@max_sort_length >= 1024"),
        }
        if self.intent.clauses.limit is None:
            probes["row limit"] = unless("@@sql_select_limit = ~0")
        for index, key in enumerate(self.intent.keys):
            probes[f"binary {index}"] = unless(f"CHARSET({key.sql}) <> 'binary'")
            probes[f"levels {index}"] = unless(f"COLLATION({key.sql}) NOT REGEXP '{_SEVERAL_LEVELS}'")
        return probes

    def settle(self, index: int, column: Described, probed: dict[str, Any]) -> KeyForm:
        if probed.get("row limit") is not None:
            raise Declined("the session's sql_select_limit decides how many rows it returns")
        self._speaks_unicode = probed["charset"] is None
        key, code = self.intent.keys[index], column.type_code
        if code == _CHAR and column.flags is None:
            raise Declined("this driver does not say whether a sort key is CHAR or ENUM")
        # An enum sorts by its number but compares as text.
        if code in (_BIT, _YEAR) or (code == _CHAR and (column.flags or 0) & _ENUM_OR_SET):
            return self._form(_as(key, "({} + 0)"), int)
        if code in (*_INTEGERS, _NULL):
            return self._form(key, int)
        if code in (*_DECIMALS, _FLOAT, _DOUBLE):
            return self._fraction_form(key, column)
        if code == _TIMESTAMP and probed["zone"] is not None:
            return self._form(_as(key, "UNIX_TIMESTAMP({})"), Decimal)  # Local times repeat each autumn.
        if code in (*_DATES, _TIMESTAMP, _TIME):
            # The text of a date sorts as the date does, even that of 0000-00-00. A TIME may be negative.
            return replace(self._form(key, str), engine_sorts_text=code == _TIME)
        if code in _STRINGS and probed[f"levels {index}"] is not None:
            raise Declined("under this collation the server may sort text otherwise than it compares it")
        if code in _STRINGS:
            return self._string_form(key, probed, is_binary=probed[f"binary {index}"] is not None)
        raise Declined("Python cannot reproduce the order of JSON or geometry")

    def _form(self, key: SortKey, kind: Callable[[str], Any], read: str = "") -> KeyForm:
        """Of a number or a date. Equal ones have equal text, so DISTINCT keeps the same rows."""
        return KeyForm(key, _hex(read or key.sql), hex_text(kind))

    def _fraction_form(self, key: SortKey, column: Described) -> KeyForm:
        is_column = isinstance(key.node, exp.Column)
        if column.type_code in _DECIMALS:
            # A quotient is compared with more digits than it is shown and sorted by.
            rounded = key if is_column else _as(key, f"ROUND({{}}, {column.scale or 0})")
            return self._form(rounded, Decimal, read=key.sql)
        if column.type_code == _DOUBLE and (column.scale or 0) >= _NOT_FIXED:
            return self._form(key, float)
        # A FLOAT is shown to six digits, and a DOUBLE(9, 2) to two decimals.
        return self._form(key, float, read=f"{key.sql} + 0e0")

    def _string_form(self, key: SortKey, probed: dict[str, Any], *, is_binary: bool) -> KeyForm:
        if probed["sort length"] is not None:
            raise Declined("under this max_sort_length the server sorts text by its beginning alone")
        if is_binary:
            return KeyForm(key, f"HEX({key.sql})", lambda cell: _short(from_hex(cell)))
        compared = key
        if "json" in key.sql.lower() or "->" in key.sql:
            compared = _as(key, "CONCAT({})")  # JSON is compared without its quotes, but sorted with them.
        if not self.intent.distinct:
            return KeyForm(compared, _hex(key.sql), hex_text(_short))
        if not self._speaks_unicode:
            raise Declined("the connection's charset may not hold every sort value")
        checked = only_of([str])
        return KeyForm(compared, key.sql, lambda cell: _short(checked(cell)))

    def for_ranges(self, keys: Sequence[SortKey], spans: Sequence[Span]) -> Sequence[SortKey]:
        """The server copies a condition into each arm of a UNION, where the key may have another type.

        It does not copy one that might vary.
        """
        if self.intent.grouped or not self.intent.select.find(exp.SetOperation):
            return keys
        return [_as(key, "IF(RAND() < 0, NULL, {})") for key in keys]

    def literal(self, value: Any) -> str:
        if type(value) is str and not value.isascii() and not self._speaks_unicode:
            return f"_utf8mb4 X'{value.encode().hex()}'"
        return super().literal(value)

    def hide_number(self, sql: str) -> str:
        return _hex(sql)

    def read_number(self, cell: Any) -> float:
        return float(from_hex(cell))

    def breaks_ties(self, type_code: Any, value: Any) -> bool:
        expected: tuple[type, ...] = ()
        if type_code in (*_INTEGERS, *_DECIMALS, _DOUBLE):
            expected = (int, Decimal, float)
        elif type_code in (*_DATES, _TIMESTAMP):
            expected = (date, datetime)
        elif type_code in _STRINGS:
            expected = (str,)
        return bool(expected) and (value is None or type(value) in expected)


def _as(key: SortKey, form: str) -> SortKey:
    return replace(key, sql=form.format(key.sql))
