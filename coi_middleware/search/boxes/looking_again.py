"""The requests that show whether a row is the search's own, or an advertisement from outside it."""

from __future__ import annotations

from dataclasses import replace

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.margins import filtered_as
from coi_middleware.search.boxes import reshaping
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.open_boxes import OpenBoxes
from coi_middleware.search.boxes.reading import ListReader
from coi_middleware.search.boxes.terms import single_sorts

_FEW = 2


def look_again(row: Row, fetcher: Fetcher, boxes: OpenBoxes) -> Steps[None]:
    """Send the next request for a row that is in doubt, if any is left."""
    findings, before = fetcher.findings(), fetcher.spent
    # One more look at a whole list, in another order, settles most of its rows at once.
    for read in findings.whole:
        if row.identity in read.keys and len(read.keys & findings.doubtful) > _FEW * len(read.pages):
            for sort in single_sorts(fetcher.plan)[:1]:
                for number in range(len(read.pages)):
                    yield from fetcher.fetch(replace(read.listing, sort=sort), number)
            if fetcher.spent > before:
                return
    first = yield from fetcher.first(fetcher.listing(boxes.askable(_short_list_with(row, fetcher))))
    yield from ListReader(fetcher).read((yield from fetcher.insist(first)))


def _short_list_with(row: Row, fetcher: Fetcher) -> Box:
    """From the row to a neighbour that is sure, since an empty list takes more requests."""
    findings, space = fetcher.findings(), fetcher.plan.space
    sure = [one for one in findings.rows if one.identity not in findings.doubtful]
    before = [one for one in sure if one.rank <= row.rank]
    points = [row.values, *(one.values for one in before[-1:] or sure[:1])]
    return filtered_as(reshaping.hull([space.around(point) for point in points]), findings.margins)
