"""What a policy can ask a database for."""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.proof.database.evidence import Query


@dataclass(frozen=True)
class AdvisedQuery(Query):
    """A query, with advice on how to write it. The advice has no bearing on what its page proves."""

    with_detail: bool = False
    """Fetch further columns, to tell tied rows apart."""
    likely_short: bool = False
    """For the source's planner: few rows are expected to match."""


@dataclass(frozen=True)
class Abilities:
    """What one statement's follow-ups can ask. Policies consult it, and the checker does not."""

    page_size: int | None = None
    """How many rows to ask for. It is the user's guess, and proves nothing."""
    ranges: bool = True
    """Whether the filter can be narrowed to a region."""
    detail: bool = False
    """Whether further columns can be fetched to tell tied rows apart."""
    indexed: bool = True
    """Whether a narrow range is much cheaper for the source than a wide one."""
