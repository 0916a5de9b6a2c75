"""Opening a database URL, a database file or data files for reading. No message shows a password."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from coi_middleware.errors import ArgumentError, FileError, suggest
from coi_middleware.files.text import reading
from coi_middleware.profile import Table
from coi_middleware.sources.secrets import hide_passwords

_URL = re.compile(r"([A-Za-z][A-Za-z0-9]+)(\+\w+)?://")
_SERVERS = {"postgresql": "postgres", "postgres": "postgres", "mysql": "mysql", "mariadb": "mysql"}
_QUIET = "SET enable_progress_bar = false"  # DuckDB would draw it on standard output.
_MYSQL_OPTIONS = ("password", "charset", "unix_socket", "ssl_ca", "ssl_cert", "ssl_key")


def open_database(places: Sequence[str], tables: Mapping[str, Table] | None = None) -> Any:
    """A read-only connection to one database, or a DuckDB in which each data file is a table.

    A data file is named after its stem, or as given by `name=file`. With no places, the `tables` of a
    profile supply the files.
    """
    opened = next((found for place in places if (found := opener(place))), None)
    if opened is None:
        return _open_files(places, tables or {})
    if len(places) > 1:
        raise ArgumentError("give one database, or any number of data files, but not both")
    open_it, place = opened
    try:
        return open_it(place)
    except (ArgumentError, FileError):
        raise
    except Exception as error:
        problem = f"cannot open {places[0]}: {str(error).strip()}"
        raise FileError(hide_passwords(problem, places)) from None


def opener(place: str) -> tuple[Any, str] | None:
    """How to open the place and with what argument, if it is a database and not a data file."""
    if url := _URL.match(place):
        scheme, rest = url[1].lower(), place[url.end() :]
        if scheme in ("sqlite", "duckdb"):
            return _open_sqlite if scheme == "sqlite" else _open_duckdb, rest.removeprefix("/")
        if scheme not in _SERVERS:
            raise ArgumentError(
                f"unknown kind of URL {scheme!r}: {suggest(scheme, [*_SERVERS, 'sqlite', 'duckdb'])}"
            )
        return _open_postgres if _SERVERS[scheme] == "postgres" else _open_mysql, rest
    path = Path(place)
    with reading(path):
        if not path.is_file():
            return None
        with path.open("rb") as file:
            head = file.read(16)
    if head.startswith(b"SQLite format 3"):
        return _open_sqlite, place
    return (_open_duckdb, place) if head[8:12] == b"DUCK" else None


def _existing(place: str) -> Path:
    if not Path(place).is_file():
        raise FileError(f"{place} does not exist")
    return Path(place).absolute()


def _open_sqlite(place: str) -> Any:
    return sqlite3.connect(f"{_existing(place).as_uri()}?mode=ro", uri=True)


def _open_duckdb(place: str) -> Any:
    import duckdb

    return duckdb.connect(_existing(place), read_only=True).execute(_QUIET)


def _driver(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ArgumentError(
            f"this URL needs {module}: install the package with its [{extra}] extra"
        ) from None


def _open_postgres(rest: str) -> Any:
    connection = _driver("psycopg", "postgres").connect(f"postgresql://{rest}")
    connection.read_only = True
    return connection


def _open_mysql(rest: str) -> Any:
    url = urlsplit(f"mysql://{rest}")
    options = {"password": unquote(url.password or "")} | dict(parse_qsl(url.query))
    if unknown := [name for name in options if name not in _MYSQL_OPTIONS]:
        raise ValueError(f"the URL has an unknown option: {suggest(unknown[0], _MYSQL_OPTIONS)}")
    return _driver("pymysql", "mysql").connect(
        host=url.hostname,
        port=url.port or 3306,
        user=url.username and unquote(url.username),
        database=unquote(url.path[1:]) or None,
        init_command="SET SESSION TRANSACTION READ ONLY",
        **options,
    )


def _open_files(places: Sequence[str], tables: Mapping[str, Table]) -> Any:
    import duckdb

    from coi_middleware.files.tables import open_table
    from coi_middleware.profile.reading import reading_of

    files = dict(map(_named_file, places)) or {
        name: table.data for name, table in tables.items() if table.data
    }
    if not files:
        raise ArgumentError("there is nothing to query: give a source, or a profile whose tables have data")
    if len(files) < len(places):
        raise ArgumentError("two data files have the same name: give each its own, as name=file")
    connection = duckdb.connect(config={"autoinstall_known_extensions": False}).execute(_QUIET)
    for name, path in files.items():
        entry = next(
            (table for known, table in tables.items() if known.casefold() == name.casefold()), Table()
        )
        open_table(connection, name, path, **reading_of(entry))
    return connection


def _named_file(place: str) -> tuple[str, Path]:
    name, equals, path = place.partition("=")
    if equals and name.isidentifier() and not Path(place).exists():
        return name, Path(path)
    stem = Path(place).name.partition(".")[0]
    return Path(place).absolute().parent.name if "*" in stem else stem, Path(place)
