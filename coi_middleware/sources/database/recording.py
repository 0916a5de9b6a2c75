"""Keeping a database's answer as JSON, and checking it again with the source gone.

Nothing of the connection is kept, so no password is.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.report import Report
from coi_middleware.sources.database.reporting import UNKNOWN, report_on
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sources.database.stored_transcript import (
    read_transcript,
    write_parameters,
    write_transcript,
)
from coi_middleware.sources.database.stored_values import from_json, to_json


@dataclass(frozen=True)
class ReplayedAnswer:
    statement: str
    names: list[str]
    rows: list[tuple[Any, ...]]
    report: Report


def record_answer(
    report: Report,
    *,
    statement: str,
    parameters: Any,
    dialect: str,
    names: Sequence[str],
    rows: Iterable[Any],
) -> dict[str, Any]:
    """The arguments after `report` are stored only for a statement that was passed on.

    Any other has them in its transcript, where its rows are among those that the source sent.
    """
    stored: dict[str, Any] = {
        "reason": report.reason,
        "statements": list(report.statements),
        "rows_fetched": report.rows_fetched,
    }
    if report._transcript:
        return stored | {"trustworthy": report.trustworthy, "checked": write_transcript(report._transcript())}
    passed_on = {
        "statement": statement,
        "parameters": write_parameters(parameters),
        "dialect": dialect,
        "names": list(names),
        "rows": [to_json(cells_of(row, names)) for row in rows],
        "verdicts": len(report.verdicts),
    }
    return stored | {"passed_on": passed_on}


def replay_answer(stored: dict[str, Any]) -> ReplayedAnswer:
    """The verdicts, the basis and the assumptions are the checker's, and none of them was stored.

    Raises ValueError, naming the cause, if the recording is damaged.
    """
    try:
        if "checked" in stored:
            return _checked(stored)
        return _passed_on(stored)
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"a part of it is missing or malformed ({error!r})") from None


def _checked(stored: dict[str, Any]) -> ReplayedAnswer:
    reread, trustworthy = read_transcript(stored["checked"]), stored["trustworthy"]
    report = report_on(
        reread.evidence,
        list(stored["statements"]),
        int(stored["rows_fetched"]),
        [(name,) for name in reread.names],
        reason=stored["reason"],
        flags=lambda: trustworthy,
    )
    return ReplayedAnswer(stored["checked"]["statement"], reread.names, reread.rows, report)


def _passed_on(stored: dict[str, Any]) -> ReplayedAnswer:
    answer = stored["passed_on"]
    rows = [tuple(from_json(row)) for row in answer["rows"]]
    verdicts = [UNKNOWN] * min(answer["verdicts"], len(rows))
    statements, rows_fetched = list(stored["statements"]), int(stored["rows_fetched"])
    report = Report(False, str(stored["reason"]), statements, rows_fetched=rows_fetched, verdicts=verdicts)
    return ReplayedAnswer(answer["statement"], list(answer["names"]), rows, report)
