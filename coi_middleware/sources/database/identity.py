"""Telling rows apart from page to page."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from sqlglot import exp

from coi_middleware.proof.database.cells import exact_text
from coi_middleware.proof.rows import Rank
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.expressions import is_aggregate, reads_clock
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import Item, expand_star
from coi_middleware.sql.keys import operand
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parameters import MARKER

_EXACT_AGGREGATES = (exp.Min, exp.Max, exp.Count)


class Identities:
    """A row is known by its rank and by its selected values, exactly. Two kinds of value are the exception.

    One that reads the clock is left out. And a sum of floats is rounded, since its last digits depend on the
    order in which the engine's threads add it up.
    """

    def __init__(self, intent: Intent, names: list[str] | None) -> None:
        """`names` are those of the user's columns. With None, a row is known by its rank alone."""
        items = [] if names is None else expand_star(intent.items, names, intent.dialect)
        # Of equal values, such as 0.0 and -0.0, DISTINCT may keep another each time. The rank stands for it.
        ranked = {key.sql for key in intent.keys} if intent.distinct else set()
        self._steady = [
            at
            for at, item in enumerate(items)
            if not (item and (_reads_clock(item) or operand(item.sql, item.node) in ranked))
        ]
        self._sums = {at for at, item in enumerate(items) if item and _is_sum(item.node)}
        self._summed_keys = {at for at, key in enumerate(intent.keys) if _is_sum(key.node)}

    def of(self, cells: Sequence[Any], rank: Rank | None, values: Sequence[Any]) -> Hashable:
        place: Hashable = rank
        if rank and self._summed_keys:
            place = tuple(
                _rounded(values[at]) if at in self._summed_keys else rank[at] for at in range(len(values))
            )
        if not self._steady:
            return place
        own = [_rounded(cells[at]) if at in self._sums else cells[at] for at in self._steady]
        return place, exact_text(own)


def tie_columns(intent: Intent, served: Served, detail_sql: str | None) -> dict[str, int]:
    """The SQL of each column that could tell tied rows apart, and its index.

    `detail_sql` is that of the one further column. Without it, any further columns are the table's own.
    """
    dialect, names = intent.dialect, served.names
    columns = {
        operand(item.sql, item.node): index
        for index, item in enumerate(expand_star(intent.items, names[: served.width], dialect))
        if item and _may_be_repeated(item, intent)
    }
    for index in range(served.width + len(served.statement.hidden), len(names)):
        columns[detail_sql or identifier(names[index], dialect)] = index
    return columns


def _may_be_repeated(item: Item, intent: Intent) -> bool:
    node = item.node
    if node.find(exp.Window, exp.Query) or not node.find(exp.Column, exp.AggFunc) or _reads_clock(item):
        return False
    return not intent.grouped or (isinstance(node, exp.Column | exp.AggFunc) and not MARKER.search(item.sql))


def _reads_clock(item: Item) -> bool:
    return any(map(reads_clock, item.node.walk()))


def _is_sum(tree: exp.Expr) -> bool:
    return any(is_aggregate(node) and not isinstance(node, _EXACT_AGGREGATES) for node in tree.walk())


def _rounded(value: Any) -> Any:
    return f"{value:.11g}" if type(value) is float else value
