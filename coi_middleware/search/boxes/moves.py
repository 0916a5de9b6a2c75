"""What to do with one box: look into it, ask for all of it, split it, or page through it."""

from __future__ import annotations

from collections.abc import Iterable

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box
from coi_middleware.search.boxes import splits
from coi_middleware.search.boxes.guesses import Guesses
from coi_middleware.search.boxes.paging import read_pages, seems_complete_by_paging
from coi_middleware.search.boxes.splits import Split
from coi_middleware.search.boxes.survey import Steps, Survey

_LONG_SEARCH = 2
"""In pages of rows."""
_STRIKES = 3


class Moves:
    def __init__(self, survey: Survey, guesses: Guesses, wanted: Box, need: int | None) -> None:
        self._survey, self._guesses, self._wanted, self._need = survey, guesses, wanted, need
        self._strikes = 0.0

    @property
    def is_futile(self) -> bool:
        """Whether the source keeps ignoring the search's bounds, or calling its replies incomplete."""
        return self._strikes >= _STRIKES

    def advance(self, box: Box) -> Steps[list[Box] | None]:
        """Make one move, and return the boxes that are left to deal with. None if no move helps."""
        survey, guesses = self._survey, self._guesses
        if survey.samples and self._is_long_search():
            yield from survey.measure()  # Longer pages now repay the request.
        if cut := guesses.stride(box):
            return (yield from self._ask_first(cut.pieces(box)))
        is_likely_to_fit = guesses.should_fit(box.reach) and not guesses.leap(box)
        if is_likely_to_fit and not guesses.is_doubtful(box.reach):
            return (yield from self._ask(box))
        view = guesses.view_for(box)
        if view and guesses.would_gain_by(view, box) and not survey.was_asked(self._loosened(box), view):
            yield from survey.look(survey.request(self._loosened(box), view))
            return [box]
        if is_likely_to_fit:
            return (yield from self._ask(box))
        cut = self._first_useful(box, guesses.cuts(box))
        if cut is None:
            return (yield from self._list_whole(box) if survey.is_crowded(box.reach) else self._ask(box))
        pieces = cut.pieces(box)
        # Back in the queue, the piece that a leap has cut off would only be cut again.
        if guesses.ranks_against(cut.index, cut.descending) and not survey.is_crowded(pieces[0].reach):
            return (yield from self._ask_first(pieces))
        return pieces

    def _is_long_search(self) -> bool:
        survey = self._survey
        listed = sum(map(len, survey.complete))
        return self._need is None or max(self._need, listed) > _LONG_SEARCH * survey.scrutiny.longest_served

    def _ask_first(self, pieces: list[Box]) -> Steps[list[Box] | None]:
        left = yield from self._ask(pieces[0])
        return None if left is None else left + pieces[1:]

    def _ask(self, box: Box) -> Steps[list[Box] | None]:
        survey, asked = self._survey, self._loosened(box)
        is_complete = yield from survey.close(asked)
        self._guesses.note(box, was_complete=is_complete)
        if is_complete:
            self._strikes = 0
            return []
        listing = survey.scrutiny.listings[survey.request(asked)]
        # A filter of the user's can be applied to the rows. One of the search's own cannot be done without.
        users = self._wanted.reach.bounds
        if any(users.get(one) != asked.bounds[one] for one in listing.ignored_filters()):
            self._strikes += 1
            return None
        if listing.admits_more and len(listing) < survey.prover.longest:
            self._strikes += 0.5
        return [box]

    def _loosened(self, box: Box) -> Box:
        """The box to ask for. It takes in the known rows just outside, as witnesses of its bounds."""
        survey, asked = self._survey, box.reach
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
            values = {point[index] for point in survey.known_in(wider)}
            is_plainer = axis.kind == "real" and len(repr(outside)) < len(repr(edge))
            is_better = edge not in values and (outside in values or is_plainer)
            if is_better and wider.reach == wider and self._guesses.should_fit(wider):
                asked = wider
        return asked

    def _first_useful(self, box: Box, cuts: Iterable[Split]) -> Split | None:
        """The first cut that lets the source be asked for less."""
        survey = self._survey
        for cut in cuts:
            first, second = cut.pieces(box)[:2]
            if first.is_empty or second.is_empty or first.reach == box.reach:
                continue
            if second.reach != box.reach or box.space.axes[cut.index].allowed is not None:
                return cut
            # With a bound on one side only, the second piece is as hard as the whole.
            if not survey.is_crowded(first.reach) and not survey.is_closed(first):
                return cut
        return None

    def _list_whole(self, box: Box) -> Steps[list[Box] | None]:
        """The order is of no more help, so every row of the box must be fetched."""
        survey = self._survey
        known = survey.known_in(box.reach)
        if len(known) < survey.scrutiny.longest_served and not survey.was_asked(box.reach):
            yield from survey.measure()
            if not survey.is_crowded(box.reach):
                return [box]
        if self._is_beyond_budget(box):
            yield from read_pages(survey, survey.request(box.reach))
            return None
        cuts = list(splits.medians(box, survey.known_in(box) or known))
        if cut := self._first_useful(box, (cut for cut in cuts if splits.is_safe(box, cut.index))):
            return cut.pieces(box)
        if (yield from seems_complete_by_paging(survey, box.reach)):
            return []
        # Any other cut leaves rows with no value out of reach. It proves nothing, but finds better rows.
        is_out_of_reach = any(
            not extent.has_values and not splits.is_safe(box, index)
            for index, extent in enumerate(box.ranges)
        )
        cut = None if is_out_of_reach else self._first_useful(box, cuts)
        return cut.pieces(box) if cut else None

    def _is_beyond_budget(self, box: Box) -> bool:
        scrutiny, sample = self._survey.scrutiny, self._survey.sample_for(box.reach)
        total = sample.listing.total if sample and sample.listing.box == box.reach else None
        return (total or 0) > scrutiny.lister.budget * scrutiny.longest_served
