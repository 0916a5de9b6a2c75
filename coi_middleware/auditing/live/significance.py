"""Exact tests, with one number for each independent statement. They hold for any number of statements."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def chance_of_lead(gains: Sequence[int]) -> float:
    """The chance of a sum this high or higher, if each gain was as likely to be a loss of the same size.

    Twelve gains and no loss have a chance of 1 in 4,096.
    """
    chances = np.ones(1)
    for size in (abs(gain) for gain in gains if gain):
        padding = np.zeros(size)
        chances = (np.concatenate([chances, padding]) + np.concatenate([padding, chances])) / 2
    return float(chances[sum(gain for gain in gains if gain > 0) :].sum())


def least_chance(gains: Sequence[int]) -> float:
    """What `chance_of_lead` would be if every one of these were a gain."""
    return 0.5 ** sum(1 for gain in gains if gain)


def corrected_level(rate: float, least_chances: Sequence[float]) -> float:
    """The level for each of several tests, so that together they raise a false alarm at most at `rate`.

    This is Tarone's correction. A brand that turns up in three statements could not be named whatever they
    showed, so it raises no false alarm and takes no share of the rate.
    """
    tests = 1
    while sum(chance <= rate / tests for chance in least_chances) > tests:
        tests += 1
    return rate / tests


def chances_of_counts(chances: Sequence[float]) -> Sequence[float]:
    """For independent events with these chances, the chance that none happens, that one does, and so on."""
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return list(counts)
