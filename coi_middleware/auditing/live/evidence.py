"""What a source of either kind gives a live audit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from coi_middleware.auditing.live.recorder import Recorder
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.proof.report import Report
from coi_middleware.proof.rows import Rank

CHANGED = "the source's page changed while the statement was audited"


class NotEvidence(Exception):
    """A statement cannot count for or against the source. The message says why."""


@dataclass(frozen=True)
class Ranked:
    cells: tuple[Any, ...]
    """The values of `Asked.sql`."""
    rank: Rank


@dataclass(frozen=True)
class Evidence:
    names: Sequence[str]
    """Of the cells."""
    shown: Sequence[Ranked]
    """The source's page, in its own order."""
    best: Sequence[Ranked]
    """The certified answer."""
    keys: int
    """How many of the sort keys, from the first, the source was asked to sort by."""
    basis: str | None
    assumptions: Sequence[str]


class Auditee(Protocol):
    """A source under audit."""

    def prepare(self, statement: str, by: str) -> Asked:
        """Raises a CoiError if the statement cannot be audited."""

    def examine(self, asked: Asked, recorder: Recorder) -> Evidence:
        """Raises NotEvidence."""

    def close(self) -> None: ...


def require_certified(report: Report) -> None:
    if not report.exact:
        raise NotEvidence(f"the answer is not certified: {report.reason}")


def ranks_of(rows: Sequence[Ranked]) -> list[Rank]:
    return [row.rank for row in rows]
