"""The checker's findings in words. Nothing here decides what is certified."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from sqlglot import exp

from coi_middleware.proof.boxes.box import Box, leading_keys
from coi_middleware.proof.boxes.order import UNBOUNDED, OrderKey
from coi_middleware.proof.conclusion import Conclusion
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.bounds import bounds_of
from coi_middleware.proof.web.filter_tests import Test
from coi_middleware.proof.web.findings import Findings
from coi_middleware.proof.web.margins import Margin, shown_as
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.read_lists import Flaw, ReadList, read_list
from coi_middleware.proof.web.requests import Listing

CHANGED = "a row's values changed during the search, or the table's key is not unique"
SAID_TO_WITHHOLD = "the profile says that the source withholds rows"
WITHHOLDS = "a row seen before is missing from a list that should hold it, so the API withholds rows"

_STANDING = [
    "the source shows true values, and the data held still meanwhile",
    "a page shorter than another that the source served holds every match: none is withheld",
    "the API's filters compare the values shown and its key is unique, as the profile declares",
    "featured rows that pass for matches make up at most a quarter of a page",
]
_TIED = "more rows tie than the API's filters and paging can tell apart"
_FLAWS = {
    Flaw.PARTIAL: "the API says that its reply is incomplete",
    Flaw.COUNTS_MORE: "the API counts more rows than it lists",
    Flaw.REPEATS_ROWS: "paging repeats rows or gives their places to others, so it may have passed over some",
    Flaw.UNCONFIRMED: "a reply with no rows could not be told from a block",
}


def assumptions(findings: Findings, lists: Sequence[ReadList]) -> list[str]:
    axes, found = findings.habits.pages.plan.axes, list(_STANDING)
    for index, margin in _margins_used(findings, lists):
        found.append(
            f"the {axes[index].name} that the filter compares is within {margin.share:.0%} of the one shown "
            f"(the largest gap seen is {margin.largest_gap:.0%})"
        )
    found += dict.fromkeys(
        findings.assumed[read.listing] for read in lists if read.listing in findings.assumed
    )
    if findings.habits.lengths.drops_rows:
        found.append("the rows that the shop counts and drops from its pages are not for sale")
    return found


def unusual(findings: Findings, lists: Sequence[ReadList]) -> list[str]:
    habits, plan = findings.habits, findings.habits.pages.plan
    found = [
        f"a margin of {margin.share:.0%} on {plan.axes[index].name}, largest gap {margin.largest_gap:.0%}"
        for index, margin in _margins_used(findings, lists)
    ]
    found += [
        f"the filter on {plan.axes[at].name} loses rows"
        for at, gap in findings.gaps.items()
        if gap.loses_rows
    ]
    found += [f"rows contradict what is declared of {name}" for name in sorted(plan.doubted)]
    if any(len(read.pages) > 1 and read.listing.box.covers(plan.wanted) for read in lists):
        found.append("the whole list was read")
    if habits.lengths.drops_rows:
        found.append("the shop drops rows from its pages")
    if habits.empties.skips_replies:
        found.append("some replies were empty, as if blocked")
    if any(page.reply.sponsored for page in habits.pages.all):
        found.append("advertisements left out")
    elif habits.strays.advertised_places:
        found.append("pages have advertisements: declare `sponsored`")
    return found


def obstacles(findings: Findings, conclusion: Conclusion[Box]) -> list[str]:
    """What keeps the best of the open boxes open."""
    habits, plan = findings.habits, findings.habits.pages.plan
    if conclusion.exact or not habits.pages.all:
        return []
    if habits.empties.is_blocked:
        return [_blocked(findings)]
    box = min(conclusion.open, key=lambda one: one.best)
    found = [
        f"the filter on {plan.axes[index].name} loses rows that it should return, so the API withholds rows "
        "or the filter is not as declared (try `coi check`)"
        for index, gap in findings.gaps.items()
        if gap.loses_rows
    ]
    found += [
        f"rows contradict the `values`, `at_least` or `at_most` of {name}" for name in sorted(plan.doubted)
    ]
    if any(row.rank == conclusion.frontier for row in findings.unsure_rows):
        found.append("a row was listed only where the API may have loosened the search phrase")
    if any(row.rank == conclusion.frontier for row in findings.doubtful_rows):
        found.append("the shop adds rows to its pages, and a row may be one of those; declare `sponsored`")
    found += _ignored_filters(findings)
    found += _untested(findings, box)
    flaws = [(listing, flaw) for listing, flaw in findings.flaws.items() if _bears_on(listing, box, findings)]
    # Where paging is unsteady, that is why the later lists were tried and broken off.
    flaws = [pair for pair in flaws if pair[1] is Flaw.REPEATS_ROWS] or flaws
    words = [one for listing, flaw in flaws if (one := _flaw_in_words(listing, flaw, findings))]
    # The narrowest list was tried last.
    if flaws and not findings.margins:
        box = box.shared(flaws[-1][0].box)
    return list(dict.fromkeys([*found, *words[-1:], *([] if found else _why_too_wide(box))]))


def cheaper_with(plan: ApiPlan) -> list[str]:
    """The declarations that would spare a search from listing its rows."""
    found = _lacking_bounds(plan.wanted)
    for condition in plan.conditions:
        fields = plan.statement.fields_in([condition.node])
        if (
            isinstance(condition.node, exp.Like | exp.ILike)
            and len(fields) == 1
            and not fields[0].column.contains
        ):
            found.append(f"declare `contains` for {fields[0].name}, if the shop can look for text in it")
        elif condition.limit and not any(condition.limit.field.column.filters()):
            found.append(f"declare a filter for {condition.limit.field.name}, if the shop has one")
    for index in (key.axes[0] for key in plan.space.keys[:1] if key.interval is None):
        if not plan.space.axes[index].filters:
            found.append(f"declare `min` and `max` for {plan.axes[index].name}, if the shop has them")
    return found


def _lacking_bounds(box: Box) -> list[str]:
    """The declarations that would give the first sort key a bound, where no filter can."""
    found = []
    for key in box.space.keys[:1]:
        for index in key.axes if key.interval else ():
            axis, extent = box.space.axes[index], box.ranges[index]
            if (
                not axis.filters & {"low", "high", "band"}
                and key.best(box.space.axes, box.ranges) == UNBOUNDED
            ):
                ends = [("at_least", extent.low), ("at_most", extent.high)]
                if names := " and ".join(f"`{name}`" for name, end in ends if math.isinf(end)):
                    found.append(f"declare {names} for {axis.name}, which has no filter")
    return found


def _margins_used(findings: Findings, lists: Sequence[ReadList]) -> Iterator[tuple[int, Margin]]:
    bounded = {index for read in lists for index, _ in read.listing.box.limits}
    return ((index, margin) for index, margin in findings.margins.items() if index in bounded)


def _blocked(findings: Findings) -> str:
    if findings.habits.pages.with_rows():
        return (
            "the API stopped serving rows that it had served, which looks like a block; "
            "try later, and more slowly"
        )
    return (
        "the API serves no rows even with no filter, which looks like a block; check the url and the headers"
    )


def _bears_on(listing: Listing, box: Box, findings: Findings) -> bool:
    return shown_as(listing.box, findings.margins, findings.habits.pages.plan.wanted).meets(box)


def _flaw_in_words(listing: Listing, flaw: Flaw, findings: Findings) -> str | None:
    read = read_list(listing, findings.habits)
    if read.after and read.after[-1].is_refused and flaw is not Flaw.PARTIAL:
        return f"the API answered {read.after[-1].reply.status} to page {len(read.pages) + 1} of a list"
    if flaw is Flaw.CUT_OFF or (flaw is Flaw.COUNTS_MORE and len(read.pages) > 1):
        return f"paging ends after {len(read.keys)} rows, and the list has more"
    if flaw is Flaw.MAY_BE_CUT_OFF:
        return (
            f"a list ended after {len(read.keys)} rows, and nothing shows that paging was not cut off there "
            "(declare a sort or a filter, or `trust_total = true`)"
        )
    if (
        flaw is Flaw.GOES_ON
        and read.pages
        and not read.after
        and listing.box.covers(findings.habits.pages.plan.wanted)
    ):
        return "the rows are too many to list within max_queries"
    return _FLAWS.get(flaw)


def _untested(findings: Findings, box: Box) -> Iterator[str]:
    for read in findings.whole:
        for untested in (
            findings.tests.lacking(read.listing.box) if _bears_on(read.listing, box, findings) else ()
        ):
            name = box.space.axes[untested.axis].name
            advice = "" if untested.test is Test.WORKS else " (`margin = 0` vouches for it)"
            yield f"no row shows that the filter on {name} works as declared{advice}"
            return


def _ignored_filters(findings: Findings) -> Iterator[str]:
    """The filters that most rows of a page fail, though rows are known that pass."""
    for page in findings.habits.pages.with_rows():
        is_control = page.listing.size == 1  # A pinned row may be all that it has.
        if (
            not is_control
            and 2 * len(page.matching) < len(page.keys)
            and page.box.among(findings.known.values())
        ):
            yield from _failed_by_most(page, findings)


def _failed_by_most(page: Page, findings: Findings) -> Iterator[str]:
    for (index, side), bound in bounds_of(page.box).items():
        axis, extent = page.box.space.axes[index], page.box.ranges[index]
        failing = [point[index] for point in page.points if not extent.holds(point[index])]
        if side in ("low", "high"):
            failing = [one for one in failing if one is None or (one < extent.low) == (side == "low")]
        is_explained = index in findings.margins and page not in findings.habits.strays.off_topic
        if 2 * len(failing) <= len(page.keys) or is_explained or not axis.is_shown:
            continue
        if side not in ("low", "high"):
            yield f"the API ignores the filter on {axis.name}"
        elif axis.kind == "real" and all(
            one is not None and math.isclose(one, bound, abs_tol=1e-9) for one in failing
        ):
            yield f"the API's filter on {axis.name} is too coarse to leave out a tie (declare `places`)"
        else:
            what = "lower bound" if side == "low" else "upper bound"
            yield f"the API ignores the {what} {'of 0 ' if bound == 0 else ''}on {axis.name}"


def _why_too_wide(box: Box) -> list[str]:
    """Why the API cannot be asked for just the rows that could be better."""
    for axis, extent in zip(box.space.axes, box.ranges, strict=True):
        if not extent.has_values and "missing" not in axis.filters:
            return [
                f"rows with no {axis.name} cannot be asked for "
                "(declare `missing` for that column, or `nullable = false` if there are none)"
            ]
    keys = leading_keys(box)
    is_in_tie = len(keys) < len(box.space.keys)
    for key in keys:
        if cause := _why_unbounded(box, key):
            return [f"{_TIED}: {cause}" if is_in_tie else cause, *_lacking_bounds(box)]
    return [_TIED] if is_in_tie else []


def _why_unbounded(box: Box, key: OrderKey) -> str | None:
    if not key.axes:
        return "no filter narrows the rows by a sort key that is so computed"
    for index in key.axes:
        axis, extent = box.space.axes[index], box.ranges[index]
        if not (axis.is_point(extent) or {"low", "high"} <= axis.filters):
            return f"the API cannot filter on that range of {axis.name}"
    return None
