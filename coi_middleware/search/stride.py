"""Guessing how far the next cut can go. A wrong guess costs a query and nothing else."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby
from typing import Any

from coi_middleware.search.pages import Bound

# The share of a page to aim at, where the number of rows in a range is a guess.
_FILL = 0.7


class Stride:
    """A biased page shows only some of a range's rows. This tracks how many each row seen stands for."""

    def __init__(self) -> None:
        self.misses = 0
        self._density = 1.0

    def rows(self, missing: float, room: float) -> float:
        """How many of the rows seen the next range should span."""
        if self._density <= 1:
            return room
        fitting = _FILL * room / self._density
        # Reaching the last cut ends the search, which is worth a longer shot.
        return missing - 1 if missing - 1 <= 1.4 * fitting else fitting // 1

    def completed(self, expected: int, found: int) -> None:
        self._density = (
            (found + 1) / (expected + 1) if found > expected or expected > 3 else self._density / 2
        )
        self.misses = 0

    def overflowed(self, expected: int, now_known: int) -> None:
        self.misses += 1
        self._density = max(2.0, 0.5 * now_known / (expected + 1)) * 2 ** (self.misses - 1)

    def sharpened(self) -> None:
        self._density = min(self._density, 1.3)

    def saw_all(self) -> None:
        self._density = 1.0


def cuts_through(rows: Iterable[tuple[tuple[Any, ...], float]], aim: float, room: float) -> list[Bound]:
    """Hints that pass `aim` of the weighted sort values a page at a time, or up to a wider tie."""
    hints: list[Bound] = []
    passed = in_range = 0.0
    for values, tied in groupby(rows, key=lambda row: row[0]):
        size = sum(weight for _, weight in tied)
        # Where one page is to hold the answer, overflowing into the last tie still shows enough of it.
        if hints and (in_range + size <= room or aim <= room):
            hints.pop()
        else:
            in_range = 0
        hints.append(Bound(values, True, None))
        passed, in_range = passed + size, in_range + size
        if passed >= aim or size > room:
            break
    return hints
