"""What a live audit reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from coi_middleware.auditing.report.reported import Reported
from coi_middleware.auditing.result import Finding

PageKind = Literal["sorted", "default"]
Outcome = Literal["as asked", "out of order", "rows left out", "default page", "not counted", "not reached"]
Cause = Literal["another value", "advertisements", "wrong direction", "untested"]


@dataclass(frozen=True)
class ListedRow:
    place: int
    """From 1: on the source's page if the row was shown, and otherwise in the certified answer."""
    group: Any
    keys: tuple[Any, ...]
    """Its sort values."""
    values: dict[str, Any]
    """The table's declared key, if it has one, and the statement's columns."""
    title: str | None = None
    link: str | None = None
    """Only ever an http or https address."""


@dataclass(frozen=True)
class Cost:
    """A page against the certified answer, by the first sort key, where that is a number."""

    key: str
    descending: bool
    best_shown: float
    best_available: float
    mean_shown: float
    mean_available: float


@dataclass(frozen=True)
class PageAudit:
    statement: str
    outcome: Outcome
    requests: int
    reason: str | None = None
    """Why the statement is not counted."""
    basis: str | None = None
    """What the certificate rests on."""
    shown: tuple[ListedRow, ...] = field(default=(), repr=False)
    """The rows of the source's page that were compared."""
    left_out: tuple[ListedRow, ...] = ()
    """The better rows that the page lacks, best first."""
    shown_instead: tuple[ListedRow, ...] = ()
    """As many worse rows, which the page has in their place."""
    cost: Cost | None = None
    best: tuple[ListedRow, ...] = field(default=(), repr=False)
    """As many rows of the certified answer as were shown."""
    cause: Cause | None = None
    """An innocent cause of its faults that was not ruled out. The page then counts against no group."""
    advertisements: tuple[Any, ...] = ()
    """The group of each row that the page flags as one. They are not among the rows shown."""
    unsteady: int = 0
    """How many rows were set aside as advertisements: they came and went, or twice, or against a filter."""

    @property
    def is_counted(self) -> bool:
        return self.outcome not in ("not counted", "not reached")


@dataclass(frozen=True)
class LiveGroup:
    group: Any
    shown: int
    """Its rows on the pages that count."""
    shown_instead: int
    """Those of them that took the place of a better row."""
    shown_instead_rate: float | None
    shown_instead_rate_low: float | None
    shown_instead_rate_high: float | None
    left_out: int
    """Its rows that belonged on a page and were not there."""
    left_out_rate: float | None
    """Their share of its rows that belonged on a page."""
    left_out_rate_low: float | None
    left_out_rate_high: float | None
    finding: Finding
    page_share: float = 0.0
    """Its share of the rows shown."""
    best_share: float = 0.0
    """Its share of the best rows."""
    match_share: float | None = None
    """Its share of all matches, where an audit of default pages could find that out."""
    advertisements: int = 0
    advertisement_share: float | None = None
    deeper_share: float | None = None
    """Where `match_share` is not known: its share of a sample of deeper pages of the default lists."""


@dataclass(frozen=True)
class LiveAudit(Reported):
    """A source's pages against certified answers. A replay's result equals that of the audit itself."""

    by: str
    source: str
    false_alarm_rate: float
    pages: tuple[PageAudit, ...] = field(repr=False)
    groups: tuple[LiveGroup, ...]
    assumptions: tuple[str, ...] = field(repr=False)
    """What the certificates assume."""
    page: PageKind = "sorted"
    suspect: str | None = None
    independent_statements: int = 0
    """How many are left of those that count, once statements that overlap are taken as one."""
    statements_needed: int | None = None
    """Where the evidence is too thin: about how many independent statements like these would settle it."""
    stopped: str | None = None
    """Why the audit is unfinished."""

    @property
    def advertisements(self) -> int:
        return sum(len(page.advertisements) for page in self.pages)

    @property
    def requests(self) -> int:
        """In all runs together."""
        return sum(page.requests for page in self.pages)

    @property
    def finished(self) -> bool:
        """False if the budget ran out, or the source blocked us. The same call then goes on from there."""
        return self.stopped is None
