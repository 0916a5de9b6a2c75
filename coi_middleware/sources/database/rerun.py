"""Repeating the check of a source's own answer, at little more than the cost of its statements.

The prover's verdict depends on nothing but the hidden columns of its pages. So if the statements of the last
check are sent again and bring the same hidden values, the verdict is the same, and need not be worked out.
At the first difference the full search takes over, and is given the results that are already in hand.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any
from uuid import UUID

from coi_middleware.proof.report import Report
from coi_middleware.search.loop import Calls, relay
from coi_middleware.sources.database.fetched import Arguments, Fetched
from coi_middleware.sources.database.identity import exact_text
from coi_middleware.sources.database.outcome import Answer, without_hidden
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.followup import HIDDEN

log = logging.getLogger("coi_middleware")

Heard = tuple[Arguments, Fetched]

_IMMUTABLE = frozenset({int, float, bool, str, bytes, Decimal, date, datetime, UUID, type(None)})
_MOST_ROWS = 200


@dataclass(frozen=True)
class _Step:
    arguments: Arguments
    width: int
    """How many of the columns are the user's."""
    hidden: object


@dataclass(frozen=True)
class Rerun:
    steps: tuple[_Step, ...]
    own: int
    """Which step is the user's own statement."""
    report: Report
    flags: Callable[..., list[bool] | None]
    """Algorithm 1, given a description and rows."""
    as_written: Arguments | None
    """The statement with no hidden columns, if it was sent last. It must bring the same rows as `own`."""

    def answer(self, heard: list[Heard], sent: list[str]) -> Calls[Answer | None]:
        """None if a result differs. `heard` gathers the results, and `sent` the statements."""
        for step in self.steps:
            fetched = yield from _send(step.arguments, heard, sent)
            if _hidden(fetched, step.width) != step.hidden:
                return None
        own, width = heard[self.own][1], self.steps[self.own].width
        if self.as_written:
            proved, own = own, (yield from _send(self.as_written, heard, sent))
            if _shown(own, width) != _shown(proved, width):
                return None
            rows, description = own.rows, own.description
        else:
            rows, description = without_hidden(own, width)
        flags = partial(self.flags, description, rows)
        verdicts, assumptions = list(self.report.verdicts), list(self.report.assumptions)
        report = replace(
            self.report, statements=sent, verdicts=verdicts, assumptions=assumptions, _flags=flags
        )
        return Answer(rows, description, report, unmoved=True, worrying=False, native=own.native)


class Transcript:
    """Stands between a search and the source: it answers from the results in hand, and notes each result."""

    def __init__(self, heard: list[Heard], sent: list[str]) -> None:
        self._heard, self._sent = heard, sent
        self._steps: list[_Step] = []
        self._results: list[Fetched] = []
        self._as_written: Arguments | None = None

    def follow(self, work: Calls[Answer]) -> Calls[Answer]:
        return relay(work, self._result)

    def as_rerun(self, own: Served, report: Report, flags: Callable[..., list[bool] | None]) -> Rerun | None:
        if len(self._steps) + bool(self._as_written) < len(self._results) or not report.exact:
            return None
        index = next(index for index, fetched in enumerate(self._results) if fetched is own.fetched)
        kept = replace(
            report, verdicts=list(report.verdicts), assumptions=list(report.assumptions), _flags=None
        )
        return Rerun(tuple(self._steps), index, kept, flags, self._as_written)

    def _result(self, arguments: Arguments) -> Calls[Fetched]:
        if self._heard and self._heard[0][0] == arguments:
            fetched = self._heard.pop(0)[1]
            self._sent.pop()  # It was listed when it was really sent.
        else:
            self._heard.clear()
            fetched = yield arguments
        self._results.append(fetched)
        names = [str(column[0]).lower() for column in fetched.description]
        self._as_written = None if f"{HIDDEN}0" in names else arguments
        if len(fetched.rows) <= _MOST_ROWS and not self._as_written:
            width = names.index(f"{HIDDEN}0")
            self._steps.append(_Step(arguments, width, _hidden(fetched, width)))
        return fetched


def can_be_kept(params: Any) -> bool:
    """Whether the values cannot change while we hold them."""
    values = params.values() if isinstance(params, Mapping) else params or ()
    return all(type(value) in _IMMUTABLE for value in values)


def _send(arguments: Arguments, heard: list[Heard], sent: list[str]) -> Calls[Fetched]:
    sent.append(arguments[0])
    log.debug("query %d: %s", len(sent), arguments[0])
    fetched: Fetched = yield arguments
    heard.append((arguments, fetched))
    return fetched


def _shown(fetched: Fetched, width: int) -> list[str]:
    """The user's own columns."""
    names = [column[0] for column in fetched.description]
    return [exact_text(list(cells_of(row, names)[:width])) for row in fetched.rows]


def _hidden(fetched: Fetched, width: int) -> object:
    """The values and types of the hidden columns."""
    rows = fetched.rows
    if rows and type(rows[0]) is not tuple:
        names = [column[0] for column in fetched.description]
        rows = [cells_of(row, names) for row in rows]
    types = [(column[1], column[5:6]) for column in fetched.description[width:]]
    return [row[width:] for row in rows], types, fetched.flags[width:]
