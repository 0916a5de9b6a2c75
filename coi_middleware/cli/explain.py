"""coi explain"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coi_middleware.cli.options import (
    EncodingOption,
    FileOption,
    ProfileOption,
    SqlArgument,
    read_statement,
)
from coi_middleware.cli.output import print_text, to_json
from coi_middleware.cli.planning import (
    CatalogsOption,
    PageSizeOption,
    Score,
    ScoreOption,
    SpokenOption,
    Strategy,
    StrategyOption,
    open_profiles,
)


class Form(StrEnum):
    text = "text"
    json = "json"


def explain(
    sql: SqlArgument = None,
    profile: ProfileOption = None,
    source: CatalogsOption = None,
    page_size: PageSizeOption = None,
    dialect: SpokenOption = None,
    strategy: StrategyOption = Strategy.auto,
    score: ScoreOption = Score.recovered,
    full: Annotated[bool, typer.Option("--full", help="List every cell and every constraint.")] = False,
    format: Annotated[Form, typer.Option(case_sensitive=False, help="How to print it.")] = Form.text,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the blocks against the boosts in a PNG, SVG or PDF file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the plot if it exists.")] = False,
    file: FileOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Take a statement through each stage of the paper's pipeline, and show the plan for it."""
    from coi_middleware.rewriter.explain.run import explain as explanation_of

    with open_profiles(profile, source, page_size, dialect) as profiles:
        statement = read_statement(sql, file, encoding, profiles.dialect)
        believed = profiles.for_statement(statement)
        explanation = explanation_of(
            statement, believed, profiles.dialect, strategy=strategy.value, score=score.value, full=full
        )
    print_text(to_json(explanation.to_dict()) if format is Form.json else str(explanation))
    if plot:
        explanation.plot(plot, overwrite=overwrite)
