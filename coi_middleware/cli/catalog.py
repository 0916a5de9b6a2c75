"""coi catalog"""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from coi_middleware.cli.options import (
    DataEncodingOption,
    DateOrderOption,
    DecimalOption,
    MissingOption,
    RecordsOption,
    SheetOption,
    TextOption,
    say,
)
from coi_middleware.errors import ArgumentError


def catalog(
    source: Annotated[
        str,
        Option(
            "--source",
            "-s",
            envvar="COI_SOURCE",
            help="A data file or a quoted glob. With --table, a database URL or a SQLite or DuckDB file.",
        ),
    ],
    output: Annotated[Path, Option("--output", "-o", help="The .parquet file to write.")],
    table: Annotated[str | None, Option("--table", "-t", help="The database's table or view.")] = None,
    columns: Annotated[
        list[str] | None,
        Option("--columns", "-c", help="The columns to keep, with commas between them. By default, all."),
    ] = None,
    order_by: Annotated[
        list[str] | None,
        Option(
            "--order-by", help="An order whose top is kept exactly: 'rating DESC, price'. Repeat for more."
        ),
    ] = None,
    key: Annotated[str | None, Option("--key", help="A unique column, to break ties.")] = None,
    max_rows: Annotated[int, Option("--max-rows", help="The most rows in the catalog.")] = 50_000,
    seed: Annotated[int, Option("--seed", help="The seed of the sample.")] = 0,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the output file if it exists.")] = False,
    encoding: DataEncodingOption = None,
    decimal: DecimalOption = None,
    date_order: DateOrderOption = None,
    missing: MissingOption = None,
    text: TextOption = None,
    sheet: SheetOption = None,
    records: RecordsOption = None,
) -> None:
    """Summarise a table in a small file that rewrites are planned from.

    Counting and sampling run in the source, which must be one that you trust. It is opened read-only.
    """
    from rich.console import Console
    from rich.progress import Progress

    from coi_middleware.rewriting.catalog.building.run import build_catalog
    from coi_middleware.sources.database.opening import open_database, opener

    if (opener(source) is None) != (table is None):
        raise ArgumentError(
            "a database needs --table"
            if table is None
            else f"--table is for a database, and {source} is no URL, SQLite file or DuckDB file"
        )
    names = [name.strip() for listed in columns or () for name in listed.split(",") if name.strip()]
    console = Console(stderr=True)
    with ExitStack() as stack:
        opened: Any = source if table is None else stack.enter_context(closing(open_database([source])))
        bar = stack.enter_context(Progress(console=console, transient=True, disable=not console.is_terminal))
        task = bar.add_task("Building the catalog", total=None)
        built = build_catalog(
            opened,
            output,
            table=table,
            columns=names if columns else None,
            order_by=order_by or (),
            key=key,
            max_rows=max_rows,
            seed=seed,
            overwrite=overwrite,
            encoding=encoding,
            decimal=decimal,
            date_order=date_order,
            missing=missing or (),
            text=text or (),
            sheet=sheet,
            records=records,
            progress=lambda done, total: bar.update(task, completed=done, total=total),
        )
    sampled = built.rows - built.exact_rows
    counts = (
        f"{built.exact_rows:,} counted exactly, {sampled:,} sampled" if sampled else "all counted exactly"
    )
    say(f"wrote {output}: {built.stored:,} rows stand for {built.rows:,} ({counts})")
    if sampled and not order_by:
        say("a sample says little about the very top: name your orders with --order-by, or fewer --columns")
