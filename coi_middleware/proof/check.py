"""The one function that says "exact"."""

from __future__ import annotations

from coi_middleware.proof.database.conclude import DatabaseConclusion, check_database
from coi_middleware.proof.database.evidence import DatabaseEvidence


def check(evidence: DatabaseEvidence) -> DatabaseConclusion:
    """What the evidence proves. It sends nothing, needs no search, and always gives the same conclusion."""
    return check_database(evidence)
