"""coi explain"""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
from coi_middleware.cli.routing import may_use_api, reads_api
from coi_middleware.errors import ArgumentError

if TYPE_CHECKING:
    from coi_middleware.profile import Profile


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
    """Take a statement through each stage of the paper's pipeline, and show the plan for it.

    For a table that has an `api`, show which filters go to the API and which are applied here.
    """
    from coi_middleware.rewriting.rewriter.explain.run import explain as explanation_of

    with open_profiles(profile, source, page_size, dialect) as profiles:
        statement = read_statement(sql, file, encoding, profiles.dialect)
        believed = profiles.for_statement(statement)
        if may_use_api(believed, source) and reads_api(statement, believed):
            _explain_api(statement, believed, format, plot)
            return
        explanation = explanation_of(
            statement, believed, profiles.dialect, strategy=strategy.value, score=score.value, full=full
        )
    print_text(to_json(explanation.to_dict()) if format is Form.json else str(explanation))
    if plot:
        explanation.plot(plot, overwrite=overwrite)


def _explain_api(statement: str, profile: Profile, format: Form, plot: Path | None) -> None:
    from coi_middleware.sources.web.explain_statement import explain_statement

    if plot:
        raise ArgumentError("there is nothing to draw: a search API is not sent blocks")
    explanation = explain_statement(statement, profile)
    print_text(to_json(explanation.to_dict()) if format is Form.json else str(explanation))
