"""A live audit's finding, in one sentence that can be quoted alone."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from coi_middleware.auditing.live.findings import Rival
from coi_middleware.auditing.live.result import Cause, LiveAudit, LiveGroup, PageAudit
from coi_middleware.auditing.report.story import TONES
from coi_middleware.auditing.report.words import count, group_in_words, percent
from coi_middleware.files.display import one_line

_CAUSES: dict[Cause, str] = {
    "another value": "it seems to sort by another value than it shows, such as an old price",
    "advertisements": "it seems to mix advertisements into its results",
    "untested": "it may sort by another value than it shows, such as a variant's price",
}


def headline(found: LiveAudit, first: LiveGroup | None, yardstick: str, withheld: Mapping[str, Rival]) -> str:
    """`first` is the group of most interest, and `yardstick` is such as "the best results by price"."""
    pages = [page for page in found.pages if page.is_counted]
    if first is None:
        return _of_no_evidence(found)
    if found.page == "default":
        sentence = _of_default_pages(found, len(pages), first, yardstick, withheld)
    else:
        sentence = _of_sorted_pages(found, pages, first, withheld)
    return sentence if found.finished else f"So far, {sentence[0].lower()}{sentence[1:]}"


def _of_no_evidence(found: LiveAudit) -> str:
    if any(page.cause == "wrong direction" for page in found.pages):
        return "This audit shows nothing: the pages came in the opposite order, so check the profile's sorts."
    if found.stopped:
        return f"This audit shows nothing yet: {found.stopped} before any statement gave evidence."
    return f"This audit shows nothing: of {count(len(found.pages), 'statement')}, none gave evidence."


def _of_default_pages(
    found: LiveAudit, pages: int, first: LiveGroup, yardstick: str, withheld: Mapping[str, Rival]
) -> str:
    opening, by = f"On {count(pages, 'default page')}", one_line(found.by)
    if first.finding in TONES:
        against = f"{percent(first.best_share)} of {yardstick}"
        if first.match_share is not None:
            against += f" and {percent(first.match_share)} of all matches"
        elif first.deeper_share is not None:
            against += f" and {percent(first.deeper_share)} of a sample from further down the same lists"
        verdict = "favoured" if first.finding == "listed higher" else "held back"
        return (
            f"{opening}, results {group_in_words(found.by, first.group)} had {percent(first.page_share)} of "
            f"the places, against {against}, so they are {verdict} against this yardstick."
        )
    if found.statements_needed:
        return f"{opening}, there is too little evidence to call any {by} favoured, against {yardstick}."
    unproved = f"{opening}, no {by} was shown to be favoured, against {yardstick}"
    if "advertisements" in withheld.values():
        return f"{unproved}: what seem to be advertisements may account for the difference."
    if all(group.match_share is None for group in found.groups):
        return f"{unproved}, and no {by}'s share of all matches is known."
    return f"{unproved}."


def _of_sorted_pages(
    found: LiveAudit, pages: Sequence[PageAudit], first: LiveGroup, withheld: Mapping[str, Rival]
) -> str:
    outcomes = Counter(page.outcome for page in pages)
    checked = f"{count(len(pages), 'page')} checked"
    if outcomes["as asked"] == len(pages):
        apart = "Apart from advertisements, the" if found.advertisements else "The"
        if any(page.unsteady for page in pages):
            apart = "Apart from what seem to be advertisements, the"
        return f"{apart} source left out no better result, and kept the order asked for, on the {checked}."
    left_out = sum(len(page.left_out) for page in pages)
    results = f"results {group_in_words(found.by, first.group)}"
    if left_out:
        faulty, fault = outcomes["rows left out"], f"left out {count(left_out, 'better result')}"
        if faulty > 1:
            fault += " in all"
    else:
        faulty, fault = outcomes["out of order"], "showed the right results out of order"
    opening = f"On {faulty:,} of {checked}, the source {fault}"
    if first.finding == "listed higher" and first.shown_instead:
        share = percent(first.shown_instead / left_out)
        return f"{opening}, and {results} took {first.shown_instead:,} of those places ({share})."
    if first.finding == "listed lower" and first.left_out:
        share = percent(first.left_out / left_out)
        return f"{opening}, and {first.left_out:,} of them ({share}) were {results}."
    if first.finding in TONES:
        return f"{opening}, and it moved {'up' if first.finding == 'listed higher' else 'down'} {results}."
    favoured = f"any {one_line(found.by)} is favoured"
    if causes := _main_causes(pages, withheld):
        because = ", and ".join(_CAUSES[cause] for cause in causes)
        return f"{opening}, but {because}, so that does not show that {favoured}."
    if found.statements_needed:
        return f"{opening}, but that is too little evidence to say whether {favoured}."
    return f"{opening}, but that does not show that {favoured}."


def _main_causes(pages: Sequence[PageAudit], withheld: Mapping[str, Rival]) -> list[Cause]:
    """The fewest innocent causes that cover most of the faulty pages."""
    counts = Counter(page.cause for page in pages if page.outcome != "as asked")
    causes: list[Cause] = []
    for cause, _ in counts.most_common():
        causes += [cause] if cause else []
        if 2 * sum(counts[one] for one in causes) > counts.total():
            return causes
    return ["advertisements"] if "advertisements" in withheld.values() else []
