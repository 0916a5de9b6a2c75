"""The search on the four real tables, against each kind of simulated source."""

import pytest

from benchmarks import sources, workload

CERTAIN = [kind for kind in sources.KINDS if "withholds" not in kind.name and kind.spreads != (0.6, 1)]


@pytest.fixture(scope="module")
def cases(data_folder):
    tables = [workload.load(data_folder, name) for name in workload.TABLES]
    return [case for data in tables for case in workload.cases(data, 2, seed=1)]


@pytest.mark.parametrize("kind", CERTAIN, ids=lambda kind: kind.name)
@pytest.mark.sampled
def test_the_true_rows_are_certified(cases, kind):
    outcomes = {case.sql(kind.k): sources.through_middleware(case, kind, kind.spreads[-1]) for case in cases}
    assert any(outcomes.values())
    assert [sql for sql, one in outcomes.items() if one and not (one.right and one.report.exact)] == []


def test_withheld_rows_are_recovered(cases):
    kind = sources.Kind("withholds", behaviour={"withhold_past": 0.3})
    assert all(sources.through_middleware(case, kind, 0.25).right for case in cases)
