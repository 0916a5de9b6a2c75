"""What a live audit reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal

from coi_middleware.auditing.report.reported import Reported
from coi_middleware.auditing.result import Finding

Outcome = Literal["as asked", "out of order", "rows left out", "not counted", "not reached"]


@dataclass(frozen=True)
class ListedRow:
    place: int
    """From 1: on the source's page if the row was shown, and otherwise in the certified answer."""
    group: Any
    keys: tuple[Any, ...]
    """Its sort values."""
    values: dict[str, Any]
    """The table's declared key, if it has one, and the statement's columns."""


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

    @property
    def requests(self) -> int:
        """In all runs together."""
        return sum(page.requests for page in self.pages)

    @property
    def finished(self) -> bool:
        """False if the budget ran out first. The same call then goes on from there."""
        return all(page.outcome != "not reached" for page in self.pages)
