"""Putting our cursor between Django's own layers and the driver."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from coi_middleware.dbapi.connection import wrap_cursor
from coi_middleware.dbapi.session import Session
from coi_middleware.django.reports import record
from coi_middleware.proxy import Impostor
from coi_middleware.sql.ranked import is_ranked

# Django registers these on each SQLite connection, and they depend on their arguments alone.
_SQLITE_FUNCTIONS = """
    django_date_extract django_date_trunc django_datetime_cast_date django_datetime_cast_time
    django_datetime_extract django_datetime_trunc django_format_dtdelta django_time_diff django_time_extract
    django_time_trunc django_timestamp_diff bitxor sha224 sha256 sha384 sha512
"""


@dataclass(frozen=True)
class Backend:
    """What one of Django's database backends does to the driver's cursor."""

    converts_placeholders: bool = False
    """Whether its cursor turns `%s` into the driver's own placeholders."""
    holds_cursor: bool = False
    """Whether its cursor is a wrapper, with the driver's as the attribute `cursor`."""
    functions: tuple[str, ...] = ()


BACKENDS = {
    "sqlite": Backend(converts_placeholders=True, functions=tuple(_SQLITE_FUNCTIONS.split())),
    "postgresql": Backend(),
    "mysql": Backend(holds_cursor=True),
}


def protect(cursor: Any, session: Session, backend: Backend) -> Any:
    """A cursor that Django can use in the place of the one that its backend made."""
    if backend.holds_cursor:
        cursor.cursor = _Reporting(wrap_cursor(cursor.cursor, session))
        return cursor
    if backend.converts_placeholders:
        return _Converting(wrap_cursor(_Verbatim(cursor), session))
    return _Reporting(wrap_cursor(cursor, session))


class _Layer(Impostor):
    def __iter__(self) -> Iterator[Any]:
        rows: Iterator[Any] = iter(self.__wrapped__)
        return rows

    def __next__(self) -> Any:
        return next(self.__wrapped__)


class _Reporting(_Layer):
    """Our cursor, with its reports kept where the user can reach them."""

    def execute(self, query: Any, *args: Any, **options: Any) -> Any:
        cursor = self.__wrapped__
        try:
            returned = cursor.execute(query, *args, **options)
        finally:
            report = cursor.report
            if (report and report.rewritten) or is_ranked(str(query), cursor._coi_session.dialect):
                record(report)
        return self if returned is cursor else returned


class _Converting(_Reporting):
    """Has Django convert the placeholders first, so that we read the statement that SQLite would."""

    def execute(self, query: Any, params: Any = None) -> Any:
        if params is None:
            return super().execute(query)
        names = list(params) if isinstance(params, Mapping) else None
        return super().execute(self.convert_query(query, param_names=names), params)


class _Verbatim(_Layer):
    """Django's SQLite cursor, for text that is already converted: a percent sign there is no placeholder."""

    def execute(self, query: str, params: Any = None) -> Any:
        if params is not None:
            query = query.replace("%", "%%")
        self.__wrapped__.execute(query, params)
        return self
