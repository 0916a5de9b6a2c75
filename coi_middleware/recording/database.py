"""A database's answer as lines of JSON, and the answer that those lines give."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from coi_middleware.files.sealed_lines import Entry
from coi_middleware.proof.report import Report
from coi_middleware.recording.answer import RecordedAnswer
from coi_middleware.recording.assumptions import assumed_of_database, with_assumptions
from coi_middleware.sources.database.recording import record_answer, replay_answer
from coi_middleware.sources.database.stored_values import from_json


def database_lines(
    report: Report, sql: str, parameters: Any, dialect: str, columns: Sequence[str], rows: Sequence[Any]
) -> list[Entry]:
    """One line for the statement, and one for each step of its search."""
    stored = record_answer(
        report, statement=sql, parameters=parameters, dialect=dialect, names=columns, rows=rows
    )
    steps = stored["checked"].pop("steps") if "checked" in stored else []
    return [stored, *steps]


def replay_database(lines: Sequence[Entry], recorded_at: datetime) -> RecordedAnswer:
    stored, *steps = lines
    if "checked" in stored:
        asked = stored["checked"] | {"steps": steps}
        found = replay_answer(stored | {"checked": asked})
        report = with_assumptions(found.report, assumed_of_database(asked["earlier"]))
    else:
        asked, found = stored["passed_on"], replay_answer(stored)
        report = found.report
    if any(len(row) != len(found.names) for row in found.rows):
        raise ValueError("a row does not have a value for each column")
    if report.trustworthy and len(report.trustworthy) != len(found.rows):
        raise ValueError("its requests and replies do not give as many rows as were answered")
    if not all(isinstance(text, str) for text in (found.statement, *found.names, *report.statements)):
        raise ValueError("a statement or a column's name is not text")
    parameters = from_json(asked["parameters"])
    return RecordedAnswer(found.statement, parameters, found.names, found.rows, report, recorded_at)
