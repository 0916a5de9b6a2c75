"""The arithmetic, against slow literal versions."""

import math
import random
from itertools import product

import pytest

from coi_middleware.learning.bounds import Bounds
from coi_middleware.learning.counts import Counts
from coi_middleware.learning.probes import gap, greatest_gap


@pytest.mark.parametrize("seed", range(25))
def test_bounds_are_the_extremes_over_every_solution(seed):
    """Whole-number difference constraints have whole-number extremes, so a grid holds them all."""
    rng, bounds = random.Random(seed), Bounds(4)
    solutions = [one for one in product(range(5), repeat=4) if min(one) == 0]
    for a, b in product(range(4), repeat=2):
        assert bounds.add(a, b, 4)
    for _ in range(8):
        (a, b), most = rng.sample(range(4), 2), rng.randint(-3, 3)
        left = [one for one in solutions if one[a] - one[b] <= most]
        assert bounds.add(a, b, most) == bool(left)
        solutions = left or solutions
    for group, values in enumerate(zip(*solutions, strict=True)):
        assert bounds.above_least(group) == (min(values), max(values))
    assert bounds.spread() == (min(map(max, solutions)), max(map(max, solutions)))


def test_groups_share_a_tier_until_a_difference_is_proved():
    bounds = Bounds(3)
    assert (bounds.tiers(), bounds.above_least(0)) == ([[0, 1, 2]], (0, math.inf))
    bounds.add(0, 2, -0.1)
    assert bounds.tiers() == [[2], [0, 1]]
    bounds.add(1, 0, -0.1)
    assert bounds.tiers() == [[2], [0], [1]]


@pytest.mark.parametrize("unit", ["share", "ranks"])
def test_the_greatest_gap_is_the_greatest_over_every_size(unit):
    rng = random.Random(unit)
    for _ in range(40):
        low = [rng.randint(1, 9) for _ in range(4)]
        high = [size + rng.choice([0, 1, 3]) for size in low]
        every = list(product(*(range(a, b + 1) for a, b in zip(low, high, strict=True))))
        for first, second in product(range(4), repeat=2):
            literal = max(gap(sizes, first, second, unit) for sizes in every)
            assert greatest_gap(low, high, first, second, unit) == pytest.approx(literal)


def test_two_blocks_are_half_the_list_apart():
    assert gap([3, 997], 0, 1, "share") == gap([500, 500], 0, 1, "share") == 0.5


@pytest.mark.parametrize("rows", [30, 400, 3000])
def test_a_samples_count_misses_no_more_often_than_allowed(rows):
    rng, counts = random.Random(rows), Counts(None, [], step=10, surprise=math.log(1 / 0.05))
    hits = [sum(rng.random() < 0.1 for _ in range(rows)) for _ in range(200)]
    ranges = [counts.count(10 * hit, hit) for hit in hits]
    assert sum(not one.low <= rows <= one.high for one in ranges) <= 20
    assert all(one.high - one.low < 40 * math.sqrt(rows) for one in ranges)
