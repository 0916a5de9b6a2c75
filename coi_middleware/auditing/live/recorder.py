"""Where an audit's replies come from: the recording if it holds them, and otherwise the source."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from coi_middleware.auditing.live.journal import Journal, RecordedRequest
from coi_middleware.errors import FileError
from coi_middleware.search.loop import Calls, drive

Result = TypeVar("Result")
Progress = Callable[[int, int, int], object]
"""Takes the statements done, the statements in all, and the requests sent in this run."""


class Channel(Protocol):
    """The way to a source. Only `send` does I/O, and what it returns is stored."""

    def request_of(self, call: Any) -> Any:
        """The call as JSON."""

    def send(self, call: Any) -> dict[str, Any]:
        """The reply as JSON. It has the key "error" for a refusal that the work may get past."""

    def reply_of(self, stored: dict[str, Any]) -> Any:
        """What the work takes. Raises a stored refusal."""


class Stopped(Exception):
    """The audit cannot go on now, and can later. The message says why."""


class OtherRequest(Exception):
    """The recording holds another request than the one asked for now, or one that cannot be followed up."""


class Recorder:
    def __init__(
        self, journal: Journal, *, is_live: bool, budget: int | None = None, progress: Progress | None = None
    ) -> None:
        self.journal, self.is_live, self._budget, self._progress = journal, is_live, budget, progress
        self._sent = 0
        self.stopped: str | None = None
        """Why no more requests are sent in this run."""
        self._statement = ""
        self._used = Counter[str]()
        self._refusal: tuple[str, Any, dict[str, Any]] | None = None
        """It is recorded once the work gets past it. One that ends the run is asked again on resuming."""
        self.ending: dict[str, Any] = {}
        """What the statement's last line holds, or will hold."""

    @property
    def is_done(self) -> bool:
        """Whether the statement was finished earlier, so that no request may be sent for it."""
        return self._statement in self.journal.endings

    def record(self, statement: str, work: Callable[[], Result]) -> Result:
        """Do a statement's work, which asks its questions through `run`, and mark the statement as done."""
        self._statement, self._used = statement, Counter()
        self.ending = dict(self.journal.endings.get(statement, {}))
        held = len(self.journal.requests[statement])
        if not (self.is_done or self.is_live):
            raise self.refused("is cut short: it does not reach the statement's end")
        if self.is_done and self.ending["replies"] != held:
            raise self.refused(f"has {held} replies, and its last line says {self.ending['replies']}")
        try:
            result = work()
        except OtherRequest:
            if self.is_done:
                raise self.refused("lacks a request that the audit of this statement sends") from None
            self.journal.begin_again(statement, "it was begun with other requests")
            return self.record(statement, work)
        if not self.is_done:
            self.journal.end(statement, self.ending | {"replies": len(self.journal.requests[statement])})
        self._report_progress()
        return result

    def run(self, purpose: str, channel: Channel, calls: Calls[Result]) -> Result:
        result = drive(calls, lambda call: channel.reply_of(self._reply(purpose, channel, call)))
        self._keep_refusal()
        return result

    def recorded(self, purpose: str) -> list[RecordedRequest]:
        return [one for one in self.journal.requests[self._statement] if one.purpose == purpose]

    def give_up(self, reason: str) -> Stopped:
        """The statement's replies are worthless, so it starts afresh when the audit is resumed."""
        self.journal.begin_again(self._statement, reason)
        self.stopped = reason
        return Stopped(reason)

    def refused(self, problem: str) -> FileError:
        journal = self.journal
        if self._statement not in journal.statements:
            return FileError(f"{journal.name}: the recording {problem}")
        number = journal.statements.index(self._statement) + 1
        return FileError(f"{journal.name}, statement {number}: the recording {problem}")

    def _reply(self, purpose: str, channel: Channel, call: Any) -> dict[str, Any]:
        self._keep_refusal()
        request, recorded, used = (
            as_stored(channel.request_of(call)),
            self.recorded(purpose),
            self._used[purpose],
        )
        self._used[purpose] += 1
        if used < len(recorded) and recorded[used].request == request:
            return recorded[used].reply
        if used < len(recorded) or self.is_done:
            raise OtherRequest
        if self._budget is not None and self._sent >= self._budget:
            self.stopped = self.stopped or "its budget ran out"
        if self.stopped:
            raise Stopped(self.stopped)
        self._sent += 1
        # The work gets the reply as it is stored, so that a replay cannot see anything else.
        reply: dict[str, Any] = as_stored(channel.send(call))
        if "error" in reply:
            self._refusal = purpose, request, reply
        else:
            self.journal.add(self._statement, purpose, request, reply)
        self._report_progress()
        return reply

    def _keep_refusal(self) -> None:
        if self._refusal:
            self.journal.add(self._statement, *self._refusal)
            self._refusal = None

    def _report_progress(self) -> None:
        if self._progress:
            journal = self.journal
            done = sum(one in journal.endings or one in journal.format_1_proofs for one in journal.statements)
            self._progress(done, len(journal.statements), self._sent)


def as_stored(value: Any) -> Any:
    return json.loads(json.dumps(value))
