"""What a column of text holds, counted in DuckDB."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from coi_middleware.quoting import literal
from coi_middleware.values import numbers
from coi_middleware.values.cells import MISSING, Cell

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_ROW = "row_number() OVER () - 1"  # a file may have a column of its own called rowid
_DAY, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d(:\d\d(\.\d+)?)?"
ISO_SHAPES = {
    "day": _DAY,
    "day_t_time": f"{_DAY}T{_CLOCK}",
    "day_time": f"{_DAY} {_CLOCK}",
    "zoned": rf"{_DAY}[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)",
}
_SHAPES = {
    "other": r"[A-Za-z].*\d.*",  # This spares names and identifiers all the other patterns.
    **numbers.SHAPES,
    **ISO_SHAPES,
    "boolean": "(?i)true|false",
    "missing": MISSING,
}
_SAMPLE = 1000


class Tally(NamedTuple):
    """The values of one shape."""

    first: Cell
    rows: int


class Survey:
    """One column's values. `table` and `written` are SQL, and `missing` the user's words for no value."""

    def __init__(
        self, connection: DuckDBPyConnection, table: str, written: str, missing: Sequence[str] = ()
    ) -> None:
        self.connection, self.table, self.written = connection, table, written
        self._declared = ", ".join(f"lower({literal(word.strip())})" for word in missing)

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        arms = [f"WHEN regexp_full_match(v, {literal(rx)}) THEN '{name}'" for name, rx in _SHAPES.items()]
        if self._declared:
            arms.insert(0, f"WHEN lower(v) IN ({self._declared}) THEN 'declared'")
        found = self.connection.execute(
            f"SELECT CASE {' '.join(arms)} ELSE 'other' END, min(r), arg_min(v, r), sum(n) "
            f"FROM ({self._distinct(self.written)}) GROUP BY 1"
        ).fetchall()
        return {shape: Tally(Cell(row, text), rows) for shape, row, text, rows in found}

    @property
    def firsts(self) -> dict[str, Cell]:
        """The first value of each shape, leaving out those that stand for no value."""
        absent = ("missing", "declared")
        return {shape: tally.first for shape, tally in self.tallies.items() if shape not in absent}

    @property
    def is_numeric(self) -> bool:
        return self.firsts.keys() <= numbers.SHAPES.keys()

    @property
    def value(self) -> str:
        """The SQL of the text, with NULL for any word that stands for no value."""
        if "missing" not in self.tallies:
            return self.undeclared
        return (
            f"CASE WHEN NOT regexp_full_match({self.written}, {literal(MISSING)}) THEN {self.undeclared} END"
        )

    @property
    def undeclared(self) -> str:
        """The SQL of the text, with NULL for the user's own words."""
        if "declared" not in self.tallies:
            return self.written
        return f"CASE WHEN lower({self.written}) NOT IN ({self._declared}) THEN {self.written} END"

    def sample(self) -> dict[Cell, int]:
        """The commonest values and an even choice of the others, each with its number of rows."""
        found = self.connection.execute(
            f"SELECT r, v, n FROM ({self._distinct(self.value)}) ORDER BY n DESC, hash(v) LIMIT {_SAMPLE}"
        ).fetchall()
        return {Cell(row, text): rows for row, text, rows in found}

    def head(self) -> list[str]:
        """The first values, which cost no scan of a large file."""
        rows = f"SELECT {self.written} AS v FROM {self.table} WHERE v IS NOT NULL LIMIT {2 * _SAMPLE}"
        return [text for (text,) in self.connection.execute(f"SELECT DISTINCT v FROM ({rows})").fetchall()]

    def cells(self) -> list[Cell]:
        """Each distinct value, in the order of the file."""
        found = self.connection.execute(f"SELECT r, v FROM ({self._distinct(self.value)}) ORDER BY r")
        return list(map(Cell._make, found.fetchall()))

    def holds(self, condition: str) -> bool:
        """Whether any row meets a condition."""
        return bool(
            self.connection.execute(f"SELECT 1 FROM {self.table} WHERE {condition} LIMIT 1").fetchall()
        )

    def _distinct(self, value: str) -> str:
        rows = f"SELECT {value} AS v, {_ROW} AS r FROM {self.table}"
        return f"SELECT v, min(r) AS r, count(*) AS n FROM ({rows}) WHERE v IS NOT NULL GROUP BY v"
