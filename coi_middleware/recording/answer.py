"""What `record` and `replay` give for one statement."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from coi_middleware.proof.report import Report


@dataclass(frozen=True)
class RecordedAnswer:
    """One statement's answer.

    Attributes:
        statement: The SQL, as the user wrote it.
        parameters: The values of its placeholders, or None.
        columns: The names of the result's columns.
        rows: The rows, as tuples.
        report: How far they are proved.
        recorded_at: When the file was written, in UTC.
    """

    statement: str
    parameters: Any
    columns: list[str]
    rows: list[tuple[Any, ...]]
    report: Report
    recorded_at: datetime = field(compare=False)
