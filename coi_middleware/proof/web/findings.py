"""The checker's steps for a shop, in order. Each is a pure function of the pages and the earlier steps."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.question.plan import Record
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.added_rows import added_rows
from coi_middleware.proof.web.declarations import incomplete_values
from coi_middleware.proof.web.depth import why_whole
from coi_middleware.proof.web.distances import unit_of
from coi_middleware.proof.web.empty_replies import empty_replies
from coi_middleware.proof.web.filter_tests import FilterTests, filter_tests
from coi_middleware.proof.web.gaps import find_gaps, missing_rows
from coi_middleware.proof.web.learned import Gap, Learned
from coi_middleware.proof.web.list_ends import flaw_in_reading
from coi_middleware.proof.web.margins import Margin, filtered_as, margin_for, with_slack
from coi_middleware.proof.web.page_lengths import page_lengths
from coi_middleware.proof.web.pages import Pages
from coi_middleware.proof.web.passed_over import with_rows_passed_over
from coi_middleware.proof.web.phrases import PhraseMatches, phrase_matches
from coi_middleware.proof.web.read_lists import Flaw, Habits, ReadList, read_list
from coi_middleware.proof.web.requests import Listing, scope_of
from coi_middleware.proof.web.stray_rows import stray_rows


@dataclass(frozen=True)
class Findings:
    """What the pages show. The search may read all of it, to choose its next request."""

    habits: Habits
    rows: list[Row]
    """The rows of the table that pass the statement's filter, in its order."""
    unsure_rows: list[Row]
    """Those that would too, if they match the search phrase."""
    doubtful: set[Hashable]
    """The keys of those `rows` that may be advertisements from outside the search."""
    known: dict[Hashable, Point]
    """Every row of the table that was seen, whether or not it passes the filter."""
    has_changed: bool
    """Whether one key was seen with two sets of values."""
    flaws: dict[Listing, Flaw]
    whole: list[ReadList]
    """The lists that hold every row that their filters match."""
    assumed: dict[Listing, str]
    """What a list is assumed whole by, where the pages alone do not show it."""
    gaps: dict[int, Gap]
    is_withholding: bool
    margins: dict[int, Margin]
    units: list[Any]
    tests: FilterTests
    incomplete_values: set[str]

    @property
    def doubtful_rows(self) -> list[Row]:
        return [row for row in self.rows if row.identity in self.doubtful]

    def is_usable(self, box: Box) -> bool:
        """Whether none of the box's filters has lost rows beyond any margin."""
        return not any(self.gaps.get(index, Gap()).loses_rows for index, _ in box.limits)

    def proving(self) -> list[ReadList]:
        """The whole lists whose filters have passed their tests."""
        usable = (read for read in self.whole if self.is_usable(read.listing.box))
        return [read for read in usable if self.tests.has_passed(read.listing.box)]

    def closed_by(self, lists: Sequence[ReadList]) -> list[Box]:
        return [self.tests.trusted_part(read.listing.box) for read in lists]


def habits_of(pages: Pages, learned: Learned) -> Habits:
    return Habits(
        pages, page_lengths(pages, learned), empty_replies(pages, learned), stray_rows(pages, learned)
    )


