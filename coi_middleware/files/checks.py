"""Faults of a whole table, which are looked for before any column is read."""

from __future__ import annotations

import re

from coi_middleware.errors import ArgumentError, FileError, suggest
from coi_middleware.files.gather import Gathered
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.sources import Kind
from coi_middleware.files.typed import TypedRows
from coi_middleware.quoting import identifier
from coi_middleware.values.columns import Use

_TOTAL = re.compile(r"(grand |sub)?totals?:?|sum|summe|gesamt|totale?|totaal|合计|合計", re.IGNORECASE)


def refuse_totals(gathered: Gathered, options: ReadOptions) -> None:
    """A sheet's last row that says "Total", and holds a column's sum, is not data."""
    connection = gathered.connection
    last = sum(count for _, count in gathered.parts) - 1
    if last < 2 or gathered.kind is Kind.JSON:
        return
    cells = connection.execute(f"FROM {gathered.relation} OFFSET {last}").fetchall()[0]
    if not any(cell and _TOTAL.fullmatch(cell) for cell in cells):
        return
    for column in gathered.types():
        rows = TypedRows(gathered, options, {column: Use.TABLE}).select
        number = f"TRY_CAST({identifier(column)} AS DOUBLE)"
        total, whole = connection.execute(f"SELECT last({number}), sum({number}) FROM ({rows})").fetchall()[0]
        if total and abs(whole - 2 * total) <= 1e-6 * abs(total):
            raise FileError(f"{gathered.place(last)}: this is a row of totals, not data: delete it")


def check_text_columns(gathered: Gathered, options: ReadOptions, others: tuple[str, ...] = ()) -> None:
    """Refuse a name under `text` that is no column, nor one of the `others` that the caller knows."""
    columns = list(gathered.types())
    known = {name.casefold() for name in (*columns, *others)}
    for name in options.text:
        if name.casefold() not in known:
            raise ArgumentError(
                f"{gathered.name} has no column {name!r} to read as text: {suggest(name, columns)}"
            )
