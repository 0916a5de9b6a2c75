"""What a cursor holds between one statement and the next."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from coi_middleware.dbapi.shops.connection import BaseApiConnection
from coi_middleware.errors import ArgumentError, StatementError, UncertifiedError, UncertifiedWarning
from coi_middleware.proof.report import Report
from coi_middleware.sources.web.statement_answer import StatementAnswer

log = logging.getLogger("coi_middleware")


class BaseApiCursor:
    def __init__(self, connection: BaseApiConnection) -> None:
        self._owner = connection
        self.arraysize = 1
        self.description: list[Any] | None = None
        self.rowcount = -1
        self.report: Report | None = None
        """On the last statement executed; None before the first, and after one that failed."""
        self._rows: Iterator[tuple[Any, ...]] | None = None
        self._closed = False

    def executemany(self, sql: str, parameters: Any) -> None:
        raise StatementError(
            "a search API can only be read, so there is no executemany; call execute for each"
        )

    def setinputsizes(self, sizes: Any) -> None:
        """PEP 249 lets this do nothing."""

    def setoutputsize(self, size: int, column: int | None = None) -> None:
        """PEP 249 lets this do nothing."""

    def _begin(self) -> None:
        self._check_open()
        self.description, self.rowcount, self.report, self._rows = None, -1, None, None

    def _finish(self, answer: StatementAnswer, *, plain: bool) -> None:
        self.description, self.rowcount, self.report = answer.description, len(answer.rows), answer.report
        self._rows = iter(answer.rows)
        log.debug("%s", answer.report)
        if not answer.report.exact and not plain:
            problem = f"the answer is not certified: {answer.report.reason}"
            if self._owner.profile.source.strict:
                raise UncertifiedError(problem)
            warnings.warn(problem, UncertifiedWarning, stacklevel=4)

    def _take(self, size: int | None) -> list[tuple[Any, ...]]:
        return list(islice(self._result(), max(self.arraysize if size is None else size, 0)))

    def _result(self) -> Iterator[tuple[Any, ...]]:
        self._check_open()
        if self._rows is None:
            raise ArgumentError("there are no rows to fetch: execute a statement first")
        return self._rows

    def _check_open(self) -> None:
        if self._closed:
            raise ArgumentError("the cursor is closed")
        self._owner._check_open()
