"""The checker for databases, on pages made by hand: one case for each rule."""

import random
from itertools import chain, combinations, product

import pytest

from coi_middleware.proof.check import check
from coi_middleware.proof.database.evidence import DatabaseEvidence, Query, ResultPage
from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.database.span import Among, Cut, Span
from coi_middleware.proof.rows import Row
from tests.proof.database_cases import agrees, evidence_of, row_of, span_of
from tests.proof.literal_database import ALL, PAGES, POINTS, TIE, literal_check, points

BELOW_3 = (-9, 2.75, None)


def page(text, regions=(ALL,), size=5, **more):
    """Each word is a row: 3 or 3b has the value 3, and x or y fails the user's filter."""
    slots = [
        ((9, word), False) if word in "xy" else ((int(word[0]), word[1:] or "a"), True)
        for word in text.split()
    ]
    blank = {"first": [], "skip": 0, "ranked": False, "untied": False, "boosts": [], "ignored_range": False}
    leaked = sum(not passes for _, passes in slots)
    return blank | {"slots": slots, "regions": list(regions), "size": size, "leaked": leaked} | more


def ahead(text, **more):
    return page(text, [BELOW_3], **more)


def tie(text, **more):
    return page(text, first=[BELOW_3], size=len(text.split()), **more)


def case(*pages, **more):
    blank = {
        "offset": 0,
        "need": 4,
        "where": "checked",
        "longest": 1,
        "ignored_range": False,
        "ruled_out": [],
    }
    blank |= {"pinned": [], "expects_leaks": False, "bounds_bias": False, "own": None, "resent": None}
    return blank | {"pages": pages} | more


def resent(text, **more):
    return {"rows": [row for row, _ in page(text)["slots"]], "shows_keys": True, "tied": []} | more


FULL, SHORT = page("1 5 2 4 3"), ahead("2 0 1")
OWN = {"own": page("0 1 2 3")}
AD = page("x 1 5 2 4")

CASES = {
    "room left certifies up to the tie at the cut": (case(FULL, SHORT), PAGES),
    "a longer page may come later": (case(SHORT, FULL), PAGES),
    "no longer page was seen": (case(ahead("2 0 1", size=50), need=3), None),
    "one was seen for an earlier statement": (case(SHORT, need=3, longest=5), PAGES),
    "as long as was asked for": (case(FULL, ahead("2 0 1", size=3)), None),
    "filled by rows that fail the filter": (case(FULL, ahead("2 0 1 x y")), None),
    "the rows skipped are all known": (case(FULL, ahead("2", skip=1), need=3), PAGES),
    "they are not": (case(FULL, ahead("2", skip=2), need=3), None),
    "a known row is missing": (case(FULL, ahead("0 1"), need=2), None),
    "a row turns up in a closed range": (case(FULL, SHORT, page("0b 5 2 4 3")), None),
    "the profile says that rows are withheld": (case(FULL, SHORT, ruled_out=[PAGES]), None),
    "a tie reaches its second block": (case(FULL, tie("2 0 1 5 3")), TIE),
    "it does not": (case(FULL, tie("2 0 1"), ruled_out=[PAGES]), None),
    "its blocks are mixed": (case(FULL, tie("5 2 0 1 3")), None),
    "only in a pinned slot": (case(FULL, tie("5 2 0 1 3"), pinned=[1]), TIE),
    "it keeps the user's order": (case(FULL, tie("0 1 2 5 3", ranked=True)), None),
    "WHERE hides part of its first block": (case(FULL, tie("2 1 5 4 3", regions=[(0.75, 9, None)])), None),
    "the boosts served are too far apart": (case(FULL, tie("2 0 1 5 3", boosts=[0.3, -0.2])), None),
    "a later page shows them to be": (case(FULL, tie("2 0 1 5 3"), page("1 5 2 4 3", boosts=[0.5])), None),
    "an advertisement keeps its slot": (case(AD, tie("x 2 0 1 3")), TIE),
    "too many slots keep their rows": (case(page("x 1 5"), tie("x 1 3"), need=1), None),
    "a third of the slots are advertisements": (case(page("x 5 4"), tie("x 1 3"), need=1), TIE),
    "no other page shows that it does": (case(tie("x 2 0 1 3")), None),
    "another row had that slot": (case(page("y 1 5 2 4"), tie("x 2 0 1 3")), None),
    "a steady row that passes the filter is no advertisement": (
        case(page("5 1 4 4b 2"), tie("5 2 0 1 3")),
        None,
    ),
    "rows leak past a filter that is unchecked": (
        case(FULL, SHORT, ahead("2 0 1 5", ignored_range=True), where="unchecked"),
        None,
    ),
    "the source's own answer is right": (case(FULL, SHORT, **OWN), PAGES),
    "it has a worse row": (case(FULL, SHORT, own=page("0 1 2 4")), None),
    "it is short": (case(FULL, SHORT, own=page("0 1 2")), None),
    "it has a row that fails the filter": (case(FULL, SHORT, own=page("0 1 2 3", leaked=1)), None),
    "as written, it has other tied rows": (case(FULL, SHORT, **OWN, resent=resent("0 1 2 3b")), PAGES),
    "they may have leaked": (case(FULL, SHORT, AD, **OWN, resent=resent("0 1 2 3b")), None),
    "they were served with that rank": (
        case(FULL, SHORT, AD, **OWN, resent=resent("0 1 2 3b", tied=[(3, "b")])),
        PAGES,
    ),
    "as written, it has a worse row": (case(FULL, SHORT, **OWN, resent=resent("0 1 2 4")), None),
}


