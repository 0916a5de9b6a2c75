"""coi explain"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coi_middleware.cli.options import (
    DialectOption,
    EncodingOption,
    FileOption,
    ProfileOption,
    SqlArgument,
    read_statement,
)
from coi_middleware.cli.output import print_text, to_json


class Form(StrEnum):
    text = "text"
    json = "json"


def explain(
    sql: SqlArgument = None,
    profile: ProfileOption = None,
    dialect: DialectOption = "duckdb",
    format: Annotated[Form, typer.Option(case_sensitive=False, help="How to print it.")] = Form.text,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the blocks against the boosts in a PNG, SVG or PDF file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the plot if it exists.")] = False,
    file: FileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Show what the theory says of a statement, and the plan for it. No source is contacted."""
    from coi_middleware.rewriter.explain.run import explain as explanation_of

    explanation = explanation_of(read_statement(sql, file, encoding, dialect), profile, dialect)
    print_text(to_json(explanation.to_dict()) if format is Form.json else str(explanation))
    if plot:
        explanation.plot(plot, overwrite=overwrite)
