"""Where a box's best rows probably lie, and so where to cut it or how to have it sorted."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import Any

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box, Point, View, leading_keys
from coi_middleware.proof.boxes.order import UNBOUNDED, OrderKey
from coi_middleware.search.boxes import leaps, splits
from coi_middleware.search.boxes.seen_rows import SeenRows
from coi_middleware.search.boxes.splits import Split
from coi_middleware.search.boxes.terms import offered_part

_STALLS = 6
_UNSEEN_SHARE = 0.3


class Guesses:
    def __init__(self, seen_rows: SeenRows, need: int | None) -> None:
        self._seen_rows, self._need = seen_rows, need
        self._full_pages: Counter[int] = Counter()
        """For each axis, how many pages in a row came back full while it led the order."""
        self._against: set[tuple[int, bool]] = set()

    def note(self, box: Box, *, was_complete: bool) -> None:
        for key in leading_keys(box)[:1]:
            for index in key.axes:
                self._full_pages[index] = 0 if was_complete else self._full_pages[index] + 1

    def should_fit(self, box: Box) -> bool:
        """Whether the box's page is likely to be complete."""
        seen_rows = self._seen_rows
        sample, keys = seen_rows.sample_for(box), leading_keys(box)
        if seen_rows.is_crowded(box):
            return False
        if sample is None:
            return True
        known = len(seen_rows.within(box))
        # Neither a page sorted by one column nor a row or two say much of a box that an expression has cut.
        if keys and keys[0].interval is not None and (sample.is_sorted or known <= 2):
            return True
        return known + sample.unseen_in(box) <= seen_rows.room

    def is_doubtful(self, box: Box) -> bool:
        """Whether only an unsorted page says that the box should fit, and it left many rows unseen.

        Such a page is no fair sample where the source's own order follows the sort key.
        """
        seen_rows, sample = self._seen_rows, self._seen_rows.sample_for(box)
        if sample is None or sample.view:
            return False
        return len(seen_rows.within(box)) + _UNSEEN_SHARE * sample.unseen > seen_rows.room

    def view_for(self, box: Box) -> View:
        """The sort that shows the best rows of the box first, as far as the source offers it."""
        keys = leading_keys(box)
        if keys and keys[0].interval is not None:
            # A sort finds where a column's values end, and that gives the expression a bound.
            view = tuple(self._open_ends(box, keys[0])[:1])
        else:
            view = splits.column_order(keys)
        return offered_part(view, self._seen_rows.plan)

    def would_gain_by(self, view: View, box: Box) -> bool:
        """Whether a sorted page of the box should show better rows than are known."""
        seen_rows = self._seen_rows
        sorted_alike = [one for one in seen_rows.samples if one.view[:1] == view[:1]]
        is_disobeyed = 2 * sum(one.is_sorted for one in sorted_alike) < len(sorted_alike)
        if is_disobeyed or self.ranks_against(*view[0]):
            return False
        sample = seen_rows.sample_for(box.reach)
        if sample is None or not sample.view:
            return True
        if sample.is_sorted and not sample.unseen_in(box.reach) and leading_keys(box)[0].interval is None:
            return False
        has_seen_head = 2 * len(seen_rows.within(box.reach)) > seen_rows.room
        return sample not in sorted_alike or (sample.is_sorted and not has_seen_head)

    def ranks_against(self, index: int, descending: bool) -> bool:
        """Whether the source has been seen to list the worst values of this column first."""
        samples, sort = self._seen_rows.samples, (index, descending)
        signs = [one for one in samples[-2:] if one.lists_worst_first(*sort) or one.creeps(*sort)]
        # The order of an unsorted page is no sign where the source's sort has yet to be tried, or works.
        sorted_alike = [one for one in samples if one.view[:1] == (sort,)]
        sort_may_help = offered_part((sort,), self._seen_rows.plan) and not any(
            one in signs or not one.is_sorted or one.is_one_tie(index) for one in sorted_alike
        )
        if (signs and not sort_may_help) or self._full_pages[index] >= _STALLS:
            self._against.add(sort)
        return sort in self._against

    def ranks_any_against(self) -> bool:
        return bool(self._against)

    def stride(self, box: Box) -> Split | None:
        """In a long sweep along a column, a cut that goes by the density of the rows passed."""
        seen_rows, key = self._seen_rows, self._key_to_cut(box)
        if key is None or key.interval is not None or seen_rows.empty_pages:
            return None
        index = key.axes[0]
        full, extent = box.space.axes[index].full, box.ranges[index]
        behind = Range(extent.high, full.high) if key.descending else Range(full.low, extent.low)
        passed = _values(seen_rows.within(box.with_range(index, behind)), index)
        if self._need is not None and max(self._need, len(passed)) <= seen_rows.room:
            return None
        cut = leaps.stride(box, index, key.descending, passed, seen_rows.room)
        if cut is None:
            return None
        first, sample = cut.pieces(box)[0], seen_rows.sample_for(box.reach)
        is_known = sample is not None and sample.is_sorted and not sample.unseen_in(first.reach)
        return None if is_known or first.is_empty or seen_rows.is_crowded(first.reach) else cut

    def leap(self, box: Box) -> Split | None:
        """A cut by bisection, if the source lists the worst rows first."""
        seen_rows, key = self._seen_rows, self._key_to_cut(box)
        sample = seen_rows.sample_for(box.reach)
        if key is None or sample is None or sample.is_short:
            return None
        ends = self._open_ends(box, key) if key.interval else splits.column_order([key])
        if not ends or not self.ranks_against(*ends[0]):
            return None
        index, descending = ends[0]
        around = seen_rows.within(box.with_range(index, box.space.axes[index].full))
        # The greatest total seen may be where the source stops counting.
        total, unseen = sample.page.reply.total, None
        if total is not None and total < max(one.page.reply.total or 0 for one in seen_rows.samples):
            unseen = max(total - len(seen_rows.within(sample.page.box)), 0)
        seen, page = _values(around, index), _values(sample.points, index)
        return leaps.leap(
            box, index, descending, leaps.Clues(seen, page, unseen, seen_rows.room, seen_rows.empty_pages)
        )

    def cuts(self, box: Box) -> Iterator[Split]:
        """Cuts that part better rows from worse ones, the most promising first."""
        key, known = self._key_to_cut(box), self._seen_rows.within(box)
        if key is None:
            return
        if cut := self.leap(box):
            yield cut
        if key.interval is None:
            yield from self._cuts_along_column(box, key.axes[0], key.descending)
            return
        if key.best(box.space.axes, box.ranges) != UNBOUNDED:
            yield from splits.halvings(box, key, known)
        yield from splits.toward_bound(box, key, known)
        yield from (cut for cut in splits.medians(box, known) if cut.index in key.axes)

    def _key_to_cut(self, box: Box) -> OrderKey | None:
        """The leading key, unless rows with no value are wanted too and a cut would put them out of reach."""
        key = next(iter(leading_keys(box)), None)
        if key is None or (self._need is not None and not key.nulls_first):
            return key
        return key if all(splits.is_safe(box, index) for index in key.axes) else None

    def _cuts_along_column(self, box: Box, index: int, descending: bool) -> Iterator[Split]:
        seen_rows, axis, extent = self._seen_rows, box.space.axes[index], box.ranges[index]
        cuts = splits.at_known_values(box, index, descending, seen_rows.within(box))
        # The first piece grows from each cut to the next, so the furthest that fits is found by bisection.
        fitting = bisect_left(cuts, True, key=lambda cut: not self.should_fit(cut.pieces(box)[0].reach))
        if fitting <= 1 < len(cuts) and not seen_rows.is_crowded(cuts[1].pieces(box)[0].reach):
            sample = seen_rows.sample_for(box.reach)
            if sample is None or not sample.is_sorted:
                yield cuts[1]  # It is the nearest that has a witness.
        yield from reversed(cuts[: max(fitting, 1)])
        yield from cuts[max(fitting, 1) :]
        if axis.allowed is not None:
            yield Split(index, axis.last(extent) if descending else axis.after(extent.low), descending)

    def _open_ends(self, box: Box, key: OrderKey) -> View:
        """The axes that keep an expression from having a bound, and whether it is at their upper end."""
        if key.best(box.space.axes, box.ranges) != UNBOUNDED:
            return ()
        if known := self._seen_rows.within(box):
            return tuple((cut.index, cut.descending) for cut in splits.toward_bound(box, key, known))
        ends = [(index, _favours_greater(box, key, index)) for index in key.axes]
        return tuple((index, is_upper) for index, is_upper in ends if math.isinf(box.ranges[index][is_upper]))


def _values(points: list[Point], index: int) -> list[Any]:
    return [point[index] for point in points if point[index] is not None]


def _favours_greater(box: Box, key: OrderKey, index: int) -> bool:
    """Whether an expression is better for greater values of one column, judging by a single spot."""
    axes, spot = box.space.axes, box
    for other in key.axes:
        spot = spot.with_range(other, axes[other].point(1))
    return key.best(axes, spot.with_range(index, axes[index].point(2)).ranges) < key.best(axes, spot.ranges)
