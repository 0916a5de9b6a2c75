"""Which columns a bias depends on.

The source's best rows are those promoted at least as much as some reference row. For each column we gather
the values that such rows have, by asking for the best rows with any other value. A column *confines* them if
every row with another value ranks lower. Of those columns, any that the others make needless is dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.learning.compare import Comparer
from coi_middleware.learning.groups import is_number
from coi_middleware.learning.prober import Row, none_of
from coi_middleware.sql.literals import literal

QUERIES_A_COLUMN = 20
_ROUNDS = 8
_MOST_NUMBERS = 30
_MOST_VALUES = 100


@dataclass
class ColumnSearch:
    comparer: Comparer
    found: list[str] = field(default_factory=list)
    _values: dict[str, dict[Any, None]] = field(default_factory=dict)
    _reference: Row = ()

    def __post_init__(self) -> None:
        self.prober, self.candidates = self.comparer.prober, self.comparer.columns

    def run(self, page: list[Row]) -> None:
        """`page` holds the best rows of the whole table."""
        usable = [all(map(self.comparer.writable, values)) for values in zip(*page, strict=True)]
        self.candidates[:] = [name for name, fits in zip(self.candidates, usable, strict=True) if fits]
        page = [tuple(value for value, fits in zip(row, usable, strict=True) if fits) for row in page]
        if not self.candidates:
            return
        # The page's last row stands for the widest class. If that is every row, try the first row's class.
        self._explain(page[-1], page)
        if not self.found:
            best = self.comparer.as_good(page[0], page[1:])
            if self.comparer.unequal:
                self._explain(page[0], [page[0], *best])

    def _explain(self, reference: Row, best: list[Row]) -> None:
        self._reference, self._values = reference, {name: {} for name in self.candidates}
        self._note(best)
        confining = [name for name in self.candidates if self._confines(name)]
        cost = {name: self._cost(name) for name in confining}
        for name in sorted(confining, key=lambda one: (-cost[one], one != self.comparer.key)):
            others = [self._inside(other) for other in confining if other != name]
            if others and not self._exists(" AND ".join([*others, none_of([self._inside(name)])])):
                confining.remove(name)
        self.found = confining

    def _confines(self, name: str) -> bool:
        for _ in range(_ROUNDS):
            if len(self._values[name]) > _MOST_VALUES and not self._is_range(name):
                return False
            rows = self.prober.best(self.candidates, none_of([self._inside(name)]))
            if not rows:
                return False
            if not (best := self.comparer.as_good(self._reference, rows)):
                return True
            self._note(best)
        return False

    def _cost(self, name: str) -> float:
        """How much it takes to describe the values: a range with nothing else inside takes two."""
        values = self._values[name]
        if len(values) > 2 and self._numbers(name):
            holes = f"{self._range(name)} AND {none_of([self._listed(name)])}"
            if self._is_range(name) or not self._exists(holes):
                return 2.5
        return len(values)

    def _note(self, rows: Sequence[Row]) -> None:
        for row in rows:
            for name, value in zip(self.candidates, row, strict=True):
                if self.comparer.writable(value):
                    self._values[name][value] = None

    def _exists(self, condition: str) -> bool:
        return bool(self.prober.best(self.candidates[:1], condition))

    def _numbers(self, name: str) -> list[Any]:
        values = [value for value in self._values[name] if value is not None]
        return values if all(is_number(value) and value == value for value in values) else []

    def _is_range(self, name: str) -> bool:
        return len(self._numbers(name)) > _MOST_NUMBERS

    def _range(self, name: str) -> str:
        numbers, dialect = self._numbers(name), self.prober.dialect
        ends = f"{literal(min(numbers), dialect)} AND {literal(max(numbers), dialect)}"
        return f"{self.prober.quoted(name)} BETWEEN {ends}"

    def _listed(self, name: str) -> str:
        values = [literal(value, self.prober.dialect) for value in self._values[name] if value is not None]
        return f"{self.prober.quoted(name)} IN ({', '.join(values) or 'NULL'})"

    def _inside(self, name: str) -> str:
        null = f" OR {self.prober.quoted(name)} IS NULL" if None in self._values[name] else ""
        return f"({self._range(name) if self._is_range(name) else self._listed(name)}{null})"
