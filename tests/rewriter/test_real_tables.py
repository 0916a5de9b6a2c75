"""A quick, seeded share of the benchmarks."""

from statistics import mean

import pytest

from benchmarks import recall, workload


@pytest.fixture(params=workload.TABLES)
def cases(request, data_folder):
    return list(workload.cases(workload.load(data_folder, request.param), 2, seed=7))


def recalls(cases, spread, *variants):
    entries = {variant.catalog: {"data": cases[0].data.path} for variant in variants}
    return [
        one for case in cases for k in (10, 80) for one in recall.measure(case, entries, k, spread, variants)
    ]


@pytest.mark.sampled
def test_one_statement_recovers_the_top_k_from_a_full_catalog(cases):
    variants = [*recall.AUTO[:2], recall.Variant("paper", recall.FULL)]
    results = recalls(cases, 0.45, *variants)
    assert mean(one.rewritten for one in results) >= 0.95
    assert max(one.rows_lost for one in results) <= 1


def test_the_filter_recovers_it_under_any_bias(cases):
    assert {one.rewritten for one in recalls(cases, 5, recall.Variant("filter", recall.FULL))} == {1}
