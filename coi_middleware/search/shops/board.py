"""The rows that the searches for one demand have found so far. Through it the shops share their cut."""

from __future__ import annotations

from collections.abc import Sequence

from coi_middleware.proof.combined.plan import Demand
from coi_middleware.proof.combined.shares import Entry, Share
from coi_middleware.proof.combined.standings import Standings
from coi_middleware.proof.rows import Rank, Row


class Board:
    def __init__(self, demand: Demand) -> None:
        self.wish = demand.wish
        self._rows: dict[Share, list[Row]] = {}
        self._entries: dict[Share, list[Entry]] = {}
        self._standings: Standings | None = None
        self._ranks: list[Rank] | None = None

    def post(self, share: Share, rows: Sequence[Row]) -> None:
        """All the rows of one share, in place of those posted before."""
        if self._rows.get(share) != list(rows):
            self._rows[share], self._entries[share] = list(rows), share.entries(rows)
            self._standings = self._ranks = None

    @property
    def standings(self) -> Standings:
        if self._standings is None:
            self._standings = Standings(self.wish, (one for found in self._entries.values() for one in found))
        return self._standings

    def rank_at(self, place: int) -> Rank | None:
        """The rank of the row at this place, from 1, among those of all shops and all groups."""
        if self._ranks is None:
            self._ranks = sorted(one.rank for found in self._entries.values() for one in found)
        return self._ranks[place - 1] if place <= len(self._ranks) else None
