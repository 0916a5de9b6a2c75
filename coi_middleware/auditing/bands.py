"""Putting a number in bands, to make groups of it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from coi_middleware.auditing.pairs import Integers
from coi_middleware.errors import ArgumentError

DEFAULT_BANDS = 5


def check_bands(bands: int | Sequence[float] | None) -> None:
    if isinstance(bands, int):
        if bands < 2:
            raise ArgumentError(f"there must be at least 2 bands, not {bands}")
    elif bands is not None:
        try:
            rising = len(bands) > 0 and all(a < b for a, b in pairwise([-math.inf, *bands, math.inf]))
        except TypeError:
            rising = False
        if not rising:
            raise ArgumentError(f"bands must be a whole number, or edges in rising order, not {bands!r}")


def in_bands(values: Any, bands: int | Sequence[float]) -> tuple[Integers, list[Any]]:
    if isinstance(bands, int):
        ordered = np.sort(values)
        count = min(bands, len(values))
        cuts = ordered[np.arange(1, count) * len(values) // count]
        # A cut at the least value would leave an empty band, so it moves up to the next value.
        higher = ordered[ordered > ordered[0]]
        edges = np.unique(np.maximum(cuts, higher[0])) if len(higher) else higher
    else:
        edges = np.asarray(bands, np.float64)
    words = [repr(edge).removesuffix(".0") for edge in edges.tolist()]
    labels = ["all"]
    if words:
        between = [f"{low} to under {high}" for low, high in pairwise(words)]
        labels = [f"under {words[0]}", *between, f"{words[-1]} and over"]
    filled, groups = np.unique(np.searchsorted(edges, values, side="right"), return_inverse=True)
    return groups, [labels[band] for band in filled]
