import random
from fractions import Fraction
from itertools import permutations, product

import pytest

from coi_middleware.core import placing
from coi_middleware.core.game import Game, pure_strategy
from coi_middleware.core.indifference import threshold_posteriors
from coi_middleware.core.thresholds import delta_star
from coi_middleware.core.utilities import (
    footrule,
    from_loss,
    is_supermodular,
    linear,
    placing_response,
    posterior_ranks,
    quadratic,
    sorting_response,
    total_utility,
)
from tests.core import literal

LOSSES = [abs, lambda v: v * v, lambda v: max(v, -3 * v), lambda v: max(abs(v) - 1, 0)]
TRUTHFUL = pure_strategy([0, 1], 2)


def consistent(query):
    rows = range(len(query))
    orders = permutations(range(1, len(query) + 1))
    return [r for r in orders if all(r[a] < r[b] for a, b in product(rows, rows) if query[a] < query[b])]


def test_supermodularity():
    for utility in (quadratic, footrule, linear, *map(from_loss, LOSSES)):
        assert is_supermodular(utility, 6, [-2, 0, 1.9])
    assert not is_supermodular(from_loss(lambda v: min(abs(v), 1)), 3)
    assert not is_supermodular(lambda rank, placed, bias: bias * rank * placed, 3, [1, -1])


def test_a_row_that_is_left_out_ranks_after_all_and_an_extra_one_is_ignored():
    assert total_utility(quadratic, (1, 2, 3, 0), (0, 2, 3, 1)) == -9


def test_posteriors_and_sorting_equal_enumeration():
    rng = random.Random(0)
    for query in rng.sample(literal.weak_orders(4), 25):
        intents = consistent(query)
        assert posterior_ranks(query) == tuple(Fraction(sum(r), len(r)) for r in zip(*intents, strict=True))
        biases, replies = [rng.randint(-4, 4) / 2 for _ in query], consistent((1,) * 4)
        game = Game.additive(intents, replies, biases)
        assert replies.index(sorting_response(query, biases)) in game.best_responses(game.prior)
    assert posterior_ranks((5, 0, 5)) == (1.5, 0, 1.5)
    assert sorting_response((1, 2, 3, 0), (0, 0, 5, 9), page=2) == (2, 0, 1, 0)


@pytest.mark.parametrize("source", [quadratic, footrule, linear])
def test_placing_equals_a_search_over_whole_interpretations(source):
    rng, replies = random.Random(1), list(product(range(1, 4), repeat=3))
    for query in literal.weak_orders(3):
        biases = [rng.randint(-4, 4) / 2 for _ in query]
        game = Game.additive(consistent(query), replies, biases, source)
        best = max(game.best_responses(game.prior), key=lambda reply: sum(row[reply] for row in game.user))
        assert placing_response(query, biases, source) == replies[best]


def test_an_indifferent_source_sides_with_the_query():
    assert sorting_response((2, 1), (1, 0)) == (2, 1)
    game = Game([[1, 0], [0, 1]], [[0, 0], [0, 0]])
    assert [game.best_response([0.5, 0.5], stated) for stated in (0, 1)] == [0, 1]


def test_bayes_rule():
    game = Game([[0], [0]], [[0], [0]], prior=[0.25, 0.75])
    strategy = [[1, 0, 0], [Fraction(1, 3), Fraction(2, 3), 0]]
    assert [game.posterior(strategy, query) for query in range(3)] == [[0.5, 0.5], [0, 1], None]


def test_a_reply_to_an_unsent_query_can_tempt_the_user():
    game, babble = Game([[1, 0], [0, 1]], [[1, 0], [1, 0]]), pure_strategy([0, 0], 2)
    assert game.is_equilibrium(babble, babble)
    assert not game.is_influential(babble, babble)
    assert not game.is_equilibrium(babble, TRUTHFUL)


def test_full_influence():
    orders = [(1, 2), (2, 1)]
    game, babble = Game.additive(orders, orders, (0, 0)), pure_strategy([0, 0], 2)
    assert game.is_fully_influential(TRUTHFUL, TRUTHFUL, orders, orders)
    assert game.is_equilibrium(babble, babble)
    assert not game.is_fully_influential(babble, babble, orders, orders)
    assert not Game.additive(orders, orders, (5, 0)).is_fully_influential(TRUTHFUL, TRUTHFUL, orders, orders)


