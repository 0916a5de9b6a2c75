"""Unions, groups, ties and NULLs against DuckDB over the true tables. `COI_LONG=1` runs many more."""

import os

import pytest

from tests.shops.random_cases import check_case

SEEDS = range(3_000 if os.environ.get("COI_LONG") else 70)


@pytest.mark.sampled
@pytest.mark.parametrize("seed", SEEDS)
def test_what_is_certified_is_right(seed):
    check_case(seed)


@pytest.mark.slow
def test_most_answers_are_certified_and_tight_budgets_leave_some_unproved():
    reports = [check_case(seed) for seed in range(10_000, 10_040)]
    exact = sum(report.exact for report in reports)
    assert 20 <= exact < 40
