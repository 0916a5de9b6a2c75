"""Giving gathered rows their types, and saying how each column was read."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from coi_middleware.files.delimited import Sheet
from coi_middleware.files.gather import Gathered
from coi_middleware.files.layout import SPACES
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.sources import Kind
from coi_middleware.quoting import identifier, literal
from coi_middleware.values import numbers
from coi_middleware.values.cells import Cell, Doubt, option
from coi_middleware.values.column_counts import Survey
from coi_middleware.values.columns import Context, Lookup, Origin, Use, read_column

NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")
_FROM_NUMBER = {
    "DATE": "CAST(make_timestamp({}) AS DATE)",
    "TIME": "CAST(make_timestamp({}) AS TIME)",
    "TIMESTAMP": "make_timestamp({})",
    "TIMESTAMPTZ": "make_timestamptz({})",
    "BIGINT": "CAST({} AS BIGINT)",
    "DOUBLE": "{}",
}


class TypedRows:
    """Reads the columns of `relation` that `uses` names, and only those. `select` is then their SQL."""

    def __init__(
        self, gathered: Gathered, options: ReadOptions, uses: Mapping[str, Use], relation: str | None = None
    ) -> None:
        self._gathered, self._options = gathered, options
        self._relation = relation or gathered.relation
        self._is_derived = relation is not None
        self._types = gathered.types(self._relation)
        self._surveys: dict[tuple[str, bool], Survey] = {}
        self._joins: list[str] = []
        self._columns: dict[str, str] = {}
        self.is_changed = False
        self.notes: list[str] = []
        self.looked_up: set[str] = set()
        """The columns that were more than plain numbers or ISO dates."""
        self.doubts: dict[str, Doubt] = {}
        """By column. These were left as text."""
        self.with_missing: set[str] = set()
        """The columns in which the user's words for no value were found."""
        for column, use in uses.items():
            self._columns[column] = self._read(column, use)

    @property
    def select(self) -> str:
        columns = ", ".join(f"{sql} AS {identifier(column)}" for column, sql in self._columns.items())
        if not self._joins:
            return f"SELECT {columns} FROM {self._relation}"
        numbered = f"(SELECT *, row_number() OVER () AS coi_file_row FROM {self._relation})"
        return f"SELECT {columns} FROM {numbered} {' '.join(self._joins)} ORDER BY coi_file_row"

    def explain(self, column: str) -> str:
        """A doubt with its place and its remedy."""
        doubt = self.doubts[column]
        message = f"{self._gathered.place(doubt.cell.row)}, column {column!r}: {doubt}"
        if doubt.may_be_text:
            message += f"; if the column holds names, sorted letter by letter, give {option('text', column)}"
        return message

    @cached_property
    def _separators(self) -> set[str]:
        parts = [] if self._is_derived else self._gathered.parts
        return {part.layout.separator for part, _ in parts if isinstance(part, Sheet)}

    def _origin(self, column: str) -> Origin | None:
        """None for a column that is not text. DuckDB gives the type JSON to a field that mixes types."""
        if self._separators or self._types[column] == "JSON":
            return Origin.UNTYPED
        if self._types[column] != "VARCHAR":
            return None
        return Origin.PARQUET if self._gathered.kind is Kind.PARQUET else Origin.JSON

    def _stored(self, column: str) -> str:
        return f"({identifier(column)} ->> '$')" if self._types[column] == "JSON" else identifier(column)

    def _survey(self, column: str, *, heeds_missing: bool = True) -> Survey:
        missing = self._options.missing if heeds_missing else ()
        if (column, bool(missing)) not in self._surveys:
            written = self._stored(column)
            if not self._separators:  # a sheet's cells are trimmed as they are read
                written = _trimmed(written)
            survey = Survey(self._gathered.connection, self._relation, written, missing)
            self._surveys[column, bool(missing)] = survey
        return self._surveys[column, bool(missing)]

    def _read(self, column: str, use: Use) -> str:
        origin, stored = self._origin(column), self._stored(column)
        if origin is None:
            return self._without_missing_numbers(column, use)
        survey = self._survey(column, heeds_missing=use in (Use.TABLE, Use.ORDER, Use.GROUP))
        decimal, date_order = self._options.decimal, self._options.date_order
        context = Context(decimal, date_order, origin, use, self._separators <= {","}, self._likely_mark)
        reading = None
        if not self._options.is_text(column):
            try:
                reading = read_column(survey, context)
            except Doubt as doubt:
                self.doubts[column] = doubt
                return stored
            if reading is None and use is Use.ORDER:
                self._note_text_order(column, survey)
        if reading is None and not (use is Use.ORDER and self._options.missing):
            if use is Use.TABLE and origin is not Origin.UNTYPED:
                self._note_quoted_digits(column, survey)
            return stored
        self.is_changed = True
        if declared := survey.tallies.get("declared"):
            self.with_missing.add(column)
            self._note(column, f"has {declared.rows:,} missing, such as {declared.first}")
        if reading is None:
            return survey.undeclared
        if isinstance(reading, Lookup):
            return self._join(column, survey, reading)
        if reading.description:
            self._note_reading(column, survey, reading.description, reading.sql)
        return reading.sql

    def _without_missing_numbers(self, column: str, use: Use) -> str:
        """A scraper may write -1 for no price, in a file whose numbers are typed."""
        name = identifier(column)
        words = [word for word in self._options.missing if numbers.shape_of(word) in ("integer", "point")]
        if not words or use not in (Use.TABLE, Use.ORDER) or not NUMERIC.fullmatch(self._types[column]):
            return name
        is_missing = f"{name} IN ({', '.join(repr(float(numbers.digits_of(word, '.'))) for word in words)})"
        counting = f"SELECT count(*) FROM {self._relation} WHERE {is_missing}"
        if not (count := self._gathered.connection.execute(counting).fetchall()[0][0]):
            return name
        self.is_changed = True
        self.with_missing.add(column)
        self._note(column, f"has {count:,} missing")
        return f"CASE WHEN NOT {is_missing} THEN {name} END"

    def _join(self, column: str, survey: Survey, lookup: Lookup) -> str:
        """Put the values that Python read in a table, beside their text."""
        connection, table, parsed = self._gathered.connection, self._gathered.new_table(), lookup.parsed
        rows = np.array([cell.row for cell in lookup.cells])
        connection.register("coi_parsed", {"coi_first": rows, "coi_number": np.array(parsed.values)})
        try:
            texts = f"SELECT {survey.value} AS coi_text, row_number() OVER () - 1 AS coi_first"
            connection.execute(
                f"CREATE TEMP TABLE {table} AS "
                f"SELECT coi_text, {_FROM_NUMBER[parsed.kind].format('coi_number')} AS coi_value "
                f"FROM ({texts} FROM {self._relation}) JOIN coi_parsed USING (coi_first)"
            )
        finally:
            connection.unregister("coi_parsed")
        alias = f"coi_read_{len(self._joins)}"
        join = f"LEFT JOIN (FROM {table}) AS {alias} ON {alias}.coi_text = {survey.written}"
        self._joins.append(join)
        self.looked_up.add(column)
        example = max(lookup.cells[:20], key=lambda cell: len(cell.text))
        shown = f"SELECT CAST(coi_value AS VARCHAR) FROM {table} WHERE coi_text = ?"
        value = connection.execute(shown, [example.text]).fetchall()[0][0]
        self._note(column, f"was read as {parsed.description}: {example} is {value.removesuffix('.0')}")
        return f"{alias}.coi_value"

    def _note_reading(self, column: str, survey: Survey, description: str, sql: str) -> None:
        text, value = self._gathered.connection.execute(
            f"SELECT {survey.value}, CAST({sql} AS VARCHAR) FROM {self._relation} "
            f"WHERE {survey.value} IS NOT NULL LIMIT 1"
        ).fetchall()[0]
        self._note(column, f"was read as {description}: {Cell(0, text)} is {value.removesuffix('.0')}")

    def _note_quoted_digits(self, column: str, survey: Survey) -> None:
        head = [] if self._options.is_text(column) else survey.head()
        if len(set(map(len, head))) > 1 and all(numbers.shape_of(text) == "integer" for text in head):
            self._note(column, "holds whole numbers as text, where '10' sorts before '9': CAST it to sort it")

    def _note_text_order(self, column: str, survey: Survey) -> None:
        """N950 may be an identifier or a price in naira, and only the user knows which."""
        texts = sorted(survey.head())
        numbered = [text for text in texts if re.search(r"\d", text)]
        if len(numbered) < 2 or 2 * len(numbered) < len(texts):
            return
        pairs = list(pairwise(numbered))
        first, second = next((pair for pair in pairs if len(pair[0]) > len(pair[1])), pairs[0])
        self._note(
            column,
            f"was sorted as text, letter by letter, so {Cell(0, first)} comes before {Cell(0, second)}: "
            "if these stand for numbers or dates, write just those in the file",
        )

    def _note(self, column: str, note: str) -> None:
        self.notes.append(f"{self._gathered.name}: column {column!r} {note}")

    def _likely_mark(self) -> str | None:
        if self._gathered.kind is Kind.PARQUET:
            return None
        surveys = [self._survey(column) for column in self._types if self._origin(column)]
        return numbers.proved_mark({shape for each in surveys if each.is_numeric for shape in each.firsts})


def _trimmed(text: str) -> str:
    """Trimming is slow, so only text that starts or ends with something else than plain ASCII gets it."""
    is_tight = f"ascii({text}) BETWEEN 33 AND 126 AND ascii({text}[-1]) BETWEEN 33 AND 126"
    return f"CASE WHEN {is_tight} THEN {text} ELSE nullif(trim({text}, {literal(SPACES + chr(13))}), '') END"
