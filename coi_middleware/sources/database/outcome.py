"""The rows that the user gets, in the driver's own types, and the report on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

from sqlglot import exp

from coi_middleware.profile import Profile
from coi_middleware.proof.check import check
from coi_middleware.proof.report import Report
from coi_middleware.search.loop import Calls
from coi_middleware.sources.database import resend_original
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.key_types.form import KeyForm
from coi_middleware.sources.database.reporting import UNKNOWN, report_on
from coi_middleware.sources.database.rows import cells_of, without_hidden
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.transcript import Transcript
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import expand_star


@dataclass(frozen=True)
class Answer:
    rows: Sequence[Any]
    """Without hidden columns, in the kind of sequence that the driver's fetchall returns."""
    description: Sequence[Any]
    report: Report
    unmoved: bool
    """Whether these are the rows that the source itself puts first."""
    worrying: bool
    """Whether the user should be told that the answer is not certified."""
    native: Any = None
    """The driver's own result for a statement that had the user's columns."""


@dataclass(frozen=True)
class Outcome:
    """The ways in which a statement can end."""

    backend: SqlBackend
    profile: Profile
    window: slice
    """OFFSET and LIMIT."""

    def own_answer(self, proved: Transcript) -> Calls[Answer]:
        """The source's own rows, which the checker has passed."""
        own = self.backend.own
        assert own is not None
        may_differ = self._should_resend() and not resend_original.leaves_no_choice(self.backend, own)
        if may_differ and (answer := (yield from self._resent(proved, own))):
            return answer
        rows, description = own.fetched.cut_to(own.width)
        report = self._report(proved, None, description, rows, own.values)
        return Answer(rows, description, report, unmoved=True, worrying=False, native=own.fetched.native)

    def _should_resend(self) -> bool:
        return resend_original.may_differ(self.backend.intent) and self.backend.can_send_one_more

    def _resent(self, proved: Transcript, own: Served) -> Calls[Answer | None]:
        """The rows of the statement with no hidden columns. None if they are not shown to be as good."""
        fetched = yield from self.backend.send_as_written()
        rows, description = fetched.rows, fetched.description
        resent = resend_original.read_resent(self.backend.intent, own, fetched)
        transcript = replace(
            proved,
            evidence=replace(proved.evidence, resent=resent),
            roles=replace(proved.roles, resent=self.backend.step_of(fetched)),
        )
        if not check(transcript.evidence).exact:
            transcript = yield from resend_original.fetch_cut_ties(self.backend, transcript)
        if check(transcript.evidence).exact:
            report = self._report(transcript, None, description, rows, own.values)
        elif resend_original.has_other_spellings(resent):
            report = self._unproved("it gave other spellings of its sort keys than those proved", len(rows))
        else:
            return None
        return Answer(rows, description, report, unmoved=True, worrying=False, native=fetched.native)

    def found(self, transcript: Transcript, reason: str | None) -> Answer:
        """The best rows of all the pages. `reason` says why they are not all certified."""
        sample, listed = self.backend.sample, self.backend.listed
        assert sample is not None
        best = check(transcript.evidence).answer
        contents: Sequence[Any] = [row.content for row in best]
        if isinstance(sample.fetched.rows, tuple):
            contents = tuple(contents)
        rows, description = without_hidden(contents, sample.fetched.description, sample.width)
        values = list(zip(*(row.values for row in best), strict=True))
        report = self._report(transcript, reason, description, rows, values)
        slots = listed.slots if listed else ()
        unmoved = list(slots[self.window]) == [row.identity for row in best]
        return Answer(
            rows, description, report, unmoved, worrying=not report.exact, native=sample.fetched.native
        )

    def passed_on(self, reason: str, *, worrying: bool) -> Calls[Answer]:
        """The source's answer to the user's own statement, about which nothing is proved."""
        backend = self.backend
        served, window = backend.own, slice(None)
        if served is None and backend.is_spent:
            served, window = backend.head, self.window
        if served is None:
            served, window = (yield from backend.send_own()), slice(None)
        fetched, passes = served.fetched, served.holds(served.statement.matches)
        if self._should_resend() and (all(passes) or not worrying):
            fetched = yield from backend.send_as_written()
            report = self._unproved(reason, len(fetched.rows))
            return Answer(fetched.rows, fetched.description, report, True, worrying, fetched.native)
        if worrying:  # The source is in doubt, so a row that seems to fail the filter probably does.
            kind = tuple if isinstance(fetched.rows, tuple) else list
            fetched.rows = kind(compress(fetched.rows, passes))
        fetched.rows = fetched.rows[window]
        rows, description = fetched.cut_to(served.width)
        report = self._unproved(reason, len(rows))
        return Answer(rows, description, report, unmoved=True, worrying=worrying, native=fetched.native)

    def _unproved(self, reason: str, length: int) -> Report:
        sent, fetched = self.backend.sent, self.backend.rows_fetched
        return Report(False, reason, sent, rows_fetched=fetched, verdicts=[UNKNOWN] * length)

    def _report(
        self,
        transcript: Transcript,
        reason: str | None,
        description: Sequence[Any],
        rows: Sequence[Any],
        values: Sequence[Sequence[Any]],
    ) -> Report:
        backend = self.backend
        key_values = values_as_written(backend.intent, backend.ordering.forms, values)
        flags = partial(
            algorithm_1, backend.intent, backend.params, self.profile, description, rows, key_values
        )
        return report_on(
            transcript.evidence,
            backend.sent,
            backend.rows_fetched,
            description,
            reason=reason,
            flags=flags,
            transcript=lambda: transcript,
        )


def values_as_written(
    intent: Intent, forms: Sequence[KeyForm], values: Sequence[Sequence[Any]]
) -> dict[int, Sequence[Any]]:
    """By a key's index, its values. A key that was read in another form, as an enum is, is left out."""
    return {at: column for at, column in enumerate(values) if forms[at].key.sql == intent.keys[at].sql}


def algorithm_1(
    intent: Intent,
    params: Any,
    profile: Profile,
    description: Sequence[Any],
    rows: Sequence[Any],
    key_values: dict[int, Sequence[Any]],
) -> list[bool] | None:
    """Applies it to the answer's values of the table's own columns, whether selected or sorted by."""
    from coi_middleware.sources.database.flags import algorithm_1_flags

    names = [column[0] for column in description]
    cells = [cells_of(row, names) for row in rows]
    columns: dict[str, Sequence[Any]] = {}
    for index, item in enumerate(expand_star(intent.items, names, intent.dialect)):
        if item and isinstance(item.node, exp.Column):
            columns[item.node.name.casefold()] = [row[index] for row in cells]
    for index, values in key_values.items():
        if isinstance(node := intent.keys[index].node, exp.Column):
            columns[node.name.casefold()] = values
    return algorithm_1_flags(intent, params, profile, columns)
