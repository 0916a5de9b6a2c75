"""What to do with one box: look into it, ask for all of it, split it, or page through it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from coi_middleware.search.boxes import splits
from coi_middleware.search.boxes.axes import Span
from coi_middleware.search.boxes.box import Box, View
from coi_middleware.search.boxes.order import UNBOUNDED, Key
from coi_middleware.search.boxes.samples import lists_worst_first, view_of
from coi_middleware.search.boxes.splits import Cut
from coi_middleware.search.boxes.survey import Steps, Survey

_LONG_SEARCH = 8
_STALLS = 6
_STRIKES = 3


class Moves:
    def __init__(self, survey: Survey, need: int | None) -> None:
        self._survey, self._need = survey, need
        self._full_pages: Counter[int] = Counter()
        """For each axis, how many pages in a row came back full while it led the order."""
        self.is_futile = False
        """Whether the source ignores the filters that the search depends on."""

    def advance(self, box: Box, wanted: Box) -> Steps[list[Box] | None]:
        """Make one move, and return the boxes that are left to deal with. None if no move helps."""
        survey = self._survey
        if len(survey.complete) >= _LONG_SEARCH:
            yield from survey.measure()  # Longer pages now repay the request.
        is_crowded = survey.is_crowded(box.reach)
        if not is_crowded and self._expected(box.reach) <= self._room:
            return (yield from self._ask(box, wanted))
        view = self._worthwhile_view(box)
        if view:
            yield from survey.look(survey.request(self._loosened(box), view))
            return [box]
        cut = self._first_useful(box, self._cuts_along_order(box))
        if cut is None and not is_crowded:
            return (yield from self._ask(box, wanted))
        if cut is None:
            return (yield from self._list_whole(box))
        first, *others = cut.pieces(box)
        if self._ranks_against(cut.index, cut.descending) and not survey.is_crowded(first.reach):
            others += (yield from self._ask(first, wanted)) or []
            return others
        return [first, *others]

    def view_for(self, box: Box) -> View:
        """The sort that shows the best rows of the box first, as far as the source offers it."""
        keys = splits.leading_keys(box)
        if keys and keys[0].interval is not None:
            return self._view_for_expression(box, keys[0])
        view = []
        for key in keys:
            if key.interval is not None:
                break
            view.append((key.axes[0], key.descending))
        return self._survey.scrutiny.lister.offered_part(tuple(view))

    @property
    def _room(self) -> int:
        """The most rows that a complete page can hold."""
        return self._survey.prover.longest - 1

    def _ask(self, box: Box, wanted: Box) -> Steps[list[Box] | None]:
        survey, strikes = self._survey, self._survey.ignored.total()
        asked = self._loosened(box)
        is_complete = yield from survey.close(asked)
        for key in splits.leading_keys(box)[:1]:
            for index in key.axes:
                self._full_pages[index] = 0 if is_complete else self._full_pages[index] + 1
        if is_complete:
            return []
        if survey.ignored.total() > strikes and self._leaks_past_own_bounds(asked, wanted):
            self.is_futile = survey.ignored.total() >= _STRIKES
            return None
        if survey.scrutiny.listings[survey.request(asked)].partial:
            self.is_futile = sum(one.partial for one in survey.scrutiny.listings.values()) > 2 * _STRIKES
        survey.full.append(box.reach)
        return [box]

    def _leaks_past_own_bounds(self, asked: Box, wanted: Box) -> bool:
        """Whether it is the search's bounds that are ignored. The user's can be applied to the rows."""
        listing = self._survey.scrutiny.listings[self._survey.request(asked)]
        own = asked.space.full
        for index, span in enumerate(asked.spans):
            if span != wanted.reach.spans[index]:
                own = own.with_span(index, span)
        return 2 * len(own.among(listing.points)) < len(listing)

    def _expected(self, box: Box) -> float:
        sample = self._survey.sample_for(box)
        return len(self._survey.known_in(box)) + (sample.unseen_in(box) if sample else 0)

    def _loosened(self, box: Box) -> Box:
        """The box to ask for. It takes in the known rows just outside, as witnesses of its bounds."""
        survey, asked = self._survey, box.reach
        for index, side in box.reach.bounds:
            axis, span = box.space.axes[index], asked.spans[index]
            if side not in ("low", "high") or axis.kind == "text" or axis.step:
                continue
            if side == "low":
                wider = asked.with_span(index, Span(axis.last(Span(axis.full.low, span.low)), span.high))
            else:
                wider = asked.with_span(index, Span(span.low, axis.after(span.high)))
            edge = box.reach.bounds[index, side]
            known = survey.known_in(asked)
            has_witness = any(point[index] == edge for point in known)
            gains_witness = (
                len(survey.known_in(wider)) > len(known) and box.spans[index] == box.reach.spans[index]
            )
            fits = not survey.is_crowded(wider) and self._expected(wider) <= self._room
            if not has_witness and gains_witness and fits and wider.reach == wider:
                asked = wider
        return asked

    def _worthwhile_view(self, box: Box) -> View:
        """The sort to look into the box with, unless its best rows have been seen or sorts do not help."""
        survey, view = self._survey, self.view_for(box)
        if not view or survey.was_asked(self._loosened(box), view) or self._ranks_against(*view[0]):
            return ()
        sorted_alike = [one for one in survey.samples if view_of(one.listing.request)[:1] == view[:1]]
        if sum(not one.is_sorted for one in sorted_alike) > sum(one.is_sorted for one in sorted_alike):
            return ()
        sample = survey.sample_for(box.reach)
        if sample is not None and view_of(sample.listing.request)[:1] == view[:1]:
            has_seen_head = 2 * len(survey.known_in(box.reach)) > self._room
            if has_seen_head or not sample.is_sorted:
                return ()
        return view

    def _view_for_expression(self, box: Box, key: Key) -> View:
        """A sort finds where a column's values end, and that gives the expression a bound."""
        axes = box.space.axes
        if key.best(axes, box.spans) != UNBOUNDED:
            return ()
        known = self._survey.known_in(box)
        ends = [(cut.index, cut.descending) for cut in splits.toward_bound(box, key, known)]
        if not known:
            ends = [(index, _rises(box, key, index)) for index in key.axes]
        return self._survey.scrutiny.lister.offered_part(tuple(ends[:1]))

    def _ranks_against(self, index: int, descending: bool) -> bool:
        samples = self._survey.samples
        if self._full_pages[index] >= _STALLS:
            return True
        return any(lists_worst_first(one.listing, index, descending) for one in samples[-3:])

    def _cuts_along_order(self, box: Box) -> Iterator[Cut]:
        keys = splits.leading_keys(box)
        if not keys or self._must_list_all(box, keys[0]):
            return
        key, known = keys[0], self._survey.known_in(box)
        if key.interval is None:
            yield from self._cuts_along_column(box, key.axes[0], key.descending)
        elif key.best(box.space.axes, box.spans) == UNBOUNDED:
            yield from splits.toward_bound(box, key, known)
        else:
            yield from splits.halvings(box, key)
            yield from splits.toward_bound(box, key, known)

    def _must_list_all(self, box: Box, key: Key) -> bool:
        """Whether rows with no value are wanted too. A cut on their column would put them out of reach."""
        if self._need is not None and not key.nulls_first:
            return False
        return not all(_is_safe(box, index) for index in key.axes)

    def _cuts_along_column(self, box: Box, index: int, descending: bool) -> Iterator[Cut]:
        survey = self._survey
        known = survey.known_in(box)
        if self._ranks_against(index, descending):
            seen = [
                point[index] for point in survey.known_in(box.with_span(index, box.space.axes[index].full))
            ]
            seen = [value for value in seen if value is not None]
            if cut := splits.leap(box, index, descending, seen, 0.5):
                yield cut
        cuts = splits.at_known_values(box, index, descending, known)
        # The furthest cut whose first piece should fit a page, and failing that the nearest with a witness.
        fitting = 0
        while fitting < len(cuts) and self._expected(cuts[fitting].pieces(box)[0].reach) <= self._room:
            fitting += 1
        if fitting <= 1 < len(cuts) and not survey.is_crowded(cuts[1].pieces(box)[0].reach):
            sample = survey.sample_for(box.reach)
            if sample is None or not sample.is_sorted:
                yield cuts[1]
        yield from reversed(cuts[: max(fitting, 1)])
        yield from cuts[max(fitting, 1) :]
        if box.space.axes[index].allowed is not None:
            span = box.spans[index]
            axis = box.space.axes[index]
            yield Cut(index, axis.last(span) if descending else axis.after(span.low), descending)

    def _first_useful(self, box: Box, cuts: Iterable[Cut]) -> Cut | None:
        """The first cut that lets the source be asked for less."""
        survey = self._survey
        for cut in cuts:
            first, second = cut.pieces(box)[:2]
            if first.is_empty or second.is_empty or first.reach == box.reach:
                continue
            if second.reach != box.reach:
                return cut
            if box.space.axes[cut.index].allowed is not None:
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
        sample = survey.sample_for(box.reach)
        total = sample.listing.total if sample and sample.listing.box == box.reach else None
        if total and total > survey.scrutiny.lister.budget * survey.scrutiny.longest_served:
            yield from survey.page_through(box.reach, until=self._need or 2**62)
            return None
        cuts = list(splits.medians(box, survey.known_in(box) or known))
        if cut := self._first_useful(box, (cut for cut in cuts if _is_safe(box, cut.index))):
            return cut.pieces(box)
        if (yield from survey.page_through(box.reach)):
            return []
        is_out_of_reach = any(
            not span.has_values and not _is_safe(box, index) for index, span in enumerate(box.spans)
        )
        cut = None if is_out_of_reach else self._first_useful(box, cuts)
        return cut.pieces(box) if cut else None


def _is_safe(box: Box, index: int) -> bool:
    """Whether every piece of a cut on this axis can be asked for."""
    return not box.spans[index].null or "missing" in box.space.axes[index].filters


def _rises(box: Box, key: Key, index: int) -> bool:
    """Whether an expression is better for greater values of one column, judging by a single spot."""
    axes, spot = box.space.axes, box
    for other in key.axes:
        spot = spot.with_span(other, axes[other].point(1))
    return key.best(axes, spot.with_span(index, axes[index].point(2)).spans) < key.best(axes, spot.spans)
