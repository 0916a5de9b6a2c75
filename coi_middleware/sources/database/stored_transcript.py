"""A transcript as JSON, and the evidence that it makes when it is read back with no search and no source.

Each statement is stored with the ranges that it asked for. Those are not believed: the statement is written
again from them, and must come out as the text that was sent. The pages are then read from the rows received.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from coi_middleware.errors import CoiError
from coi_middleware.proof.check import check
from coi_middleware.proof.database.evidence import Caution, DatabaseEvidence, ResultPage
from coi_middleware.sources.database import stored_parts
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_learning import KeyLearner, Outdated
from coi_middleware.sources.database.key_types import KEY_TYPES
from coi_middleware.sources.database.pages import PageReader, blank_evidence
from coi_middleware.sources.database.resend_original import read_resent, with_tied
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.statements import write_statement
from coi_middleware.sources.database.stored_values import from_json, to_json
from coi_middleware.sources.database.transcript import Roles, Transcript
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.parse import Declined

Stored = dict[str, Any]


@dataclass(frozen=True)
class Reread:
    evidence: DatabaseEvidence
    names: list[str]
    rows: list[tuple[Any, ...]]
    """The answer that the evidence is for. The checker's `answer` has their ranks, row for row."""
    last_page: ResultPage | None
    """That of the last step, if it has the user's columns. An audit fetches the source's own page last."""


def write_transcript(transcript: Transcript) -> Stored:
    intent, params, evidence = transcript.intent, transcript.params, transcript.evidence
    caution = evidence.caution
    return {
        "statement": intent.masked.restore(intent.masked.text),
        "parameters": write_parameters(params),
        "dialect": intent.dialect.name,
        "percent": intent.masked.percent,
        "pure_functions": list(intent.pure_functions),
        "columns": intent.columns,
        "detail": transcript.detail_sql,
        "caution": {
            "against_complete_pages": caution.against_complete_pages,
            "against_ties": caution.against_ties(),
            "pinned_slots": sorted(caution.pinned_slots),
            "expects_leaks": caution.expects_leaks,
            "bounds_bias": caution.bounds_bias,
        },
        "earlier": {
            "longest": evidence.longest,
            "ignored_range": evidence.ignored_range,
            "keys": transcript.known and stored_parts.write_ordering(transcript.known),
        },
        "steps": [
            {
                "sent": intent.masked.bind(step.text, params)[0],
                "asked": step.statement and stored_parts.write_request(step.statement),
                **stored_parts.write_result(step.fetched),
            }
            for step in transcript.steps
        ],
        "roles": asdict(transcript.roles) | {"pages": list(transcript.roles.pages)},
    }


def write_parameters(params: Any) -> Any:
    def plain(value: Any) -> Any:
        """A LIMIT may be a whole number of any type, such as numpy's."""
        if hasattr(value, "__index__") and not isinstance(value, int) and not hasattr(value, "__len__"):
            return operator.index(value)
        return value

    if isinstance(params, Mapping):
        return to_json({name: plain(value) for name, value in params.items()})
    return None if params is None else to_json([plain(value) for value in params])


def read_transcript(stored: Stored) -> Reread:
    """Raises ValueError, naming the cause, if it is damaged or its parts do not agree."""
    try:
        return _Reader(stored).read()
    except (Declined, CoiError) as error:
        raise ValueError(f"its statements cannot be read: {error}") from None
    except Outdated:
        raise ValueError("its results do not agree with what it says was known of the sort keys") from None
    except (LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise ValueError(f"a part of it is missing or malformed ({error!r})") from None


class _Reader:
    def __init__(self, stored: Stored) -> None:
        self._stored, self._params = stored, from_json(stored["parameters"])
        self._intent = read_intent(
            stored["statement"],
            dialect_named(stored["dialect"]),
            percent=stored["percent"],
            pure=stored["pure_functions"],
            columns=stored["columns"],
        )
        types_of = KEY_TYPES[self._intent.dialect.name]
        known = stored["earlier"]["keys"]
        self._types = types_of(self._intent)
        self._keys = KeyLearner(
            self._types, known and stored_parts.read_ordering(known, types_of(self._intent))
        )
        self._reader = PageReader(self._keys.ordering, self._types, self._params, stored["detail"])
        self._roles = Roles(**stored["roles"])
        self._served: dict[int, Served] = {}
        """By step, the results whose rows have ranks."""

    def read(self) -> Reread:
        steps, roles = self._stored["steps"], self._roles
        pages = {}
        for index, step in enumerate(steps):
            if step["asked"] is not None and (served := self._serve(index, step)):
                self._served[index] = served
                # A page is read at its own step, since later ones teach more of the order of text.
                if index in roles.pages:
                    pages[index] = self._reader.read(served, ranks_only=roles.ranks_only)
        evidence = replace(self._blank(), pages=tuple(pages[index] for index in roles.pages))

        with_columns = {at: one for at, one in self._served.items() if one.statement.columns.items}
        if roles.own is None:
            if roles.ranks_only:
                raise ValueError("it has ranks and no rows")
            sample = with_columns[max(with_columns)]
            cells: Sequence[Sequence[Any]] = [row.content for row in check(evidence).answer]
        else:
            sample = with_columns[roles.own]
            own = pages.get(roles.own) or self._reader.read(sample, ranks_only=True)
            evidence = self._with_resent(replace(evidence, own=own), sample)
            cells = evidence.resent.rows if evidence.resent else sample.cells

        last_page = None
        if last := with_columns.get(len(steps) - 1):
            last_page = self._reader.read(last)
        rows = [tuple(row[: sample.width]) for row in cells]
        return Reread(evidence, sample.names[: sample.width], rows, last_page)

    def _serve(self, index: int, step: Stored) -> Served | None:
        """None if the statement had to be sent again before its rows could be ranked."""
        ordering = self._keys.ordering
        request, columns = stored_parts.read_request(step["asked"], self._intent, ordering)
        if request.regions:
            columns = replace(columns, types=not self._keys.is_settled)
        statement = write_statement(request, ordering, self._types, columns)
        served = Served(statement, self._result(index, statement.text))
        if not request.regions or (self._keys.settle(served) and self._keys.place_values(served)):
            return served
        return None

    def _result(self, index: int, text: str) -> Fetched:
        step = self._stored["steps"][index]
        if self._intent.masked.bind(text, self._params)[0] != step["sent"]:
            raise ValueError(f"statement {index + 1} does not ask for what is stored beside it")
        return stored_parts.read_result(step)

    def _blank(self) -> DatabaseEvidence:
        said, earlier = self._stored["caution"], self._stored["earlier"]
        against_ties = said["against_ties"]
        caution = Caution(
            said["against_complete_pages"],
            lambda: against_ties,
            frozenset(said["pinned_slots"]),
            said["expects_leaks"],
            said["bounds_bias"],
        )
        blank = blank_evidence(self._intent, self._params, caution)
        return replace(blank, longest=earlier["longest"], ignored_range=earlier["ignored_range"])

    def _with_resent(self, evidence: DatabaseEvidence, own: Served) -> DatabaseEvidence:
        roles = self._roles
        if roles.resent is None:
            return evidence
        resent = read_resent(self._intent, own, self._result(roles.resent, self._intent.masked.text))
        if roles.tied is not None:
            tied = self._served[roles.tied]
            resent = with_tied(resent, tied, self._reader.read(tied))
        return replace(evidence, resent=resent)
