"""Reading a list page by page."""

from __future__ import annotations

from dataclasses import replace

from coi_middleware.proof.boxes.box import Box
from coi_middleware.search.boxes.listing import Listing
from coi_middleware.search.boxes.survey import Steps, Survey
from coi_middleware.search.seams import Request


def read_pages(survey: Survey, request: Request[Box], until: int | None = None) -> Steps[list[Listing]]:
    """The pages of a list as far as paging goes, or until so many rows that pass the filter are known."""
    pages = [(yield from survey.look(request))]
    # Offsets are counted in the length that is served, which may be less than was asked for.
    stride = min(len(pages[0]), request.size or len(pages[0]))
    if not survey.offers.jumps:
        stride = request.size or stride
    while _has_following(survey, pages, stride) and (until is None or len(survey.prover.pool.rows) < until):
        pages.append((yield from survey.look(replace(request, size=stride, skip=len(pages) * stride))))
    return pages


def seems_complete_by_paging(survey: Survey, box: Box) -> Steps[bool]:
    """Read a box to its end, and find out whether that is the end of its rows or only of paging."""
    if not survey.offers.paging:
        return False
    yield from survey.measure()
    request = survey.request(box)
    pages = yield from read_pages(survey, replace(request, size=survey.scrutiny.measured or request.size))
    if len(pages) > 1 and not pages[-1].matching and len(pages[-2].matching) < len(pages[0].matching):
        pages.pop()  # The short page before it offered a next one, as some sources always do.
    last = pages[-1]
    if len(pages) == 1 or last.admits_more or last.is_as_long_as_asked:
        return False
    if not survey.scrutiny.is_unbroken(pages):
        survey.remarks["paging repeats rows, so it may have passed over others"] = None
        return False
    yield from _show_depth(survey, last.request)
    yield last.request
    if not survey.prover.has_room(replace(survey.prover.pages[-1], partial=False)):
        survey.remarks["the end of paging is no proof, since no longer list was served"] = None
        return False
    survey.complete.append(last)
    return True


def _has_following(survey: Survey, pages: list[Listing], stride: int) -> bool:
    *earlier, last = pages
    seen = {slot for page in earlier for slot in page.slots}
    served = len(pages) * min(stride, len(pages[0]))
    if not survey.offers.paging or set(last.matching) <= seen or not survey.offers.reaches(served):
        return False
    if not survey.offers.jumps:
        return last.has_next
    return last.admits_more or len(last) >= stride


def _show_depth(survey: Survey, last: Request[Box]) -> Steps[None]:
    """Paging may simply stop there. So look for rows at that depth in the longest list that there is."""
    size = last.size or 1
    if survey.prover.deepest >= last.skip + size:
        return
    skips = {0, last.skip - size, last.skip} if survey.offers.jumps else range(0, last.skip + 1, size)
    for skip in sorted(skips):
        yield Request((), size, skip)
