"""Everything that passed between us and the database for one statement, and the evidence that it makes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.database.evidence import DatabaseEvidence
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.statements import FollowUp
from coi_middleware.sql.intent import Intent


@dataclass(frozen=True)
class Step:
    text: str
    """Masked, as in `Intent.masked`."""
    fetched: Fetched
    statement: FollowUp | None = None
    """What it asked for, if it was written for a page whose rows have ranks."""


@dataclass(frozen=True)
class Roles:
    """Which of the steps gave each part of the evidence."""

    pages: Sequence[int]
    ranks_only: bool
    """Whether the rows of those pages are known by their ranks alone."""
    own: int | None = None
    resent: int | None = None
    tied: int | None = None


@dataclass(frozen=True)
class Transcript:
    intent: Intent
    params: Any
    known: Ordering | None
    """What was remembered of the keys before the first step."""
    detail_sql: str | None
    steps: Sequence[Step]
    roles: Roles
    evidence: DatabaseEvidence
