"""coi rewrite"""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from coi_middleware.cli.options import EncodingOption, FileOption, ProfileOption, SqlArgument, read_sql, say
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
from coi_middleware.errors import CoiError, SqlError


def rewrite(
    sql: SqlArgument = None,
    profile: ProfileOption = None,
    source: CatalogsOption = None,
    page_size: PageSizeOption = None,
    dialect: SpokenOption = None,
    strategy: StrategyOption = Strategy.auto,
    score: ScoreOption = Score.recovered,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail on a ranked statement that could not be planned.")
    ] = False,
    file: FileOption = None,
    encoding: EncodingOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print errors, but no reasons.")] = False,
) -> None:
    """Rewrite ranked statements so that a biased source returns the rows asked for.

    SQL goes to standard output and reasons to standard error. A statement that is not rewritten, a
    malformed one too, comes out as it went in.
    """
    from coi_middleware.rewriting.rewriter.rewrite import rewrite as plan_for
    from coi_middleware.rewriting.rewriter.sorts import sorts_any_query
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.script import is_blank, split_script

    def rewritten(text: str, number: int) -> str:
        believed = profiles.for_statement(text)
        plan = plan_for(text, believed, facts.name, strategy=strategy.value, score=score.value)
        if strict and plan.strategy is None and sorts_any_query(text, facts):
            raise CoiError(f"not planned: {plan.reason}")
        if not quiet:
            say(f"statement {number}: {'rewritten' if plan.changed else 'unchanged'}: {plan.reason}")
        return plan.sql

    number, failed = 0, False
    with open_profiles(profile, source, page_size, dialect) as profiles:
        facts, script = dialect_named(profiles.dialect), read_sql(sql, file, encoding)
        for piece in split_script(script, facts):
            text = piece.text
            if not is_blank(text, facts):
                number += 1
                try:
                    text = rewritten(text, number)
                except CoiError as error:
                    problem = piece.locate(error) if isinstance(error, SqlError) else error
                    say(f"error: statement {number}: {problem}")
                    failed = True
            # As bytes, so that neither line ends nor the locale change a statement.
            sys.stdout.buffer.write(text.encode(errors="surrogateescape"))
    if script == sql and not script.endswith("\n"):
        sys.stdout.buffer.write(b"\n")
    if failed:
        raise typer.Exit(1)
