"""The rows of a CSV file as text. DuckDB reads them; Python rereads the file only to name a line."""

from __future__ import annotations

import csv
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import duckdb

from coi_middleware.errors import FileError
from coi_middleware.files.layout import SPACES, FileLayout, bad_quote, find_layout, records, used_width
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.sources import plain_copy, working_file
from coi_middleware.files.workbooks import write_sheet
from coi_middleware.quoting import identifier, literal

_FENCE = "```"


@dataclass(frozen=True)
class Sheet:
    """A CSV file, or a sheet of a workbook, that has been read."""

    path: Path
    options: ReadOptions
    is_workbook: bool
    layout: FileLayout

    def place(self, row: int) -> str:
        """The file and the line on which a row starts, counting rows from 0."""
        with _plain(self.path, self.options, self.is_workbook) as plain:
            line = next((line for line, _ in islice(_rows(plain.copy, self.layout), row, None)), None)
        return plain.place(line) if line else f"{plain.name}, row {row + 1}"


@dataclass(frozen=True)
class _Plain:
    """A temporary copy in UTF-8."""

    copy: Path
    name: str
    row_lines: list[int] | None = None
    """The line on which each row of a workbook's sheet starts."""

    def place(self, line: int) -> str:
        if self.row_lines is None:
            return f"{self.name}, line {line}"
        return f"{self.name}, row {bisect_right(self.row_lines, line)}"


@contextmanager
def _plain(path: Path, options: ReadOptions, is_workbook: bool) -> Iterator[_Plain]:
    if is_workbook:
        with working_file(path) as copy:
            title, row_lines = write_sheet(path, options, copy)
            yield _Plain(copy, f"{path}, sheet {title!r}", row_lines)
    else:
        with plain_copy(path, options.encoding) as copy:
            yield _Plain(copy, str(path))


def read_sheet(
    connection: duckdb.DuckDBPyConnection, table: str, path: Path, options: ReadOptions, *, is_workbook: bool
) -> Sheet:
    """Create the temporary `table`, with trimmed text, NULL for an empty cell, and no blank rows."""
    with _plain(path, options, is_workbook) as plain:
        layout = find_layout(plain.copy, plain.name, "," if is_workbook else None)
        # Two more columns than the header has, to tell a trailing separator from a value without a name.
        width = len(layout.header) + 2
        try:
            connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS {_scan(plain.copy, layout, width)}")
            ragged, *counts = connection.execute(
                f"SELECT bool_or(short), count(COLUMNS('^c')) FROM {table}"
            ).fetchall()[0]
        except duckdb.InvalidInputException as error:
            raise _fault(path, plain.copy, layout, str(error).splitlines()[0]) from None
        if ragged or any(counts[len(layout.header) :]):
            raise _fault(path, plain.copy, layout, "its rows differ in length")
    names = [*layout.header, "", ""]
    taken = {name.lower() for name in names}
    kept = []
    for index, (name, count) in enumerate(zip(names, counts, strict=True)):
        if name or count:
            stand_in = f"column{index}"
            while stand_in in taken:
                stand_in += "_"
            kept.append(f"c{index} AS {identifier(name or stand_in)}")
    connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS SELECT {', '.join(kept)} FROM {table}")
    return Sheet(path, options, is_workbook, layout)


def _scan(copy: Path, layout: FileLayout, width: int) -> str:
    # The file's own text holds no NUL, so NULL here means that the row ended early.
    columns = ", ".join(f"r{index}: 'VARCHAR'" for index in range(width))
    _blank_preamble(copy, layout)
    source = (
        f"read_csv({literal(str(copy))}, auto_detect = false, header = false, columns = {{{columns}}}, "
        f"delim = {literal(layout.separator)}, quote = '\"', escape = '\"', comment = '', new_line = '\\n', "
        "nullstr = chr(0), null_padding = true, parallel = false, hive_partitioning = false)"
    )
    edge = f"[{SPACES}]"
    cells = ", ".join(
        f"nullif(regexp_replace(r{index}, {literal(f'^{edge}+|{edge}+$')}, '', 'g'), '') AS c{index}"
        for index in range(width)
    )
    rest = ", ".join(f"c{index}" for index in range(1, width))
    return (
        f"SELECT * FROM (SELECT r{used_width(layout.header) - 1} IS NULL AS short, {cells} FROM {source}) "
        f"WHERE coalesce(nullif(c0, '{_FENCE}'), {rest}) IS NOT NULL"
    )


def _blank_preamble(copy: Path, layout: FileLayout) -> None:
    """Overwrite the title and header with spaces, so that no two parsers need agree on where they end."""
    with copy.open("rb+") as file:
        blank = b"".join(b" " * (len(line) - 1) + b"\n" for line in islice(file, layout.lines_before_rows))
        file.seek(0)
        file.write(blank)


def _rows(copy: Path, layout: FileLayout, *, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    with copy.open(encoding="utf-8", newline="\n") as file:
        lines = ("\n" if index < layout.lines_before_rows else line for index, line in enumerate(file))
        for line, cells in records(lines, layout.separator, strict=strict):
            if any(cells[1:]) or (cells and cells[0] not in ("", _FENCE)):
                yield line, cells


def _fault(path: Path, copy: Path, layout: FileLayout, otherwise: str) -> FileError:
    width = used_width(layout.header)
    try:
        for line, cells in _rows(copy, layout, strict=True):
            if len(cells) < width or used_width(cells) > len(layout.header):
                advice = (
                    "complete or delete the row"
                    if len(cells) < width
                    else f"put quotes around a value that holds {layout.separator!r}"
                )
                return FileError(
                    f"{path}, line {line}: the header on line {layout.header_line} has {width} columns, "
                    f"but this row has {len(cells)}: {advice}"
                )
    except csv.Error as error:
        return bad_quote(path, error)
    return FileError(f"cannot read {path} as CSV: {otherwise}")
