"""Confidence intervals for ratios of sums over lists. The list is the unit: its pairs are not independent."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from coi_middleware.errors import ArgumentError

Floats = NDArray[np.float64]
Interval = tuple[float, float]


def check_rate(rate: float) -> None:
    if not 1e-6 <= rate <= 0.5:
        raise ArgumentError(f"the false-alarm rate must be from 0.000001 to 0.5, not {rate}")


class Ratio:
    """`sum(tops) / sum(bottoms)`, from one top and one bottom for each list."""

    def __init__(self, tops: Floats, bottoms: Floats) -> None:
        self.top, self.bottom = int(tops.sum()), int(bottoms.sum())
        self.value = self.top / self.bottom if self.bottom else None
        self._lists = 0.0
        self._variance = 0.0
        if self.value is not None and np.count_nonzero(bottoms) > 1:
            weights = bottoms / self.bottom
            # Kish's effective number: a few long lists among many short ones count as few.
            self._lists = 1 / float(weights @ weights)
            # A heavy list pulls the ratio towards itself, and so hides part of its own residual.
            residuals = (tops - self.value * bottoms) / self.bottom
            self._variance = float((residuals**2 / (1 - weights)).sum())

    def mean_interval(self, miss: float) -> Interval | None:
        """Student's interval, which misses with probability `miss`. None with fewer than two lists."""
        if self.value is None or not self._lists:
            return None
        margin = self._quantile(miss) * math.sqrt(self._variance)
        return self.value - margin, self.value + margin

    def share_interval(self, miss: float) -> Interval | None:
        """Wilson's interval, for as many independent trials as would vary as much as the lists do."""
        if self.value is None or not self._lists:
            return None
        share = self.value
        trials = self._lists
        if 0 < share < 1 and self._variance > 1e-24:
            trials = min(share * (1 - share) / self._variance, self.bottom)
        pull = self._quantile(miss) ** 2 / trials
        centre = (share + pull / 2) / (1 + pull)
        margin = math.sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
        return (centre - margin if share > 0 else 0.0), (centre + margin if share < 1 else 1.0)

    def _quantile(self, miss: float) -> float:
        return student_quantile(max(round(self._lists) - 1, 1), miss)


@lru_cache(maxsize=4096)
def student_quantile(freedom: int, miss: float) -> float:
    """The `t` that Student's |T| exceeds with probability `miss`.

    With t = sqrt(freedom) · tan(angle), the angle's density is cos(angle) ** (freedom − 1) on a finite range.
    """
    angles = np.linspace(min(math.pi / 2, 12 / math.sqrt(freedom)), 0, 8193)
    density = np.cos(angles) ** (freedom - 1)
    tail = np.concatenate(([0], np.cumsum(density[1:] + density[:-1])))
    return math.sqrt(freedom) * math.tan(np.interp(miss * tail[-1], tail, angles))
