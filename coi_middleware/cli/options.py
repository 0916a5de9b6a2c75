"""Options that several subcommands share, and reading what they name."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coi_middleware.cli.output import Format, safe
from coi_middleware.errors import ArgumentError, LimitError

if TYPE_CHECKING:
    from coi_middleware.profile import Profile

SqlArgument = Annotated[
    str | None,
    typer.Argument(metavar="[SQL]", help="The SQL, or a .sql file. Without it, standard input is read."),
]
FileOption = Annotated[Path | None, typer.Option("--file", "-f", help="Read the SQL from this file.")]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The code page of SQL that is not Unicode, such as cp1252.")
]
ProfileOption = Annotated[
    Path | None, typer.Option("--profile", "-p", help="A TOML file of what is known about the source.")
]
DialectOption = Annotated[
    str,
    typer.Option(
        "--dialect",
        "-d",
        help="duckdb, sqlite, postgres, mysql, spark, trino, snowflake, bigquery or tsql.",
    ),
]
FormatOption = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="How to print the result.")
]
SourceOption = Annotated[
    list[str] | None,
    typer.Option(
        "--source",
        "-s",
        envvar="COI_SOURCE",
        help="A database URL, a SQLite or DuckDB file, or a data file (FILE or NAME=FILE; repeat for more). "
        "By default, the profile's data files.",
    ),
]
SimulateOption = Annotated[
    bool,
    typer.Option("--simulate", help="Put the simulator in front of the source, with the profile's bias."),
]
SimulateWithOption = Annotated[
    Path | None,
    typer.Option(
        "--simulate-with", help="Simulate the bias of this other profile, unknown to the middleware."
    ),
]

DataEncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The code page of data that is not Unicode, such as cp1252.")
]
DecimalOption = Annotated[
    str | None, typer.Option("--decimal", help="The decimal mark, . or , where the data leaves it open.")
]
DateOrderOption = Annotated[
    str | None,
    typer.Option("--date-order", help="dmy, mdy or ymd, where dates such as 01/02/2024 leave it open."),
]
MissingOption = Annotated[
    list[str] | None,
    typer.Option("--missing", help="A word that stands for no value, such as 'Sold out'. Repeat for more."),
]
TextOption = Annotated[
    list[str] | None,
    typer.Option("--text", help="A column that really is text, whatever it looks like. Repeat for more."),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", help="The sheet of an Excel workbook, by name or number.")
]
RecordsOption = Annotated[
    str | None,
    typer.Option("--records", help="The list that holds the rows of nested JSON, such as data.results."),
]
ReportOption = Annotated[
    Path | None, typer.Option("--report", help="Write the findings as one self-contained HTML page.")
]


def say(message: str) -> None:
    """Write to standard error, which leaves standard output to results."""
    import os

    from coi_middleware.sources.secrets import hide_passwords

    print(safe(hide_passwords(message, [*sys.argv, os.environ.get("COI_SOURCE", "")])), file=sys.stderr)


def is_database_error(error: BaseException) -> bool:
    """PEP 249 has every driver call the root of its errors Error."""
    return any(kind.__name__ == "Error" for kind in type(error).__mro__)


def read_sql(sql: str | None, file: Path | None, encoding: str | None) -> str:
    from coi_middleware.files.text import decode, read_text
    from coi_middleware.sql.script import MAX_SCRIPT_BYTES

    if sql is not None and file is not None:
        raise ArgumentError("give the SQL or --file, not both")
    if sql is not None and _names_file(sql):
        file = Path(sql)
    if file is not None and str(file) != "-":
        return read_text(file, limit=MAX_SCRIPT_BYTES, encoding=encoding)
    if sql not in (None, "-"):
        return str(sql)
    if sys.stdin is None or (sys.stdin.isatty() and sql is None and file is None):
        raise ArgumentError("no SQL was given: pass it as an argument, with --file, or on standard input")
    data = sys.stdin.buffer.read(MAX_SCRIPT_BYTES + 1)
    if len(data) > MAX_SCRIPT_BYTES:
        raise LimitError(f"standard input is past the limit of {MAX_SCRIPT_BYTES:,} bytes; split it")
    return decode(data, "standard input", encoding)


def _names_file(sql: str) -> bool:
    if len(sql) > 255 or "\n" in sql:
        return False
    return Path(sql).is_file() or (sql.lower().endswith(".sql") and not any(map(str.isspace, sql)))


def read_statement(sql: str | None, file: Path | None, encoding: str | None, dialect: str) -> str:
    """SQL that must be one statement."""
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.script import is_blank, split_script

    text, facts = read_sql(sql, file, encoding), dialect_named(dialect)
    count = sum(not is_blank(piece.text, facts) for piece in split_script(text, facts))
    if count != 1:
        raise ArgumentError(f"expected one statement, and found {count}")
    return text


@contextmanager
def open_source(
    places: list[str] | None, profile: Profile, *, simulate: bool = False, simulate_with: Path | None = None
) -> Iterator[Any]:
    """A connection to what --source names, behind the simulator if that was asked for."""
    from coi_middleware.profile import load_profile
    from coi_middleware.simulator import BiasedSource
    from coi_middleware.sources.database.opening import open_database

    truth = load_profile(simulate_with) if simulate_with else profile
    if simulate and truth == type(truth)():
        raise ArgumentError("--simulate needs a profile that says what the source does")
    tables = profile.tables | {name: table for name, table in truth.tables.items() if table.data}
    with closing(open_database(places or [], tables)) as connection:
        yield BiasedSource(connection, truth) if simulate or simulate_with else connection
