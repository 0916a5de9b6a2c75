"""Time the core's fast routines against the paper's forms of them, on synthetic input.

Each pair must give the same answer before it is timed. Times are the process's CPU time.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.timing import best_of, compare, duration, print_table, times
from coi_middleware.core import trustworthy
from coi_middleware.core.constraints import satisfies_constraints, summarise_constraints
from coi_middleware.core.merge import RecoveredScore, best_partition
from coi_middleware.core.thresholds import delta_stars

Floats = NDArray[np.float64]
PAGE, CLASSES, PENALTY = 80, 8, 0.5


def paper_trustworthy(biases: Floats, z: int, b_min: float, b_max: float) -> list[bool]:
    """Algorithm 1 with its loops over δ in numpy."""
    delta = np.arange(1.0, z)
    d = 3 * (z * z - z + delta * (2 * z + 1 - delta))
    high = (((3 * z - delta) * delta + z * z + 1) * delta + z * z - z) / d
    low = np.maximum(high - 1, (z - delta) * (z - delta + 1) * (2 * delta + z - 1) / d)
    feasible = low < high
    low, high = low[feasible], high[feasible]
    return [not (np.maximum(b - high, b_min) < np.minimum(b - low, b_max)).any() for b in biases]


def searched_thresholds(z: int, first: list[float], second: list[float]) -> list[int]:
    """Algorithm 3's binary search for each pair, in Python floats, with g evaluated on demand."""
    a, b, c, e = 3.0 * z, z * z + 1.0, z * z - float(z), 2.0 * z + 1
    found = []
    for bias, other in zip(first, second, strict=True):
        gap = bias - other
        low, high, top = 0, z - 1, -np.inf
        while low < high:
            delta = (low + high + 1) // 2
            g = (((a - delta) * delta + b) * delta + c) / (3 * ((e - delta) * delta + c))
            if g - 1 < gap:
                low, top = delta, g
            else:
                high = delta - 1
        found.append(low if gap <= top else 0)
    return found


def plain_partition(weights: Floats, wanted: Floats, shifts: Floats) -> tuple[int, ...]:
    """The same recurrence and tie-break in plain Python, with the score read from prefix sums."""
    order = np.argsort(shifts)
    limits = (2 * (PAGE + shifts[order]) - 1).tolist()
    before = [0.0, *weights.sum(axis=1).cumsum().tolist()]
    gain = (wanted - PENALTY * (weights - wanted))[:, order]
    gains = np.pad(gain[:, ::-1].cumsum(axis=1)[:, ::-1].cumsum(axis=0), ((1, 0), (0, 1))).tolist()
    best, blocks, starts = [0.0], [0], [0]
    for end in range(1, len(before)):
        top, start, total, whole = -np.inf, 0, before[end], gains[end]
        for i in range(end):
            outside = bisect_left(limits, before[i] + total)
            value = best[i] + whole[outside] - gains[i][outside]
            if value > top or (value == top and blocks[i] < blocks[start]):
                top, start = value, i
        best.append(top)
        blocks.append(blocks[start] + 1)
        starts.append(start)
    ends = [len(weights)]
    while starts[ends[-1]]:
        ends.append(starts[ends[-1]])
    return tuple(reversed(ends))


def fast_partition(weights: Floats, wanted: Floats, shifts: Floats) -> tuple[int, ...]:
    return best_partition(len(weights), RecoveredScore(weights, wanted, shifts, PAGE, PENALTY)).ends


