"""Which box to ask for next.

Boxes wait in a queue, the best corner first. Each is shrunk to where a row could still beat the last row
needed. It is closed if its page is complete, and otherwise split. Sorted pages find good rows, and only
unsorted ones prove. All of this may guess, since the prover alone certifies.
"""

from __future__ import annotations

import heapq
from itertools import count

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.boxes.order import OrderKey
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.boxes.guesses import Guesses
from coi_middleware.search.boxes.moves import Moves
from coi_middleware.search.boxes.paging import read_pages
from coi_middleware.search.boxes.scrutiny import Scrutiny
from coi_middleware.search.boxes.shrink import shrink
from coi_middleware.search.boxes.splits import leading_keys
from coi_middleware.search.boxes.survey import Steps, Survey
from coi_middleware.search.prover import COMPLETE_PAGES, Prover
from coi_middleware.search.seams import Request

_ROUNDS = 4
_TIED = "more rows tie than the API's filters and paging can tell apart"


class BoxPolicy:
    def __init__(self, wanted: Box, need: int | None, scrutiny: Scrutiny, prover: Prover[Box]) -> None:
        """`wanted` holds every row that passes the user's filter, and the first `need` are asked for."""
        self._wanted, self._need, self._scrutiny, self._prover = wanted, need, scrutiny, prover
        self._survey = Survey(scrutiny, prover)
        self._guesses = Guesses(self._survey, need)
        self._moves = Moves(self._survey, self._guesses, wanted, need)
        self._queue: list[tuple[Rank, int, Box]] = []
        self._arrivals = count()
        self._stuck: list[Box] = []

    def requests(self) -> Steps[None]:
        if self._wanted.is_empty:
            return
        yield from self._open()
        # The prover cuts the open boxes otherwise than the queue does, and may bound some less tightly.
        for _ in range(_ROUNDS):
            self._push(self._prover.open)
            yield from self._work()
            yield from self._vouch()
            if self._is_finished() or self._stuck:
                break
        if not self._prover.is_exact(self._need):
            yield from self._salvage()
        self._survey.check_witnesses(self._survey.complete)

    def _waiting(self) -> list[Request[Box]]:
        """The requests whose pages seem complete, and were held back. Asking again costs nothing."""
        accepted = {proof.page.request for proof in self._prover.proofs}
        return [listing.request for listing in self._survey.complete if listing.request not in accepted]

    def wind_up(self) -> Steps[None]:
        """Hand in what has been fetched, when no more can be."""
        yield from self._waiting()
        self._survey.check_witnesses(self._survey.complete)

    def obstacles(self) -> list[str]:
        """What stood in the way of a proof, for the user to read."""
        if refuted := self._prover.why_not(COMPLETE_PAGES):
            return [f"{refuted}, so the API withholds rows or a filter is not as declared (try `coi check`)"]
        found = list(self._survey.remarks)
        stuck = [box for box in self._stuck if shrink(box, self._rival())]
        if stuck and not any(remark.startswith("the API") for remark in found):
            found.append(_why_stuck(min(stuck, key=lambda box: box.best)))
        return found

    def _open(self) -> Steps[None]:
        """Ask as the user would, since an honest source then shows the answer at once."""
        box, survey = self._wanted.reach, self._survey
        view = self._guesses.view_for(self._wanted)
        listing = yield from survey.look(survey.request(box, view))
        if self._is_finished():
            return
        if not listing.admits_more and not listing.is_as_long_as_asked:
            yield from survey.find_longer_page(len(listing))
        is_ranked = view and self._wanted.space.keys[0].interval is None
        if (
            is_ranked
            and self._need
            and self._need > len(listing) == len(listing.rows) >= self._prover.longest
        ):
            yield from read_pages(survey, listing.request, until=self._need)

    def _work(self) -> Steps[None]:
        while self._queue and not self._is_finished():
            box = shrink(heapq.heappop(self._queue)[-1], self._rival())
            if box is None or self._survey.is_closed(box):
                continue
            pieces = yield from self._moves.advance(box)
            if pieces is None:
                self._stuck.append(box)
            self._push(pieces or [])
        self._queue.clear()

    def _vouch(self) -> Steps[None]:
        """Try out the filters that no page has vouched for, and hand in the pages that waited on them."""
        vouching, survey = self._scrutiny.vouching, self._survey
        waiting = self._waiting()
        while not self._is_finished():
            lacking = {one for request in waiting for one in vouching.lacking(request.regions[0])}
            if not lacking:
                break
            control = vouching.control(lacking, self._scrutiny.points.values())
            if control is None or survey.was_asked(control):
                control = self._wanted.space.full  # It may show rows that make a better control.
            if survey.was_asked(control):
                names = sorted({self._wanted.space.axes[index].name for index, _ in lacking})
                survey.remarks[f"no row shows that the filter on {names[0]} works as declared"] = None
                break
            yield from survey.close(control)
        yield from waiting

    def _salvage(self) -> Steps[None]:
        """With no proof to be had, the sorted list may still hold rows that the answer lacks."""
        if self._need is None or len(self._prover.pool.rows) < self._need:
            view = self._guesses.view_for(self._wanted)
            yield from read_pages(self._survey, self._survey.request(self._wanted.reach, view), self._need)

    def _push(self, boxes: list[Box]) -> None:
        for box in boxes:
            if not box.is_empty:
                heapq.heappush(self._queue, (box.best, next(self._arrivals), box))

    def _rival(self) -> Row | None:
        """The last row needed, of those found so far. Only better rows are worth asking for."""
        rows = self._prover.pool.rows
        return rows[self._need - 1] if self._need and len(rows) >= self._need else None

    def _is_finished(self) -> bool:
        is_futile = self._scrutiny.doubt or self._prover.why_not(COMPLETE_PAGES) or self._moves.is_futile
        return bool(is_futile) or self._prover.is_exact(self._need)


def _why_stuck(box: Box) -> str:
    space = box.space
    for axis, extent in zip(space.axes, box.ranges, strict=True):
        if not extent.has_values and "missing" not in axis.filters:
            return (
                f"rows with no {axis.name} cannot be asked for "
                "(declare `missing` for that column, or `nullable = false` if there are none)"
            )
    keys = leading_keys(box)
    is_in_tie = len(keys) < len(space.keys)
    for key in keys:
        if cause := _why_unbounded(box, key):
            return f"{_TIED}: {cause}" if is_in_tie else f"{cause}, and the rows are too many to list"
    return _TIED


def _why_unbounded(box: Box, key: OrderKey) -> str | None:
    if not key.axes:
        return "no filter narrows the rows by a sort key that is so computed"
    for index in key.axes:
        axis, extent = box.space.axes[index], box.ranges[index]
        if not (axis.is_point(extent) or axis.reach(extent) != axis.full or {"low", "high"} <= axis.filters):
            return f"the API cannot filter on that range of {axis.name}"
    return None
