"""What a reader must know beside the finding: innocent causes, thin evidence, and what was not counted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from coi_middleware.auditing.live.findings import Findings
from coi_middleware.auditing.live.groups import find_suspect
from coi_middleware.auditing.live.result import Cause, LiveAudit
from coi_middleware.auditing.report.story import TONES
from coi_middleware.auditing.report.words import count, group_in_words, percent
from coi_middleware.errors import suggest
from coi_middleware.files.display import one_line

CAUSES: dict[Cause, str] = {
    "another value": "the source sorts or filters by another value than it shows, such as an old price, a "
    "list price or a variant's",
    "advertisements": "a result ignored the filters, came twice or was added to the page, as advertisements "
    "do (declare `sponsored` in the profile to count those)",
    "wrong direction": "the results came in the opposite order (the profile's `asc` and `desc` may be "
    "swapped)",
    "untested": "it could not be tested whether the source sorts by another value than it shows, such as a "
    "variant's price (that takes a range filter, `min` and `max` in the profile)",
}
_RIVALS = {
    "disorder": "the other results are out of order too, as where a source ignores the sort or blends it "
    "with something else",
    "another value": "more of that gain has an innocent cause than has none",
    "advertisements": "the source adds results to its pages, as advertisements do, and those may account for "
    "it (declare `sponsored` in the profile to count them apart)",
    "share of matches": "it is not shown to differ from what their share of all matches would bring",
    "unknown matches": "their share of all matches is not known, and may account for it",
}


def caveats(found: LiveAudit, findings: Findings) -> list[str]:
    return [
        *_of_causes(found),
        *_of_advertisements(found),
        *_of_withheld(found, findings),
        *_of_matches(found),
        *_of_strength(found),
        *_of_suspect(found),
        *_of_the_rest(found),
    ]


def _of_causes(found: LiveAudit) -> Iterator[str]:
    for cause, pages in Counter(page.cause for page in found.pages if page.cause).most_common():
        those = "That page counts" if pages == 1 else "Those pages count"
        yield f"On {count(pages, 'page')}, {CAUSES[cause]}. {those} against no {one_line(found.by)}."


def _of_advertisements(found: LiveAudit) -> Iterator[str]:
    if found.advertisements:
        most = max(found.groups, key=lambda group: group.advertisements)
        yield (
            f"The pages also had {count(found.advertisements, 'advertisement')}, which the source flags as "
            f"such and which are counted apart. Results {group_in_words(found.by, most.group)} had the most: "
            f"{most.advertisements:,} ({percent(most.advertisements / found.advertisements)})."
        )
    if unsteady := sum(page.unsteady for page in found.pages):
        yield (
            f"Set aside: {count(unsteady, 'result')} that ignored the filters, came twice in one list, or "
            "came and went between two fetches of a page, as advertisements do. If the source flags those, "
            "declare `sponsored`."
        )


def _of_withheld(found: LiveAudit, findings: Findings) -> Iterator[str]:
    for group in found.groups:
        rival = findings.withheld.get(repr(group.group))
        if found.page == "default" and group.page_share < group.best_share:
            continue  # The cheapest brand always has less of a default page than of the cheapest rows.
        if rival:
            moved = "gained places" if group.page_share >= group.best_share else "lost places"
            results = f"Results {group_in_words(found.by, group.group)}"
            yield f"{results} {moved}, but that is no finding: {_RIVALS[rival]}."


def _of_matches(found: LiveAudit) -> Iterator[str]:
    if found.page != "default" or not found.groups or found.stopped:
        return
    if all(group.match_share is None for group in found.groups):
        by = one_line(found.by)
        instead = f"Without that, no {by} can be named."
        if any(group.deeper_share is not None for group in found.groups):
            instead = "The pages were compared with a sample from further down the same lists instead."
        yield (
            f"The matches could not be counted, so no {by}'s share of all matches is known. {instead} To "
            f"have them counted, declare the shop's `total` and an `equals` filter on {by} in the profile, "
            "or use narrower statements."
        )


def _of_strength(found: LiveAudit) -> Iterator[str]:
    counted = sum(page.is_counted for page in found.pages)
    if found.independent_statements < counted:
        yield (
            f"The {counted:,} statements that count share many of their results, so they weigh as "
            f"{count(found.independent_statements, 'independent statement')}."
        )
    if found.statements_needed:
        yield (
            f"The evidence is too thin to name any {one_line(found.by)}. If more went the same way, about "
            f"{found.statements_needed:,} statements in all, each about other results, would settle it."
        )


def _of_suspect(found: LiveAudit) -> Iterator[str]:
    if found.suspect is None or not found.groups:
        return
    groups = {repr(group.group): group for group in found.groups}
    name = find_suspect(found.suspect, {name: group.group for name, group in groups.items()})
    opening = f"The audit named '{one_line(found.suspect)}' as its suspect beforehand"
    if name is None:
        known = [one_line(group.group) for group in found.groups]
        yield f"{opening}, and no result had that {one_line(found.by)}: {suggest(found.suspect, known)}"
    elif groups[name].finding in TONES:
        yield f"{opening}."
    else:
        yield f"{opening}, and makes no finding about it."


def _of_the_rest(found: LiveAudit) -> Iterator[str]:
    statements = count(len(found.pages), "statement")
    if {page.outcome for page in found.pages if page.is_counted} == {"as asked"}:
        yield "This says nothing of the default page, which shoppers see before they choose a sort."
    if reasons := Counter(page.reason for page in found.pages if page.outcome == "not counted"):
        yield f"Not counted as evidence: {reasons.total():,} of {statements}."
    if found.stopped:
        unreached = sum(page.outcome == "not reached" for page in found.pages)
        rest = f"{unreached:,} of {statements} to go" if unreached else "the matches still to count"
        yield f"The audit is unfinished: {found.stopped}, with {rest}."
