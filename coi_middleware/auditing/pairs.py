"""Counting, for each row, the pairs that the listing and the intent order differently. O(n log n)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Pairs:
    """For each row, counts of the other rows of its list. Rows that the intent ties make no pair."""

    worse: Integers  # rows that it is worse than
    ahead: Integers  # those of them that it is listed ahead of
    better: Integers  # rows that it is better than
    behind: Integers  # those of them that it is listed behind

    @property
    def displacement(self) -> Integers:
        """Places above where the intent puts the row, with the intent's ties left as they were listed."""
        return self.ahead - self.behind


def count_pairs(lists: Integers, intent: Integers) -> Pairs:
    """Rows come sorted by list and then as listed. A lower `intent` is better."""
    order = np.lexsort((intent, lists))
    due = _inverse(order)
    new_list = _changes(lists)
    list_start, list_end = _extents(new_list)
    tie_start, tie_end = _extents(new_list | _changes(intent[order]))
    ahead = _smaller_later(due)
    return Pairs(
        worse=tie_start[due] - list_start,
        ahead=ahead,
        better=list_end - tie_end[due],
        behind=ahead - (due - np.arange(len(due))),
    )


def across_groups(every: Pairs, lists: Integers, intent: Integers, groups: Integers) -> Pairs:
    """`every` pair, less those between two rows of one group."""
    cells = groups * (lists.max() + 1) + lists
    order = np.argsort(cells, kind="stable")
    within, back = count_pairs(cells[order], intent[order]), _inverse(order)
    return Pairs(
        worse=every.worse - within.worse[back],
        ahead=every.ahead - within.ahead[back],
        better=every.better - within.better[back],
        behind=every.behind - within.behind[back],
    )


def best_from(lists: Integers, intent: Integers) -> Integers:
    """For each row, the index of the first best row at or after it in its list."""
    order = np.lexsort((intent, lists))
    # Every row of a later list is due later, so one running minimum serves all lists.
    best: Integers = order[np.minimum.accumulate(_inverse(order)[::-1])[::-1]]
    return best


def _smaller_later(permutation: Integers) -> Integers:
    """For each element, how many later ones are smaller.

    A radix sort from the top bit down. At each bit, values that share the higher bits fill one aligned
    block in their first order, and a value with the bit set passes the later ones without it.
    """
    size = len(permutation)
    index = np.arange(size)
    values, passed = permutation, np.zeros(size, np.int64)
    for bit in reversed(range(max(size - 1, 0).bit_length())):
        high = (values >> bit) & 1
        start = index >> (bit + 1) << (bit + 1)
        # Each earlier block is full, so exactly half of its values have the bit set.
        high_before = np.cumsum(high) - high - (start >> 1)
        place = np.where(high, start + (1 << bit) + high_before, index - high_before)
        source = _inverse(place)
        values, passed = values[source], (passed + high * (place - index))[source]
    return passed[permutation]


def _inverse(permutation: Integers) -> Integers:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def _changes(values: Integers) -> NDArray[np.bool_]:
    return np.concatenate(([True], values[1:] != values[:-1]))


def _extents(starts_run: NDArray[np.bool_]) -> tuple[Integers, Integers]:
    """Where each element's run starts, and where it ends."""
    bounds = np.append(np.flatnonzero(starts_run), len(starts_run))
    run = np.cumsum(starts_run) - 1
    return bounds[run], bounds[run + 1]
