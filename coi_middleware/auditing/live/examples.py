"""The worst examples of a live audit: a result that was shown, beside a better one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from coi_middleware.auditing.live.caveats import CAUSES
from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.costs import as_shown, cost_sentence, loss
from coi_middleware.auditing.live.result import ListedRow, LiveAudit
from coi_middleware.auditing.report.links import Linked, link_among, title_among
from coi_middleware.auditing.report.story import MOST_EXAMPLES, Example
from coi_middleware.files.display import one_line


def name_of(row: ListedRow) -> Linked:
    """Its title, or else its key or first column."""
    return Linked(one_line(row.title or next(iter(row.values.values()))), row.link)


def examples(found: LiveAudit, counted: Sequence[Compared]) -> list[Example]:
    """Any default page differs from the best rows, so one is an example only of a group that is named."""
    raised = {repr(group.group) for group in found.groups if group.finding == "listed higher"}

    def is_example(each: Compared) -> bool:
        if found.page == "default":
            return any(repr(row.group) in raised for row in each.page.shown_instead)
        return each.page.outcome != "as asked"

    def badness(each: Compared) -> tuple[bool, float, float]:
        page = each.page
        return page.cause is None, len(page.left_out) / len(page.shown), loss(page.cost) if page.cost else 0

    worst = sorted(filter(is_example, counted), key=badness, reverse=True)[:MOST_EXAMPLES]
    if found.page == "default":
        return [_of_default_page(each, found.by, raised) for each in worst]
    return [_of_sorted_page(each, found.by) for each in worst]


def _of_default_page(compared: Compared, by: str, raised: set[str]) -> Example:
    page = compared.page
    favoured = next(row for row in page.shown_instead if repr(row.group) in raised)
    displaced = page.left_out[0]
    return _example(
        compared,
        by,
        favoured,
        displaced,
        f"Number {displaced.place} by the yardstick, and not among those shown",
    )


def _of_sorted_page(compared: Compared, by: str) -> Example:
    page, ranks = compared.page, [row.rank for row in compared.shown]
    remark = f"Here {CAUSES[page.cause]}." if page.cause else ""
    if not page.left_out:
        pairs = combinations(range(len(ranks)), 2)
        first, later = next(pair for pair in pairs if ranks[pair[0]] > ranks[pair[1]])
        return _example(
            compared, by, page.shown[first], page.shown[later], "Better, but listed after it", remark
        )
    lacks_the_best = page.cost is not None and page.cost.best_shown != page.cost.best_available
    # The remark must be about the two results beside it.
    favoured = page.shown[ranks.index(min(ranks))] if lacks_the_best else page.shown_instead[0]
    if page.cost and (words := cost_sentence(page.cost, with_best=lacks_the_best)):
        remark = f"{words} {remark}".strip()
    return _example(compared, by, favoured, page.left_out[0], "Better, but left out", remark)


def _example(
    compared: Compared, by: str, favoured: ListedRow, displaced: ListedRow, heading: str, remark: str = ""
) -> Example:
    def values(row: ListedRow) -> dict[str, Linked | str]:
        keys = {key.name: value for key, value in zip(compared.order, row.keys, strict=False)}
        named = (title_among(row.values), link_among(row.values)) if row.title else ()
        shown = {
            name: one_line(as_shown(name, value))
            for name, value in (row.values | {by: row.group} | keys).items()
        }
        result = {"result": name_of(row)} if row.title or row.link else {}
        return result | {name: text for name, text in shown.items() if name not in named}

    ours, theirs = values(favoured), values(displaced)
    fields = [(name, ours.get(name, ""), theirs.get(name, "")) for name in ours | theirs]
    title = " ".join(compared.page.statement.split())
    return Example(title, f"Shown in place {favoured.place}", heading, fields, remark)
