"""A quick share of the random cases. random_cases.py says how to run thousands."""

from collections import Counter

import pytest

from tests.web.random_cases import run_case


@pytest.mark.parametrize("first", range(0, 200, 50))
@pytest.mark.sampled
def test_no_certificate_is_false(first):
    outcomes = Counter(run_case(seed) for seed in range(first, first + 50))
    assert outcomes["exact"] >= 15  # Certifying nothing would never be false.


@pytest.mark.parametrize("seed", [636, 1819, 2798, 3042, 3793, 4966])
def test_a_list_that_is_cut_off_is_not_taken_for_whole(seed):
    run_case(seed)  # It compares the certified rows with the true ones.
