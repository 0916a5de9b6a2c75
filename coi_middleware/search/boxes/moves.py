"""What the narrowing does with one box: look into it, ask for all of it, or split it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box, leading_keys
from coi_middleware.search.boxes.fetcher import Steps
from coi_middleware.search.boxes.goal import Goal
from coi_middleware.search.boxes.guesses import Guesses
from coi_middleware.search.boxes.seen_rows import SeenRows
from coi_middleware.search.boxes.splits import Split

_STRIKES = 3
_SPARE = 1.3
_TESTS = 2


class Moves:
    def __init__(self, seen_rows: SeenRows, guesses: Guesses, wanted: Box, goal: Goal) -> None:
        self._goal = goal
        self._seen_rows, self._guesses, self._wanted = seen_rows, guesses, wanted
        self._strikes = 0
        self._paging_failed = False

    @property
    def is_futile(self) -> bool:
        """Whether the shop keeps ignoring the search's bounds, or calling its replies incomplete."""
        return self._strikes >= _STRIKES

    def advance(self, box: Box) -> Steps[list[Box] | None]:
        """Make one move, and return the boxes that are left to deal with. None if no move helps."""
        seen_rows, guesses = self._seen_rows, self._guesses
        if self._is_long_run(box):
            return (yield from self._ask_by_count(box))
        if not seen_rows.has_leaks and (cut := guesses.stride(box)):
            return (yield from self._ask_first(cut.pieces(box)))
        is_likely_to_fit = guesses.should_fit(box.reach) and not guesses.leap(box)
        if is_likely_to_fit and not guesses.is_doubtful(box.reach):
            return (yield from self.ask(box))
        view, asked = guesses.view_for(box), self._loosened(box)
        was_asked = seen_rows.fetcher.was_asked(seen_rows.fetcher.listing(asked, view))
        if view and not was_asked and guesses.would_gain_by(view, box):
            yield from seen_rows.look(asked, view)
            return [box]
        if is_likely_to_fit:
            return (yield from self.ask(box))
        cut = self._first_useful(box, guesses.cuts(box))
        if cut is None:
            return None if seen_rows.is_crowded(box.reach) else (yield from self.ask(box))
        pieces = cut.pieces(box)
        # Back in the queue, the piece that a leap has cut off would only be cut again.
        if guesses.ranks_against(cut.index, cut.descending) and not seen_rows.is_crowded(pieces[0].reach):
            return (yield from self._ask_first(pieces))
        return pieces

    def _still_needed(self, box: Box) -> int:
        """How many rows of the answer may lie in the box or after it."""
        rows, rival = self._seen_rows.rows, self._goal.rival(self._seen_rows.rows)
        return 0 if rival is None else sum(box.best <= row.rank <= rival for row in rows[: self._goal.need])

    def _worth_paging(self, box: Box) -> float:
        """The most rows of a list that cost less to page through than to narrow further."""
        length = self._seen_rows.longest
        return max(2 * length, length + _SPARE * self._still_needed(box))

    def _is_long_run(self, box: Box) -> bool:
        """Whether more than a page of rows is needed along one column, and totals can tell where they end."""
        seen_rows, keys = self._seen_rows, leading_keys(box)
        if not (
            keys and keys[0].interval is None and seen_rows.plan.api.total and seen_rows.fetcher.can_page
        ):
            return False
        index = keys[0].axes[0]
        is_possible = {"low", "high"} <= box.space.axes[index].filters and not box.ranges[index].null
        is_guessable = not self._guesses.ranks_against(index, keys[0].descending) and not self._paging_failed
        is_affordable = self._worth_paging(box) < seen_rows.longest * (seen_rows.fetcher.left - _TESTS)
        return (
            is_possible
            and is_guessable
            and is_affordable
            and self._still_needed(box) >= seen_rows.longest - 1
        )

    def _ask_by_count(self, box: Box) -> Steps[list[Box] | None]:
        """Ask for the part of the box that should hold the rows needed, judging by a total and a sample."""
        seen_rows, key = self._seen_rows, leading_keys(box)[0]
        index, sample = key.axes[0], seen_rows.sample_for(box.reach)
        pieces, around = [box], seen_rows.within(sample.page.box) if sample else []
        if sample is not None and not sample.view and sample.page.total:
            values = sorted((point[index] for point in box.among(around)), reverse=key.descending)
            last = values[: math.ceil(_SPARE * self._still_needed(box) * len(around) / sample.page.total)][
                -1:
            ]
            if last and last[0] != values[-1]:
                at = last[0] if key.descending else box.space.axes[index].after(last[0])
                pieces = Split(index, at, key.descending).pieces(box)
        self._paging_failed = any(pieces[0].reach.covers(full) for full in seen_rows.full)
        return [box] if self._paging_failed else (yield from self._ask_first(pieces))

    def _ask_first(self, pieces: list[Box]) -> Steps[list[Box] | None]:
        left = yield from self.ask(pieces[0])
        return None if left is None else left + pieces[1:]

    def ask(self, box: Box) -> Steps[list[Box] | None]:
        seen_rows, asked = self._seen_rows, self._loosened(box)
        # A page with no margin would prove nothing, so it is worth asking only for the sake of better rows.
        if seen_rows.has_leaks and not self._guesses.ranks_any_against():
            return None
        page = yield from seen_rows.close(
            asked, min(self._worth_paging(box), seen_rows.longest * (seen_rows.fetcher.left - _TESTS))
        )
        is_complete = seen_rows.is_closed(asked)
        self._guesses.note(box, was_complete=is_complete)
        if is_complete:
            self._strikes = 0
            return []
        # A filter of the user's can be applied to the rows. One of the search's own cannot be done without.
        wanted = self._wanted.reach.among(page.points)
        is_ignored = 3 * len(asked.among(wanted)) < len(wanted)
        if is_ignored or page.reply.partial or (page.admits_more and 2 * len(page) < seen_rows.longest):
            self._strikes += 1
        return [box]

    def _loosened(self, box: Box) -> Box:
        """The box to ask for. It takes in the known rows just outside, as witnesses of its bounds."""
        seen_rows, asked = self._seen_rows, box.reach
        for (index, side), edge in box.reach.bounds.items():
            axis, extent = box.space.axes[index], asked.ranges[index]
            if side not in ("low", "high") or axis.kind == "text" or axis.step:
                continue
            if side == "low":
                outside = axis.last(Range(axis.full.low, extent.low))
                wider = asked.with_range(index, Range(outside, extent.high))
            else:
                outside = extent.high
                wider = asked.with_range(index, Range(extent.low, axis.after(outside)))
            values = {point[index] for point in seen_rows.within(wider)}
            is_plainer = axis.kind == "real" and len(repr(outside)) < len(repr(edge))
            is_better = edge not in values and (outside in values or is_plainer)
            if is_better and wider.reach == wider and self._guesses.should_fit(wider):
                asked = wider
        return asked

    def _first_useful(self, box: Box, cuts: Iterable[Split]) -> Split | None:
        """The first cut that lets the source be asked for less."""
        seen_rows = self._seen_rows
        for cut in cuts:
            first, second = cut.pieces(box)[:2]
            if first.is_empty or second.is_empty or first.reach == box.reach:
                continue
            if second.reach != box.reach or box.space.axes[cut.index].allowed is not None:
                return cut
            # With a bound on one side only, the second piece is as hard as the whole.
            if not seen_rows.is_crowded(first.reach) and not seen_rows.is_closed(first):
                return cut
        return None
