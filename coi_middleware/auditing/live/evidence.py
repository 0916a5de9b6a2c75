"""What a source of either kind gives a live audit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from coi_middleware.auditing.live.recorder import Recorder
from coi_middleware.auditing.live.result import Cause
from coi_middleware.auditing.live.statements import Asked, Question
from coi_middleware.proof.rows import Rank

CHANGED = "the source's page changed while the statement was audited"


class NotEvidence(Exception):
    """A statement cannot count for or against the source. The message says why."""

    def __init__(self, reason: str, cause: Cause | None = None) -> None:
        super().__init__(reason)
        self.cause = cause


@dataclass(frozen=True)
class Matches:
    """How many rows pass a statement's filter: in all, or in a sample."""

    total: int
    by_group: Mapping[str, int]
    """By the group's `repr`."""
    is_complete: bool
    """Whether a group that is not listed has none."""
    is_sample: bool = False
    """Whether these are only the rows on some deeper pages of the default list."""
    listed_twice: int = 0
    """How many of the rows shown came again in the default list, as advertisements do."""


@dataclass(frozen=True)
class Ranked:
    cells: tuple[Any, ...]
    """The values of `Asked.sql`."""
    rank: Rank


@dataclass(frozen=True)
class PageEvidence:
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
    cause: Cause | None = None
    advertisements: Sequence[Any] = ()
    unsteady: int = 0
    added: int = 0
    """How many rows the page had too many, or on only one of two fetches."""


class Auditee(Protocol):
    """A source under audit."""

    def prepare(self, statement: str, question: Question) -> Asked:
        """Raises a CoiError if the statement cannot be audited."""

    def examine(self, asked: Asked, recorder: Recorder) -> PageEvidence:
        """Raises NotEvidence."""

    def later_doubt(self, asked: Asked) -> NotEvidence | None:
        """Why a statement that was examined no longer counts, given what later ones showed of the source."""

    def count_matches(self, asked: Asked, groups: Sequence[Any], recorder: Recorder) -> Matches | None:
        """For these groups at least, after `examine`. None if that cannot be found out cheaply."""

    def close(self) -> None: ...


def ranks_of(rows: Sequence[Ranked]) -> list[Rank]:
    return [row.rank for row in rows]
