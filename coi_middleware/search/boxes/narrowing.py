"""The first step of a search: find the best rows, by narrowing the boxes that could hold better ones.

Boxes wait in a queue, the best corner first. Each is shrunk to where a row could still beat the last row
needed. It is set aside if its page seems complete, and otherwise split. On a tidy shop this leaves little for
the later steps to do.
"""

from __future__ import annotations

import heapq
from itertools import count

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.conclusion import left_open
from coi_middleware.proof.rows import Rank
from coi_middleware.proof.web.findings import Findings
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.goal import Goal
from coi_middleware.search.boxes.guesses import Guesses
from coi_middleware.search.boxes.list_costs import is_dearer_than_listing
from coi_middleware.search.boxes.moves import Moves
from coi_middleware.search.boxes.seen_rows import SeenRows
from coi_middleware.search.boxes.splits import is_safe

_ROUNDS = 4
_REQUESTS_WITHOUT_RIVAL = 10


class Narrowing:
    def __init__(self, fetcher: Fetcher, findings: Findings, goal: Goal) -> None:
        self._fetcher, self._goal, self._wanted = fetcher, goal, fetcher.plan.wanted
        self._seen = SeenRows(fetcher, findings)
        self._guesses = Guesses(self._seen, goal.need)
        self._moves = Moves(self._seen, self._guesses, self._wanted, goal)
        self._queue: list[tuple[Rank, int, Box]] = []
        self._arrivals = count()
        self._is_stuck = False
        self._has_tried_whole = False

    def _open(self) -> Steps[None]:
        """Ask as the user would, since an honest shop then shows the answer at once."""
        box, seen, need = self._wanted.reach, self._seen, self._goal.need
        if self._goal.cut and seen.points and self._goal.rival(seen.rows) is not None:
            return  # An earlier search of the statement has done so, and its cut says where to look.
        view = self._guesses.view_for(self._wanted)
        page = yield from seen.look(box, view)
        if page is None or not view or self._wanted.space.keys[0].interval is not None:
            return
        # Where most rows pass the filter, the next pages of the sorted list bring the rest of those needed.
        for number in count(1):
            if (
                page is None
                or need is None
                or self._goal.rival(seen.rows) is not None
                or seen.seems_complete(page)
            ):
                return
            if 2 * len(seen.rows) < len(seen.points) or len(seen.points) < number * seen.longest // 2:
                return
            if is_dearer_than_listing(self._fetcher):
                return
            page = yield from seen.look(box, view, number)

    def run(self, *, is_thrifty: bool) -> Steps[None]:
        """A thrifty search stops once it is cheaper to list the rows."""
        # The checker cuts the open boxes otherwise than the queue does, and may bound some less tightly.
        yield from self._open()
        for _ in range(_ROUNDS):
            before = len(self._seen.complete)
            self._push(left_open([self._wanted], self._seen.complete))
            while self._queue:
                if self._moves.is_futile or (is_thrifty and self._had_better_list()):
                    self._queue.clear()
                    return
                yield from self._advance(heapq.heappop(self._queue)[-1])
            if self._is_stuck or len(self._seen.complete) == before:
                return

    def _advance(self, whole: Box) -> Steps[None]:
        box = self._goal.part_that_matters(whole, self._seen.rows)
        if box is None or self._seen.is_closed(box):
            return
        # A cut from another shop may lie beyond every row seen here. Then there is likely nothing to split.
        rival = self._goal.rival(self._seen.rows)
        is_beyond = rival is not None and all(row.rank > rival for row in self._seen.rows[:1])
        if is_beyond and not self._has_tried_whole and not self._seen.within(box.reach):
            self._has_tried_whole = True
            pieces = yield from self._moves.ask(box)
        else:
            pieces = yield from self._moves.advance(box)
        # A box that no cut helps must be listed. That may change the rival, so the rest waits for it.
        if pieces is None:
            self._is_stuck = True
            self._queue.clear()
        self._push(pieces or [])

    def _had_better_list(self) -> bool:
        fetcher, wanted = self._fetcher, self._wanted
        # If too few rows pass, even those with no sort value are needed, and only the whole list has them.
        is_short_of_rows = fetcher.spent >= _REQUESTS_WITHOUT_RIVAL and not self._seen.rows
        needs_whole_list = any(
            not is_safe(wanted, index) for key in wanted.space.keys[:1] for index in key.axes
        )
        return is_dearer_than_listing(fetcher) or (is_short_of_rows and needs_whole_list and fetcher.can_page)

    def _push(self, boxes: list[Box]) -> None:
        for box in boxes:
            if not box.is_empty:
                heapq.heappush(self._queue, (box.best, next(self._arrivals), box))
