"""A cursor that answers ranked statements itself and leaves everything else to the driver's."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any

from coi_middleware.dbapi.arguments import reads_percent, split_call, why_untouchable
from coi_middleware.dbapi.execution import Execution
from coi_middleware.dbapi.results import Answered, Failed, Watched, depth_of_user
from coi_middleware.dbapi.session import Session
from coi_middleware.dbapi.steps import Steps, run
from coi_middleware.errors import AssumptionWarning, UncertifiedError, UncertifiedWarning
from coi_middleware.proof.report import Report
from coi_middleware.proxy import Impostor
from coi_middleware.sources.database.outcome import Answer
from coi_middleware.sql.dialects import driver_name
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import NeedsColumns
from coi_middleware.sql.parse import MAX_CHARACTERS, Declined, NothingToRank

_FETCHES = ("fetchone", "fetchmany", "fetchall")
_RUNS_STATEMENTS = frozenset(
    {"executemany", "executescript", "callproc", "copy", "copy_expert", "copy_from", "copy_to", "stream"}
)
_UNLIMITED_QUERY = re.compile(r"\W*(select|with|from)\b(?!.*\b(limit|fetch)\b)", re.IGNORECASE | re.DOTALL)
_ONLY_IF = (
    "the answer is exact only if {}, which no page can show; state the boosts in the profile, "
    "or set require_complete_pages to refuse such proofs"
)

# The statement, its parameters, the driver's other options, whether `%s` is read, and what the statement is.
_Reading = tuple[str, Any, dict[str, Any], bool, Intent | Declined]


class BaseCursor(Impostor):
    """What synchronous and asynchronous cursors share: everything but making the calls."""

    fetchone: Callable[[], Any]
    fetchmany: Callable[..., Any]
    fetchall: Callable[[], Any]

    _coi_session: Session
    _coi_connection: Any
    _coi_report: Report | tuple[str, list[str]] | None
    _coi_reader: Any

    _coi_answered: type[Answered] = Answered
    _coi_watched: type[Watched] = Watched

    def __init__(self, wrapped: Any, session: Session, connection: Any = None) -> None:
        Impostor.__init__(self, wrapped)
        state = vars(self)  # A proxy's own __setattr__ is slow, and most statements get a new cursor.
        state.update(_coi_session=session, _coi_connection=connection, _coi_report=None, _coi_reader=wrapped)
        # A partial adds no Python frame to a fetch, and it can be pointed elsewhere while the user holds it.
        for name in _FETCHES:
            if hasattr(wrapped, name):
                state[name] = method = partial(getattr(wrapped, name))
                vars(method)["__name__"] = name

    @property
    def report(self) -> Report | None:
        """On the last statement executed; None before the first, and after one that failed."""
        if isinstance(self._coi_report, tuple):
            self._coi_report = Report(False, *self._coi_report)
        return self._coi_report

    def _coi_read(self, args: tuple[Any, ...], options: dict[str, Any]) -> _Reading:
        raw, session = self.__wrapped__, self._coi_session
        self._coi_read_from(raw, None)
        sql, params, rest = split_call(raw, args, options)
        if sql is None:
            return "", params, rest, False, Declined("it is not text")
        percent = reads_percent(raw, params, session.dialect)
        intent = session.read(sql, percent=percent)
        if isinstance(intent, Intent | NeedsColumns) and (obstacle := why_untouchable(raw, args, params)):
            intent = Declined(obstacle)
        return sql, params, rest, percent, intent

    def _coi_steps(
        self, method: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any], reading: _Reading
    ) -> Steps[Any]:
        """The whole of a call of `execute`, whose return value this returns."""
        sql, params, rest, percent, outcome = reading
        as_written = partial(method, *args, **options)
        send = self._coi_sender(partial(method, **rest))
        execution = Execution(self._coi_session, self.__wrapped__, sql, params, percent, send, as_written)
        if isinstance(outcome, Intent | NeedsColumns):
            try:
                found = yield from execution.steps(outcome if isinstance(outcome, Intent) else None)
            except BaseException:
                self._coi_session.count_sent(execution.sent)
                self._coi_read_from(Failed(self.__wrapped__), None)
                raise
            if isinstance(found, Answer):
                return self._coi_give(found, execution)
            outcome = found
        if not isinstance(outcome, NothingToRank):
            self._coi_check_protection(execution, str(outcome))
        if not execution.holds_own_result:
            execution.returned = yield as_written
            execution.sent.append(sql)
        return self._coi_pass_on(execution.returned, str(outcome), execution.sent)

    def _coi_sender(self, execute: Callable[..., Any]) -> Callable[..., Any]:
        """What sends a statement of the search."""
        return execute

    def _coi_check_protection(self, execution: Execution, reason: str) -> None:
        try:
            self._coi_session.check_protection(execution.sql, reason)
        except UncertifiedError:
            self._coi_session.count_sent(execution.sent)
            self._coi_read_from(Failed(self.__wrapped__), (reason, execution.sent))
            raise

    def _coi_read_from(self, reader: Any, report: Report | tuple[str, list[str]] | None) -> None:
        state = vars(self)
        state["_coi_report"] = report
        if reader is not state["_coi_reader"]:
            state["_coi_reader"] = reader
            for name in _FETCHES:
                if name in state:
                    state[name].__setstate__((getattr(reader, name), (), None, vars(state[name])))

    def _coi_give(self, answer: Answer, execution: Execution) -> Any:
        session, report = self._coi_session, answer.report
        session.count_sent(execution.sent)
        self._coi_read_from(self._coi_answered(self.__wrapped__, answer), report)
        if not report.rewritten:
            session.check_protection(execution.sql, report.reason)
        if not report.exact:
            problem = f"the answer is not certified: {report.reason}"
            if session.profile.source.strict:
                raise UncertifiedError(problem)
            if answer.worrying:
                warnings.warn(problem, UncertifiedWarning, stacklevel=depth_of_user())
        if report.condition and session.is_first_condition():
            warnings.warn(_ONLY_IF.format(report.condition), AssumptionWarning, stacklevel=depth_of_user())
        if type(execution.returned) is int:  # PyMySQL returns the count of rows.
            return len(answer.rows)
        return self if execution.returned is not None else None

    def _coi_pass_on(self, returned: Any, reason: str, sent: list[str]) -> Any:
        raw, page_size = self.__wrapped__, self._coi_session.profile.source.page_size
        self._coi_session.count_sent(sent)
        reader = raw
        if page_size and len(sent[-1]) <= MAX_CHARACTERS and _UNLIMITED_QUERY.match(sent[-1]):
            reader = self._coi_watched(raw, page_size)
        self._coi_read_from(reader, (reason, sent))
        return self if returned is raw else returned

    def __getattr__(self, name: str) -> Any:
        if name == "__wrapped__" or name.startswith("_coi"):
            raise AttributeError(name)
        if name in _FETCHES or name == "scroll":  # We offer only those that the driver's cursor has.
            getattr(self.__wrapped__, name)
        found = getattr(self._coi_reader, name)
        if name == "connection" and found is not None and self._coi_connection is not None:
            return self._coi_connection
        if name in _RUNS_STATEMENTS:
            return partial(self._coi_run, name, found)
        return found

    def _coi_run(self, name: str, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        self._coi_read_from(self.__wrapped__, None)
        if name == "executescript":
            self._coi_session.forget_cuts()
        if name == "stream":
            sql = split_call(self.__wrapped__, args, options)[0] or ""
            self._coi_session.check_protection(sql, "stream() gives the source's rows as they come")
        returned = method(*args, **options)
        return self if returned is self.__wrapped__ else returned


class Cursor(BaseCursor):
    """Has everything that the driver's cursor has, and `report`."""

    def execute(self, *args: Any, **options: Any) -> Any:
        return self._coi_execute(self.__wrapped__.execute, args, options)

    def _coi_execute(self, method: Callable[..., Any], args: tuple[Any, ...], options: dict[str, Any]) -> Any:
        reading = self._coi_read(args, options)
        if isinstance(reading[-1], NothingToRank):  # Most statements, which should cost next to nothing.
            return self._coi_pass_on(method(*args, **options), str(reading[-1]), [reading[0]])
        return run(self._coi_steps(method, args, options, reading))

    def __iter__(self) -> Iterator[Any]:
        rows: Iterator[Any] = iter(self._coi_reader)
        return rows

    def __next__(self) -> Any:
        return next(self._coi_reader)

    def __getattr__(self, name: str) -> Any:
        found = BaseCursor.__getattr__(self, name)
        if name in ("results", "set_result") and driver_name(self) == "psycopg":
            return partial(self._coi_choose_result, found)
        return found

    def _coi_choose_result(self, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        """psycopg's two methods hand out the cursor itself."""
        returned = method(*args, **options)
        if not isinstance(returned, Generator):
            if isinstance(self._coi_reader, Answered):
                self._coi_reader.rewind()
            return self
        return (self for _ in returned)
