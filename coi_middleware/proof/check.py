"""The one function that says "exact"."""

from __future__ import annotations

from typing import overload

from coi_middleware.proof.combined.check_statement import CombinedConclusion, check_statement
from coi_middleware.proof.combined.evidence import StatementEvidence
from coi_middleware.proof.database.conclude import DatabaseConclusion, check_database
from coi_middleware.proof.database.evidence import DatabaseEvidence
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence, check_shop


@overload
def check(evidence: DatabaseEvidence) -> DatabaseConclusion: ...
@overload
def check(evidence: WebEvidence) -> ShopConclusion: ...


@overload
def check(evidence: StatementEvidence) -> ShopConclusion | CombinedConclusion: ...


def check(
    evidence: DatabaseEvidence | WebEvidence | StatementEvidence,
) -> DatabaseConclusion | ShopConclusion | CombinedConclusion:
    """What the evidence proves. It sends nothing, needs no search, and always gives the same conclusion."""
    if isinstance(evidence, DatabaseEvidence):
        return check_database(evidence)
    if isinstance(evidence, StatementEvidence):
        return check_statement(evidence)
    return check_shop(evidence)
