"""What a backend for boxes returns, and what the search remembers of it."""

from __future__ import annotations

from collections.abc import Generator, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from coi_middleware.proof.boxes.box import Box, Filter, Point, View
from coi_middleware.proof.rows import Row
from coi_middleware.search.seams import Abilities, Request


@dataclass(frozen=True)
class Listing:
    """One reply as the source gave it, before it is judged as evidence."""

    request: Request[Box]
    slots: Sequence[Hashable]
    """The identity of the row in each slot."""
    points: Sequence[Point]
    """The values of the row in each slot, whether or not it passes the user's filter."""
    rows: Sequence[Row]
    """The distinct rows that pass the user's filter."""
    total: int | None = None
    partial: bool = False
    has_next: bool = False
    """Whether the source offers a link to a further page."""

    def __len__(self) -> int:
        return len(self.slots)

    @property
    def box(self) -> Box:
        return self.request.regions[0]

    @cached_property
    def matching(self) -> list[Hashable]:
        """The identities in the slots whose rows are among those asked for."""
        if not self.request.regions:
            return list(self.slots)
        inside = set(self.box.among(self.points))
        return [slot for slot, point in zip(self.slots, self.points, strict=True) if point in inside]

    @property
    def leaked(self) -> int:
        return len(self.slots) - len(self.matching)

    @property
    def admits_more(self) -> bool:
        return self.partial or (self.total or 0) > self.request.skip + len(self)

    @property
    def is_as_long_as_asked(self) -> bool:
        return self.request.size is not None and len(self) >= self.request.size

    def ignored_filters(self) -> list[Filter]:
        """The filters that most of the page's rows fail, and by more than a coarse filter would explain."""
        if 3 * self.leaked < 2 * len(self):
            return []
        found = []
        for (index, side), bound in self.box.bounds.items():
            axis, extent = self.box.space.axes[index], self.box.ranges[index]
            failing = [point[index] for point in self.points if not extent.holds(point[index])]
            if side in ("low", "high"):
                failing = [one for one in failing if one is None or (one < extent.low) == (side == "low")]
                failing = [
                    one for one in failing if one is None or not axis.step or abs(one - bound) > axis.step
                ]
            if 2 * len(failing) > len(self):
                found.append((index, side))
        return found


@dataclass(frozen=True)
class Offers(Abilities):
    """What a source of boxes can be asked, beside the filters and sorts of each axis."""

    sizes: bool = False
    """Whether a request can say how long a page it wants."""
    jumps: bool = False
    """Whether a page can be asked for without those before it."""
    max_depth: int | None = None
    """No page is asked for that starts past this many rows."""
    phrase: bool = False
    """Whether a search phrase narrows every request that names a region."""

    def reaches(self, skip: int) -> bool:
        return self.max_depth is None or skip < self.max_depth


class Lister(Protocol):
    """A source of boxes."""

    @property
    def offers(self) -> Offers: ...

    @property
    def budget(self) -> int:
        """How many more requests may be sent."""

    def offered_part(self, view: View) -> View:
        """As much of a sort, from its start, as the source can be asked for at once."""

    def fetch(self, request: Request[Box]) -> Generator[Any, Any, Listing]:
        """As `Backend.ask`. A request that was answered before costs nothing."""
