"""Ranked row queries to the source, under a budget."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from coi_middleware.errors import ArgumentError, suggest
from coi_middleware.profile import Source
from coi_middleware.simulator.responder import is_interruption
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.literals import identifier, literal

Row = tuple[Any, ...]
Progress = Callable[[int, int], None]
_UNDECLARED_PAGE = 20


class BudgetSpent(Exception):
    """No query is left."""


class SourceFailed(Exception):
    """The source raised the error that is this one's cause."""


class BiasProber:
    def __init__(
        self, source: Any, table: str, dialect: Dialect, options: Source, progress: Progress | None
    ) -> None:
        self.dialect = dialect
        self.options = options
        self.page = options.page_size or max(_UNDECLARED_PAGE, *options.pinned_slots, 0)
        self.queries = 0
        self.budget = 1
        self.columns: list[str] = []
        self.leaks = options.leaky_filters
        self._source = source
        self._table = ".".join(identifier(part, dialect) for part in table.split("."))
        self._progress = progress

    @property
    def hides_rows(self) -> bool:
        """Whether rows that are far below the rest may be on no page at all."""
        return self.leaks or self.options.withhold_past is not None

    def greet(self) -> None:
        """Read the table's columns, and see whether any row gets past a filter that none meets."""
        rows, self.columns = self._send(f"SELECT * FROM {self._table} WHERE 1 = 0 LIMIT {self.page}")
        self.leaks = self.leaks or bool(rows)

    def column(self, name: str) -> str:
        """The source's spelling of a column."""
        if found := named(name, self.columns):
            return found
        raise ArgumentError(f"the table has no column {name!r}: {suggest(name, self.columns)}")

    def quoted(self, column: str) -> str:
        return identifier(column, self.dialect)

    def ask(self, items: Sequence[str], where: str | None = None, order: str | None = None) -> list[Row]:
        selected = ", ".join(f"{item} AS coi_{index}" for index, item in enumerate(items))
        clauses = (f" WHERE {where}" if where else "") + (f" ORDER BY {order} ASC" if order else "")
        return self._send(f"SELECT {selected} FROM {self._table}{clauses} LIMIT {self.page}")[0]

    def best(self, columns: Sequence[str], condition: str | None) -> list[Row]:
        """The most promoted rows that meet a condition.

        Where filters leak, a CASE has to do. It shows no row that is 0.5 or more below the very best.
        """
        items = [self.quoted(column) for column in columns]
        if condition is None or not self.leaks:
            return self.ask(items, where=condition)
        block = f"CASE WHEN {condition} THEN 0 ELSE 1 END"
        return [row[1:] for row in self.ask([block, *items], order=block) if row[0] == 0]

    def ordinary(self, rows: list[Row]) -> list[Row]:
        """The rows that the ranking placed. The pinned ones that a short page has no slot for come last."""
        slots = set(self.options.pinned_slots)
        kept = [row for position, row in enumerate(rows, 1) if position not in slots]
        return kept[: max(len(kept) - sum(slot > len(rows) for slot in slots), 0)]

    def _send(self, sql: str) -> tuple[list[Row], list[str]]:
        if self.queries >= self.budget:
            raise BudgetSpent
        cursor = None
        try:
            cursor = self._source.cursor()
            cursor.execute(sql)
            names = [column[0] for column in cursor.description]
            rows = [tuple(row.values() if isinstance(row, Mapping) else row) for row in cursor.fetchall()]
        except Exception as error:
            if is_interruption(error):
                raise KeyboardInterrupt from None
            raise SourceFailed from error
        finally:
            with suppress(Exception):
                if cursor is not None:
                    cursor.close()
        self.queries += 1
        if self._progress:
            self._progress(self.queries, self.budget)
        return rows, names


def named(name: str, columns: Iterable[str]) -> str | None:
    """The column of this name, in any letter case if none has it exactly."""
    matches = [column for column in columns if column.casefold() == name.casefold()]
    return name if name in matches else next(iter(matches), None)


def equals(column: str, value: Any, dialect: Dialect) -> str:
    return f"{column} IS NULL" if value is None else f"{column} = {literal(value, dialect)}"


def none_of(conditions: Sequence[str]) -> str:
    """True where no condition is, even if some are NULL."""
    if not conditions:
        return "1 = 1"
    return f"CASE {' '.join(f'WHEN {condition} THEN 0' for condition in conditions)} ELSE 1 END = 1"


def first_of(conditions: Sequence[str], numbers: Iterable[int], otherwise: int) -> str:
    """The number of the first condition that holds."""
    arms = (f"WHEN {condition} THEN {number}" for condition, number in zip(conditions, numbers, strict=False))
    return f"CASE {' '.join(arms)} ELSE {otherwise} END"
