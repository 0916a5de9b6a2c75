"""The groups whose boosts are learned: values of a column, bands of a number, or combinations of those."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import Any, NamedTuple
from unicodedata import combining, normalize

from coi_middleware.errors import ArgumentError, CatalogError, suggest
from coi_middleware.learning.prober import BiasProber, Row, equals, first_of, named, none_of
from coi_middleware.rewriting.catalog.store import Catalog
from coi_middleware.sql.dialects import DUCKDB, Dialect
from coi_middleware.sql.literals import identifier

MOST_GROUPS = 40
# Of a column with more values, these places go to the commonest, and the others to the most promoted.
_COMMONEST = 30
_BANDS = 8
_NUMBERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT", "FLOAT", "DOUBLE", "DECIMAL")


class Band(NamedTuple):
    """The numbers from `low` up to, but not including, `high`. None is an open end."""

    low: float | None
    high: float | None

    def __str__(self) -> str:
        if self.low is None:
            return "any number" if self.high is None else f"below {self.high}"
        return f"{self.low} and above" if self.high is None else f"{self.low} to below {self.high}"


class Other(Enum):
    OTHER = "(all others)"

    def __str__(self) -> str:
        return self.value


OTHER = Other.OTHER
"""The group of every value past the first forty."""


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def is_finite(value: Any) -> bool:
    return is_number(value) and math.isfinite(value)


def holds_numbers(kind: str) -> bool:
    return kind.removeprefix("U").startswith(_NUMBERS) and "[" not in kind


@dataclass(frozen=True)
class GroupColumn:
    column: str
    edges: list[float] | None = None
    collation: str | None = None
    """What makes the catalog compare this column's text as the source does."""

    def key(self, value: Any) -> Any:
        if self.edges is None or value is None:
            return bytes(value) if isinstance(value, memoryview) else value
        if not is_number(value):
            raise ArgumentError(f"{self.column} holds {value!r}, which is not a number: it has no bands")
        index = bisect_right(self.edges, float(value))
        return Band([None, *self.edges][index], [*self.edges, None][index])

    def name(self, dialect: Dialect | None) -> str:
        """For the source, or with no dialect for the catalog."""
        collation = f" COLLATE {self.collation}" if self.collation and dialect is None else ""
        return identifier(self.column, dialect or DUCKDB) + collation

    def condition(self, key: Any, dialect: Dialect | None) -> str:
        name = self.name(dialect)
        if not isinstance(key, Band):
            return equals(name, key, dialect or DUCKDB)
        ends = [
            f"{name} {sign} {end!r}" for sign, end in zip((">=", "<"), key, strict=True) if end is not None
        ]
        return " AND ".join(ends) or f"{name} IS NOT NULL"


