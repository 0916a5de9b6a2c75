"""Sending the search's requests to the source, and reading the pages that come back."""

from __future__ import annotations

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from coi_middleware.backends.sql import column_types
from coi_middleware.backends.sql.requests import Statement, write_request
from coi_middleware.backends.sql.rows import cells_of
from coi_middleware.search.order import Ordering, compares_exactly
from coi_middleware.search.pages import BOTTOM, TOP, Page, Request, Row, rank_of
from coi_middleware.search.proof import Terms
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import expand_star
from coi_middleware.sql.keys import operand
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined

log = logging.getLogger("coi_middleware")


class OutOfQueries(Exception):
    """The budget is spent."""


class KeysChanged(Exception):
    """The first page showed that the keys must be written otherwise, so the search starts again."""


@dataclass(frozen=True)
class Served:
    """One statement's rows, each as the driver gave it and as a sequence."""

    statement: Statement
    raw: Sequence[Any]
    cells: list[Sequence[Any]]
    description: Sequence[Sequence[Any]]
    width: int

    def hidden(self, cells: Sequence[Any], index: int) -> Any:
        return cells[self.width + index]

    def says_yes(self, cells: Sequence[Any], index: int | None) -> bool:
        return index is None or bool(cells[self.width + index] == 1)

    def boosts(self) -> tuple[float, ...]:
        index = self.statement.boost
        return () if index is None else tuple(float(self.hidden(cells, index)) for cells in self.cells)

    def values(self, cells: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(cells[self.width : self.width + len(self.statement.keys)])


class Exchange:
    def __init__(
        self, cursor: Any, execute: Callable[..., Any], intent: Intent, params: Any, terms: Terms
    ) -> None:
        self.cursor, self._execute = cursor, execute
        self.intent, self.params, self.terms = intent, params, terms
        self.keys = list(intent.keys)
        self.ordering: Ordering | None = None
        self.sent: list[str] = []
        self.rows_fetched = 0
        self.first: Served | None = None
        self.plain: Served | None = None
        """The source's page for the user's own filter and order."""

    def ask(self, request: Request, budget: int) -> Page:
        """Send the request, and again while it brings text whose order the engine has not yet given."""
        while True:
            if len(self.sent) >= budget:
                raise OutOfQueries
            served = self.send(request)
            if self.ordering is None and served.cells:
                self._examine_keys(served)
            if not self._learn_text(served):
                return self._page(request, served)

    def send(self, request: Request) -> Served:
        statement = write_request(
            request,
            self.intent,
            self.keys,
            ladders=self.ordering.ladders if self.ordering else (),
            probes=() if self.ordering else column_types.probes(self.keys, self.intent.dialect),
            extra=self._extra() if request.cells == "more" else None,
            boost=self.terms.boost,
        )
        arguments = self.intent.masked.bind(statement.text, self.params)
        self.sent.append(arguments[0])
        log.debug("query %d: %s", len(self.sent), arguments[0])
        self._execute(*arguments)
        description = self.cursor.description
        raw = self.cursor.fetchall()
        self.rows_fetched += len(raw)
        names = [column[0] for column in description]
        width = self.first.width if self.first else len(names) - len(statement.hidden)
        served = Served(statement, raw, [cells_of(row, names) for row in raw], description, width)
        self.first = self.first or served
        if request == Request("filter", request.size):
            self.plain = served
        return served

    def _extra(self) -> str | None:
        if self.terms.unique_key:
            return f"{self.terms.unique_key} AS coi__key"
        # Rows that are read by name cannot hold a column twice.
        if self.intent.table and self.first and all(type(row) is tuple for row in self.first.raw[:1]):
            alias = self.intent.table.args.get("alias")
            name = alias.this if alias else self.intent.table.this
            return f"{identifier(name.name, self.intent.dialect) if name.quoted else name.name}.*"
        return None

    def _examine_keys(self, served: Served) -> None:
        dialect = self.intent.dialect
        probed = [served.hidden(served.cells[0], index) for index in served.statement.probes]
        columns = [served.width + index for index in served.statement.keys]
        keys = column_types.refined_keys(self.keys, dialect, self.cursor, columns, served.cells, probed)
        binary = column_types.sorts_by_code_point(keys, probed)
        self.ordering = Ordering(keys, binary, mixed_types=dialect.name == "sqlite")
        if keys != self.keys:
            self.keys = keys
            raise KeysChanged

    def _learn_text(self, served: Served) -> bool:
        """Returns whether the engine must be asked about some of the values."""
        statement, pending = served.statement, False
        for index, ladder in enumerate(self.ordering.ladders if self.ordering else ()):
            if ladder is None:
                continue
            answers = []
            for cells in served.cells:
                value = served.hidden(cells, statement.keys[index])
                place, level = [served.hidden(cells, i) for i in statement.ladders.get(index, ())] or (0, 0)
                wanted = served.says_yes(cells, statement.block) and served.says_yes(cells, statement.matches)
                if type(value) is str and (wanted or place % 2):
                    answers.append((value, int(place), int(level)))
            ladder.learn(answers)
            pending |= bool(ladder.asked)
        return pending

    def _page(self, request: Request, served: Served) -> Page:
        statement, partial = served.statement, False
        labels = [served.says_yes(cells, statement.block) for cells in served.cells]
        matching = [served.says_yes(cells, statement.matches) for cells in served.cells]
        columns = self._tie_columns(served) if request.cells != "none" else {}
        inside: list[Row] = []
        outside: list[Row] = []
        for raw, cells, label, matches in zip(served.raw, served.cells, labels, matching, strict=True):
            values = served.values(cells)
            rank = self.ordering.rank(values) if self.ordering and matches else None
            partial |= matches and rank is None
            if rank is not None:
                usable = {
                    sql: cells[at]
                    for sql, at in columns.items()
                    if column_types.breaks_ties(served.description[at][1], cells[at], self.intent.dialect)
                }
                row = Row(raw, self.identity(cells[: served.width], values), values, rank, usable)
                (inside if label else outside).append(row)
        leaked = not all(matching) or (request.style == "filter" and not all(labels))
        fits = self._check_labels(request, inside, outside)
        wanted = [label and matches for label, matches in zip(labels, matching, strict=True)]
        return Page(wanted, inside, outside, leaked, partial, fits, served.boosts())

    def identity(self, own: Sequence[Any], values: Sequence[Any]) -> Hashable:
        cells = [*own, *values]
        if self.intent.grouped or self.intent.windowed:
            # A sum of floats differs in its last digits with the order in which threads add it up.
            cells = [float(f"{cell:.11g}") if type(cell) is float else cell for cell in cells]
        text = repr(cells)
        return repr([_contents(cell) for cell in cells]) if " at 0x" in text else text

    def _check_labels(self, request: Request, inside: list[Row], outside: list[Row]) -> bool:
        """Check that Python puts each row on the side of the cut that the engine did."""
        low, high = rank_of(request.low, BOTTOM), rank_of(request.high, TOP)
        beyond = [row.rank for row in outside if row.rank > low and not request.tests]
        if request.high and request.high.rank is None:
            pairs = (
                pair
                for row in inside + outside
                for pair in zip(row.values, request.high.values, strict=False)
            )
            alike = all(compares_exactly(*pair) for pair in pairs)
            return alike and max((row.rank for row in inside), default=BOTTOM) < min(beyond, default=TOP)
        if any(not low < row.rank < high for row in inside) or any(rank < high for rank in beyond):
            raise Declined("the engine compares a sort key otherwise than Python does")
        return True

    def _tie_columns(self, served: Served) -> dict[str, int]:
        """The SQL of each column that could tell tied rows apart, and its index."""
        intent, dialect = self.intent, self.intent.dialect
        names = [column[0] for column in served.description]
        columns = {
            operand(item.sql, item.node): index
            for index, item in enumerate(expand_star(intent.items, names[: served.width], dialect))
            if item and _may_be_repeated(item.node, item.sql, intent)
        }
        for index in range(served.width + len(served.statement.hidden), len(names)):
            columns[self.terms.unique_key or identifier(names[index], dialect)] = index
        return columns


def _contents(cell: Any) -> Any:
    """What stays the same from page to page, of a value that prints as its address."""
    if type(cell) is memoryview:
        return bytes(cell)
    return cell.__getstate__() if repr(cell) == object.__repr__(cell) else cell


def _may_be_repeated(node: exp.Expr, sql: str, intent: Intent) -> bool:
    if node.find(exp.Window, exp.Query) or not node.find(exp.Column, exp.AggFunc):
        return False
    return not intent.grouped or (isinstance(node, exp.Column | exp.AggFunc) and not MARKER.search(sql))
