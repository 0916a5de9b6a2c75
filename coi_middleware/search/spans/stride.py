"""Guessing how far the next cut can go. A wrong guess costs a query and nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from coi_middleware.proof.rows import Row

# The share of a page to aim at, where the number of rows in a range is a guess.
_FILL = 0.75
_MOST_HALVINGS = 3


class Stride:
    """A biased page shows only some of a range's rows. This estimates how many each row seen stands for.

    A shorter list is less biased, so the page of one overflow usually shows the range's best rows. If the
    next cut overflows too, the pages are more like samples, and each further cut takes a smaller part of one.
    """

    def __init__(self) -> None:
        self._overflows = 0  # in a row
        self._rows_for_each_seen = 1.0

    def known_rows(self, missing: float, room: int) -> int:
        """How many of the rows seen the next range should span, when `missing` more must be proved."""
        if not self._overflows and self._rows_for_each_seen == 1:
            return max(1, int(min(missing, room)))
        fitting = _FILL * room / self._rows_for_each_seen
        # A range that reaches the last row needed ends the search, which is worth a longer shot.
        if missing <= 1.2 * fitting:
            return int(missing)
        return max(1, int(fitting))

    def completed(self, known: int, found: int) -> None:
        """A range in which `known` rows had been seen turned out to hold `found`."""
        pages_are_samples = self._overflows > 2
        self._overflows, self._rows_for_each_seen = 0, 1.0
        if pages_are_samples:
            self._rows_for_each_seen = min(max(1.0, (found + 1) / (known + 1)), 2.0**_MOST_HALVINGS)

    def overflowed(self, shown: Sequence[Row]) -> None:
        """`shown` are the page's rows, in the source's order."""
        self._overflows += 1
        if self._overflows > 2 or (self._overflows == 2 and _is_shuffled(shown)):
            self._rows_for_each_seen = 2.0 ** min(self._overflows - 1, _MOST_HALVINGS)


def _is_shuffled(rows: Sequence[Row]) -> bool:
    """In a random order half of the steps go back. A few ordered runs, one for each boost, have far fewer."""
    steps = [one.rank > other.rank for one, other in pairwise(rows) if one.rank != other.rank]
    return 3 * sum(steps) > len(steps)
