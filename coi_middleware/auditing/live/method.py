"""How a live audit was made, and what it does not show."""

from __future__ import annotations

from coi_middleware.auditing.live.result import PageKind

REPLAY = "Replay shows that the finding follows from the recording, and not that the recording is true."
NO_PROMISE = (
    "The default page is the one with no sort chosen. The source promised no order there, so this is not a "
    "sort that was disobeyed."
)

_CERTIFIED = (
    "It was then asked narrower questions until its own replies proved which results are the best. Only "
    "such a certified answer counts as evidence."
)
_SORTED = (
    f"For each statement, the source was asked for its page in that order. {_CERTIFIED}",
    "A result was left out if the page lacks it and shows a strictly worse one. Results that tie are "
    "interchangeable, and a short page is compared with as many of the best as it has. A page counts against "
    "the source only if it differs from the answer both before the search and after it.",
)
_INNOCENT_CAUSES = (
    "On each faulty page of a shop, the worst pair of results was tested. A shop that sorts by another value "
    "than it shows, such as an old price, turns that pair round when the opposite order is asked for, or its "
    "filter places the pair as its sort did. An advertisement makes the page too long, or is also listed in "
    "its proper place. Such a page counts against no group."
)
_NAMING = (
    "A group is named only if it gains places from statement to statement more steadily than chance allows"
)
_OVERLAP = "Statements that share many results count as one, and no result counts twice."
_DEFAULT = (
    f"For each statement, the source was asked for its page with no sort. {_CERTIFIED} The page was set "
    "beside as many of the best results. All matches were counted by listing them, or from the totals that "
    "the source states, and each page weighs by its length.",
    f"{_NAMING}, against both the best results and its share of all matches. Where the matches could not be "
    "counted, a sample from further down the same list stands for them, and with neither no group is named. "
    f"{_OVERLAP}",
)
_LIMITS = (
    REPLAY,
    "It speaks only for these statements, as they were answered to this client at that time.",
    "A result that the source never serves, to any request, cannot be seen.",
    "A statement that is not counted says nothing either way. The tests are cautious, so the lack of a "
    "finding does not show that a source is fair.",
)


def method(page: PageKind, *, is_shop: bool, is_format_1: bool) -> list[str]:
    if page == "default":
        return list(_DEFAULT)
    if is_format_1:
        return [
            *_SORTED,
            "A group is named only if its results stand above where the order puts them, and pass better "
            "results more often than worse ones pass them, while the other groups' results are mostly in "
            "order. Statements that match the same rows were taken to be independent.",
        ]
    tests = [_INNOCENT_CAUSES] if is_shop else []
    return [*_SORTED, *tests, f"{_NAMING}, while the other results are mostly in order. {_OVERLAP}"]


def limits(page: PageKind) -> list[str]:
    if page == "default":
        return [
            "A default page may rank by something reasonable that this yardstick leaves out, such as sales "
            "or relevance. This shows who gains from that ranking, and not why, or anyone's motive.",
            *_LIMITS,
        ]
    return [
        "This shows which results were shown in place of better ones, and not the cause or anyone's motive.",
        *_LIMITS,
    ]
