"""The checker's conclusion as a report. Nothing else gives a database's report that is exact."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from coi_middleware.proof.check import check
from coi_middleware.proof.database.evidence import DatabaseEvidence
from coi_middleware.proof.report import Report, Verdict
from coi_middleware.sources.database.rows import cells_of, trimmed

CERTIFIED, UNKNOWN = Verdict("certified"), Verdict("unknown")
_ALL_CERTIFIED = "every row is certified"


def report_on(
    evidence: DatabaseEvidence,
    statements: list[str],
    rows_fetched: int,
    description: Sequence[Any],
    *,
    reason: str | None = None,
    flags: Callable[[], list[bool] | None] | None = None,
    transcript: Callable[[], Any] | None = None,
) -> Report:
    """`description` is of the user's columns. `reason` is the search's account of why it got no proof."""
    conclusion = check(evidence)
    verdicts = [CERTIFIED] * (len(conclusion.answer) - len(conclusion.witnesses))
    for witness in conclusion.witnesses:
        if witness is None:
            verdicts.append(UNKNOWN)
        else:
            verdicts.append(Verdict("misranked", _as_tuple(witness.content, description)))
    if conclusion.exact:
        reason = _ALL_CERTIFIED
    elif reason in (None, _ALL_CERTIFIED):  # A recording may claim more than its pages show.
        reason = "; ".join(conclusion.obstacles) or "the pages do not prove it"
    return Report(
        exact=conclusion.exact,
        reason=str(reason),
        statements=statements,
        rewritten=True,
        rows_fetched=rows_fetched,
        verdicts=verdicts,
        assumptions=list(conclusion.assumptions),
        basis=conclusion.basis,
        condition=conclusion.condition,
        _flags=flags,
        _transcript=transcript,
    )


def _as_tuple(row: Any, description: Sequence[Any]) -> tuple[Any, ...]:
    names = tuple(column[0] for column in description)
    return tuple(cells_of(trimmed(row, names), names))
