"""The rows that the user gets, in the driver's own types, and the report on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

from sqlglot import exp

from coi_middleware.profile import Profile
from coi_middleware.proof.report import Report, Verdict
from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls
from coi_middleware.search.prover import Prover
from coi_middleware.search.spans.span import Span
from coi_middleware.sources.database import written
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_types.form import KeyForm
from coi_middleware.sources.database.rows import cells_of, trimmed
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.verdicts import judge
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import expand_star

CERTIFIED, _UNKNOWN = Verdict("certified"), Verdict("unknown")
_UNCHECKED_FILTER = "every row served passes WHERE, which cannot be checked row by row"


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

    def own_answer(self, prover: Prover[Span]) -> Calls[Answer]:
        """The source's own rows, which were proved right."""
        own = self.backend.own
        assert own is not None
        may_differ = self._should_send_as_written() and not written.leaves_no_choice(self.backend, own)
        if may_differ and (answer := (yield from self._as_written(prover, own))):
            return answer
        values = own.values
        rows, description = without_hidden(own.fetched, own.width)
        report = self._report(prover, None, [CERTIFIED] * len(rows), description, rows, values)
        return Answer(rows, description, report, unmoved=True, worrying=False, native=own.fetched.native)

    def _should_send_as_written(self) -> bool:
        return written.may_differ(self.backend.intent) and self.backend.can_send_one_more

    def _as_written(self, prover: Prover[Span], own: Served) -> Calls[Answer | None]:
        """The rows of the statement with no hidden columns. None if they are not shown to be as good."""
        intent = self.backend.intent
        fetched = yield from self.backend.send_as_written()
        rows, description = fetched.rows, fetched.description
        likeness = written.compare(intent, own, fetched)
        # These rows have no flag to show that they pass the filter.
        may_leak = self.backend.terms.expects_leaks or any(page.leaked for page in prover.pages)
        trusts_filter = likeness == "same keys" and not (may_leak and intent.filter_sql)
        is_right = likeness == "same rows" or trusts_filter
        if is_right or (yield from written.has_other_tied_rows(self.backend, own, fetched)):
            report = self._report(prover, None, [CERTIFIED] * len(rows), description, rows, own.values)
            if trusts_filter and intent.filter_sql and _UNCHECKED_FILTER not in report.assumptions:
                report.assumptions.append(_UNCHECKED_FILTER)
        elif likeness == "other spellings":
            report = self._unproved("it gave other spellings of its sort keys than those proved", len(rows))
        else:
            return None
        return Answer(rows, description, report, unmoved=True, worrying=False, native=fetched.native)

    def found(self, prover: Prover[Span], reason: str | None) -> Answer:
        """The best rows of all the pages. `reason` says why they are not all certified."""
        sample, listed = self.backend.sample, self.backend.listed
        assert sample is not None
        best = prover.pool.rows[self.window]
        rows, description = _dressed(sample, best)
        certified = min(max(prover.certified() - self.window.start, 0), len(best))
        slots = listed.slots if listed else ()
        verdicts = [CERTIFIED] * certified + judge(
            best[certified:], prover.pool, slots, partial(_as_tuple, sample)
        )
        values = list(zip(*(row.values for row in best), strict=True))
        report = self._report(prover, reason, verdicts, description, rows, values)
        unmoved = list(slots[self.window]) == [row.identity for row in best]
        return Answer(
            rows, description, report, unmoved, worrying=reason is not None, native=sample.fetched.native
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
        if self._should_send_as_written() and (all(passes) or not worrying):
            fetched = yield from backend.send_as_written()
            report = self._unproved(reason, len(fetched.rows))
            return Answer(fetched.rows, fetched.description, report, True, worrying, fetched.native)
        if worrying:  # The source is in doubt, so a row that seems to fail the filter probably does.
            kind = tuple if isinstance(fetched.rows, tuple) else list
            fetched.rows = kind(compress(fetched.rows, passes))
        fetched.rows = fetched.rows[window]
        rows, description = without_hidden(fetched, served.width)
        report = self._unproved(reason, len(rows))
        return Answer(rows, description, report, unmoved=True, worrying=worrying, native=fetched.native)

    def _unproved(self, reason: str, length: int) -> Report:
        sent, fetched = self.backend.sent, self.backend.rows_fetched
        return Report(False, reason, sent, rows_fetched=fetched, verdicts=[_UNKNOWN] * length)

    def _report(
        self,
        prover: Prover[Span],
        reason: str | None,
        verdicts: list[Verdict],
        description: Sequence[Any],
        rows: Sequence[Any],
        values: Sequence[Sequence[Any]],
    ) -> Report:
        intent, need = self.backend.intent, self.window.stop
        claims_something = reason is None or CERTIFIED in verdicts[:1]
        assumptions = prover.assumptions(need) if claims_something else []
        if assumptions and intent.filter_sql and not intent.filter_is_portable:
            assumptions.append(_UNCHECKED_FILTER)
        key_values = values_as_written(intent, self.backend.ordering.forms, values)
        return Report(
            exact=reason is None,
            reason=reason or "every row is certified",
            statements=self.backend.sent,
            rewritten=True,
            rows_fetched=self.backend.rows_fetched,
            verdicts=verdicts,
            assumptions=assumptions,
            basis=prover.basis(need) if claims_something else None,
            _flags=partial(
                algorithm_1, intent, self.backend.params, self.profile, description, rows, key_values
            ),
        )


def without_hidden(fetched: Fetched, width: int) -> tuple[Sequence[Any], Sequence[Any]]:
    """The rows and their description.

    Each row takes the place of the wider one, so that memory holds only one.
    """
    description, is_tuple = fetched.description[:width], isinstance(fetched.rows, tuple)
    rows = fetched.rows if isinstance(fetched.rows, list) else list(fetched.rows)
    if rows and type(rows[0]) is tuple:
        for index, row in enumerate(rows):
            rows[index] = row[:width]
    else:
        names = tuple(column[0] for column in description)
        rows[:] = [trimmed(row, names) for row in rows]
    return tuple(rows) if is_tuple else rows, description


def _dressed(sample: Served, rows: Sequence[Row]) -> tuple[Sequence[Any], Sequence[Any]]:
    contents = [row.content for row in rows]
    is_tuple = isinstance(sample.fetched.rows, tuple)
    return without_hidden(
        Fetched(tuple(contents) if is_tuple else contents, sample.fetched.description), sample.width
    )


def _as_tuple(sample: Served, row: Row) -> tuple[Any, ...]:
    names = tuple(sample.names[: sample.width])
    return tuple(cells_of(trimmed(row.content, names), names))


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
