"""coi query"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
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
from coi_middleware.cli.output import Format, print_answer, print_rows
from coi_middleware.cli.parameters import read_parameters
from coi_middleware.cli.routing import may_use_api, reads_api
from coi_middleware.errors import ArgumentError, LimitError, UncertifiedError, UncertifiedWarning

if TYPE_CHECKING:
    from coi_middleware.profile import Profile
    from coi_middleware.proof.report import Report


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
    param: Annotated[
        list[str] | None,
        typer.Option(
            "--param",
            help="A placeholder's value, or NAME=VALUE for a named one. Repeat for more. "
            "It is read as JSON if it is a number, true, false, null or in double quotes, and else as text.",
        ),
    ] = None,
    max_queries: Annotated[
        int | None,
        typer.Option(
            "--max-queries", min=1, help="The most queries to each table, whatever the profile says."
        ),
    ] = None,
    with_report: Annotated[
        bool, typer.Option("--with-report", help="Print the rows and the report as one JSON object.")
    ] = False,
    file: FileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Run one statement, and print the rows that it asks for. The source is opened read-only.

    A table that has an `api` in the profile is asked there, unless --source is given.

    Standard error says whether the answer is certified, and at what cost, in one line.
    """
    from coi_middleware.dbapi.connection import connect
    from coi_middleware.profile import as_profile
    from coi_middleware.proof.report import Report
    from coi_middleware.sql.dialects import dialect_named, dialect_of

    if strict and plain:
        raise ArgumentError("a plain statement is never certified: give --strict or --plain, not both")
    if with_report and format == Format.csv:
        raise ArgumentError("--with-report prints JSON: give it or --format csv, not both")
    believed = as_profile(profile)
    believed.source.strict |= strict
    if max_queries:
        _limit_queries(believed, max_queries)
    show = partial(_show, format=format, with_report=with_report, plain=plain, verbose=verbose)
    statement = None
    if may_use_api(believed, source) and not (simulate or simulate_with):
        statement = read_statement(sql, file, encoding, "duckdb")
        if reads_api(statement, believed):
            if dialect and dialect_named(dialect).name != "duckdb":
                raise ArgumentError(f"an API is queried in DuckDB's SQL, not {dialect}")
            _query_api(statement, read_parameters(param, statement, "duckdb"), believed, show, plain=plain)
            return
    with open_source(source, believed, simulate=simulate, simulate_with=simulate_with) as opened:
        spoken = dialect_of(opened).name
        if dialect and dialect_named(dialect).name != spoken:
            raise ArgumentError(f"the source speaks {spoken}, not {dialect}, and SQL is never translated")
        statement = statement or read_statement(sql, file, encoding, spoken)
        cursor: Any = (opened if plain else connect(opened, believed)).cursor()
        _execute(cursor, statement, read_parameters(param, statement, spoken), spoken)
        if strict and not cursor.report.exact:
            raise UncertifiedError(f"the answer is not certified: {cursor.report}")
        show(cursor, Report(False, "it is the source's own answer", [statement]) if plain else cursor.report)


def _limit_queries(profile: Profile, most: int) -> None:
    profile.source.max_queries = most
    for table in profile.tables.values():
        if table.api:
            table.api.max_queries = None


def _query_api(
    statement: str, parameters: Any, profile: Profile, show: Callable[..., None], *, plain: bool
) -> None:
    from coi_middleware.dbapi.api import connect_api

    with (
        connect_api(profile) as connection,
        warnings.catch_warnings(action="ignore", category=UncertifiedWarning),
    ):
        cursor = connection.execute(statement, parameters, plain=plain)
        show(cursor, cursor.report)


def _show(
    cursor: Any, report: Report, *, format: Format, with_report: bool, plain: bool, verbose: bool
) -> None:
    names = [column[0] for column in cursor.description or ()]
    rows = cursor.fetchall() if cursor.description else []
    if with_report:
        print_answer(names, rows, report)
    elif cursor.description:
        print_rows(names, rows, format)
    if not plain:
        _show_report(report, verbose)


def _execute(cursor: Any, statement: str, parameters: Any, dialect: str) -> None:
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.intent import read_intent
    from coi_middleware.sql.parse import Declined

    try:
        with warnings.catch_warnings(action="ignore", category=UncertifiedWarning):
            cursor.execute(statement, *([] if parameters is None else [parameters]))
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
    if verbose and len(report.parts) > 1:
        for name, part in report.parts.items():
            say(f"{name}: {part}")
    say(str(report))
    if verbose and report.assumptions:
        say(f"assuming that {'; '.join(report.assumptions)}")
