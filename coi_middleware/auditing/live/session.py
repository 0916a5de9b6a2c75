"""One pass over an audit's statements. A reply comes from the recording if it is there, or else live."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from coi_middleware.auditing.live.compare import Compared, compare
from coi_middleware.auditing.live.evidence import Auditee, NotEvidence
from coi_middleware.auditing.live.journal import Journal
from coi_middleware.auditing.live.result import PageAudit
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.errors import FileError
from coi_middleware.search.loop import drive

Progress = Callable[[int, int, int], object]
"""Takes the statements done, the statements in all, and the requests sent in this run."""


class _BudgetSpent(Exception):
    pass


class Session:
    def __init__(
        self,
        source: Auditee,
        journal: Journal,
        *,
        is_live: bool,
        budget: int | None,
        progress: Progress | None,
    ) -> None:
        self._source, self._journal, self._is_live = source, journal, is_live
        self._budget, self._progress = budget, progress
        self._done = self._sent = self._used = 0
        self._statement = ""
        self._refusal: tuple[Any, dict[str, Any]] | None = None
        """It is recorded once the search gets past it. One that ends the run is asked again on resuming."""

    def audit(self, asked: Asked) -> Compared:
        self._statement, self._used = asked.statement, 0
        try:
            compared = self._compare(asked)
        except _BudgetSpent:
            return Compared(PageAudit(asked.statement, "not reached", self._used))
        self._keep_refusal()
        if self._used < len(self._journal.exchanges[asked.statement]):
            raise self._differs("has more replies than the search asks for")
        self._done += 1
        self._report_progress()
        return compared

    def _compare(self, asked: Asked) -> Compared:
        try:
            evidence = drive(self._source.examine(asked), self._call)
            return compare(asked, evidence, self._used)
        except NotEvidence as reason:
            return Compared(PageAudit(asked.statement, "not counted", self._used, reason=str(reason)))

    def _call(self, call: Any) -> Any:
        self._keep_refusal()
        request = _as_stored(self._source.request_of(call))
        recorded = self._journal.exchanges[self._statement]
        if self._used < len(recorded):
            if recorded[self._used].request != request:
                raise self._differs("has another request than the search makes")
            reply = recorded[self._used].reply
        else:
            reply = self._send(call, request)
        self._used += 1
        return self._source.reply_of(reply)

    def _send(self, call: Any, request: Any) -> dict[str, Any]:
        if not self._is_live:
            raise self._differs("is cut short: it lacks a reply that the search needs")
        if self._budget is not None and self._sent >= self._budget:
            raise _BudgetSpent
        self._sent += 1
        # The search gets the reply as it is stored, so that a replay cannot see anything else.
        reply: dict[str, Any] = _as_stored(self._source.send(call))
        if "error" in reply:
            self._refusal = request, reply
        else:
            self._journal.add(self._statement, request, reply)
        self._report_progress()
        return reply

    def _keep_refusal(self) -> None:
        if self._refusal:
            self._journal.add(self._statement, *self._refusal)
            self._refusal = None

    def _report_progress(self) -> None:
        if self._progress:
            self._progress(self._done, len(self._journal.statements), self._sent)

    def _differs(self, problem: str) -> FileError:
        journal = self._journal
        number = journal.statements.index(self._statement) + 1
        return FileError(
            f"{journal.name}, statement {number}: the recording {problem}. Unless it was edited, "
            f"use the release that made it, coi-middleware {journal.release}"
        )


def _as_stored(value: Any) -> Any:
    return json.loads(json.dumps(value))
