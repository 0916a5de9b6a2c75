"""coi replay"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument

from coi_middleware.cli.audit_live import OverwriteOption, replay_audit
from coi_middleware.cli.options import FormatOption, ReportOption, say
from coi_middleware.cli.output import Format
from coi_middleware.cli.query import StrictOption, VerboseOption, WithReportOption, check_format, show_answer
from coi_middleware.errors import ArgumentError, UncertifiedError


def replay(
    recording: Annotated[Path, Argument(help="A file from `coi query --recording` or `coi audit-live`.")],
    format: FormatOption = Format.table,
    strict: StrictOption = False,
    verbose: VerboseOption = False,
    with_report: WithReportOption = False,
    report: ReportOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Check an answer or a live audit offline, from the requests and replies in its recording.

    Replay shows that the result follows from the recording, and not that the recording is true.
    """
    from coi_middleware.recording.replay import is_audit, replay_answer

    if is_audit(recording):
        if strict or verbose or with_report:
            raise ArgumentError(
                f"{recording} records an audit: --strict, -v and --with-report are for answers"
            )
        replay_audit(recording, report, overwrite, format)
        return
    if report:
        raise ArgumentError(f"{recording} records an answer, and --report is for audits: try --with-report")
    check_format(format, with_report)
    answer = replay_answer(recording, {})
    if strict and not answer.report.exact:
        raise UncertifiedError(f"the answer is not certified: {answer.report.reason}")
    if verbose:
        say(f"recorded at {answer.recorded_at.isoformat()}: {answer.statement.strip()}")
        if answer.parameters:
            say(f"parameters: {answer.parameters}")
    show_answer(answer.columns, answer.rows, answer.report, format, with_report=with_report, verbose=verbose)
