"""What a connection to search APIs remembers, and how it answers a statement. It sends nothing itself."""

from __future__ import annotations

import math
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from typing import Any

from coi_middleware.dbapi.shops.functions import Function, engine_for, read_function
from coi_middleware.dbapi.shops.recent import RecentPages
from coi_middleware.errors import (
    ApiError,
    ArgumentError,
    CoiError,
    ProfileError,
    StatementError,
    UncertifiedWarning,
)
from coi_middleware.profile import Profile, ProfileLike, as_profile
from coi_middleware.proof.combined.evidence import StatementEvidence
from coi_middleware.proof.combined.plan import CombinedPlan, read_plan
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.exchange import Reply
from coi_middleware.proof.web.learned import Learned
from coi_middleware.search.shops.demands import meet_demands
from coi_middleware.search.shops.side_by_side import Result, Traffic, side_by_side
from coi_middleware.sources.web.explain import ApiExplanation
from coi_middleware.sources.web.explain_statement import CombinedExplanation, explain_statement
from coi_middleware.sources.web.first_pages import over_first_pages, own_page
from coi_middleware.sources.web.progress import Progress
from coi_middleware.sources.web.statement_answer import StatementAnswer, answer_statement
from coi_middleware.sources.web.table_search import TableSearch


class BaseApiConnection(ABC):
    Warning = UncertifiedWarning
    Error = DatabaseError = CoiError
    InterfaceError = ArgumentError
    OperationalError = DataError = IntegrityError = InternalError = ApiError
    ProgrammingError = NotSupportedError = StatementError

    def __init__(self, profile: Profile, max_age: float | None) -> None:
        is_seconds = isinstance(max_age, int | float) and not isinstance(max_age, bool)
        if max_age is not None and not (is_seconds and 0 <= max_age <= math.inf):
            raise ArgumentError(f"max_age is a number of seconds, 0 or more, not {max_age!r}")
        self.profile = profile
        self.closed = False
        self._apis = {name: table.api for name, table in profile.tables.items() if table.api}
        self._functions: dict[str, Function] = {}
        self._lock = threading.Lock()
        self._learned: dict[str, Learned] = {}
        self._recent = RecentPages(max_age or 0)

    def create_function(
        self, name: str, narg: int, func: Callable[..., Any] | None, *, deterministic: bool = False
    ) -> None:
        """Let statements call `func` by `name`, with `narg` arguments, or any number if that is -1.

        As in sqlite3, None removes the function. Within a statement it is called once for each set of
        arguments, whatever `deterministic` says.
        """
        self._check_open()
        if func is None:
            self._functions.pop(str(name).lower(), None)
        else:
            function = read_function(name, narg, func)
            self._functions[function.name] = function

    def explain(self, sql: str, parameters: Any = None) -> ApiExplanation | CombinedExplanation:
        """Which filters go to the API and which are applied here. No request is sent."""
        return explain_statement(
            sql, self.profile, parameters, engine_for(sql, parameters, self._functions, self.profile)
        )

    def _answer(self, sql: str, parameters: Any, *, plain: bool) -> Traffic[StatementAnswer]:
        self._check_open()
        engine = engine_for(sql, parameters, dict(self._functions), self.profile)
        plan = read_plan(sql, parameters, self.profile, engine)
        names = self._tables_of(plan)
        if plain:
            return (yield from self._plain_answer(plan, names))
        searches = {name: self._begin_search(name) for name in names}
        if isinstance(plan, CombinedPlan):
            yield from _with_progress(meet_demands(plan, searches), names)
        else:
            yield from _with_progress(side_by_side({names[0]: searches[names[0]].search(plan)}), names)
        for name, search in searches.items():
            self._remember(name, search)
        errors = [search.error for search in searches.values() if search.error]
        if errors and len(errors) == len(searches):
            raise _joined(errors)
        tables = {name: search.evidence for name, search in searches.items()}
        return answer_statement(StatementEvidence(sql, parameters, self.profile, tables, engine, plan))

    def _plain_answer(self, plan: ApiPlan | CombinedPlan, names: list[str]) -> Traffic[StatementAnswer]:
        try:
            if isinstance(plan, CombinedPlan):
                return (yield from over_first_pages(plan, self.profile.source))
            return (yield from own_page(plan, names[0], self.profile.source))
        except ApiError as error:
            for name in names:
                error.args = (self._hide(name, str(error)),)
            raise

    def _tables_of(self, plan: ApiPlan | CombinedPlan) -> list[str]:
        if isinstance(plan, CombinedPlan):
            return list(dict.fromkeys(share.table.name for share in plan.shares))
        named = [name for name in self._apis if name.casefold() == plan.statement.table.casefold()]
        return [name for name in named if self._apis[name] is plan.api][:1]

    def _begin_search(self, name: str) -> TableSearch:
        with self._lock:
            learned, recent = self._learned.get(name, Learned()), self._recent.of_table(name)
        return TableSearch(self._apis[name], self.profile.source, learned, recent, partial(self._hide, name))

    def _remember(self, name: str, search: TableSearch) -> None:
        last = search.last
        with self._lock:
            if search.has_changed:
                self._recent.forget(name)
            if last is None:
                return
            # Another thread's statement may have ended meanwhile. What it found against a filter must stay.
            self._learned[name] = search.learned.with_warnings_of(self._learned.get(name, Learned()))
            # Pages of a shop that was blocking us, or changing, would spoil every statement that used them.
            if not (search.error or last.blocked or last.is_refuted):
                self._recent.add(name, search.sent)

    @abstractmethod
    def _hide(self, table: str, text: str) -> str:
        """The text with a stand-in for each secret of a table's API."""

    def _mark_closed(self) -> None:
        self.closed = True
        with self._lock:
            self._recent = RecentPages(0)

    def _check_open(self) -> None:
        if self.closed:
            raise ArgumentError("the connection is closed")


def own_profile(profile: ProfileLike) -> Profile:
    """A copy, which the caller's later changes do not reach."""
    believed = as_profile(profile).model_copy(deep=True)
    if not any(table.api for table in believed.tables.values()):
        raise ProfileError("no table of the profile has an api; `coi init URL` drafts one")
    return believed


def _with_progress(traffic: Traffic[Result], tables: list[str]) -> Traffic[Result]:
    progress = Progress(tables[0] if len(tables) == 1 else f"{len(tables)} tables")
    with closing(traffic):
        try:
            outgoing = next(traffic)
            while True:
                incoming = yield outgoing
                progress.count(len(incoming.outcome.rows) if isinstance(incoming.outcome, Reply) else 0)
                outgoing = traffic.send(incoming)
        except StopIteration as finished:
            result: Result = finished.value
            return result
        finally:
            progress.clear()


def _joined(errors: Iterable[ApiError]) -> ApiError:
    first, *others = errors
    if not others:
        return first
    return ApiError(f"every shop failed: {'; '.join(map(str, [first, *others]))}", first.status)