def examine(habits: Habits, learned: Learned) -> Findings:
    pages, plan = habits.pages, habits.pages.plan
    whole, flaws, assumed = _judge_lists(habits)
    records, has_changed = _records(pages)
    points = {key: record[: len(plan.axes)] for key, record in records.items()}
    units = [
        unit_of(field, (point[index] for point in points.values())) for index, field in enumerate(plan.axes)
    ]

    def among(keys: set[Hashable]) -> dict[Hashable, Point]:
        return {key: point for key, point in points.items() if key in keys}

    matches = phrase_matches(pages, habits.strays) or PhraseMatches(
        set(points), unsure=set(), worded=set(points)
    )
    has_hidden_filter = any(not field.column.phrase for field in plan.phrases)
    extras = added_rows(set(points) if has_hidden_filter else points.keys() - matches.worded, whole, habits)
    # A row that may be an advertisement, or a loosened phrase's, is no witness against a filter.
    witnesses = matches.sure - _perhaps_advertisements(habits) - extras.doubtful
    found = find_gaps(whole, among(witnesses), habits, units)
    gaps = _with_learned(found.by_axis, learned, pages)
    margins = _margins(gaps, units, pages)
    # If a whole list lacks such a row, it is not the table's.
    ruled_out = _ruled_out(whole, among((matches.sure | matches.unsure) - witnesses), margins) | extras.added
    known, unsure = among(matches.sure - ruled_out), among(matches.unsure - ruled_out)

    def ranked(keys: dict[Hashable, Point]) -> list[Row]:
        return sorted(plan.rows([records[key] for key in keys]), key=attrgetter("rank"))

    return Findings(
        habits,
        rows=ranked(known),
        unsure_rows=ranked(unsure),
        doubtful=extras.doubtful,
        known=known,
        has_changed=has_changed,
        flaws=flaws,
        whole=whole,
        assumed=assumed,
        gaps=gaps,
        is_withholding=found.is_withholding,
        margins=margins,
        units=units,
        tests=filter_tests(whole, habits, learned, margins, units, known, extras.doubtful),
        incomplete_values=incomplete_values(pages, whole, known),
    )


def judge_list(listing: Listing, habits: Habits) -> tuple[ReadList, Flaw | str | None]:
    """The list as far as it was read, with its flaw, or else the assumption by which it is whole."""
    read = read_list(listing, habits)
    if flaw_in_reading(read, habits) is Flaw.REPEATS_ROWS:
        read = with_rows_passed_over(read, habits)
    return read, flaw_in_reading(read, habits) or why_whole(read, habits)


def _judge_lists(habits: Habits) -> tuple[list[ReadList], dict[Listing, Flaw], dict[Listing, str]]:
    whole, flaws, assumed = [], {}, {}
    scope = scope_of(habits.pages.plan)
    for listing in habits.pages.lists:
        # A sorted list may drop rows, and nothing on its pages would tell.
        if listing.sort or listing.scope != scope:
            continue
        read, outcome = judge_list(listing, habits)
        if isinstance(outcome, Flaw):
            flaws[listing] = outcome
            continue
        whole.append(read)
        if outcome:
            assumed[listing] = outcome
    return whole, flaws, assumed


def _records(pages: Pages) -> tuple[dict[Hashable, Record], bool]:
    records: dict[Hashable, Record] = {}
    has_changed, width = False, len(pages.plan.axes)
    for page in pages.in_scope():
        for key, record in zip(page.keys, page.records, strict=True):
            has_changed |= records.setdefault(key, record)[:width] != record[:width]
    return records, has_changed


def _perhaps_advertisements(habits: Habits) -> set[Hashable]:
    """The rows that were never listed on their own account."""
    served, strays = habits.pages.in_scope(), habits.strays
    if not strays.advertised_places:
        return set()
    invited = {key for page in served for key in strays.invited(page)}
    on_topic = (page for page in served if page not in strays.off_topic)
    return {key for page in on_topic for key in page.keys} - invited


def _ruled_out(
    whole: Sequence[ReadList], rows: dict[Hashable, Point], margins: dict[int, Margin]
) -> set[Hashable]:
    """The rows that a whole list lacks, though no margin could have kept them out of it."""
    found = set()
    for key, read in missing_rows(whole, rows):
        box = read.listing.box
        if with_slack(box, margins, -1).covers(filtered_as(box.space.around(rows[key]), margins)):
            found.add(key)
    return found


def _with_learned(seen: dict[int, Gap], learned: Learned, pages: Pages) -> dict[int, Gap]:
    gaps = dict(seen)
    for index, field in enumerate(pages.plan.axes):
        if earlier := learned.gaps.get(field.name):
            gaps[index] = earlier.joined(seen.get(index, Gap()))
    return gaps


def _margins(gaps: dict[int, Gap], units: Sequence[Any], pages: Pages) -> dict[int, Margin]:
    found = {
        index: margin_for(pages.plan.space.axes[index], gaps.get(index), field.column.margin, units[index])
        for index, field in enumerate(pages.plan.axes)
    }
    return {index: margin for index, margin in found.items() if margin}
