"""A table's catalog, opened in a private DuckDB that can read the catalog's files and nothing else."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import Any

import duckdb

from coi_middleware.cache import Cache
from coi_middleware.errors import CatalogError, FileError
from coi_middleware.files.sources import Kind, absolute, find_files, kind_of
from coi_middleware.files.tables import open_table, reporting
from coi_middleware.profile import Table
from coi_middleware.profile.model import Bias
from coi_middleware.profile.reading import reading_of
from coi_middleware.quoting import literal
from coi_middleware.rewriting.catalog.domains import create_domain_rows
from coi_middleware.rewriting.catalog.stamp import stamp

FORMAT_VERSION = 1
VERSION_KEY = "coi_catalog_version"
"""A built catalog is Parquet with this key in its metadata, and the columns coi_weight and coi_exact."""

# The most bias rules that one statement adds up, and their most characters.
_BATCH_RULES = 64
_BATCH_CHARACTERS = 4_000

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": "2GB",
    "temp_directory": "",
}
_open: Cache[Catalog] = Cache(entries=16)
_opening = Lock()


class OutOfMemory(CatalogError):
    """Planning needed more memory than it has, which is no fault of the data file."""


class Catalog:
    """The relation `coi_rows` has the table's columns and three more.

    `coi_weight` is how many of the table's rows the row stands for, `coi_exact` whether that is a count
    rather than an estimate, and `coi_row` a number that stays the same from one query to the next.
    """

    def __init__(self, name: str, table: Table) -> None:
        self.name = str(table.data) if table.data else f"tables.{name}.domains"
        self.declared = table.data is None
        self._connection = duckdb.connect(config=_SETTINGS)
        self._connection.execute("SET enable_progress_bar = false")  # It would go to standard output.
        self._lock = Lock()
        self.preparing = Lock()
        self.tabulated: list[Bias] | None = None
        """The rules whose sums the table `coi_boosts` holds."""
        self.retyped: set[str] = set()
        """The columns, in folded case, that Parquet holds as text and that were read as numbers or dates."""
        paths = self._create_stored(table)
        if paths:
            self._connection.execute(f"SET allowed_paths = [{', '.join(map(literal, paths))}]")
        self._connection.execute("SET enable_external_access = false")
        with reporting(self.name):
            described = self._connection.execute("FROM coi_stored LIMIT 0").description
            self.stored: int = self.query("SELECT count(*) FROM coi_stored")[0][0]
        self.columns = {name: str(kind) for name, kind, *_ in described if not name.startswith("coi_")}
        self.weighted = any(name == "coi_weight" for name, *_ in described)
        """Whether rows differ in weight."""
        self.exact = self._create_rows(table, paths)

    def _create_stored(self, table: Table) -> list[str]:
        if table.data is None:
            create_domain_rows(self._connection, table)
            return []
        paths = open_table(self._connection, "coi_file", table.data, **reading_of(table))
        if not paths:
            self.retyped = self._find_retyped(table.data, table.encoding)
        # A view hides the row numbers of the files behind it.
        files = ", ".join(literal(glob.escape(path)) for path in paths)
        options = "union_by_name = true" if len(paths) > 1 else "hive_partitioning = false"
        rows = f"file_row_number AS coi_row FROM read_parquet([{files}], {options})"
        with reporting(self.name):
            self._connection.execute(
                f"CREATE VIEW coi_stored AS SELECT *, {rows if paths else 'rowid AS coi_row FROM coi_file'}"
            )
        return paths

    def _find_retyped(self, data: Path, encoding: str | None) -> set[str]:
        files = find_files(data)
        if kind_of(files[0], encoding) is not Kind.PARQUET:
            return set()
        listed = ", ".join(literal(glob.escape(absolute(file))) for file in files)
        stored = self.query(f"DESCRIBE FROM read_parquet([{listed}], union_by_name = true)")
        texts = {name.casefold() for name, kind, *_ in stored if kind == "VARCHAR"}
        return texts - {
            name.casefold() for name, kind, *_ in self.query("DESCRIBE coi_file") if kind == "VARCHAR"
        }

    def _create_rows(self, table: Table, paths: list[str]) -> bool:
        """Returns whether every count is exact."""
        if self.weighted:
            self._check_version(paths)
            self._connection.execute("CREATE VIEW coi_rows AS FROM coi_stored")
            return not self.declared and bool(self.query("SELECT bool_and(coi_exact) FROM coi_rows")[0][0])
        weight = max(1.0, (table.rows or 0) / max(self.stored, 1))
        self._connection.execute(
            f"CREATE VIEW coi_rows AS SELECT *, {weight:.17e} AS coi_weight, {weight == 1} AS coi_exact "
            "FROM coi_stored"
        )
        return weight == 1

    def _check_version(self, paths: list[str]) -> None:
        for path in paths:
            found = self.query(
                f"SELECT decode(value) FROM parquet_kv_metadata({literal(glob.escape(path))}) "
                f"WHERE key = '{VERSION_KEY}'"
            )
            if found != [(str(FORMAT_VERSION),)]:
                version = f"of format {found[0][0]!r}" if found else "without a format version"
                raise CatalogError(
                    f"{path} is a catalog {version}, and this release reads format {FORMAT_VERSION}: "
                    "upgrade, or build it again with `coi catalog`"
                )

    def query(self, sql: str) -> list[tuple[Any, ...]]:
        with self.result(sql) as result:
            return result.fetchall()

    @contextmanager
    def result(self, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
        try:
            with self._lock:
                yield self._connection.execute(sql)
        except (duckdb.OutOfMemoryException, MemoryError):
            raise OutOfMemory(
                f"planning ran out of memory, of which it takes at most {_SETTINGS['memory_limit']}: "
                "plan from a smaller catalog, which `coi catalog` builds, or with fewer bias rules"
            ) from None
        except duckdb.Error as error:
            problem = re.sub(r"^[A-Za-z ]+ Error: ", "", str(error).splitlines()[0])
            raise CatalogError(f"{self.name}: {problem}") from None


def rule_batches(table: Table) -> list[list[Bias]]:
    """The bias rules, in runs that are short enough for DuckDB to plan quickly."""
    batches: list[list[Bias]] = []
    characters = 0
    for rule in table.bias:
        length = len(f"{rule.when}{rule.boost}")
        if not batches or len(batches[-1]) == _BATCH_RULES or characters + length > _BATCH_CHARACTERS:
            batches.append([])
            characters = 0
        batches[-1].append(rule)
        characters += length
    return batches


def has_many_rules(table: Table) -> bool:
    """Whether the table's catalog keeps the sums of its rules, and so belongs to those rules alone."""
    batches = rule_batches(table)
    if len(batches) != 1:
        return bool(batches)
    return len(f"{table.bias[0].when}{table.bias[0].boost}") > _BATCH_CHARACTERS


def open_catalog(name: str, table: Table) -> Catalog | None:
    """The table's catalog, if the profile gives it data or domains. A file that changes is read again."""
    if table.data is None and not table.domains:
        return None
    fields = {"data", "rows", "domains"}
    if has_many_rules(table):
        fields.add("bias")
    key = (table.model_dump_json(include=fields), repr(reading_of(table)), stamp(table))
    with _opening:
        if (catalog := _open.get(key)) is None:
            try:
                catalog = Catalog(name, table)
            except FileError as error:
                raise CatalogError(f"tables.{name}.data: {error}") from None
            _open.put(key, catalog)
    return catalog
