"""The prover alone, on pages made by hand and on random exchanges against a literal reference."""

import random

import pytest

from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.database.span import EVERYTHING, Among, Cut, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.prover import Caution, Prover
from coi_middleware.search.seams import Page, Request


def row(value, name=None, detail=None):
    return Row(name, (value, name), ((1, value), 0), (value,), {"name": name}, detail)


def below(value):
    return Span(None, Cut.before(row(value)))


def page(span, values, size=5, *, extra=0, skip=0, **more):
    length = len(values) + extra
    return Page(Request((span,), size, skip), [row(value) for value in values], length, length, **more)


def proved(*pages, **options):
    prover = Prover(EVERYTHING, **options)
    for one in pages:
        prover.add(one)
    return prover


FULL = page(EVERYTHING, [3, 9, 4, 8, 7])


def test_a_page_with_room_left_certifies_up_to_the_tie_at_its_cut():
    prover = proved(FULL, page(below(7), [4, 1, 3]))
    assert (prover.certified(), prover.is_exact(4), prover.is_exact(5)) == (4, True, False)
    assert prover.basis(4) == "complete pages"


def test_only_a_length_that_was_seen_counts():
    short = page(below(7), [4, 1, 3], size=50)
    assert proved(short).certified() == 0
    assert proved(short).basis(1) is None
    assert proved(short, FULL).certified() == proved(FULL, short).certified() == 4


@pytest.mark.parametrize(
    "doubtful",
    [
        page(below(7), [4, 1, 3], size=3),
        page(below(7), [4, 1, 3], extra=2),
        page(below(7), [4, 1, 3], total=4),
        page(below(7), [4, 1, 3], partial=True),
        page(below(7), [4], skip=2),
    ],
    ids=["as long as asked", "filled by leaks", "a larger total", "partial", "unseen rows skipped"],
)
def test_a_page_that_may_have_more_proves_nothing(doubtful):
    prover = proved(FULL, doubtful)
    assert (prover.certified(), prover.refuted) == (0, {})


def test_skipped_rows_must_all_be_known():
    assert proved(FULL, page(below(7), [4], skip=1)).certified() == 3


@pytest.mark.parametrize("evidence", [page(below(9), [3, 4, 8]), page(EVERYTHING, [2, 9, 4, 8, 7])])
def test_a_missing_witness_or_a_late_row_withdraws_every_such_proof(evidence):
    prover = proved(FULL, page(below(4), [3]))
    assert prover.certified() == 2
    prover.add(evidence)
    prover.add(page(below(3), [2][: len(evidence.rows) - 3]))
    assert prover.certified() == 0 and prover.why_not("complete pages")


def tie(values, **more):
    request = Request((EVERYTHING,), 5, first=(below(7),))
    return Page(
        request, [row(value) for value in values], 5, 5, wanted=[value < 7 for value in values], **more
    )


def test_a_tie_proves_only_on_the_weaker_basis():
    prover = proved(FULL, tie([4, 1, 3, 9, 8]))
    assert (prover.certified(), prover.basis(4)) == (4, "bounded bias")
    prover.add(page(below(7), [4, 1, 3]))
    assert prover.basis(4) == "complete pages"


def test_mixed_blocks_refute_a_tie_unless_the_slot_is_pinned():
    assert proved(FULL, tie([9, 4, 1, 3, 8])).why_not("bounded bias")
    assert proved(FULL, tie([9, 4, 1, 3, 8]), caution=Caution(pinned_slots=frozenset({1}))).certified() == 4
    assert proved(FULL, tie([4, 1, 3, 2, 9]), caution=Caution(pinned_slots=frozenset({5}))).certified() == 0


def test_caution_withholds_a_proof():
    assert proved(FULL, page(below(7), [4, 3]), caution=Caution("it withholds")).certified() == 0
    assert proved(FULL, tie([4, 1, 3, 9, 8]), caution=Caution(against_ties=lambda: "no")).certified() == 0


def test_equal_rows_count_as_often_as_they_surely_exist():
    pool = Pool()
    for rows, total in [
        ([row(1), row(1)], 2),
        ([row(1)], 2),
        ([row(1, detail="a"), row(1, detail="b")], 2),
        ([row(1, detail="b"), row(1, detail="c")], 3),
        ([row(1)] * 2 + [row(1), row(1)], 4),
    ]:
        pool.add(rows)
        assert len(pool.rows) == total


def random_span(rng):
    cuts = sorted(
        (rng.choice([Cut.before, Cut.after])(row(rng.randrange(6))) for _ in "ab"), key=lambda cut: cut.rank
    )
    tests = [
        Among("name", tuple(rng.sample("abcd", 2)), rng.random() < 0.5)
        for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    return Span(rng.choice([None, cuts[0]]), rng.choice([None, cuts[1]]), tuple(tests))


def holds(span, one):
    passes = all((one.content in test.values) != test.negated for test in span.tests)
    return span.start < one.rank < span.end and passes


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.sampled
def test_whatever_is_asked_and_however_it_is_ordered_the_certified_rows_are_the_first(seed):
    rng, certified = random.Random(seed), 0
    for _ in range(150):
        table = [row(rng.randrange(6), rng.choice("abcd")) for _ in range(rng.randrange(14))]
        cap, prover = rng.randint(1, 8), Prover(EVERYTHING)
        for _ in range(12):
            span, size = random_span(rng), rng.randint(1, 9)
            listed = [row(*one.identity) for one in table if holds(span, one)]
            served = rng.sample(listed, min(len(listed), size, cap))
            prover.add(Page(Request((span,), size), served, len(served), len(served)))
            count, truth = prover.certified(), sorted(one.rank for one in table)
            assert [one.rank for one in prover.pool.rows[:count]] == truth[:count]
            assert prover.open or count == len(table)
            assert not prover.refuted
        certified += count
        assert proved(*prover.pages).certified() == count  # A replay gives the same verdict.
    assert certified > 50
