"""Repeating the check of a source's own answer, at little more than the cost of its statements.

The pages of such a check are made of nothing but hidden columns. So if its statements are sent again and
bring the same hidden values, they bring the same evidence, which the checker has already worked through. At
the first difference the full search takes over, and is given the results that are in hand.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any
from uuid import UUID

from coi_middleware.proof.check import check
from coi_middleware.search.loop import Calls, relay
from coi_middleware.sources.database.fetched import Arguments, Fetched
from coi_middleware.sources.database.outcome import Answer
from coi_middleware.sources.database.reporting import report_on
from coi_middleware.sources.database.rows import without_hidden
from coi_middleware.sources.database.transcript import Transcript
from coi_middleware.sql.followup import HIDDEN

log = logging.getLogger("coi_middleware")

Heard = tuple[Arguments, Fetched]

_IMMUTABLE = frozenset({int, float, bool, str, bytes, Decimal, date, datetime, UUID, type(None)})
_MOST_ROWS = 200


@dataclass(frozen=True)
class _Expected:
    arguments: Arguments
    width: int
    """How many of the columns are the user's."""
    values: list[Sequence[Any]]
    description: Sequence[Any]
    flags: Sequence[int]
    """These three are of the hidden columns."""

    @classmethod
    def like(cls, arguments: Arguments, fetched: Fetched, width: int) -> _Expected:
        values = [row[width:] for row in fetched.cells()]
        return cls(arguments, width, values, fetched.description[width:], fetched.flags[width:])

    def is_met_by(self, fetched: Fetched) -> bool:
        width = self.width
        if [row[width:] for row in fetched.cells()] != self.values or fetched.flags[width:] != self.flags:
            return False
        # Some drivers' columns are equal only if they are the same objects.
        description = fetched.description[width:]
        return description == self.description or _types(description) == _types(self.description)


@dataclass(frozen=True)
class Rerun:
    last_time: Transcript
    expected: Sequence[_Expected]
    flags: Callable[..., list[bool] | None]
    """Algorithm 1, given a description and rows."""

    @classmethod
    def of(cls, transcript: Transcript, flags: Callable[..., list[bool] | None]) -> Rerun | None:
        """None unless it is a short check of the source's own answer, with parameters that cannot change."""
        roles, params = transcript.roles, transcript.params
        values = params.values() if isinstance(params, Mapping) else params or ()
        if not all(type(value) in _IMMUTABLE for value in values):
            return None
        if not roles.ranks_only or roles.own is None or roles.tied is not None:
            return None
        expected = []
        for index, step in enumerate(transcript.steps):
            names = [str(column[0]).lower() for column in step.fetched.description]
            if len(step.fetched.rows) > _MOST_ROWS or (step.statement is None and index != roles.resent):
                return None
            width = names.index(f"{HIDDEN}0") if step.statement else len(names)
            arguments = transcript.intent.masked.bind(step.text, params)
            expected.append(_Expected.like(arguments, step.fetched, width))
        # The rows may be large, and the user may change the list that held the parameters.
        steps = [replace(step, fetched=Fetched((), ())) for step in transcript.steps]
        kept = dict(params) if isinstance(params, Mapping) else params and tuple(params)
        evidence = transcript.evidence
        if evidence.resent:
            evidence = replace(evidence, resent=replace(evidence.resent, rows=(), own_rows=()))
        return cls(replace(transcript, params=kept, steps=steps, evidence=evidence), expected, flags)

    def answer(self, heard: list[Heard], sent: list[str]) -> Calls[Answer | None]:
        """None if a result differs. `heard` gathers the results, and `sent` the statements."""
        rows_fetched = 0
        for step in self.expected:
            sent.append(step.arguments[0])
            log.debug("query %d: %s", len(sent), step.arguments[0])
            fetched: Fetched = yield step.arguments
            heard.append((step.arguments, fetched))
            if not step.is_met_by(fetched):
                return None
            rows_fetched += len(fetched.rows)

        evidence, roles = self.last_time.evidence, self.last_time.roles
        assert roles.own is not None
        given = heard[roles.own][1]
        if evidence.resent and roles.resent is not None:
            own, given = given, heard[roles.resent][1]
            resent = replace(evidence.resent, rows=given.cells(), own_rows=own.cells())
            evidence = replace(evidence, resent=resent)
            if not check(evidence).exact:
                return None
            rows, description = given.rows, given.description
        else:
            rows, description = without_hidden(given.rows, given.description, self.expected[roles.own].width)

        def transcript() -> Transcript:
            results = zip(self.last_time.steps, heard, strict=True)
            steps = [replace(step, fetched=fetched) for step, (_, fetched) in results]
            return replace(self.last_time, steps=steps, evidence=evidence)

        flags = partial(self.flags, description, rows)
        report = report_on(evidence, sent, rows_fetched, description, flags=flags, transcript=transcript)
        return Answer(rows, description, report, unmoved=True, worrying=False, native=given.native)


def using_heard(work: Calls[Answer], heard: list[Heard], sent: list[str]) -> Calls[Answer]:
    """Do the work, answering its first statements from the results in hand for as long as they match."""

    def result(arguments: Arguments) -> Calls[Fetched]:
        if heard and heard[0][0] == arguments:
            sent.pop()  # It was listed when it was really sent.
            return heard.pop(0)[1]
        heard.clear()
        fetched: Fetched = yield arguments
        return fetched

    return relay(work, result)


def _types(description: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each column's type and scale."""
    return [(column[1], column[5:6]) for column in description]
