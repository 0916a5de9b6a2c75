"""A data file as a table in DuckDB."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from coi_middleware.errors import FileError
from coi_middleware.files.checks import check_text_columns, refuse_totals
from coi_middleware.files.gather import Gathered, gather
from coi_middleware.files.options import ReadOptions, texts
from coi_middleware.files.sources import Kind
from coi_middleware.files.typed import TypedRows
from coi_middleware.quoting import identifier
from coi_middleware.values.columns import Use

# With no logging set up, Python prints a warning's message to standard error.
_log = logging.getLogger("coi_middleware.files")


def open_table(
    connection: DuckDBPyConnection,
    name: str,
    path: str | Path,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: str | Sequence[str] = (),
    text: str | Sequence[str] = (),
    sheet: str | None = None,
    records: str | None = None,
    used_as_text: Collection[str] = (),
) -> list[str]:
    """Make `name` a table of the files of a path or a glob, or a view if Parquet needs no change.

    `used_as_text` names the columns that the caller's SQL takes for text, so that they keep their units.
    Returns what DuckDB's `allowed_paths` must hold for a view: the files, and the escaped spelling
    of a name that looks like a glob. A plain number or date that can be read in two ways is an error.
    Any other column that cannot be read for certain stays text, with a warning.
    """
    options = ReadOptions(
        encoding, decimal, date_order, texts("missing", missing), texts("text", text), sheet, records
    )
    kept = set(map(str.casefold, used_as_text))
    with reporting(path), gather(connection, path, options) as gathered:
        check_text_columns(gathered, options)
        refuse_totals(gathered, options)
        columns = gathered.types()
        uses = {column: Use.TEXT if column.casefold() in kept else Use.TABLE for column in columns}
        is_parquet = gathered.kind is Kind.PARQUET
        if is_parquet and "coi_weight" in columns:  # a built catalog has the types of its source
            uses = {}
        typed = TypedRows(gathered, options, uses)
        for column, doubt in typed.doubts.items():
            if doubt.ambiguous and not is_parquet:
                raise FileError(typed.explain(column))
        for column in typed.doubts:
            warnings.warn(f"{typed.explain(column)}. Until then the column is text", stacklevel=2)
        announce([*gathered.notes, *typed.notes, *_kept_notes(gathered, options, uses)])
        if is_parquet and not typed.is_changed:
            connection.execute(f"CREATE VIEW {identifier(name)} AS FROM {gathered.relation}")
            return gathered.needed
        connection.execute(f"CREATE TABLE {identifier(name)} AS {typed.select}")
    return []


def _kept_notes(gathered: Gathered, options: ReadOptions, uses: dict[str, Use]) -> Iterator[str]:
    """A column that looks like amounts or dates is never left as text in silence."""
    kept = [column for column, use in uses.items() if use is Use.TEXT]
    otherwise = TypedRows(gathered, options, dict.fromkeys(kept, Use.TABLE))
    for column in kept:
        if column in otherwise.looked_up or column in otherwise.doubts:
            yield f"{gathered.name}: column {column!r} is used as text, so it stays text and sorts as text"


def announce(notes: Iterable[str]) -> None:
    """Say how a file was read."""
    for note in notes:
        _log.warning("note: %s", "".join(letter if letter.isprintable() else " " for letter in note))


@contextmanager
def reporting(path: str | Path) -> Iterator[None]:
    """Report DuckDB's failure to read `path` as a FileError."""
    try:
        yield
    except duckdb.InterruptException:
        raise
    except duckdb.Error as error:
        raise FileError(f"cannot read {path}: {str(error).splitlines()[0]}") from None
