"""What the narrowing does with one box: look into it, ask for all of it, or split it."""

from __future__ import annotations

from collections.abc import Iterable

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box
from coi_middleware.search.boxes.fetcher import Steps
from coi_middleware.search.boxes.guesses import Guesses
from coi_middleware.search.boxes.seen_rows import SeenRows
from coi_middleware.search.boxes.splits import Split

_STRIKES = 3


class Moves:
    def __init__(self, seen_rows: SeenRows, guesses: Guesses, wanted: Box) -> None:
        self._seen_rows, self._guesses, self._wanted = seen_rows, guesses, wanted
        self._strikes = 0

    @property
    def is_futile(self) -> bool:
        """Whether the shop keeps ignoring the search's bounds, or calling its replies incomplete."""
        return self._strikes >= _STRIKES

    def advance(self, box: Box) -> Steps[list[Box] | None]:
        """Make one move, and return the boxes that are left to deal with. None if no move helps."""
        seen_rows, guesses = self._seen_rows, self._guesses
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

    def _ask_first(self, pieces: list[Box]) -> Steps[list[Box] | None]:
        left = yield from self.ask(pieces[0])
        return None if left is None else left + pieces[1:]

    def ask(self, box: Box) -> Steps[list[Box] | None]:
        seen_rows, asked = self._seen_rows, self._loosened(box)
        # A page with no margin would prove nothing, so it is worth asking only for the sake of better rows.
        if seen_rows.has_leaks and not self._guesses.ranks_any_against():
            return None
        page = yield from seen_rows.close(asked)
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
