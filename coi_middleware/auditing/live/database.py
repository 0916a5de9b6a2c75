"""A SQL source under audit."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from typing import Any

from coi_middleware.auditing.live.evidence import (
    CHANGED,
    Matches,
    NotEvidence,
    PageEvidence,
    Ranked,
    require_certified,
)
from coi_middleware.auditing.live.recorder import Recorder
from coi_middleware.auditing.live.statements import Asked, Question, bracketed, widen
from coi_middleware.dbapi import steps
from coi_middleware.dbapi.fetching import fetch
from coi_middleware.errors import ArgumentError, is_ctrl_c
from coi_middleware.profile import Profile
from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.sources.database.fetched import Arguments, Fetched
from coi_middleware.sources.database.memory import SourceMemory
from coi_middleware.sources.database.rows import plain_rows
from coi_middleware.sources.database.searching import Searching
from coi_middleware.sources.database.stored_parts import read_result, write_result
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.parse import Declined


class Comparing(Searching):
    """The search, which afterwards ranks the source's own page as it ranked the answer.

    Only the search knows how the engine orders text, so no other comparison would do.
    """

    def proved(self) -> Sequence[Row]:
        return self._closed.pool.rows[: self._need]

    def own_page(self) -> Calls[Sequence[Row]]:
        """Fetched afresh, and without the rows that fail the filter."""
        backend = self._backend
        backend.own = backend.listed = None
        served = yield from backend.ask_own()
        return backend.reader.read(served).rows


class Database:
    def __init__(self, profile: Profile, dialect: Dialect, connection: Any = None) -> None:
        if not dialect.follow_ups:
            raise ArgumentError(
                f"answers cannot be certified in {dialect.name}, so it cannot be audited live"
            )
        self._profile, self._dialect, self._connection = profile, dialect, connection

    def prepare(self, statement: str, question: Question) -> Asked:
        return widen(statement, question, self._dialect, self._profile)

    def examine(self, asked: Asked, recorder: Recorder) -> PageEvidence:
        try:
            return recorder.run("search", self, self._examine(asked))
        except (Declined, OutOfQueries) as stop:
            raise NotEvidence(f"the answer is not certified: {stop}") from None

    def later_doubt(self, asked: Asked) -> None:
        """A database's statements lean on nothing that others showed."""

    def count_matches(self, asked: Asked, groups: Sequence[Any], recorder: Recorder) -> Matches | None:
        """The window gives the total even if the source serves only the first of the groups."""
        clauses = self._intent(asked).clauses
        select, tables = (
            clauses.text[: clauses.items[0][0].start],
            clauses.text[clauses.items_end : clauses.where_end],
        )
        rows = f"{select} {bracketed(asked.by)} AS audit_group {tables.lstrip(', ')}\n"
        sql = f"SELECT audit_group, count(*), sum(count(*)) OVER () FROM ({rows}) AS audit_rows GROUP BY 1"
        counts = recorder.run("count", self, _fetching(sql)).rows
        if not counts:
            return None
        by_group, total = {repr(group): int(count) for group, count, _ in counts}, int(counts[0][2])
        return Matches(total, by_group, is_complete=sum(by_group.values()) == total)

    def _examine(self, asked: Asked) -> Calls[PageEvidence]:
        intent = self._intent(asked)
        first: Fetched = yield (asked.sql if asked.is_sorted else _unsorted(intent),)
        # Nothing is carried over from other statements, so that each can be replayed alone.
        search = Comparing(
            intent, None, self._profile, [], source=SourceMemory(), last_time=None, quota_left=None
        )
        answer = yield from search.run()
        require_certified(answer.report)
        names = [column[0] for column in first.description]
        proved = search.proved()
        best = [Ranked(tuple(cells), row.rank) for cells, row in zip(answer.rows, proved, strict=True)]

        def keys_of(rows: Sequence[Sequence[Any]]) -> list[str]:
            return [repr(asked.parts(cells)[3]) for cells in rows]

        if not asked.is_sorted:
            # Only ties matter here, and rows tie if their sort values are the same.
            shown, best = (
                [Ranked(tuple(cells), (repr(asked.parts(cells)[3]),)) for cells in rows]
                for rows in (first.rows, answer.rows)
            )
        elif keys_of(first.rows) == keys_of(answer.rows[: len(first.rows)]):
            shown = [Ranked(cells, row.rank) for cells, row in zip(first.rows, best, strict=False)]
        else:
            # A page from before the search and one from after it must both differ from its answer.
            again = yield from search.own_page()
            shown = [Ranked(tuple(row.content[: len(names)]), row.rank) for row in again]
            is_right = [row.rank for row in again] == [row.rank for row in proved[: len(again)]]
            if is_right and not _holds_all(keys_of(first.rows), keys_of([row.cells for row in shown])):
                raise NotEvidence(CHANGED)
        report = answer.report
        return PageEvidence(names, shown, best, len(asked.keys), report.basis, report.assumptions)

    def _intent(self, asked: Asked) -> Intent:
        return read_intent(asked.sql, self._dialect, pure=self._profile.source.pure_functions)

    def request_of(self, call: Arguments) -> Any:
        return call[0]

    def send(self, call: Arguments) -> dict[str, Any]:
        try:
            with closing(self._connection.cursor()) as cursor, plain_rows(cursor):
                cursor.execute(*call)
                fetched = steps.run(fetch(cursor))
                return write_result(fetched)
        except Declined as declined:
            return {"error": str(declined)}
        except RuntimeError as error:
            if is_ctrl_c(error):
                raise KeyboardInterrupt from None
            raise

    def reply_of(self, stored: dict[str, Any]) -> Fetched:
        if "error" in stored:
            raise Declined(stored["error"])
        return read_result(stored)

    def close(self) -> None:
        """The connection is the caller's."""


def _fetching(sql: str) -> Calls[Fetched]:
    fetched: Fetched = yield (sql,)
    return fetched


def _unsorted(intent: Intent) -> str:
    clauses = intent.clauses
    return f"{clauses.text[: clauses.order_start]} {clauses.text[clauses.paging_start : clauses.end]}"


def _holds_all(page: list[str], rows: list[str]) -> bool:
    """Whether the page has these rows in this order, perhaps among others that fail the filter."""
    remaining = iter(page)
    return all(row in remaining for row in rows)
