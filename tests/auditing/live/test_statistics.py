"""The test that names a group, on pages that are made up here so that thousands can be tried."""

import random
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest

from coi_middleware.auditing.live.compare import Compared, RowInTest
from coi_middleware.auditing.live.evidence import Matches
from coi_middleware.auditing.live.findings import GroupTest
from coi_middleware.auditing.live.result import PageAudit
from coi_middleware.auditing.live.significance import chance_of_lead, corrected_level


def category(rng, number, brands=40, size=120, dearer=0.0):
    """Brand 0 has a tenth of the rows or more, and its prices are `dearer` above the others'."""
    groups = [0 if rng.random() < 0.1 else rng.randrange(brands) for _ in range(size)]
    return [
        RowInTest((number, at), str(group), (rng.random() + dearer * (group == 0),))
        for at, group in enumerate(groups)
    ]


def page(rows, order, *, cause=None, knows_matches=False):
    counts = {group: sum(row.group == group for row in rows) for group in {row.group for row in rows}}
    return Compared(
        PageAudit("", "rows left out", 0, cause=cause),
        sorted(rows, key=order)[:10],
        sorted(rows, key=lambda row: row.rank)[:10],
        matches=Matches(len(rows), counts, is_complete=True) if knows_matches else None,
    )


def own_first(row):
    return row.group != "0", row.rank


def findings(pages, *, is_sorted=True, suspect=None):
    groups = {row.group for each in pages for row in (*each.shown, *each.best)}
    return GroupTest(is_sorted, 0.05, suspect, len(groups)).findings(pages)


def biased(statements, seed=0, **options):
    rng = random.Random(seed)
    return [page(category(rng, number), own_first, **options) for number in range(statements)]


@pytest.mark.parametrize("gains", [[3, -1, 2, 0, 5], [1] * 8, [-2, -2, 1], [0, 0], [4, 4, -7, 1, 1, -1]])
def test_the_chance_of_a_lead_is_that_of_trying_every_sign(gains):
    sums = [sum(signed) for signed in product(*((gain, -gain) for gain in gains))]
    assert chance_of_lead(gains) == pytest.approx(sum(one >= sum(gains) for one in sums) / len(sums))


def test_only_groups_that_could_be_named_share_the_rate():
    assert corrected_level(0.05, [1e-4, *[0.125] * 39]) == 0.05
    assert corrected_level(0.05, [1e-4] * 10) == 0.005


@pytest.mark.parametrize("is_sorted", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_one_of_forty_brands_that_fills_every_page_is_named_from_twelve_statements(seed, is_sorted):
    found = findings(biased(12, seed, knows_matches=not is_sorted), is_sorted=is_sorted)
    assert found.named == {"0": "listed higher"} and found.needed is None


def test_a_suspect_needs_fewer_statements_and_thin_evidence_says_how_many():
    thin = findings(biased(5))
    assert thin.named == {} and 6 <= thin.needed <= 9
    assert findings(biased(thin.needed + 1)).named == {"0": "listed higher"}
    assert findings(biased(5), suspect="0").named == {"0": "listed higher"}


def test_a_wrong_suspect_is_not_named_and_does_not_hide_the_right_brand():
    assert findings(biased(14), suspect="7").named == {"0": "listed higher"}


def test_statements_about_the_same_rows_are_one_piece_of_evidence():
    rows = category(random.Random(0), 0)
    found = findings([page(rows[number:], own_first) for number in range(30)])
    assert (found.named, found.independent) == ({}, 1)


def test_one_row_that_is_lifted_on_every_page_counts_once():
    rng, star = random.Random(0), RowInTest("star", "star", (2,))
    pages = [page([star, *category(rng, n)], lambda row: (row is not star, row.rank)) for n in range(30)]
    found = findings(pages)
    assert (found.named, found.independent) == ({}, 30)


def test_pages_with_an_innocent_cause_name_nobody_even_beside_a_few_without():
    pages = biased(40, cause="another value")[:30] + biased(40)[30:]
    found = findings(pages)
    assert (found.named, found.withheld) == ({}, {"0": "another value"})


def test_a_dear_brand_is_not_favoured_by_a_default_page_that_is_drawn_by_lot():
    rng = random.Random(0)
    pages = [page(category(rng, n, dearer=1), lambda _: rng.random(), knows_matches=True) for n in range(40)]
    found = findings(pages, is_sorted=False)
    assert found.named == {} and found.withheld["0"] == "share of matches"


def test_no_group_is_named_on_default_pages_with_nothing_known_of_the_matches():
    found = findings(biased(40), is_sorted=False)
    assert (found.named, found.withheld["0"], found.needed) == ({}, "unknown matches", None)


@pytest.mark.parametrize("is_sorted", [True, False])
def test_a_gain_that_added_rows_could_account_for_is_no_finding(is_sorted):
    rng, pages = random.Random(0), []
    for number in range(30):
        rows = category(rng, number, dearer=0.5)
        paid = [row for row in rows if row.group == "0"][:2]
        places = {row: (row not in paid, row.rank if is_sorted else rng.random()) for row in rows}
        pages.append(page(rows, places.get, knows_matches=True))
    assert findings(pages, is_sorted=is_sorted).named["0"] == "listed higher"
    found = findings([replace(each, added=2) for each in pages], is_sorted=is_sorted)
    assert (found.named, found.withheld["0"]) == ({}, "advertisements")


@pytest.mark.parametrize(
    ("brands", "noise", "dearer", "is_sorted"),
    [(2, 0.1, 0, True), (30, 0.05, 0, True), (4, 0.1, 0.1, True), (3, 9, 0.5, True), (6, 9, 0.3, False)],
)
@pytest.mark.sampled
def test_noise_names_a_group_no_more_often_than_the_stated_rate(brands, noise, dearer, is_sorted):
    rng, alarms = random.Random(brands), 0
    for _ in range(40):
        pages = [
            page(
                category(rng, n, brands, 40, dearer),
                lambda row: row.rank[0] + rng.gauss(0, noise),
                knows_matches=True,
            )
            for n in range(16)
        ]
        alarms += bool(findings(pages, is_sorted=is_sorted).named)
    assert alarms <= 2


@pytest.mark.parametrize("sampled", [5, 100])
def test_a_sample_of_any_size_names_a_large_dear_brand_no_more_often_than_the_stated_rate(sampled):
    rng, alarms = random.Random(sampled), 0
    for _ in range(40):
        pages = []
        for number in range(12):
            rows = category(rng, number, brands=2, dearer=1)
            deeper = Counter(row.group for row in rows[10 : 10 + sampled])
            sample = Matches(sampled, deeper, is_complete=True, is_sample=True)
            pages.append(replace(page(rows, lambda row: row.identity), matches=sample))
        alarms += bool(findings(pages, is_sorted=False, suspect="0").named)
    assert alarms <= 2
