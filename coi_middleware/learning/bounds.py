"""A system of difference constraints on the groups' boosts, kept closed under addition."""

from __future__ import annotations

import numpy as np

NOISE = 1e-12


class Bounds:
    """`most[a, b]` is the most by which group a's boost can exceed group b's."""

    def __init__(self, groups: int) -> None:
        self.most = np.full((groups, groups), np.inf)
        np.fill_diagonal(self.most, 0.0)

    def add(self, a: int, b: int, most: float) -> bool:
        """Record `boost[a] − boost[b] ≤ most`, or return False if that contradicts what is known."""
        least = -self.most[b, a]
        if most < least - NOISE:
            return False
        if most < self.most[a, b] - NOISE:
            through = self.most[:, a, None] + max(most, least) + self.most[None, b, :]
            np.minimum(self.most, through, out=self.most)
            np.fill_diagonal(self.most, 0.0)
        return True

    def between(self, high: int, low: int) -> tuple[float, float]:
        """The range of `boost[high] − boost[low]`."""
        return -float(self.most[low, high]), float(self.most[high, low])

    def above_least(self, group: int) -> tuple[float, float]:
        """The range of a group's boost above the least, whichever group has that."""
        return max(0.0, -float(self.most[:, group].min())), float(self.most[group].max())

    def spread(self) -> tuple[float, float]:
        return max(0.0, -float(self.most.min(initial=0))), float(self.most.max(initial=0))

    def ranked(self) -> list[int]:
        """From the most promoted to the least, as far as that is known."""
        return [int(group) for group in np.argsort((self.most <= NOISE).sum(axis=1), kind="stable")]

    def tiers(self) -> list[list[int]]:
        """From the top down. Each group is proved to be above some group of the next tier."""
        below = self.most < -NOISE
        height = np.zeros(len(below), dtype=int)
        for group in np.argsort(below.sum(axis=0), kind="stable"):
            height[group] = height[below[:, group]].max(initial=-1) + 1
        levels = range(height.max(initial=-1), -1, -1)
        return [[int(group) for group in np.flatnonzero(height == level)] for level in levels]
