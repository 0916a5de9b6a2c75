"""A search API under audit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import cache
from typing import Any

from coi_middleware.auditing.live.evidence import (
    CHANGED,
    NotEvidence,
    PageEvidence,
    Ranked,
    ranks_of,
    require_certified,
)
from coi_middleware.auditing.live.recorder import Recorder
from coi_middleware.auditing.live.secrets import Masks
from coi_middleware.auditing.live.statements import Asked, Question, widen
from coi_middleware.errors import ApiError
from coi_middleware.profile import Profile
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.search.boxes.splits import column_order
from coi_middleware.search.boxes.terms import offered_part
from coi_middleware.search.loop import Calls
from coi_middleware.sources.web.answer import find_answer, plain_answer
from coi_middleware.sources.web.client import Client
from coi_middleware.sql.dialects import DUCKDB


class SearchApi:
    def __init__(self, profile: Profile, private: Profile | None = None, client: Any = None) -> None:
        """`profile` is the one that is recorded. `private` is the user's own, which only `send` needs."""
        self._profile = profile
        apis = {name: table.api for name, table in private.tables.items() if table.api} if private else {}
        self._clients = {name: Client(api) for name, api in apis.items()}
        self._masks = {name: Masks(api) for name, api in apis.items()}
        self._table = ""

    def prepare(self, statement: str, question: Question) -> Asked:
        asked = widen(statement, question, DUCKDB, self._profile)
        self._plan(asked)
        return asked

    def examine(self, asked: Asked, recorder: Recorder) -> PageEvidence:
        plan = self._plan(asked)
        self._table = next(name for name, table in self._profile.tables.items() if table.api is plan.api)
        if not asked.is_sorted:
            raise NotEvidence("an API's default page cannot be fetched")
        keys = self._keys_asked(plan)
        if not keys:
            raise NotEvidence("the API cannot be asked for this order, or it is an order of text")

        ranked = _ranking(asked, plan, keys)
        shown = ranked(recorder.run("page", self, self._own_page(plan)))
        answer = recorder.run("search", self, find_answer(plan, self._profile.source))
        require_certified(answer.report)
        best = ranked(answer.found)
        if not _agree(shown, best):
            # A page from before the search and one from after it must both differ from its answer.
            shown = ranked(recorder.run("page", self, self._own_page(plan)))
            if _agree(shown, best):
                raise NotEvidence(CHANGED)
        names, report = [column[0] for column in answer.description], answer.report
        return PageEvidence(names, shown, best, keys, report.basis, report.assumptions)

    def later_doubt(self, asked: Asked) -> None:
        return None

    def count_matches(self, asked: Asked, groups: Sequence[Any], recorder: Recorder) -> None:
        return None

    def _plan(self, asked: Asked) -> ApiPlan:
        return ApiPlan(read_statement(asked.sql, None, self._profile))

    def _keys_asked(self, plan: ApiPlan) -> int:
        """A source answers only for the sort that it was sent. Its own order of text is not known."""
        view = offered_part(column_order(plan.space.keys), plan)
        return next((at for at, (axis, _) in enumerate(view) if plan.axes[axis].type == "text"), len(view))

    def _own_page(self, plan: ApiPlan) -> Calls[Sequence[Row]]:
        if plan.wanted.is_empty:
            raise NotEvidence("no row can pass the statement's filter")
        return (yield from plain_answer(plan, self._profile.source)).found

    def request_of(self, call: Call) -> Any:
        return {"parameters": call.parameters} | ({"link": call.link} if call.link else {})

    def send(self, call: Call) -> dict[str, Any]:
        masks = self._masks[self._table]
        try:
            reply = self._clients[self._table].send(replace(call, link=call.link and masks.reveal(call.link)))
        except ApiError as error:
            return {"error": masks.hide(str(error)), "status": error.status}
        return asdict(reply) | {"rows": masks.hide(reply.rows), "next": masks.hide_next(reply.next)}

    def reply_of(self, stored: dict[str, Any]) -> Reply:
        if "error" in stored:
            raise ApiError(stored["error"], stored["status"])
        return Reply(**stored)

    def close(self) -> None:
        for client in self._clients.values():
            client.close()


def _ranking(asked: Asked, plan: ApiPlan, keys: int) -> Callable[[Sequence[Row]], list[Ranked]]:
    """Ranks rows by the first `keys` sort keys."""

    @cache
    def cells_of(record: Record) -> tuple[Any, ...]:
        """Row by row, since the statement would put several in its own order."""
        return plan.statement.over(plan.fields, [record])[0]

    def ranked(rows: Sequence[Row]) -> list[Ranked]:
        """No API is told where to put a row that lacks a sort value, so such rows are not compared."""
        listed = [Ranked(cells_of(row.content), row.rank[:keys]) for row in rows]
        return [row for row in listed if None not in asked.parts(row.cells)[3][:keys]]

    return ranked


def _agree(shown: Sequence[Ranked], best: Sequence[Ranked]) -> bool:
    return ranks_of(shown[: len(best)]) == ranks_of(best[: len(shown)])
