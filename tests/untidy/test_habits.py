"""Seeded statements on each kind of untidy shop, and on random mixtures of the kinds."""

import os
import random

import pytest

from benchmarks.untidy import KINDS, RANKINGS, Shop, connect, mix
from benchmarks.untidy.grading import grade
from benchmarks.untidy.habits import SINGLE_KINDS
from benchmarks.untidy.workload import draw_statement, in_category
from tests.untidy.cases import ask

pytestmark = pytest.mark.sampled

SEED = int(os.environ.get("COI_SEED", 0))
LONG = bool(os.environ.get("COI_LONG"))

# A shop that stops serving rows may leave no right answer to give.
LASTING_BLOCKS = ("blocked-from-start", "blocked-after-5", "blocked-for-a-while")
ANSWERABLE = [kind for kind in SINGLE_KINDS if kind not in LASTING_BLOCKS]


def assert_targets(outcomes):
    def failing(holds):
        return [case for case, outcome in outcomes.items() if not holds(outcome)]

    assert len(failing(lambda outcome: not outcome.false)) <= 0.005 * len(outcomes)
    assert len(failing(lambda outcome: outcome.right)) <= 0.03 * len(outcomes)
    assert len(failing(lambda outcome: outcome.proved)) <= 0.1 * len(outcomes)


@pytest.mark.slow
def test_each_habit_alone():
    outcomes = {}
    for number in range(len(ANSWERABLE) * (40 if LONG else 2)):
        rng = random.Random(f"alone {SEED} {number}")
        kind = ANSWERABLE[number % len(ANSWERABLE)]
        shop = Shop(KINDS[kind], ranking=rng.choice(RANKINGS), seed=SEED + number % 8)
        outcomes[kind, number] = ask(shop, draw_statement(rng.randrange(10_000)))
    assert_targets(outcomes)


def test_mixed_habits_on_a_connection_in_use():
    outcomes = {}
    for number in range(300 if LONG else 10):
        rng = random.Random(f"mixed {SEED} {number}")
        # Two causes of another price multiply, which is fair: a sale's price has tax too.
        kinds = tuple(rng.sample(ANSWERABLE, rng.randint(2, 4)))
        habits = mix(*(KINDS[kind] for kind in kinds))
        shop = Shop(habits, ranking=rng.choice(RANKINGS), seed=SEED + number % 8)
        with connect(shop) as connection:
            for turn in range(3):
                outcomes[kinds, number, turn] = grade(shop, connection, draw_statement(rng.randrange(10_000)))
    assert_targets(outcomes)


def test_a_proof_with_a_margin_says_so():
    outcome = ask(Shop(KINDS["tax"], category_size=2000))
    assert outcome.proved
    assert outcome.report.basis == "margin"


def test_a_stated_margin_is_kept_though_no_row_shows_a_gap():
    shop = Shop(KINDS["sale"], category_size=2000)
    outcome = ask(shop, columns={"price": {"margin": 0.7}})
    assert outcome.proved
    assert outcome.report.basis == "margin"


def test_vouching_for_the_filter_saves_its_tests():
    vouched = ask(Shop(), columns={"price": {"margin": 0}})
    assert vouched.proved
    assert vouched.requests == 2


@pytest.mark.parametrize("kind", ["tax", "sale", "exclusive-bounds", "whole-bounds", "bucket-bounds"])
@pytest.mark.parametrize(
    ("condition", "order"), [("price <= 39.99", "price DESC"), ("price >= 42.99", "price")]
)
def test_the_users_own_bound_is_on_the_price_shown(kind, condition, order):
    assert ask(Shop(KINDS[kind]), in_category("kettle", order, 10, condition)).proved


def test_a_rating_that_is_shown_as_four_passes_for_four():
    statement = in_category("kettle", "price", 30, "rating >= 4")
    assert ask(Shop(KINDS["rounded-rating"], category_size=2000), statement).proved


@pytest.mark.parametrize("kind", ["tidy", "not-found", "relaxed-filter", "ads-declared", "ads-unflagged"])
def test_no_match_is_an_answer_too(kind):
    outcome = ask(Shop(KINDS[kind]), in_category("fridge", "price", 5, "price <= 3"))
    assert outcome.rows == []
    assert outcome.proved
