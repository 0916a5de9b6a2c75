"""`coi audit-live`, and the replay of its recording."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from coi_middleware.cli.options import (
    EncodingOption,
    FileOption,
    FormatOption,
    ProfileOption,
    ReportOption,
    SimulateOption,
    SimulateWithOption,
    SourceOption,
    SqlArgument,
    open_source,
    read_sql,
    say,
)
from coi_middleware.cli.output import Format, print_rows, print_text, to_json
from coi_middleware.errors import ArgumentError

if TYPE_CHECKING:
    from coi_middleware.auditing.live.patterns import Values
    from coi_middleware.auditing.live.result import LiveAudit

OverwriteOption = Annotated[bool, Option("--overwrite", help="Replace the report if it exists.")]


class PageChoice(StrEnum):
    sorted = "sorted"
    default = "default"


def audit_live(
    sql: SqlArgument = None,
    *,
    by: Annotated[str, Option(help="The column, or expression, that puts rows in groups.")],
    recording: Annotated[
        Path,
        Option(
            "--recording", "-o", help="The file for each request and reply. If it exists, the audit resumes."
        ),
    ],
    source: SourceOption = None,
    profile: ProfileOption = None,
    page: Annotated[
        PageChoice,
        Option(case_sensitive=False, help="The page to audit: in the statement's order, or with no sort."),
    ] = PageChoice.sorted,
    suspect: Annotated[
        str | None, Option(help="A group named beforehand, which needs less evidence.")
    ] = None,
    each: Annotated[
        list[str] | None,
        Option(
            help="Values for {NAME} in the statements: NAME=a,b,c or NAME=@FILE, or NAME for the profile's."
        ),
    ] = None,
    title: Annotated[str | None, Option(help="The column, or expression, that names a row.")] = None,
    link: Annotated[str | None, Option(help="The column, or expression, with a row's web address.")] = None,
    budget: Annotated[int | None, Option(help="The most requests to send in this run.")] = None,
    false_alarm_rate: Annotated[
        float, Option(help="The chance of any false finding. Intervals have a confidence of 1 minus this.")
    ] = 0.05,
    name: Annotated[str | None, Option(help="What the report calls the source.")] = None,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
    format: FormatOption = Format.table,
    simulate: SimulateOption = False,
    simulate_with: SimulateWithOption = None,
    file: FileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Find the better rows that a live source leaves off its pages, and who is shown in their place.

    Each statement's page is compared with its certified answer. The source is a database, or the search API
    that the profile describes. The exit status is 0 whatever is found, and also if the budget or a block
    stops the audit: `--format json` has `finished`.
    """
    from coi_middleware.auditing.live.run import audit_live as run_audit
    from coi_middleware.auditing.report.page import check_report
    from coi_middleware.profile import as_profile

    if report:
        check_report(report, overwrite=overwrite)
    known, script = as_profile(profile), read_sql(sql, file, encoding)
    is_api = any(table.api for table in known.tables.values()) and not (source or simulate or simulate_with)
    with ExitStack() as stack:
        opened = None
        if not is_api:
            opened = stack.enter_context(
                open_source(source, known, simulate=simulate, simulate_with=simulate_with)
            )
        stack.enter_context(_resumable(recording))
        found = run_audit(
            script,
            opened,
            known,
            by=by,
            page=page.value,
            suspect=suspect,
            each=_read_each(each) if each else None,
            title=title,
            link=link,
            recording=recording,
            budget=budget,
            false_alarm_rate=false_alarm_rate,
            name=name,
            progress=stack.enter_context(_bar()),
        )
    _present(found, format, report, overwrite)
    if not found.finished:
        say(f"the audit is unfinished, as {found.stopped}: run this again to go on from {recording}")
    elif not any(page.is_counted for page in found.pages):
        say("no statement could be counted, so this audit says nothing for or against the source")
    else:
        say(f"{recording} holds the {found.requests:,} requests: `coi replay` checks the finding from it")


def replay_audit(recording: Path, report: Path | None, overwrite: bool, format: Format) -> None:
    from coi_middleware.auditing.live.method import REPLAY
    from coi_middleware.auditing.live.run import replay as run_replay
    from coi_middleware.auditing.report.page import check_report

    if report:
        check_report(report, overwrite=overwrite)
    _present(run_replay(recording), format, report, overwrite)
    if format != Format.table:
        say(REPLAY)


def _read_each(options: list[str]) -> dict[str, Values]:
    each: dict[str, Values] = {}
    for option in options:
        name, has_values, values = option.partition("=")
        if name in each:
            raise ArgumentError(f"--each {name} is given twice: list its values once, as {name}=a,b,c")
        if not has_values:
            each[name] = None
        elif values.startswith("@"):
            each[name] = Path(values[1:]).expanduser()
        else:
            each[name] = [value.strip() for value in values.split(",") if value.strip()]
    return each


@contextmanager
def _resumable(recording: Path) -> Iterator[None]:
    """Say that nothing is lost, if the run stops after it has recorded something."""
    size = recording.stat().st_size if recording.is_file() else 0
    if size:
        say(f"going on from {recording}: no request that it holds is sent again")
    try:
        yield
    except BaseException:
        if recording.is_file() and recording.stat().st_size != size:
            say(f"{recording} has every reply so far: run this again to go on from there")
        raise


@contextmanager
def _bar() -> Iterator[Callable[[int, int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    counts = "{task.completed} of {task.total} statements, {task.fields[sent]} requests"
    with Progress("Auditing", BarColumn(), counts, console=Console(stderr=True), transient=True) as shown:
        task = shown.add_task("", total=None, visible=False, sent=0)
        yield lambda done, total, sent: shown.update(
            task, completed=done, total=total, sent=sent, visible=True
        )


def _present(found: LiveAudit, format: Format, report: Path | None, overwrite: bool) -> None:
    if report:
        found.report(report, overwrite=overwrite)
        say(f"wrote {report}")
    if format == Format.table:
        print_text(str(found))
    elif format == Format.json:
        facts = ("sentence", "source", "by", "finished", "requests", "false_alarm_rate", "assumptions")
        more = ("page", "suspect", "independent_statements", "statements_needed", "advertisements", "stopped")
        parts = {"groups": list(map(asdict, found.groups)), "pages": list(map(asdict, found.pages))}
        print_text(to_json({name: getattr(found, name) for name in (*facts, *more)} | parts))
    else:
        rows = (
            [number, page.statement, role, row.place, row.group, row.keys, row.values, row.title, row.link]
            for number, page in enumerate(found.pages, 1)
            for role, listed in (("left out", page.left_out), ("shown instead", page.shown_instead))
            for row in listed
        )
        print_rows(
            ["statement", "sql", "role", "place", "group", "keys", "values", "title", "link"], rows, format
        )