@pytest.mark.parametrize("name", CASES)
def test_the_basis_of_an_exact_answer(name):
    one, basis = CASES[name]
    conclusion = check(evidence_of(one))
    assert (conclusion.exact, conclusion.basis) == (basis is not None, basis)
    assert agrees(conclusion, one, literal_check(one))


def test_equal_rows_count_as_often_as_they_surely_exist():
    def row(detail=None):
        return Row(None, "same", ((1, 1), 0), (1,), {}, detail)

    pool = Pool()
    for rows, total in [
        ([row(), row()], 2),
        ([row()], 2),
        ([row("a"), row("b")], 2),
        ([row("b"), row("c")], 3),
        ([row()] * 2 + [row(), row()], 4),
    ]:
        pool.add(rows, in_order=True)
        assert len(pool.rows) == total


def test_a_range_is_closed_once_every_value_of_a_column_is():
    def is_closed(*tests):
        pages = [ResultPage(Query((Span(tests=(test,)),), 5), (), 0) for test in tests]
        return check(DatabaseEvidence(pages, None, longest=5)).exact

    others = Among("name", ("a", "b"), negated=True)
    assert is_closed(others, Among("name", ("a",)), Among("name", ("b",)))
    assert not is_closed(others, Among("name", ("a",)))
    assert not is_closed(others, Among("size", ("a", "b")))


def test_what_is_left_of_a_span_is_listed_once_and_in_no_empty_piece():
    ends = [-9, 0.75, 1.25, 1.75, 9]
    spans = [(low, high, name) for low, high in combinations(ends, 2) for name in (None, "a")]
    rows = [row_of(*point) for point in POINTS]
    for one, other in product(spans, spans):
        pieces = [
            [row.identity for row in rows if holds(piece, row)]
            for piece in span_of(*one).minus(span_of(*other))
        ]
        assert all(pieces) and sorted(chain(*pieces)) == sorted(points([one]) - points([other]))
        assert span_of(*one).is_one_tie == (one[:2] == (0.75, 1.25))
    assert not span_of(1.25, 1.25, None).is_one_tie
    assert not Span(tests=(Among("size", (None,)),)).select(rows[:1])


def random_span(rng):
    cuts = [rng.choice([Cut.before, Cut.after])(row_of(rng.randrange(6))) for _ in range(2)]
    low, high = sorted(cuts, key=lambda cut: cut.rank)
    count = rng.choice([0, 0, 1, 2])
    tests = [Among("name", tuple(rng.sample("abcd", 2)), rng.random() < 0.5) for _ in range(count)]
    return Span(rng.choice([None, low]), rng.choice([None, high]), tuple(tests))


def holds(span, row):
    passes = all((row.marks["name"] in test.values) != test.negated for test in span.tests)
    return span.start < row.rank < span.end and passes


def test_whatever_is_asked_and_however_it_is_ordered_the_certified_rows_are_the_first():
    rng, certified = random.Random(0), 0
    for _ in range(400):
        table = [row_of(rng.randrange(6), rng.choice("abcd")) for _ in range(rng.randrange(14))]
        cap, pages = rng.randint(1, 8), []
        for _ in range(rng.randint(1, 12)):
            span, size = random_span(rng), rng.randint(1, 9)
            listed = [row_of(*row.identity) for row in table if holds(span, row)]
            served = rng.sample(listed, min(len(listed), size, cap))
            in_order = served == sorted(served, key=lambda row: row.rank)
            pages.append(ResultPage(Query((span,), size), served, len(served), in_order=in_order))
        found = check(DatabaseEvidence(pages, None))
        count = found.certified
        assert [row.rank for row in found.rows[:count]] == sorted(row.rank for row in table)[:count]
        assert found.open or count == len(table)
        assert not found.obstacles
        certified += count
    assert certified > 100
