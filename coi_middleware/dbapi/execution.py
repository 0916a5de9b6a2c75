"""One call of `execute` with a ranked statement: search for its true answer, or else send it as it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from coi_middleware.dbapi.fetching import Refused, described, fetch, has_narrow_encoding, why_refused
from coi_middleware.dbapi.session import Session
from coi_middleware.dbapi.steps import Steps
from coi_middleware.search.loop import relay
from coi_middleware.sources.database.fetched import Arguments, Fetched
from coi_middleware.sources.database.outcome import Answer
from coi_middleware.sources.database.rows import plain_rows
from coi_middleware.sql.dialects import driver_name
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined


@dataclass
class Execution:
    session: Session
    cursor: Any
    """The driver's."""
    sql: str
    params: Any
    percent: bool
    send: Callable[..., Any]
    """The driver's `execute`, with the user's options, for a statement of ours."""
    send_as_written: Callable[[], Any]
    sent: list[str] = field(default_factory=list)
    returned: Any = None
    """What the driver's `execute` last returned."""
    holds_own_result: bool = False
    """Whether the cursor holds the unread result of the user's statement."""

    def steps(self, intent: Intent | None) -> Steps[Answer | Declined]:
        """The answer, or why the statement is to be passed on. None needs the result's columns first."""
        try:
            if intent is None:
                intent = yield from self._read_with_columns()
            with plain_rows(self.cursor):
                work = self.session.answer(
                    intent, self.params, self.sent, may_not_decode=has_narrow_encoding(self.cursor)
                )
                return (yield from relay(work, self._fetch))
        except Declined as declined:
            return declined
        except Refused as refused:
            return Declined(str(refused))

    def _read_with_columns(self) -> Steps[Intent]:
        """Only the engine knows what a star stands for."""
        if driver_name(self.cursor) == "duckdb":
            yield partial(self.send, f"DESCRIBE {self.sql}", self.params)
            columns = [row[0] for row in (yield self.cursor.fetchall)]
        else:
            self.returned = yield self.send_as_written
            self.sent.append(self.sql)
            self.holds_own_result = True
            columns = [column[0] for column in described(self.cursor)]
        intent = self.session.read_with(self.sql, self.percent, columns)
        if isinstance(intent, Declined):
            raise Declined(str(intent))
        if self.sent and self.session.profile.source.max_queries == 1:
            raise Declined("its one query went to learn what * stands for")
        return intent

    def _fetch(self, arguments: Arguments) -> Steps[Fetched]:
        self.holds_own_result = False
        try:
            self.returned = yield partial(self.send, *arguments)
        except Exception as error:
            if reason := why_refused(self.cursor, error):
                raise Refused(reason) from None
            raise
        return (yield from fetch(self.cursor))
