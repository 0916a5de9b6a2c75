"""A search that is broken on purpose loses its certificate, and never gets a false one.

Each fault turns the exchanges of a sound search into those that a search with that fault would have left.
"""

import os
from dataclasses import replace
from functools import cache, partial

import pytest

from coi_middleware.profile import Api
from coi_middleware.proof.web.exchange import Exchange, Reply
from coi_middleware.sources.web.answer import SearchNotes, answer_from
from coi_middleware.sources.web.replies import read_reply
from tests.web.tidy_cases import tidy_case

LONG = bool(os.environ.get("COI_LONG"))
PAGING = ("page", "skip", "size")


@cache
def certified(seed):
    """The case and its evidence, or None if even the sound search has no certificate."""
    case = tidy_case(seed)
    answer = case.answer()
    return (case, answer.evidence) if answer.report.exact and case.is_true(answer) else None


def list_of(call):
    return sorted((name, str(value)) for name, value in call.parameters.items() if name not in PAGING)


def skips_a_box(case, exchanges):
    for box in {tuple(list_of(call)) for call, _ in exchanges}:
        yield [one for one in exchanges if tuple(list_of(one.call)) != box]


def misstates_a_bound(case, exchanges):
    """It asks for less than it says, so the page has room left and the rest of the box goes unseen."""
    api = Api.model_validate(case.shop.profile()["tables"]["products"]["api"])
    for at, (call, _) in enumerate(exchanges):
        for name, value in call.parameters.items():
            step = {"max": -1, "below": -1, "min": 1, "above": 1}.get(name.partition("_")[2])
            if step:
                sent = call.parameters | {name: float(value) + step * (20 if "price" in name else 1)}
                told = Exchange(replace(call, parameters=sent), read_reply(api, case.shop.search(sent)))
                yield [*exchanges[:at], told, *exchanges[at + 1 :]]


def calls_a_full_page_short(case, exchanges):
    """It takes the page for the whole list, and stops."""
    longest = max((len(reply.rows) for _, reply in exchanges), default=0)
    for at, (_, reply) in enumerate(exchanges[:-1]):
        if len(reply.rows) == longest:
            yield exchanges[: at + 1]


def drops_a_page_of_a_list(case, exchanges):
    for at, (call, _) in enumerate(exchanges):
        if call.link or int(call.parameters.get("page", 1)) > 1 or int(call.parameters.get("skip", 0)):
            yield [*exchanges[:at], *exchanges[at + 1 :]]


def skips_the_repeat_of_an_empty_reply(case, exchanges):
    """The shop gives one request no rows, as it does a client that it blocks, and is believed."""
    once = [one for one in exchanges if not one.call.attempt]
    yield once
    for at, (call, reply) in enumerate(once):
        if reply.rows:
            nothing = Reply([], total=None if reply.total is None else 0)
            yield [*once[:at], Exchange(call, nothing), *once[at + 1 :]]


def judge(case, evidence, exchanges):
    """Whether the broken search is still exact. It may be, where what it spoiled was not needed."""
    answer = answer_from(replace(evidence, exchanges=exchanges), SearchNotes())
    assert case.is_true(answer), [call.parameters or call.link for call, _ in exchanges]
    return answer.report.exact


SEEDS = [
    pytest.param(range(12), id="few"),
    pytest.param(range(12, 1000 if LONG else 90), id="many", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("seeds", SEEDS)
@pytest.mark.parametrize(
    "fault",
    [
        skips_a_box,
        misstates_a_bound,
        calls_a_full_page_short,
        drops_a_page_of_a_list,
        skips_the_repeat_of_an_empty_reply,
    ],
)
def test_a_fault_of_the_search(fault, seeds):
    lost = 0
    for case, evidence in filter(None, map(certified, seeds)):
        for exchanges in fault(case, list(evidence.exchanges)):
            lost += not judge(case, evidence, exchanges)
    assert lost


@pytest.mark.slow
def test_a_search_that_skips_the_test_of_a_filter():
    """`margin = 0` makes it skip them. Its requests are then checked by a profile that does not say so."""
    false_if_believed = 0
    for case in map(tidy_case, range(2000 if LONG else 300)):
        column, descends = case.question.order[0]
        if column != "price" or case.max_queries < 4:
            continue
        case.shop.compared["price"] = partial(before_a_sale, factor=1 / 1.6 if descends else 1.6)
        trusting = case.answer()
        evidence = replace(case, is_vouched_for=False, max_queries=1).answer().evidence
        judge(case, evidence, trusting.evidence.exchanges)
        false_if_believed += not case.is_true(trusting)
    assert false_if_believed


def before_a_sale(price, bound, _, *, factor):
    """A third of the rows are filtered by a worse price than the one shown."""
    return price * factor if round(price * 100) % 3 == 0 else price, bound
