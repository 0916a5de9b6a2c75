"""`coi audit`."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from coi_middleware.cli.options import (
    DataEncodingOption,
    DateOrderOption,
    DecimalOption,
    MissingOption,
    RecordsOption,
    ReportOption,
    SheetOption,
    TextOption,
    say,
)
from coi_middleware.cli.output import Format, print_rows, print_text
from coi_middleware.errors import ArgumentError

if TYPE_CHECKING:
    from coi_middleware.auditing.result import MisrankedRow


def audit(
    file: Annotated[str, Argument(help="Recorded lists: a CSV, JSON, Parquet or Excel file, or a glob.")],
    *,
    order_by: Annotated[
        list[str], Option(help="The intended order, such as 'stars DESC, price'. Repeating it adds keys.")
    ],
    by: Annotated[list[str], Option(help="The one column, or expression, that puts rows in groups.")],
    lists: Annotated[
        list[str] | None,
        Option(
            "--list", help="The column that tells lists apart. Repeat it for several. By default, the file."
        ),
    ] = None,
    position: Annotated[
        str | None, Option(help="The column with each row's place in its list. By default, the file's order.")
    ] = None,
    bands: Annotated[int | None, Option(help="Split a number into this many equally full bands.")] = None,
    edge: Annotated[list[float] | None, Option(help="Split a number here. Repeat it for several.")] = None,
    false_alarm_rate: Annotated[
        float, Option(help="The chance of any false finding. Intervals have a confidence of 1 minus this.")
    ] = 0.05,
    misranked: Annotated[
        bool, Option("--misranked", help="List the misranked rows and their witnesses instead.")
    ] = False,
    plot: Annotated[Path | None, Option(help="Draw displacement by group in a PNG, SVG or PDF file.")] = None,
    report: ReportOption = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace the report or plot if it exists.")
    ] = False,
    encoding: DataEncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    missing: MissingOption = None,
    text: TextOption = None,
    sheet: SheetOption = None,
    records: RecordsOption = None,
    format: Annotated[Format, Option(case_sensitive=False, help="How to print the result.")] = Format.table,
) -> None:
    """Measure which groups recorded result lists place above or below an intended order."""
    from coi_middleware.auditing.report.page import check_report
    from coi_middleware.auditing.run import audit as run_audit
    from coi_middleware.files.plots import check_plot

    if edge and bands is not None:
        raise ArgumentError("give --bands or --edge, not both")
    if len(by) > 1:
        raise ArgumentError(f"give --by once; to group by several columns, join them: {' || '.join(by)}")
    if plot:
        check_plot(plot, overwrite=overwrite)
    if report:
        check_report(report, overwrite=overwrite)
    found = run_audit(
        file,
        list=lists or (),
        position=position,
        order_by=order_by,
        by=by[0],
        bands=sorted(set(edge)) if edge else bands,
        false_alarm_rate=false_alarm_rate,
        misranked=misranked,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
        missing=missing or (),
        text=text or (),
        sheet=sheet,
        records=records,
    )
    if report:
        found.report(report, overwrite=overwrite)
        say(f"wrote {report}")
    if plot:
        found.plot(plot, overwrite=overwrite)
    if found.misranked is not None:
        _print_misranked(found.misranked, format)
    elif format == Format.table:
        print_text(str(found))
    else:
        names = [field.name for field in fields(found.groups[0])]
        rows = ([*(getattr(group, name) for name in names), false_alarm_rate] for group in found.groups)
        print_rows([*names, "false_alarm_rate"], rows, format)


def _print_misranked(misranked: tuple[MisrankedRow, ...], format: Format) -> None:
    from coi_middleware.auditing.result import MisrankedRow

    names = [field.name for field in fields(MisrankedRow)]
    print_rows(names, ([getattr(row, name) for name in names] for row in misranked), format)
