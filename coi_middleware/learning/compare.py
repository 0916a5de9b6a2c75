"""Comparing single rows by boost, which needs no counts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from coi_middleware.learning.prober import BiasProber, Row, equals, first_of
from coi_middleware.sql.literals import literal
from coi_middleware.sql.parse import Declined

# An engine may return a 32-bit float to six digits, and then find it unequal to a plain literal of them.
_FLOAT_ERROR = 1e-5


@dataclass
class Comparer:
    prober: BiasProber
    columns: list[str]
    """The columns of the rows that are compared."""
    key: str | None
    unequal: bool = False
    """Whether one row has been proved to rank below another."""

    def as_good(self, reference: Row, rows: list[Row], within: str | None = None) -> list[Row]:
        """The rows that stay ahead of the reference when they are put just ahead of it.

        The gap is least in the whole table. If other rows then take the page, it is cut down to `within`.
        """
        prober = self.prober
        same = [row for row in rows if row == reference]
        rows = [row for row in rows if row != reference]
        rows = rows[: max(prober.page - len(prober.options.pinned_slots) - 1, 1)]
        if not rows:
            return same
        conditions = [self._identity(row) for row in (reference, *rows)]
        which = first_of(conditions, range(len(conditions)), -1)
        order = first_of(conditions, [1] + [0] * len(rows), 2)
        page = prober.ask([which], order=order)
        if within and (0,) not in page:
            page = prober.ask([which], within, order)
        listed = [index for (index,) in prober.ordinary(page)]
        ahead = set(listed[: listed.index(0)] if 0 in listed else listed) - {-1}
        pinned = {index for (index,) in page} - set(listed) - {-1, 0}
        self.unequal |= 0 in listed and len(ahead | pinned) < len(set(conditions[1:]) - {conditions[0]})
        return same + [rows[index - 1] for index in sorted(ahead | pinned)]

    def _identity(self, row: Row) -> str:
        pairs = [pair for pair in zip(self.columns, row, strict=True) if self.writable(pair[1])]
        keyed = [pair for pair in pairs if pair[0] == self.key]
        return " AND ".join(self._is(*pair) for pair in keyed or pairs) or "1 = 1"

    def _is(self, column: str, value: Any) -> str:
        name, dialect = self.prober.quoted(column), self.prober.dialect
        may_miss_single_float = dialect.single_float and not dialect.quotes_fractions
        if may_miss_single_float and isinstance(value, float) and math.isfinite(value):
            return f"ABS({name} - {literal(value, dialect)}) <= {abs(value) * _FLOAT_ERROR!r}"
        return equals(name, value, dialect)

    def writable(self, value: Any) -> bool:
        try:
            literal(value, self.prober.dialect)
        except Declined:
            return False
        return not isinstance(value, bytearray | memoryview)
