"""The rows of all the files that a path names, as they are written, in one relation of DuckDB's."""

from __future__ import annotations

import glob
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from coi_middleware.errors import FileError
from coi_middleware.files import nested
from coi_middleware.files.delimited import Sheet, read_sheet
from coi_middleware.files.documents import Document, read_document
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.sources import Kind, absolute, find_files, kind_of
from coi_middleware.quoting import literal


@dataclass
class Gathered:
    connection: DuckDBPyConnection
    name: str
    kind: Kind
    relation: str = ""
    """SQL that can follow FROM."""
    needed: list[str] = field(default_factory=list)
    """The Parquet files behind the relation, in each spelling that DuckDB checks its permission for."""
    parts: list[tuple[Sheet | Document, int]] = field(default_factory=list)
    """Each text file, and its number of rows."""
    notes: list[str] = field(default_factory=list)
    temporary: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        """The file and line of a row, counting rows from 0."""
        for part, count in self.parts:
            if row < count:
                return part.place(row)
            row -= count
        return f"{self.name}, row {row + 1}"

    def new_table(self) -> str:
        """A name for a temporary table, which is dropped with the others."""
        self.temporary.append(f"temp.coi_file_{len(self.temporary)}")
        return self.temporary[-1]

    def types(self, relation: str | None = None) -> dict[str, str]:
        described = self.connection.execute(f"DESCRIBE FROM {relation or self.relation}").fetchall()
        return {name: kind for name, kind, *_ in described}


@contextmanager
def gather(
    connection: DuckDBPyConnection, path: str | Path, options: ReadOptions, fit: nested.Fit | None = None
) -> Iterator[Gathered]:
    """Read a file or a glob. The temporary tables last as long as the block.

    `fit` says which columns the caller needs, and so which list of nested JSON holds its rows.
    """
    options.check(path)
    files = find_files(path)
    kinds = {kind_of(file, options.encoding): file for file in files}
    if len(kinds) > 1:
        found = " and ".join(f"{file} is {kind}" for kind, file in kinds.items())
        raise FileError(f"{path} matches files of several kinds ({found}): narrow the glob")
    gathered = Gathered(connection, str(path), next(iter(kinds)))
    for name, value, kind in (("sheet", options.sheet, Kind.XLSX), ("records", options.records, Kind.JSON)):
        if value is not None and gathered.kind is not kind:
            raise FileError(f"--{name} is for {kind}, and {path} is {gathered.kind}")
    try:
        if gathered.kind is Kind.PARQUET:
            _scan_parquet(gathered, files, is_glob=files != [Path(path)])
        elif gathered.kind is Kind.JSON:
            _read_documents(gathered, files, options, fit)
        else:
            for file in files:
                table = gathered.new_table()
                sheet = read_sheet(connection, table, file, options, is_workbook=gathered.kind is Kind.XLSX)
                _append(gathered, sheet, table)
        yield gathered
    finally:
        with suppress(duckdb.Error):
            for table in gathered.temporary:
                connection.execute(f"DROP TABLE IF EXISTS {table}")


def _scan_parquet(gathered: Gathered, files: list[Path], is_glob: bool) -> None:
    paths = [absolute(file) for file in files]
    patterns = [glob.escape(path) for path in paths]
    options = "union_by_name = true" if is_glob else "hive_partitioning = false"
    gathered.relation = f"read_parquet([{', '.join(map(literal, patterns))}], {options})"
    gathered.needed = list(dict.fromkeys(paths + patterns))


def _read_documents(
    gathered: Gathered, files: list[Path], options: ReadOptions, fit: nested.Fit | None
) -> None:
    connection = gathered.connection
    tables = {file: gathered.new_table() for file in files}
    paths: dict[Path, set[tuple[str, ...]]] = {}
    known: dict[tuple[str, ...], nested.Records] = {}
    for file, table in tables.items():
        read_document(connection, table, file, options.encoding)
        found = nested.find_records(connection, table)
        paths[file] = {records.path for records in found}
        for records in found:
            known.setdefault(records.path, records)
    alone = all(_count(connection, table) == 1 for table in tables.values())
    chosen = nested.choose_records(list(known.values()), gathered.name, options.records, fit, alone)
    # The fields around the only list of the only object, such as its count, describe the file and no row.
    is_wrapper = alone and len(files) == len(chosen.path) == 1 and not (fit or options.records)
    is_numbered = False
    for file, table in tables.items():
        if chosen.path not in paths[file]:
            gathered.notes.append(f"{file} has no results under {chosen.name!r}")
            continue
        is_numbered |= nested.flatten(connection, table, chosen.path, keep_outer=not is_wrapper)
        _append(gathered, Document(file, options.encoding, chosen.path), table)
    if chosen.path and not is_wrapper:
        numbered = ", and with its place in the list as 'position'" if is_numbered else ""
        gathered.notes.append(
            f"{gathered.name}: each object in {chosen.name!r} is a row, with the fields around it{numbered}"
        )


def _count(connection: DuckDBPyConnection, table: str) -> int:
    return int(connection.execute(f"SELECT count(*) FROM {table}").fetchall()[0][0])


def _append(gathered: Gathered, part: Sheet | Document, table: str) -> None:
    """Add a file's rows to those of the first, by column name."""
    connection, whole = gathered.connection, gathered.relation
    gathered.parts.append((part, _count(connection, table)))
    if not whole:
        gathered.relation = table
        return
    before, now = gathered.types(), gathered.types(table)
    odd = {name.lower() for name in before} ^ {name.lower() for name in now}
    if odd and isinstance(part, Sheet):
        first = gathered.parts[0][0].path
        raise FileError(f"only one of {first} and {part.path} has a column {min(odd)!r}: narrow the glob")
    if before == now:
        connection.execute(f"INSERT INTO {whole} BY NAME FROM {table}")
    else:
        connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {whole} AS FROM {whole} UNION ALL BY NAME FROM {table}"
        )
    connection.execute(f"DROP TABLE {table}")
