"""One pass over an audit's statements. A reply comes from the recording if it is there, or else live."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

from coi_middleware.auditing.live.compare import Compared, compare
from coi_middleware.auditing.live.evidence import Auditee, Evidence, NotEvidence, Replies
from coi_middleware.auditing.live.journal import Journal
from coi_middleware.auditing.live.result import PageAudit
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.errors import FileError
from coi_middleware.search.loop import drive

Progress = Callable[[int, int, int], object]
"""Takes the statements done, the statements in all, and the requests sent in this run."""


class _BudgetSpent(Exception):
    pass


class _OtherSearch(Exception):
    """The search does not ask what the recording holds."""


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
        self.searched_otherwise = 0
        """How many statements were judged from their stored proofs."""
        self._refusal: tuple[Any, dict[str, Any]] | None = None
        """It is recorded once the search gets past it. One that ends the run is asked again on resuming."""

    def audit(self, asked: Asked) -> Compared:
        self._statement, self._used = asked.statement, 0
        if not self._is_live and self._proof is None:
            raise self._refused("is cut short: it does not reach the statement's end")
        try:
            found = self._search(asked)
        except _BudgetSpent:
            return Compared(PageAudit(asked.statement, "not reached", self._used))
        except _OtherSearch:
            found = self._prove_again(asked)
        if self._proof is None:
            self._journal.conclude(asked.statement, self._proof_of(asked, found))
        self._done += 1
        self._report_progress()
        return self._compare(asked, found)

    @property
    def _proof(self) -> dict[str, Any] | None:
        return self._journal.proofs.get(self._statement)

    @property
    def _replies(self) -> Replies:
        return [exchange.reply for exchange in self._journal.exchanges[self._statement]]

    def _search(self, asked: Asked) -> Evidence | NotEvidence:
        found: Evidence | NotEvidence
        try:
            found = drive(self._source.examine(asked), self._call)
        except NotEvidence as reason:
            found = reason
        self._keep_refusal()
        if self._proof is not None and self._used < len(self._replies):
            raise _OtherSearch
        return found

    def _proof_of(self, asked: Asked, found: Evidence | NotEvidence) -> dict[str, Any]:
        replies = self._replies
        if isinstance(found, NotEvidence):
            return {"replies": len(replies), "not_counted": str(found)}
        facts = {"names": found.names, "keys": found.keys, "assumptions": found.assumptions}
        return {"replies": len(replies), **facts, **self._source.proof_of(asked, found, replies)}

    def _prove_again(self, asked: Asked) -> Evidence | NotEvidence:
        """The recording was made by another search than this release's, so the prover gets its pages."""
        proof, replies = self._proof or {}, self._replies
        self.searched_otherwise += 1
        try:
            if proof["replies"] != len(replies):
                raise self._refused(f"has {len(replies)} replies, and its proof is of {proof['replies']}")
            if "not_counted" in proof:
                return NotEvidence(proof["not_counted"])
            return self._source.evidence_of(asked, proof, replies)
        except NotEvidence as reason:
            return reason
        except (LookupError, TypeError, ValueError) as error:
            raise self._refused(f"holds what no audit records: {error}") from error

    def _compare(self, asked: Asked, found: Evidence | NotEvidence) -> Compared:
        requests = len(self._replies)
        try:
            if isinstance(found, NotEvidence):
                raise found
            return compare(asked, found, requests)
        except NotEvidence as reason:
            return Compared(PageAudit(asked.statement, "not counted", requests, reason=str(reason)))

    def _call(self, call: Any) -> Any:
        self._keep_refusal()
        request = _as_stored(self._source.request_of(call))
        recorded = self._journal.exchanges[self._statement]
        if self._used < len(recorded) and recorded[self._used].request == request:
            reply = recorded[self._used].reply
        elif self._proof is not None:
            raise _OtherSearch
        else:
            self._used = len(recorded)  # Any replies that are left were to another release's search.
            reply = self._send(call, request)
        self._used += 1
        return self._source.reply_of(reply)

    def _send(self, call: Any, request: Any) -> dict[str, Any]:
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

    def _refused(self, problem: str) -> FileError:
        number = self._journal.statements.index(self._statement) + 1
        return FileError(f"{self._journal.name}, statement {number}: the recording {problem}")


def _as_stored(value: Any) -> Any:
    return json.loads(json.dumps(value))