@pytest.mark.parametrize(("intents", "replies"), [(2, 2), (3, 2), (2, 3), (3, 3)])
@pytest.mark.sampled
def test_the_two_intent_verdict_against_every_pure_strategy(intents, replies):
    rng, verdicts = random.Random(3), set()
    for _ in range(40):
        game = Game(*([rng.choices(range(4), k=replies) for _ in range(intents)] for _ in range(2)))
        exists = any(
            game.is_influential(pure_strategy(sent, replies), pure_strategy(heard, replies))
            for sent in product(range(replies), repeat=intents)
            for heard in product(range(replies), repeat=replies)
            if heard == tuple(sorted(heard))
        )
        verdict = placing.two_intent_theorem(game).verdict
        assert verdict in ("influential" if exists else "not influential", "unknown")
        assert verdict != "unknown" or (intents, replies) != (2, 2)
        verdicts.add(verdict)
    assert "influential" in verdicts and len(verdicts) > 1


def test_the_two_intent_condition_is_not_enough_beside_a_third_interpretation():
    game = Game([[1, 0, 0], [0, 1, 0]], [[1, 0, 2], [0, 1, 2]])
    assert list(placing.two_intent_witnesses(game)) == [(0, 1, 0, 1)]
    assert placing.two_intent_theorem(game).verdict == "not influential"


def test_the_two_intent_condition_is_not_needed_by_a_source_that_mixes():
    game = Game([[0, 2, 1], [0, 2, 1]], [[1, 1, 0], [0, 0, 1]])
    assert list(placing.two_intent_witnesses(game)) == []
    assert game.is_influential(TRUTHFUL, [[0.5, 0.5, 0], [0, 0, 1]])
    assert placing.two_intent_theorem(game).verdict == "unknown"


@pytest.mark.parametrize("z", [2, 3, 5])
def test_saturation_equals_trying_every_rank(z):
    ranks = range(1, z + 1)
    for loss, bias in product(LOSSES, (Fraction(n, 4) for n in range(-4 * z - 4, 4 * z + 5))):
        losses = [{at: loss(rank - at - bias) for at in ranks} for rank in ranks]
        best = {at for row in losses for at in ranks if row[at] == min(row.values())}
        found = placing.convex_saturation(loss, [bias], z)
        assert (found.verdict == "not influential") == (len(best) == 1)
        if loss in LOSSES[:2]:
            assert placing.saturation_corollary(bias, bias, z).verdict == found.verdict
    assert placing.convex_saturation(abs, [-z, z], z).verdict == "not influential"
    assert placing.convex_saturation(abs, [0, z], z).verdict == "unknown"
    assert placing.saturation_corollary(-z, z, z).verdict == "unknown"


@pytest.mark.parametrize("bias", [-2, -1.5, 0, 0.7, 1.5, 1.51])
def test_equal_biases_are_influential_up_to_and_including_the_corollarys_bound(bias):
    intents, replies = consistent((1, 1, 1)), list(product(range(1, 4), repeat=3))
    heard = [replies.index(placing_response(intent, [bias] * 3)) for intent in intents]
    game = Game.additive(intents, replies, [bias] * 3)
    moved = game.is_influential(pure_strategy(range(6), 6), pure_strategy(heard, len(replies)))
    assert moved == (abs(bias) <= 1.5)
    assert placing.symmetric_bias([bias] * 3, 3).verdict == ("influential" if moved else "not influential")
    assert placing.symmetric_bias([bias, 9], 3).verdict == "unknown"


@pytest.mark.parametrize("gap", [0, Fraction(1, 2), Fraction(9, 8), 2])
def test_a_threshold_gives_an_influential_equilibrium(gap):
    z = 5
    intents, credible = list(product(range(1, z + 1), repeat=2)), []
    for delta in range(1, z):
        replies = [(first - gap + 10, second + 10) for first, second in threshold_posteriors(z, delta)]
        # Ranks are moved down by 10, so that no reply is 0, which would mean "left out".
        game = Game.additive([(a + 10, b + 10) for a, b in intents], replies, (gap, 0))
        if game.is_influential(pure_strategy([int(b - a < delta) for a, b in intents], 2), TRUTHFUL):
            credible.append(delta)
    assert max(credible) == delta_star(z, gap)
    assert placing.threshold_exists([0, 50, gap], z).verdict == "influential"
    assert placing.threshold_exists([0, 50], z).verdict == "unknown"


def test_one_row_cannot_be_influenced():
    verdicts = [
        placing.threshold_exists([3], 1),
        placing.symmetric_bias([], 0),
        placing.convex_saturation(abs, [0], 1),
        placing.saturation_corollary(0, 1, 1),
    ]
    assert {found.result for found in verdicts} == {"nothing to order"}
