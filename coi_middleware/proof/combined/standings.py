"""The winners among the rows seen at all the shops, and what a row that was not seen could still change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from coi_middleware.proof.combined.common_order import AFTER
from coi_middleware.proof.combined.shares import Entry, Group, Opening
from coi_middleware.proof.combined.wishes import Wish
from coi_middleware.proof.rows import Rank


class Standings:
    def __init__(self, wish: Wish, entries: Iterable[Entry]) -> None:
        self._wish = wish
        self.group_cuts: dict[Group, Rank] = {}
        """For each group that is full, the rank that a row must beat to be among its winners."""
        groups: dict[Group, list[Rank]] = defaultdict(list)
        for entry in entries:
            groups[entry.group].append(entry.rank)
        self.winners = sorted(
            rank for group, ranks in groups.items() for rank in self._winners_of(group, sorted(ranks))
        )

    def _winners_of(self, group: Group, ranks: Sequence[Rank]) -> Sequence[Rank]:
        wish = self._wish
        counted = list(dict.fromkeys(ranks)) if wish.numbering == "dense_rank" else ranks
        if wish.groups is None or len(counted) < wish.each:
            return ranks
        last = counted[wish.each - 1]
        if wish.numbering == "row_number":
            self.group_cuts[group] = last
            return ranks[: wish.each]
        self.group_cuts[group] = (*last, AFTER)  # A row that ties with the last is a winner too.
        return [rank for rank in ranks if rank <= last]

    def result_cut(self, winner: Rank) -> Rank:
        """The rank that a row must beat to come ahead of a winner in the result, or to displace it."""
        shared = winner[: self._wish.shared_keys]
        # A further key may put a row first that ties on the shared ones. A group's own keys may too.
        is_tie_decided = self._wish.has_further_keys or len(shared) < len(winner)
        return (*shared, AFTER) if is_tie_decided else shared

    @property
    def cut(self) -> Rank | None:
        """The rank that a row must beat to change the result. None until there are enough winners."""
        need = self._wish.need
        if not need or len(self.winners) < need:
            return None
        return self.result_cut(self.winners[need - 1])

    def cut_for(self, group: Group | None) -> Rank | None:
        """The same for a row of one group, or of any if that is None."""
        cuts = [self.cut, None if group is None else self.group_cuts.get(group)]
        return min((cut for cut in cuts if cut is not None), default=None)

    def could_win(self, opening: Opening) -> bool:
        """Whether a row there could be among the winners of its group."""
        cut = None if opening.group is None else self.group_cuts.get(opening.group)
        return cut is None or opening.best < cut

    def matters(self, opening: Opening) -> bool:
        """Whether a row there could change the result."""
        cut = self.cut_for(opening.group)
        return cut is None or opening.best < cut
