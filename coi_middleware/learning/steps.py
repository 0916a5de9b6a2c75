"""Where a boost steps up or down along a number, so that no band has to straddle the step.

A band is even if its least and greatest values are promoted as much as its best row. Otherwise the run of
values that those best rows span is cut out, and what is left on either side is examined in turn.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from coi_middleware.learning.compare import Comparer
from coi_middleware.learning.groups import MOST_GROUPS, Band, GroupColumn, is_finite, tidy
from coi_middleware.learning.prober import BudgetSpent, Row
from coi_middleware.rewriting.catalog.store import Catalog

QUERIES_A_BAND = 20
_MOST_CUTS = 3
_ROUNDS = 8


def cut_at_steps(axis: GroupColumn, comparer: Comparer, catalog: Catalog) -> GroupColumn:
    """The axis with an edge at each step. A boost that slopes has too many, and keeps its bands."""
    given = axis.edges or []
    steps = _Steps(axis, comparer, catalog)
    with suppress(BudgetSpent):
        if not all(steps.settle(Band(*ends), _MOST_CUTS) for ends in pairwise([None, *given, None])):
            return axis
    edges = tidy([*given, *steps.edges])
    return GroupColumn(axis.column, edges) if len(edges) < MOST_GROUPS - 1 else axis


@dataclass
class _Steps:
    axis: GroupColumn
    comparer: Comparer
    catalog: Catalog
    edges: list[float] = field(default_factory=list)

    def settle(self, band: Band, cuts: int) -> bool:
        """Whether so many cuts leave every part of the band even."""
        least, greatest = self._extremes(band)
        page = self._best(band) if least != greatest else []
        if not page:
            return True
        within = self.axis.condition(band, self.comparer.prober.dialect)
        name = self.axis.name(self.comparer.prober.dialect)
        ends = [
            row for end in (f"<= {least}", f">= {greatest}") for row in self._best(band, f"{name} {end}")[:1]
        ]
        if len(self.comparer.as_good(page[0], ends, within)) == len(ends):
            return True
        if not cuts:
            return False
        low, high = self._span(band, page, within)
        rest = [Band(band.low, low)] if low > least else []
        if high < greatest:
            rest.append(Band(self._after(high), band.high))
        self.edges += [end for part in rest for end in part if end is not None]
        return all(self.settle(part, cuts - 1) for part in rest)

    def _span(self, band: Band, page: list[Row], within: str) -> tuple[float, float]:
        """The least and greatest values of the rows that are as good as the band's best."""
        name = self.axis.name(self.comparer.prober.dialect)
        reference, values = page[0], list[float]()
        for _ in range(_ROUNDS):
            if not (good := self.comparer.as_good(reference, page, within)):
                break
            values = tidy([*values, *map(self._value, good)])
            page = self._best(band, f"{name} NOT BETWEEN {values[0]!r} AND {values[-1]!r}")
        return values[0], values[-1]

    def _best(self, band: Band, also: str = "1 = 1") -> list[Row]:
        prober = self.comparer.prober
        rows = prober.best(self.comparer.columns, f"{self.axis.condition(band, prober.dialect)} AND {also}")
        return [row for row in rows if is_finite(self._value(row))]

    def _value(self, row: Row) -> Any:
        return row[self.comparer.columns.index(self.axis.column)]

    def _extremes(self, band: Band, also: str = "true") -> list[Any]:
        name = self.axis.name(None)
        ends = self.catalog.query(
            f"SELECT min({name}), max({name}) FROM coi_rows "
            f"WHERE {self.axis.condition(band, None)} AND isfinite({name}) AND {also}"
        )[0]
        return [end if end is None else tidy([end])[0] for end in ends]

    def _after(self, value: float) -> float:
        following: float = self._extremes(Band(None, None), f"{self.axis.name(None)} > {value!r}")[0]
        return following
