"""coi query"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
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

StrictOption = Annotated[bool, typer.Option("--strict", help="Fail unless the answer is certified.")]
VerboseOption = Annotated[
    bool,
    typer.Option("--verbose", "-v", help="Show the statements sent, each row's verdict and the assumptions."),
]
WithReportOption = Annotated[
    bool, typer.Option("--with-report", help="Print the rows and the report as one JSON object.")
]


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
    strict: StrictOption = False,
    verbose: VerboseOption = False,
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
    with_report: WithReportOption = False,
    recording: Annotated[
        Path | None,
        typer.Option("--recording", help="Keep each request and reply in this file, for `coi replay`."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file if it exists.")] = False,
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
    if recording and plain:
        raise ArgumentError("a plain statement has no proof to keep: give --recording or --plain, not both")
    check_format(format, with_report)
    believed = as_profile(profile)
    believed.source.strict |= strict
    if max_queries:
        _limit_queries(believed, max_queries)
    run = partial(_run, recording=recording, overwrite=overwrite)
    show = partial(show_answer, format=format, with_report=with_report, plain=plain, verbose=verbose)
    statement = None
    if may_use_api(believed, source) and not (simulate or simulate_with):
        statement = read_statement(sql, file, encoding, "duckdb")
        if reads_api(statement, believed):
            if dialect and dialect_named(dialect).name != "duckdb":
                raise ArgumentError(f"an API is queried in DuckDB's SQL, not {dialect}")
            from coi_middleware.dbapi.api import connect_api

            parameters = read_parameters(param, statement, "duckdb")
            with connect_api(believed) as connection:
                show(*run(connection.cursor(), statement, parameters, plain=plain))
            return
    with open_source(source, believed, simulate=simulate, simulate_with=simulate_with) as opened:
        spoken = dialect_of(opened).name
        if dialect and dialect_named(dialect).name != spoken:
            raise ArgumentError(f"the source speaks {spoken}, not {dialect}, and SQL is never translated")
        statement = statement or read_statement(sql, file, encoding, spoken)
        cursor: Any = (opened if plain else connect(opened, believed)).cursor()
        parameters = read_parameters(param, statement, spoken)
        with _own_syntax_errors(statement, spoken):
            names, rows = run(cursor, statement, parameters)[:2]
        report = Report(False, "it is the source's own answer", [statement]) if plain else cursor.report
        if strict and not report.exact:
            raise UncertifiedError(f"the answer is not certified: {report}")
        show(names, rows, report)


def check_format(format: Format, with_report: bool) -> None:
    if with_report and format == Format.csv:
        raise ArgumentError("--with-report prints JSON: give it or --format csv, not both")


def _limit_queries(profile: Profile, most: int) -> None:
    profile.source.max_queries = most
    for table in profile.tables.values():
        if table.api:
            table.api.max_queries = None


def _run(
    cursor: Any,
    statement: str,
    parameters: Any,
    *,
    recording: Path | None,
    overwrite: bool,
    plain: bool = False,
) -> tuple[list[str], Sequence[Any], Any]:
    """The names of the columns, the rows, and the report if the cursor has one."""
    with warnings.catch_warnings(action="ignore", category=UncertifiedWarning):
        if recording:
            from coi_middleware.recording.record import record

            answer = record(cursor, statement, parameters, recording=recording, overwrite=overwrite)
            return answer.columns, answer.rows, answer.report
        if plain:
            cursor.execute(statement, parameters, plain=True)
        else:
            cursor.execute(statement, *([] if parameters is None else [parameters]))
    names = [column[0] for column in cursor.description or ()]
    return names, cursor.fetchall() if names else [], getattr(cursor, "report", None)


def show_answer(
    names: Sequence[str],
    rows: Sequence[Any],
    report: Report,
    format: Format,
    *,
    with_report: bool,
    verbose: bool,
    plain: bool = False,
) -> None:
    if with_report:
        print_answer(names, rows, report)
    elif names:
        print_rows(names, rows, format)
    if not plain:
        _show_report(report, verbose)


@contextmanager
def _own_syntax_errors(statement: str, dialect: str) -> Iterator[None]:
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.intent import read_intent
    from coi_middleware.sql.parse import Declined

    try:
        yield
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
