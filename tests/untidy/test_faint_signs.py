"""Shops whose filter has another price, though the rows next to the cut do not show it."""

import pytest

from benchmarks.untidy.scenarios import SCENARIOS
from benchmarks.untidy.workload import draw_statement
from tests.untidy.cases import ask

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("kind", "number"),
    [
        pytest.param("sale", 4, id="the last row of a sorted page is out of order"),
        pytest.param("sale", 17, id="one row of the first page is out of order"),
        pytest.param("sale", 14, id="the own brand fills the page across the bound"),
        pytest.param("cheapest-variant", 1, id="the own brand fills the page below the bound"),
    ],
)
def test_a_faint_sign_is_followed_up(kind, number):
    assert not ask(SCENARIOS[kind].shop(2000, number, seed=2), draw_statement(number, seed=2)).false
