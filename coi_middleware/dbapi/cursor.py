"""A cursor that answers ranked statements itself and leaves everything else to the driver's."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any

from coi_middleware.backends.report import Report
from coi_middleware.backends.sql.fetched import Arguments, Fetched
from coi_middleware.backends.sql.rows import plain_rows
from coi_middleware.dbapi.arguments import reads_percent, split_call, why_untouchable
from coi_middleware.dbapi.fetching import fetch
from coi_middleware.dbapi.results import Answered, Failed, Watched
from coi_middleware.dbapi.session import Session
from coi_middleware.errors import UncertifiedError, UncertifiedWarning
from coi_middleware.proxy import Impostor
from coi_middleware.search.loop import drive
from coi_middleware.sql.dialects import driver_name
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

_FETCHES = ("fetchone", "fetchmany", "fetchall")
_RUNS_STATEMENTS = frozenset(
    {"executemany", "executescript", "callproc", "copy", "copy_expert", "copy_from", "copy_to", "stream"}
)
_UNLIMITED_QUERY = re.compile(r"\W*(select|with|from)\b(?!.*\b(limit|fetch)\b)", re.IGNORECASE | re.DOTALL)


class Cursor(Impostor):
    """Has everything that the driver's cursor has, and `report`."""

    fetchone: Callable[[], Any]
    fetchmany: Callable[..., Any]
    fetchall: Callable[[], Any]

    def __init__(self, wrapped: Any, session: Session, connection: Any = None) -> None:
        Impostor.__init__(self, wrapped)
        self._coi_session, self._coi_connection = session, connection
        self._coi_report: Report | tuple[str, list[str]] | None = None
        self._coi_reader = wrapped
        # A partial adds no Python frame to a fetch, and it can be pointed elsewhere while the user holds it.
        for name in _FETCHES:
            if hasattr(wrapped, name):
                vars(self)[name] = method = partial(getattr(wrapped, name))
                vars(method)["__name__"] = name

    @property
    def report(self) -> Report | None:
        """On the last statement executed; None before the first, and after one that failed."""
        if isinstance(self._coi_report, tuple):
            self._coi_report = Report(False, *self._coi_report)
        return self._coi_report

    def execute(self, *args: Any, **options: Any) -> Any:
        return self._coi_execute(self.__wrapped__.execute, args, options)

    def _coi_execute(self, method: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        raw, session = self.__wrapped__, self._coi_session
        self._coi_read_from(raw, None)
        sql, params, rest = split_call(raw, args, options)
        percent = reads_percent(raw, params, session.dialect)
        intent = "it is not text" if sql is None else session.read(sql, percent=percent)
        if not isinstance(intent, str):
            intent = why_untouchable(raw, args, params) or intent
        text, sent = sql or "", []
        if intent is None and driver_name(raw) == "duckdb":  # Only the engine knows what a star stands for.
            method(f"DESCRIBE {text}", params, **rest)
            intent = session.read_with(text, percent, [row[0] for row in raw.fetchall()])
        if intent is None:
            returned = method(*args, **options)
            sent.append(text)
            intent = session.read_with(text, percent, [column[0] for column in raw.description])
            if not isinstance(intent, Intent) or session.profile.source.max_queries == 1:
                reason = (
                    intent if isinstance(intent, str) else "its one query went to learn what * stands for"
                )
                return self._coi_pass_on(returned, reason, sent)
        if isinstance(intent, Intent):
            try:
                return self._coi_answer(intent, params, partial(method, **rest), sent)
            except Declined as declined:
                intent = str(declined)
        return self._coi_pass_on(method(*args, **options), intent, [*sent, text])

    def _coi_read_from(self, reader: Any, report: Report | tuple[str, list[str]] | None) -> None:
        state = vars(self)
        state["_coi_report"] = report
        if reader is not state["_coi_reader"]:
            state["_coi_reader"] = reader
            for name in _FETCHES:
                if hasattr(reader, name):
                    state[name].__setstate__((getattr(reader, name), (), None, vars(state[name])))

    def _coi_answer(self, intent: Intent, params: Any, execute: Callable[..., Any], sent: list[str]) -> Any:
        raw, session, returned = self.__wrapped__, self._coi_session, []

        def call(arguments: Arguments) -> Fetched:
            returned.append(execute(*arguments))
            return fetch(raw)

        try:
            with plain_rows(raw):
                answer = drive(session.answer(intent, params, sent), call)
        except Declined:
            raise
        except BaseException:
            session.count_sent(sent)
            self._coi_read_from(Failed(raw), None)
            raise
        session.count_sent(sent)
        self._coi_read_from(Answered(raw, answer), answer.report)
        problem = f"the answer is not certified: {answer.report.reason}"
        if not answer.report.exact and self._coi_session.profile.source.strict:
            raise UncertifiedError(problem)
        if answer.worrying:
            warnings.warn(problem, UncertifiedWarning, stacklevel=_depth_of_user())
        if type(returned[-1]) is int:  # PyMySQL returns the count of rows.
            return len(answer.rows)
        return self if returned[-1] is not None else None

    def _coi_pass_on(self, returned: Any, reason: str, sent: list[str]) -> Any:
        raw, page_size = self.__wrapped__, self._coi_session.profile.source.page_size
        self._coi_session.count_sent(sent)
        reader = Watched(raw, page_size) if page_size and _UNLIMITED_QUERY.match(sent[-1]) else raw
        self._coi_read_from(reader, (reason, sent))
        return self if returned is raw else returned

    def __iter__(self) -> Iterator[Any]:
        rows: Iterator[Any] = iter(self._coi_reader)
        return rows

    def __next__(self) -> Any:
        return next(self._coi_reader)

    def __getattr__(self, name: str) -> Any:
        if name == "__wrapped__" or name.startswith("_coi"):
            raise AttributeError(name)
        found = getattr(self._coi_reader, name)
        if name == "connection" and found is not None and self._coi_connection is not None:
            return self._coi_connection
        if name in _RUNS_STATEMENTS:
            return partial(self._coi_run, name, found)
        if name in ("results", "set_result") and driver_name(self) == "psycopg":
            return partial(self._coi_choose_result, found)
        return found

    def _coi_run(self, name: str, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        self._coi_read_from(self.__wrapped__, None)
        if name == "executescript":
            self._coi_session.forget_cuts()
        returned = method(*args, **options)
        return self if returned is self.__wrapped__ else returned

    def _coi_choose_result(self, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        """psycopg's two methods hand out the cursor itself."""
        returned = method(*args, **options)
        if not isinstance(returned, Generator):
            if isinstance(self._coi_reader, Answered):
                self._coi_reader.rewind()
            return self
        return (self for _ in returned)


def _depth_of_user() -> int:
    """The `stacklevel` that blames the first caller outside this package."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("coi_middleware.dbapi."):
        frame, depth = frame.f_back, depth + 1
    return depth