@dataclass
class Groups:
    axes: list[GroupColumn]
    keys: list[Any] = field(default_factory=list)
    """For each group, a tuple with one key an axis, or OTHER."""
    seen: dict[Any, list[Row]] = field(default_factory=dict)
    """Whole rows of the groups that were found by asking the source."""
    listed_all: bool = False
    """Whether the catalog's groups all fit, so that any other is news to it."""

    def label(self, group: int) -> Any:
        key = self.keys[group]
        return key if key is OTHER or len(key) > 1 else key[0]

    def conditions(self, dialect: Dialect | None) -> list[str]:
        listed = [
            " AND ".join(axis.condition(part, dialect) for axis, part in zip(self.axes, key, strict=True))
            for key in self.keys
            if key is not OTHER
        ]
        return [*listed, none_of(listed)] if OTHER in self.keys else listed

    def read(self, catalog: Catalog) -> None:
        """Take the catalog's groups, the largest first."""
        cells = [
            first_of([f"{name} IS NULL", *(f"{name} < {edge!r}" for edge in axis.edges)], range(99), 99)
            if axis.edges is not None
            else name
            for axis in self.axes
            for name in [axis.name(None)]
        ]
        values = ", ".join(f"min({identifier(axis.column, DUCKDB)})" for axis in self.axes)
        rows = catalog.query(
            f"SELECT {values} FROM coi_rows GROUP BY {', '.join(cells)} "
            f"ORDER BY sum(coi_weight) DESC, {values} LIMIT {MOST_GROUPS + 1}"
        )
        self.listed_all = len(rows) <= MOST_GROUPS
        self.keys = [self._key(row) for row in (rows if self.listed_all else rows[:_COMMONEST])]

    def discover(self, prober: BiasProber) -> None:
        """Ask for rows of no known group until there are none. The most promoted come first."""
        places = [prober.columns.index(axis.column) for axis in self.axes]
        while rows := prober.best(prober.columns, none_of(self.conditions(prober.dialect))):
            before = list(self.keys)
            for row in rows:
                key: Any = self._key([row[place] for place in places])
                if key in before:
                    raise ArgumentError(f"the source does not find the value {key!r} equal to itself")
                if key not in self.keys and self._has_twin(key):
                    continue
                if key not in self.keys and len(self.keys) >= MOST_GROUPS:
                    key = OTHER
                self.keys += [] if key in self.keys else [key]
                self.seen.setdefault(key, []).append(row)
            if OTHER in self.keys:
                return
            if self.keys == before:
                # The twins were different values after all.
                self.keys.append(key)
                self.seen[key] = [row]

    def _key(self, values: Sequence[Any]) -> tuple[Any, ...]:
        key = tuple(axis.key(value) for axis, value in zip(self.axes, values, strict=True))
        if any(isinstance(part, list | dict) for part in key):
            raise ArgumentError("a list or a structure cannot name a group: choose a column of plain values")
        return tuple(_NAN if part != part else part for part in key)

    def _has_twin(self, key: tuple[Any, ...]) -> bool:
        """Whether a collation might count this as a known group. If not, the next page will show it."""
        return any(known is not OTHER and _loosely(known) == _loosely(key) for known in self.keys)


_NAN = float("nan")


def _loosely(key: tuple[Any, ...]) -> list[Any]:
    def plain(text: str) -> str:
        return "".join(one for one in normalize("NFKD", text) if not combining(one)).casefold().rstrip()

    return [plain(part) if isinstance(part, str) else part for part in key]


def axis_for(
    column: str,
    bands: int | Sequence[float] | None,
    catalog: Catalog | None,
    collation: str | None,
    most: int,
) -> GroupColumn:
    """A number with more than `most` values is put in bands of equal count, unless `bands` says otherwise."""
    kind = None
    if catalog is not None:
        if (name := named(column, catalog.columns)) is None and not catalog.declared:
            raise CatalogError(f"{catalog.name} has no column {column!r}: {suggest(column, catalog.columns)}")
        kind = catalog.columns.get(name or "")
    if kind is not None and not holds_numbers(kind):
        if bands is not None:
            raise ArgumentError(f"{column} is {kind}, and only a number has bands")
        return GroupColumn(column, collation=collation if kind == "VARCHAR" else None)
    if bands is not None and not isinstance(bands, int):
        return GroupColumn(column, tidy(bands))
    if catalog is None or kind is None:
        if bands is not None:
            raise ArgumentError(f"with no catalog of {column}, give the edges of its bands, not their number")
        return GroupColumn(column)
    value = identifier(column, DUCKDB)
    if bands is None and catalog.query(f"SELECT count(DISTINCT {value}) FROM coi_rows")[0][0] <= most:
        return GroupColumn(column)
    # An edge is the first value at which another equal share of the rows lies below.
    edges = catalog.query(
        f"SELECT min(v) FROM (SELECT {value} AS v, sum(sum(coi_weight)) OVER (ORDER BY {value}) "
        f"- sum(coi_weight) AS below, sum(sum(coi_weight)) OVER () AS total FROM coi_rows "
        f"WHERE isfinite({value}) GROUP BY {value}) "
        f"GROUP BY floor(below * {bands or _BANDS} / total) ORDER BY 1"
    )
    return GroupColumn(column, tidy([edge for (edge,) in edges[1:]]))


def tidy(edges: Sequence[float]) -> list[float]:
    """In order and without repeats, as plain numbers that Python writes as SQL would."""
    return sorted({int(edge) if edge == int(edge) else float(edge) for edge in edges})
