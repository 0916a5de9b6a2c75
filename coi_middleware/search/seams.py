"""What passes between a policy, a backend and the prover."""

from __future__ import annotations

from collections.abc import Generator, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol

from coi_middleware.proof.rows import Place, Row
from coi_middleware.search.loop import OutOfQueries as OutOfQueries


@dataclass(frozen=True)
class Request(Generic[Place]):
    """Asks for the rows that pass the user's filter and lie in any of the regions."""

    regions: tuple[Place, ...]
    """With none, any rows will do: the request only measures how long a page can be."""
    size: int | None
    """The most rows to return; None for no limit."""
    skip: int = 0
    """How many rows of the source's list to pass over first."""
    view: Hashable = None
    """Which of the source's sorts to ask for, where it has several. Each is trusted or caught out alone."""
    first: tuple[Place, ...] = ()
    """The paper's tie: sort the rows of these regions into one block, and all others into a second."""
    ranked: bool = False
    """Keep the user's order inside the first block. That finds good rows, but proves nothing."""
    untied: bool = False
    """Break the order's ties in any way. A source that withholds the end of a list still shows its head."""
    with_detail: bool = False
    """Fetch further columns, to tell tied rows apart."""
    likely_short: bool = False
    """Advice for the source's planner: few rows are expected to match."""


@dataclass(frozen=True)
class Page(Generic[Place]):
    """What the source returned for one request."""

    request: Request[Place]
    """What was really asked. A backend never names a region here that is wider than the one that it sent."""
    rows: Sequence[Row]
    """The rows served that pass the user's filter, whether or not they lie in the regions."""
    length: int
    """How many of the page's slots were taken, counting rows that fail the filter."""
    capacity: int
    """The length that this page shows the source to serve. It leaves out rows added on top of a page."""
    leaked: int = 0
    """How many of the rows served fail a condition that the source was given."""
    total: int | None = None
    """How many rows the source says that there are."""
    partial: bool = False
    """Whether the source says that its reply is incomplete."""
    in_order: bool = False
    """Whether `rows` are known to be sorted by rank."""
    slots: Sequence[Hashable] = ()
    """The identity of the row in each slot. Only ties need it."""
    wanted: Sequence[bool] = ()
    """For each slot, whether its row belongs to the first block of a tie."""
    earlier: Sequence[Row] | None = None
    """The rows of the pages before this one, where the backend has checked that paging passed over none."""


@dataclass(frozen=True)
class Abilities:
    """What a backend's source can be asked. Policies consult it, and the prover does not."""

    page_size: int | None = None
    """How many rows to ask for. It is the user's guess, and proves nothing."""
    ranges: bool = True
    """Whether a filter can be narrowed to a region."""
    disjunctions: bool = False
    """Whether one request can name several regions."""
    sorts: bool = True
    """Whether the source can be asked for the user's order."""
    ties: bool = False
    """Whether it can be asked to sort rows into two blocks."""
    paging: bool = False
    """Whether a request can skip rows."""
    totals: bool = False
    """Whether a page says how many rows match."""
    detail: bool = False
    """Whether further columns can be fetched to tell tied rows apart."""
    indexed: bool = True
    """Whether a narrow range is much cheaper for the source than a wide one."""


class Backend(Protocol[Place]):
    """Turns a request into calls to a source, and the replies into a page."""

    @property
    def abilities(self) -> Abilities: ...

    def ask(self, request: Request[Place]) -> Generator[Any, Any, Page[Place]]:
        """Yield each call to be made, be sent its reply, and return the page.

        Whoever drives the generator does the I/O. So one search serves a blocking driver, an asynchronous
        one, and the replay of a recording. Raises OutOfQueries in place of a call that is over the budget.
        """
