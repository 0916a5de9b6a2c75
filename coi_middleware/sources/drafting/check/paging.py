"""Trials of the page's size, the way to page, and the total."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from coi_middleware.sources.drafting.check.findings import (
    Advice,
    Finding,
    RefusedError,
    counted,
    unless_refused,
)
from coi_middleware.sources.drafting.check.probe import Probe, SampledPage

_PAGES = 4
_MOST_PAGES_TO_THE_END = 30


def try_paging(probe: Probe) -> Iterator[Finding]:
    api, paging = probe.api, []
    for way in ("page", "offset", "next"):
        if getattr(api, way):
            paging.append(unless_refused(way, _later_pages, probe, way))
    # The size is judged last, since a short first page may only have lost some rows.
    if api.size:
        yield unless_refused("size", _page_size, probe)
    yield from paging
    if api.total and probe.first.total is None:
        yield Finding("total", "absent", "the reply has nothing at that path")
    elif (
        probe.first.total in (probe.first.length, len(probe.first.rows))
        and probe.longest > 1.5 * probe.first.length
    ):
        detail = "it counts the rows of the page, and not of the list"
        yield Finding("total", "untrue", detail, Advice(None, delete=("total",)))


def _page_size(probe: Probe) -> Finding:
    first = probe.first
    served, single = len(first.rows), len(probe.ask({}, size=1).rows)
    if single >= served > 1:
        return Finding("size", "ignored", f"asked for 1 row, and got {single}")
    detail = f"asked for {probe.size} rows, and got {served}"
    if single > 1:
        return Finding("size", "leaks", f"{detail}; {single - 1} are added on top of a page")
    has_more = first.total != served and (
        len(probe.known) > served or first.total is not None or not _is_paged(probe)
    )
    if first.length < probe.size and has_more and not probe.drops_rows:
        return Finding("size", "lowered", detail)
    return Finding("size", "works", detail)


def _is_paged(probe: Probe) -> bool:
    return bool(probe.api.page or probe.api.offset or probe.api.next)


def _later_pages(probe: Probe, way: str) -> Finding:
    first, size = probe.first, None
    second = probe.following(first, 1)
    if (
        probe.api.size
        and len(first.rows) > 1
        and (second is None or not second.rows.keys() - first.rows.keys())
    ):
        size = len(first.rows) // 2  # The list may have only one page. Smaller pages make a second one.
        first = probe.ask({}, size=size)
        second = probe.following(first, 1, size)
    more = max(probe.first.total or 0, len(probe.first.rows)) - len(first.rows)
    if second is None and more > 0:
        return Finding(way, "absent", f"the list has {counted(more)} more, and the reply has nothing there")
    if second is None:
        return Finding(way, "untested", "the first page offers no next one")
    repeated = first.rows.keys() & second.rows.keys()
    if second.rows and 4 * len(repeated) >= 3 * len(second.rows):
        if more <= 0 and way != "next" and (probe.first.total is not None or len(first.rows) < 10):
            return Finding(way, "untested", "the list has one page")
        return _wrong_way(probe, Finding(way, "ignored", "the second page is the first again"))
    if not second.rows:
        if len(first.rows) < len(probe.first.rows) or (way == "next" and more > 0):
            return _wrong_way(
                probe, Finding(way, "loses rows", "the list goes on, and its second page is empty")
            )
        return _wrong_way(probe, Finding(way, "untested", "the second page is empty"))
    if size is None and (dropped := _dropped_rows(probe, way, [first, second])):
        return dropped
    if repeated:
        return Finding(way, "leaks", f"{counted(len(repeated))} of the first page came on the second too")
    return Finding(way, "works", "the second page has other rows")


def _wrong_way(probe: Probe, finding: Finding) -> Finding:
    if probe.api.cursor and re.match(r"https?://|[/?]", str(probe.first.next)):
        detail = f"{finding.detail}; next finds a link, which needs no cursor"
        return Finding(finding.declared, "ignored", detail, Advice(None, delete=("cursor",)))
    return finding


def _dropped_rows(probe: Probe, way: str, pages: list[SampledPage]) -> Finding | None:
    """Pages of 17, 18 and 16 rows have lost some after they were cut. Pages of 12, 12 and 12 have not."""
    with suppress(RefusedError):  # Many shops refuse a page past their depth.
        while (
            len(pages) < _pages_to_read(probe, pages)
            and (page := probe.following(pages[-1], len(pages)))
            and page.rows
        ):
            if page.rows.keys() == pages[-1].rows.keys() or page.rows.keys() == pages[0].rows.keys():
                break
            pages.append(page)
    probe.longest = len({key for page in pages for key in page.rows})
    lengths = [page.length for page in pages]
    # The last page may be short for want of rows, and the first may have featured rows on top.
    inner = lengths[:-1]
    is_uneven = len(set(inner[1:])) > 1 or any(length < max(lengths[1:]) for length in inner)
    if not is_uneven:
        return None
    probe.drops_rows = True
    listed = ", ".join(map(str, lengths[:-1])) + f" and {lengths[-1]}"
    return Finding(
        way,
        "drops rows",
        f"pages have {listed} rows: some are dropped after the page is cut, so a short page is not the last",
    )


def _pages_to_read(probe: Probe, pages: list[SampledPage]) -> int:
    """A few short pages may be of one length by chance."""
    full = probe.size if probe.api.size else pages[0].length
    return _PAGES if all(page.length == full for page in pages) else 2 * _PAGES


def try_total(probe: Probe) -> Iterator[Finding]:
    """`trust_total` matters where no filter or sort can look for a row outside the list."""
    api, total = probe.api, probe.first.total
    can_look = any(one.column.asc or one.column.desc or any(one.column.filters()) for one in probe.fields)
    if total is None or not (api.trust_total or (_is_paged(probe) and not can_look)):
        return
    declared = "trust_total" if api.trust_total else "total"
    listed = _count_to_the_end(probe, total)
    if len(probe.witnesses()) > total:
        detail = f"the total is {total:,}, and {counted(len(probe.witnesses()))} were seen"
        advice = Advice(None, delete=("trust_total",)) if api.trust_total else None
        yield Finding(declared, "untrue" if api.trust_total else "lowered", detail, advice)
    elif listed is None:
        yield Finding(declared, "untested", f"a list of {counted(total)} is too long to read to its end")
    elif listed < total:
        yield Finding(declared, "lowered", f"the total is {total:,}, and paging gives {counted(listed)}")
    elif total % 50 == 0 or total % probe.first.length == 0:
        yield Finding(declared, "untested", f"the list and its total end at {total:,}, which may be a cap")
    else:
        advice = None if api.trust_total else Advice(None, {"trust_total": True})
        yield Finding(declared, "works", f"paging gives all {counted(total)}, which is no round cap", advice)


def _count_to_the_end(probe: Probe, total: int) -> int | None:
    pages = math.ceil(total / len(probe.first.rows))
    if pages > _MOST_PAGES_TO_THE_END:
        return None
    page, keys = probe.first, set(probe.first.rows)
    with suppress(RefusedError):
        for number in range(1, pages + 1):
            later = probe.following(page, number)
            if later is None or not later.rows.keys() - keys:
                break
            page, keys = later, keys | later.rows.keys()
    return len(keys)
