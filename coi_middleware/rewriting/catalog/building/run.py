"""Building a compact catalog of a table from an engine or files that the user trusts."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from coi_middleware.errors import ArgumentError, CatalogError, FileError
from coi_middleware.files.atomic import check_writable, write_atomically
from coi_middleware.files.options import ReadOptions, texts
from coi_middleware.files.sources import find_files
from coi_middleware.files.tables import open_table
from coi_middleware.rewriting.catalog.building.engines import engine_for
from coi_middleware.rewriting.catalog.building.file import BuiltCatalog, write_catalog
from coi_middleware.rewriting.catalog.building.request import read_request
from coi_middleware.rewriting.catalog.building.sample import Progress, Sampler

_ROWS_AN_ORDER = 20
_FILE_MEMORY = "500MB"
_FILE_TABLE = "data"


def build_catalog(
    source: Any,
    output: str | Path,
    *,
    table: str | None = None,
    columns: Sequence[str] | None = None,
    order_by: Sequence[str] = (),
    key: str | None = None,
    max_rows: int = 50_000,
    seed: int = 0,
    overwrite: bool = False,
    dialect: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: str | Sequence[str] = (),
    text: str | Sequence[str] = (),
    sheet: str | None = None,
    records: str | None = None,
    progress: Progress | None = None,
) -> BuiltCatalog:
    """Summarise a table in a Parquet file of at most `max_rows` rows, for a profile's `data`.

    `source` is a DB-API connection or a SparkSession, with the name of a `table`; or the path or glob of
    data files. It is only read. The arguments from `encoding` to `records` say how to read files, as they
    do for `audit`.

    Counts are exact if the distinct rows of `columns` (by default, all) fit. Otherwise the top of each
    order in `order_by`, such as "rating DESC, price", is exact, with ties broken by the unique column
    `key`, and a weighted sample stands for the rest. `progress` is called with the steps done and in all.
    """
    columns, order_by = None if columns is None else _texts(columns, "columns"), _texts(order_by, "order_by")
    _check_numbers(max_rows, seed, len(order_by))
    target = _check_output(output, overwrite)
    from_files = isinstance(source, str | os.PathLike)
    if from_files and (table is not None or dialect is not None):
        raise ArgumentError("table and dialect are for a connection; text is taken as the path of data files")
    reading = ReadOptions(
        encoding, decimal, date_order, texts("missing", missing), texts("text", text), sheet, records
    )
    if not from_files and (given := [name for name, value in asdict(reading).items() if value]):
        raise ArgumentError(f"{given[0]} is for data files, not for a connection")
    with _open_files(source, target, reading) if from_files else nullcontext(source) as opened:
        engine, name = engine_for(opened, dialect), _FILE_TABLE if from_files else table
        if not isinstance(name, str):
            raise ArgumentError("name the table to summarise")
        request = read_request(engine, name, columns, order_by, key)
        sampler = Sampler(engine, request, max_rows, seed, progress)
        rows = sampler.choose()
    with write_atomically(output, overwrite=overwrite) as temporary:
        try:
            built = write_catalog(temporary, request, rows)
        except duckdb.IOException as error:
            raise FileError(f"cannot write {output}: {str(error).rpartition(': ')[2]}") from None
    if progress:
        progress(sampler.steps, sampler.steps)
    return built


def _texts(given: Any, name: str) -> list[str]:
    listed = texts(name, given)
    if name == "columns" and not listed:
        raise ArgumentError("no column was chosen: name some, or leave the choice out to keep all")
    return list(dict.fromkeys(listed))


def _check_numbers(max_rows: int, seed: int, orders: int) -> None:
    least = _ROWS_AN_ORDER * max(orders, 1)
    if type(max_rows) is not int or max_rows < least:
        raise ArgumentError(f"the most rows must be a whole number of at least {least}, not {max_rows!r}")
    if type(seed) is not int:
        raise ArgumentError(f"the seed must be a whole number, not {seed!r}")


def _check_output(output: str | Path, overwrite: bool) -> Path:
    if not isinstance(output, str | os.PathLike) or Path(output).suffix.lower() != ".parquet":
        raise ArgumentError(f"a catalog is a Parquet file, so its name must end in .parquet, unlike {output}")
    return check_writable(output, overwrite=overwrite)


@contextmanager
def _open_files(path: Any, target: Path, reading: ReadOptions) -> Iterator[Any]:
    """A DuckDB with the files as one table. What does not fit in its memory goes to a temporary folder."""
    if target.exists() and any(map(target.samefile, find_files(path))):
        raise FileError(f"{target} is among the data files: write the catalog somewhere else")
    with TemporaryDirectory(prefix="coi-") as folder:
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "memory_limit": _FILE_MEMORY,
            "temp_directory": folder,
            "threads": min(os.cpu_count() or 1, 4),  # Each needs its share of the memory.
        }
        with duckdb.connect(config=settings) as connection:
            connection.execute("SET enable_progress_bar = false")
            open_table(connection, _FILE_TABLE, path, **asdict(reading))
            try:
                yield connection
            except duckdb.InterruptException:
                raise KeyboardInterrupt from None
            except duckdb.Error as error:
                raise CatalogError(f"cannot summarise {path}: {str(error).splitlines()[0]}") from None
