"""The values that an audit uses, worked out from a file's columns into the table `used`."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import duckdb

from coi_middleware.auditing.report.links import link_among, title_among
from coi_middleware.auditing.terms import ROW_ORDER, THE_FILE, Expression, Expressions
from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.gather import Gathered
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.typed import TypedRows
from coi_middleware.quoting import identifier
from coi_middleware.values.columns import Use


class AuditedValues:
    """The table has the file's row order, and the columns list0..., place, grp and key0..."""

    def __init__(
        self, gathered: Gathered, options: ReadOptions, terms: Expressions, *, has_bands: bool
    ) -> None:
        self.gathered, self.connection, self._options = gathered, gathered.connection, options
        self.lists = {f"list{index}": term for index, term in enumerate(terms.lists)}
        self.keys = {f"key{index}": key for index, key in enumerate(terms.keys)}
        self.terms = {**self.lists, "place": terms.position, "grp": terms.by}
        self.terms |= {name: key.term for name, key in self.keys.items()}
        self._typed = TypedRows(gathered, options, terms.uses(has_bands))
        self._with_missing = set(self._typed.with_missing)
        self.notes = [*gathered.notes, *self._typed.notes]
        self.connection.execute(f"CREATE TEMP VIEW recorded AS {self._typed.select}")
        self.types = {name: self._type_of(term) for name, term in self.terms.items()}
        for name, term in self.terms.items():
            # Text that should have been numbers sorts wrongly. It names a list or a category well enough.
            if name not in self.lists and (name != "grp" or not term.is_column):
                self.refuse_doubt(term)
        self._create()
        self._fill_in(terms)
        for name, key in self.keys.items():
            self._check_key(name, key.term)

    def has_missing(self, name: str) -> bool:
        """Whether a value is NULL because it was one of the user's words for none."""
        term = self.terms[name]
        return not self._with_missing.isdisjoint([term.text, *term.columns])

    def refuse_doubt(self, term: Expression) -> None:
        for column in term.uncast:
            if column in self._typed.doubts:
                raise FileError(self._typed.explain(column))

    def as_written(self, rows: Sequence[int]) -> list[dict[str, str | None]]:
        """Some rows' values by name in `used`, as the file has them, with any `title` and `link`."""
        if not rows:
            return []
        columns = {name: term.columns[0] for name, term in self.terms.items() if term.is_column}
        for name, find in (("title", title_among), ("link", link_among)):
            if (column := find(self.gathered.types())) and column not in columns.values():
                columns[name] = column
        written = self._fetch(self.gathered.relation, columns, rows)
        worked_out = self._fetch("used", {name: name for name in self.terms}, rows)
        return [worked_out[row] | written[row] for row in rows]

    def _fetch(
        self, relation: str, columns: dict[str, str], rows: Sequence[int]
    ) -> dict[int, dict[str, str | None]]:
        types = self.gathered.types(relation)
        select = [
            f"{identifier(column)} ->> '$'"
            if types[column] == "JSON"
            else f"CAST({identifier(column)} AS TEXT)"
            for column in columns.values()
        ]
        found = self.connection.execute(
            f"SELECT {', '.join(['coi_file_row', *select])} "
            f"FROM (SELECT *, row_number() OVER () - 1 AS coi_file_row FROM {relation}) "
            f"WHERE coi_file_row IN ({', '.join(map(str, rows))})"
        ).fetchall()
        return {row: dict(zip(columns, values, strict=True)) for row, *values in found}

    def _type_of(self, term: Expression) -> str:
        try:
            return str(self.connection.execute(f"DESCRIBE SELECT {term.sql} FROM recorded").fetchall()[0][1])
        except duckdb.ProgrammingError as error:
            self.refuse_doubt(term)
            raise ArgumentError(f"cannot work out {term.text!r}: {_brief(error)}") from None

    def _create(self) -> None:
        select = []
        for name, term in self.terms.items():
            # NaN is how data frames write an empty cell.
            is_float = self.types[name] in ("FLOAT", "DOUBLE")
            select.append(f"nullif({term.sql}, 'nan') AS {name}" if is_float else f"{term.sql} AS {name}")
        try:
            self.connection.execute(f"CREATE TABLE used AS SELECT {', '.join(select)} FROM recorded")
        except (duckdb.DataError, duckdb.InvalidInputException) as error:
            if all(term.is_column for term in self.terms.values()):
                raise
            raise ArgumentError(f"an expression fails on {self.gathered.name}: {_brief(error)}") from None

    def _fill_in(self, terms: Expressions) -> None:
        """A scraper's file often has one list, in the order of the page, and no column for either."""
        name, parts = self.gathered.name, self.gathered.parts
        if terms.lists[0] is THE_FILE:
            if not parts and not Path(name).exists():
                raise ArgumentError(f"{name} may hold several lists: name the column that tells them apart")
            ends = accumulate(rows for _, rows in parts[:-1])
            self._replace("list0", " + ".join(["1", *(f"CAST(rowid >= {end} AS INTEGER)" for end in ends)]))
            self.notes.append(
                f"no list column was named, so {'each' if len(parts) > 1 else 'the'} file is one list"
            )
        if terms.position is ROW_ORDER:
            self._replace("place", f"row_number() OVER (PARTITION BY {', '.join(self.lists)} ORDER BY rowid)")
            self.notes.append(
                "no position column was named, so the rows are taken to be in the order of the page"
            )

    def _replace(self, name: str, sql: str) -> None:
        self.connection.execute(
            f"CREATE OR REPLACE TABLE used AS SELECT * REPLACE ({sql} AS {name}) FROM used ORDER BY rowid"
        )

    def _check_key(self, name: str, term: Expression) -> None:
        """Text that an expression gives, such as `offer.price` or `trim(price)`, is read as a column's is."""
        kind = self.types[name]
        if kind not in ("VARCHAR", "JSON"):
            if re.search(r"\b(VARCHAR|JSON)\b", kind) and term.is_column:
                raise ArgumentError(f"{term.text!r} holds several values, as {kind}: sort by one of them")
            return
        if term.is_column or any(map(self._options.is_text, term.columns)):
            return
        column = identifier(term.text)
        typed = TypedRows(
            self.gathered, self._options, {term.text: Use.ORDER}, f"(SELECT {name} AS {column} FROM used)"
        )
        if term.is_cast:
            if typed.doubts or self.gathered.types(f"({typed.select})")[term.text] != "VARCHAR":
                warnings.warn(
                    f"{term.text} sorts numbers or dates as text, where '10' comes before '9'. "
                    "Unless the source does so too, any finding is false: leave out the CAST",
                    stacklevel=4,
                )
            return
        if typed.doubts:
            raise FileError(typed.explain(term.text))
        self.connection.execute(
            f"CREATE OR REPLACE TABLE used AS SELECT used.* REPLACE (typed.value AS {name}) "
            f"FROM used POSITIONAL JOIN ({typed.select}) AS typed(value)"
        )
        self.types[name] = self.gathered.types("used")[name]
        self.notes += typed.notes
        self._with_missing |= typed.with_missing


def _brief(error: duckdb.Error) -> str:
    return str(error).splitlines()[0]
