"""coi query"""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coi_middleware.cli.options import (
    EncodingOption,
    FileOption,
    FormatOption,
    ProfileOption,
    SimulateOption,
    SimulateWithOption,
    SourceOption,
    SqlArgument,
    is_database_error,
    open_source,
    read_statement,
    say,
)
from coi_middleware.cli.output import Format, print_rows
from coi_middleware.cli.routing import may_use_api, reads_api
from coi_middleware.errors import ArgumentError, LimitError, UncertifiedError, UncertifiedWarning

if TYPE_CHECKING:
    from coi_middleware.profile import Profile


def query(
    sql: SqlArgument = None,
    source: SourceOption = None,
    profile: ProfileOption = None,
    format: FormatOption = Format.table,
    simulate: SimulateOption = False,
    simulate_with: SimulateWithOption = None,
    plain: Annotated[
        bool, typer.Option("--plain", help="Send the statement as it is, to see what the source would do.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Fail unless the answer is certified.")] = False,
    verbose: Annotated[
        bool,
        typer.Option(
            "--verbose", "-v", help="Show the statements sent, each row's verdict and the assumptions."
        ),
    ] = False,
    dialect: Annotated[
        str | None,
        typer.Option("--dialect", "-d", help="The statement's SQL, which must be the source's own."),
    ] = None,
    file: FileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Run one statement, and print the rows that it asks for. The source is opened read-only.

    A table that has an `api` in the profile is asked there, unless --source is given.

    Standard error says whether the answer is certified, and at what cost, in one line.
    """
    from coi_middleware.dbapi.connection import connect
    from coi_middleware.profile import as_profile
    from coi_middleware.sql.dialects import dialect_named, dialect_of

    if strict and plain:
        raise ArgumentError("a plain statement is never certified: give --strict or --plain, not both")
    believed = as_profile(profile)
    believed.source.strict |= strict
    statement = None
    if may_use_api(believed, source) and not (simulate or simulate_with):
        statement = read_statement(sql, file, encoding, "duckdb")
        if reads_api(statement, believed):
            if dialect and dialect_named(dialect).name != "duckdb":
                raise ArgumentError(f"an API is queried in DuckDB's SQL, not {dialect}")
            _query_api(statement, believed, format, plain=plain, verbose=verbose)
            return
    with open_source(source, believed, simulate=simulate, simulate_with=simulate_with) as opened:
        spoken = dialect_of(opened).name
        if dialect and dialect_named(dialect).name != spoken:
            raise ArgumentError(f"the source speaks {spoken}, not {dialect}, and SQL is never translated")
        statement = statement or read_statement(sql, file, encoding, spoken)
        cursor: Any = (opened if plain else connect(opened, believed)).cursor()
        _execute(cursor, statement, spoken)
        if strict and not cursor.report.exact:
            raise UncertifiedError(f"the answer is not certified: {cursor.report}")
        if cursor.description:
            print_rows([column[0] for column in cursor.description], iter(cursor.fetchall()), format)
    if not plain:
        _show_report(cursor.report, verbose)


def _query_api(statement: str, profile: Profile, format: Format, *, plain: bool, verbose: bool) -> None:
    from coi_middleware.dbapi.api import connect_api

    with (
        connect_api(profile) as connection,
        warnings.catch_warnings(action="ignore", category=UncertifiedWarning),
    ):
        cursor = connection.execute(statement, plain=plain)
        print_rows([column[0] for column in cursor.description or ()], cursor, format)
    if not plain:
        _show_report(cursor.report, verbose)


def _execute(cursor: Any, statement: str, dialect: str) -> None:
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.intent import read_intent
    from coi_middleware.sql.parse import Declined

    try:
        with warnings.catch_warnings(action="ignore", category=UncertifiedWarning):
            cursor.execute(statement)
    except Exception as error:
        # Where both refuse the statement, our error is the one that gives the line and column.
        if is_database_error(error):
            with suppress(Declined, LimitError):
                read_intent(statement, dialect_named(dialect))
        raise


def _show_report(report: Any, verbose: bool) -> None:
    if verbose:
        for number, statement in enumerate(report.statements, 1):
            say(f"query {number}: {statement.strip()}")
        for number, verdict in enumerate(report.verdicts, 1):
            witness = f", behind {verdict.witness}" if verdict.witness else ""
            flag = (
                f"; Algorithm 1 {'passes' if report.trustworthy[number - 1] else 'flags'} it"
                if report.trustworthy
                else ""
            )
            say(f"row {number}: {verdict}{witness}{flag}")
    say(str(report))
    if verbose and report.assumptions:
        say(f"assuming that {'; '.join(report.assumptions)}")
