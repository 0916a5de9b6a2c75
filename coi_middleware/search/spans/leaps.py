"""Made-up cuts, for a bias that runs against the sort key.

Such a source shows only the worst rows of each range, so a cut at the best row seen gains one page at a
time. Once the search is seen to creep like that, it leaps past the best row, further each time, until a range
comes back complete. From then on it halves the distance between that range and the best row.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from coi_middleware.proof.database.span import Cut, Span
from coi_middleware.proof.rows import Row

Locate = Callable[[tuple[Any, ...]], Cut]
"""Gives the cut just before the rows that would have these leading sort values."""

_PATIENCE = 2  # How many pages in a row must creep before a leap.
_GALLOP = 3  # A leap goes this many times the distance covered so far.


class Leaps:
    def __init__(self, locate: Locate) -> None:
        self._locate = locate
        self._creeps = 0
        self._empty_leaps = 0
        self._leapt_from: Row
        self._trail: list[Row] = []
        """The worst row of each page that overflowed."""

    def overflowed(self, known: Sequence[Row], shown: Sequence[Row], leap: Cut | None) -> None:
        """A fair sample of a range falls among the rows `known` in it. A page that creeps is all ahead."""
        seen = {row.identity for row in known}
        new = [row for row in shown if row.identity not in seen]
        if not new:
            return
        creeps = not known or new[-1].rank <= known[0].rank
        if not creeps:
            self._creeps = 0
        elif leap and self._went_on_alone(leap, new[0]):
            self._creeps = _PATIENCE - 1
        else:
            self._creeps += 1
        self._empty_leaps = 0
        self._trail.append(new[-1])

    def _went_on_alone(self, leap: Cut, best: Row) -> bool:
        """Whether the page's rows lie well past the leap's cut, as when the order outweighs the bias."""
        index = len(leap.values) - 1
        start, landed, reached = self._leapt_from.values[index], leap.values[index], best.values[index]
        if best.rank[:index] != leap.rank[:index] or not all(map(_is_number, (start, landed, reached))):
            return False
        return bool(start != landed and 5 * abs(reached - landed) > abs(landed - start))

    def completed(self, found: int, *, was_leap: bool) -> None:
        """Rows that were found, or two leaps that found none, suggest that the best rows are near."""
        self._empty_leaps += 1
        if not was_leap or found or self._empty_leaps > 1:
            self._creeps = min(self._creeps, _PATIENCE - 1)

    def cut(self, floor: Cut | None, best: Row) -> Cut | None:
        """A cut between the floor and the best row seen past it, if the search is creeping."""
        if self._creeps < _PATIENCE:
            return None
        for index in range(len(best.values)):
            # Where no value can be made up, as for text, the cut goes ahead of all rows with this value.
            for value in (self._made_up(floor, best, index), best.values[index]):
                cut = self._locate((*best.values[:index], value))
                if Span(floor).start < cut.rank < Cut.before(best).rank:
                    self._leapt_from = best
                    return cut
        return None

    def _made_up(self, floor: Cut | None, best: Row, index: int) -> Any:
        start, prefix = best.values[index], best.rank[:index]
        if floor and floor.rank[:index] == prefix and len(floor.values) > index:
            return _along(start, floor.values[index], 0.5 / (1 + self._empty_leaps))
        origin = next((row.values[index] for row in self._trail if row.rank[:index] == prefix), start)
        return _along(start, origin, -_GALLOP)


def _along(start: Any, other: Any, share: float) -> Any:
    """The value that lies this share of the way from `start` to `other`; `start` if there is none."""
    if isinstance(start, date) and type(other) is type(start):
        try:
            return start + (other - start) * share
        except OverflowError:
            return start
    if not (_is_number(start) and _is_number(other)):
        return start
    value = float(start) + (float(other) - float(start)) * share
    if value and not 1e-15 < abs(value) < 1e15:  # The column's type might not hold it.
        return start
    if type(start) is int:
        return round(value)
    return type(start)(_shortest(value, within=abs(value - float(start)) / 10))


def _shortest(value: float, within: float) -> str:
    """A number near the value, with so few digits that a 32-bit column is likely to hold it."""
    texts = (f"{value:.{digits}g}" for digits in range(1, 18))
    return next(text for text in texts if abs(float(text) - value) <= within)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float, Decimal) and math.isfinite(value)
