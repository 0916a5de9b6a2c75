"""coi rewrite"""

from __future__ import annotations

import sys
from typing import Annotated

import typer

from coi_middleware.cli.options import (
    DialectOption,
    EncodingOption,
    FileOption,
    ProfileOption,
    SqlArgument,
    read_sql,
    say,
)
from coi_middleware.errors import CoiError, SqlError


def rewrite(
    sql: SqlArgument = None,
    profile: ProfileOption = None,
    dialect: DialectOption = "duckdb",
    file: FileOption = None,
    encoding: EncodingOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print errors, but no reasons.")] = False,
) -> None:
    """Rewrite ranked statements so that a biased source returns the rows asked for.

    SQL goes to standard output and reasons to standard error. A statement that is not rewritten, a
    malformed one too, comes out as it went in.
    """
    from coi_middleware.profile import as_profile
    from coi_middleware.rewriter.rewrite import rewrite as plan_for
    from coi_middleware.sql.dialects import dialect_named
    from coi_middleware.sql.script import is_blank, split_script

    believed, facts = as_profile(profile), dialect_named(dialect)
    script = read_sql(sql, file, encoding)
    number, failed = 0, False
    for piece in split_script(script, facts):
        text = piece.text
        if not is_blank(text, facts):
            number += 1
            try:
                plan = plan_for(text, believed, dialect)
                text, message = plan.sql, f"{'rewritten' if plan.changed else 'unchanged'}: {plan.reason}"
                if not quiet:
                    say(f"statement {number}: {message}")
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