def cells(m: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """Cells of a few rows in each class, a page of them wanted, and boosts of up to 0.45."""
    weights = rng.integers(0, 4, (m, CLASSES)).astype(np.float64)
    wanted = weights * (weights.sum(axis=1).cumsum() <= PAGE)[:, None]
    return weights, wanted, rng.uniform(0, 0.45, CLASSES) * weights.sum()


def race(
    work: str, against: str, ours: Callable[[], Any], baseline: Callable[[], Any], repeats: int
) -> list[str]:
    if not np.array_equal(ours(), baseline()):
        raise SystemExit(f"{work}: the answer differs from the baseline's")
    timed = compare(ours, baseline, repeats, clock=time.process_time)
    return [work, duration(timed.ours), against, duration(timed.baseline), times(timed.speedup)]


def races(rng: np.random.Generator, repeats: int) -> list[list[str]]:
    z = 1_400_000
    page = (rng.uniform(0, 0.3 * z, PAGE), z, 0.0, 0.3 * z)
    pair = partial(trustworthy, *page), partial(paper_trustworthy, *page)
    rows = [race(f"Algorithm 1, z = {z:,}, k = {PAGE}", "O(kz) in numpy", *pair, repeats)]
    for size in (885, z):
        biases = rng.uniform(0, 0.45 * size, 885)
        first, second = (biases[side] for side in np.triu_indices(len(biases), 1))
        ours = partial(delta_stars, size, first, second)
        search = partial(searched_thresholds, size, first.tolist(), second.tolist())
        work = f"δ* for all pairs of 885 distinct biases, z = {size:,}"
        rows.append(race(work, "a binary search a pair", ours, search, repeats))
    tables = cells(4096, rng)
    merges = partial(fast_partition, *tables), partial(plain_partition, *tables)
    rows.append(race(f"Merge DP, m = 4,096, {CLASSES} classes", "plain Python", *merges, repeats))
    return rows


def growth_in_z(rng: np.random.Generator, repeats: int) -> list[list[str]]:
    seconds = {}
    for z in (1_400, 140_000, 1_400_000, 1_000_000_000):
        work = partial(trustworthy, rng.uniform(0, 0.3 * z, PAGE), z, 0.0, 0.3 * z)
        seconds[z] = best_of(work, repeats, calls=500, clock=time.process_time)
    return [[f"{z:,}", duration(taken), times(taken / seconds[1_400])] for z, taken in seconds.items()]


def growth_in_m(rng: np.random.Generator, repeats: int) -> list[list[str]]:
    rows = []
    for m in (60, 1024, 4096, 16384):
        tables = cells(m, rng)
        score = RecoveredScore(*tables, PAGE, PENALTY)
        tracemalloc.start()
        best_partition(m, score)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        taken = best_of(partial(fast_partition, *tables), repeats, clock=time.process_time)
        rows.append([f"{m:,}", duration(taken), f"{peak / 1024:,.0f} KiB", f"{peak / m:.0f}"])
    return rows


def constraint_times(rng: np.random.Generator, repeats: int) -> list[list[str]]:
    rows = []
    for items, classes in ((60, 8), (2000, 2000), (100_000, 8)):
        ranks = np.arange(1, items + 1)
        biases = rng.permutation(np.resize(rng.uniform(0, 0.45 * items, classes), items))
        works = (
            partial(summarise_constraints, ranks, biases, items),
            partial(satisfies_constraints, ranks, ranks, biases, items),
        )
        taken = [duration(best_of(work, repeats, clock=time.process_time)) for work in works]
        rows.append([f"{items:,}", f"{classes:,}", *taken])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs of each, of which the best counts")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.repeats < 1 or options.seed < 0:
        parser.error("--repeats must be at least 1, and --seed at least 0")
    rng = np.random.default_rng(options.seed)
    for title, headers, measure in (
        ("Core routines", ["Work", "Time", "Baseline", "Its time", "Faster by"], races),
        (f"Algorithm 1 against z, at k = {PAGE}", ["z", "Time", "Against the first"], growth_in_z),
        ("Merge DP against m", ["m", "Time", "Peak memory besides the tables", "Bytes a cell"], growth_in_m),
        ("δ-constraints", ["Items", "Distinct biases", "Summary", "Check of a base"], constraint_times),
    ):
        print_table(headers, measure(rng, options.repeats), f"{title} (synthetic input)")


if __name__ == "__main__":
    main()
