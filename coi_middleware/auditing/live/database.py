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
    ranks_of,
)
from coi_middleware.auditing.live.journal import RecordedRequest
from coi_middleware.auditing.live.recorder import Recorder, as_stored
from coi_middleware.auditing.live.statements import Asked, Question, bracketed, widen
from coi_middleware.dbapi import steps
from coi_middleware.dbapi.fetching import fetch
from coi_middleware.errors import ArgumentError, is_ctrl_c
from coi_middleware.profile import Profile
from coi_middleware.proof.check import check
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.sources.database.fetched import Arguments, Fetched
from coi_middleware.sources.database.memory import SourceMemory
from coi_middleware.sources.database.rows import plain_rows
from coi_middleware.sources.database.searching import Searching
from coi_middleware.sources.database.stored_parts import read_result, write_result
from coi_middleware.sources.database.stored_transcript import Reread, read_transcript, write_transcript
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.parse import Declined

Cells = Sequence[Any]


class AuditSearch(Searching):
    def fetch_own_page(self) -> Calls[None]:
        """With the hidden columns that rank its rows. Only the engine knows how it orders text."""
        self._backend.own = self._backend.listed = None
        yield from self._backend.ask_own()


class DatabaseAuditee:
    def __init__(self, profile: Profile, dialect: Dialect, connection: Any = None) -> None:
        if not dialect.follow_ups:
            raise ArgumentError(
                f"answers cannot be certified in {dialect.name}, so it cannot be audited live"
            )
        self._profile, self._dialect, self._connection = profile, dialect, connection

    def prepare(self, statement: str, question: Question) -> Asked:
        return widen(statement, question, self._dialect, self._profile)

    def examine(self, asked: Asked, recorder: Recorder) -> PageEvidence:
        sql = asked.sql if asked.is_sorted else _unsorted(self._intent(asked))
        try:
            first = recorder.run("page", self, _fetching(sql)).rows
        except Declined as declined:
            raise NotEvidence(f"the page cannot be read: {declined}") from None
        if not recorder.is_done:
            recorder.ending |= self._search(asked, first, recorder)
        if "uncertified" in recorder.ending:
            raise NotEvidence(f"the answer is not certified: {recorder.ending['uncertified']}")
        reread = read_transcript(
            _with_replies(recorder.ending["transcript"], recorder.recorded("search"), asked)
        )
        conclusion = check(reread.evidence)
        if not conclusion.exact:
            raise NotEvidence("the answer is not certified: the recorded replies do not prove it")
        if asked.is_sorted:
            best = [
                Ranked(cells, row.rank) for cells, row in zip(reread.rows, conclusion.answer, strict=True)
            ]
            shown = _ranked_page(asked, first, best, reread)
        else:
            # Only ties matter here, and rows tie if their sort values are the same.
            shown, best = (
                [Ranked(tuple(row), (_keys(asked, row),)) for row in rows] for rows in (first, reread.rows)
            )
        return PageEvidence(
            reread.names, shown, best, len(asked.keys), conclusion.basis, conclusion.assumptions
        )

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

    def request_of(self, call: Arguments) -> Any:
        return call[0]

    def send(self, call: Arguments) -> dict[str, Any]:
        try:
            with closing(self._connection.cursor()) as cursor, plain_rows(cursor):
                cursor.execute(*call)
                return write_result(steps.run(fetch(cursor)))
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

    def _search(self, asked: Asked, first: Sequence[Cells], recorder: Recorder) -> dict[str, Any]:
        """For the statement's last line: what each request was written from, or why nothing is proved."""
        search = AuditSearch(
            self._intent(asked),
            None,
            self._profile,
            [],
            source=SourceMemory(),
            last_time=None,
            quota_left=None,
        )
        try:
            answer = recorder.run("search", self, search.run())
            if not (answer.report.exact and answer.report._transcript):
                return {"uncertified": answer.report.reason}
            if asked.is_sorted and not _agree(asked, first, answer.rows):
                recorder.run("search", self, search.fetch_own_page())
        except (Declined, OutOfQueries) as stop:
            return {"uncertified": str(stop)}
        transcript = as_stored(write_transcript(answer.report._transcript()))
        transcript["steps"] = [step["asked"] for step in transcript["steps"]]
        return {"transcript": transcript}

    def _intent(self, asked: Asked) -> Intent:
        return read_intent(asked.sql, self._dialect, pure=self._profile.source.pure_functions)


def _with_replies(
    transcript: dict[str, Any], recorded: Sequence[RecordedRequest], asked: Asked
) -> dict[str, Any]:
    """The statement is the audit's own, and each step has the text and the reply that were recorded."""
    answered = [one for one in recorded if "error" not in one.reply]
    pairs = zip(transcript["steps"], answered, strict=True)
    whole = [{"asked": request, "sent": one.request, **one.reply} for request, one in pairs]
    return transcript | {"statement": asked.sql, "steps": whole}


def _ranked_page(
    asked: Asked, first: Sequence[Cells], best: Sequence[Ranked], reread: Reread
) -> list[Ranked]:
    """Without the rows that fail the filter."""
    if _agree(asked, first, reread.rows):
        return [Ranked(tuple(cells), row.rank) for cells, row in zip(first, best, strict=False)]
    # A page from before the search and one from after it must both differ from its answer.
    if reread.last_page is None:
        raise NotEvidence("the page was not fetched again after the search")
    shown = [Ranked(tuple(row.content[: len(reread.names)]), row.rank) for row in reread.last_page.rows]
    remaining = (_keys(asked, cells) for cells in first)
    was_the_same = all(_keys(asked, row.cells) in remaining for row in shown)
    if ranks_of(shown) == ranks_of(best[: len(shown)]) and not was_the_same:
        raise NotEvidence(CHANGED)
    return shown


def _keys(asked: Asked, cells: Cells) -> str:
    return repr(asked.parts(cells)[3])


def _agree(asked: Asked, page: Sequence[Cells], answer: Sequence[Cells]) -> bool:
    return [_keys(asked, row) for row in page] == [_keys(asked, row) for row in answer[: len(page)]]


def _fetching(sql: str) -> Calls[Fetched]:
    fetched: Fetched = yield (sql,)
    return fetched


def _unsorted(intent: Intent) -> str:
    clauses = intent.clauses
    return f"{clauses.text[: clauses.order_start]} {clauses.text[clauses.paging_start : clauses.end]}"
