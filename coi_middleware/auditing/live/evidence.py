"""What a source of either kind gives a live audit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from coi_middleware.auditing.live.statements import Asked
from coi_middleware.proof.report import Report
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.loop import Calls
from coi_middleware.search.prover import Prover

CHANGED = "the source's page changed while the statement was audited"

Replies = Sequence[dict[str, Any]]
"""Those of one statement, as `Auditee.send` gave them."""


class NotEvidence(Exception):
    """A statement cannot count for or against the source. The message says why."""


@dataclass(frozen=True)
class Ranked:
    cells: tuple[Any, ...]
    """The values of `Asked.sql`."""
    rank: Rank
    found: Row | None = None
    """The search's own row, where the recording needs it."""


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
    prover: Prover[Any]
    basis: str | None
    assumptions: Sequence[str]


class Auditee(Protocol):
    """A source. Only `send` does I/O, and what it returns is stored, so replay needs all but that."""

    def prepare(self, statement: str, by: str) -> Asked:
        """Raises a CoiError if the statement cannot be audited."""

    def examine(self, asked: Asked) -> Calls[Evidence]:
        """Yields each call, and is sent what `reply_of` gives. Raises NotEvidence."""

    def proof_of(self, asked: Asked, evidence: Evidence, replies: Replies) -> dict[str, Any]:
        """As JSON, the source's page and the pages that certified the answer."""

    def evidence_of(self, asked: Asked, proof: dict[str, Any], replies: Replies) -> Evidence:
        """What the prover makes of a stored proof, with no search. Raises NotEvidence."""

    def request_of(self, call: Any) -> Any:
        """The call as JSON."""

    def send(self, call: Any) -> dict[str, Any]:
        """The reply as JSON. It has the key "error" for a refusal that the search may get past."""

    def reply_of(self, stored: dict[str, Any]) -> Any:
        """What the search takes. Raises a stored refusal."""

    def close(self) -> None: ...


def require_certified(report: Report) -> None:
    if not report.exact:
        raise NotEvidence(f"the answer is not certified: {report.reason}")


def ranks_of(rows: Sequence[Ranked]) -> list[Rank]:
    return [row.rank for row in rows]
