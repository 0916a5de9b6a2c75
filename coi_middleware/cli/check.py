"""coi check"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from coi_middleware.cli.options import FormatOption, say
from coi_middleware.cli.output import Format, print_rows, print_text
from coi_middleware.errors import ProfileError, suggest


def check(
    profile: Annotated[
        Path, typer.Option("--profile", "-p", help="A TOML file that describes a search API.")
    ],
    table: Annotated[str | None, typer.Option(help="Check this table alone.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Try what a profile declares against its API, and say what to add to the profile.

    It sends about 25 requests for a range, and a few for anything else. The status is 1 if the profile is
    wrong about any.
    """
    from coi_middleware.profile import load_profile
    from coi_middleware.sources.drafting.check import FAULTS, advice_lines, advice_text, check_table

    believed = load_profile(profile)
    served = {name: entry for name, entry in believed.tables.items() if entry.api}
    if not served:
        raise ProfileError(f"{profile}: no table has an api; `coi init URL` drafts one")
    chosen = [name for name in served if table is None or name.casefold() == table.casefold()]
    if not chosen:
        raise ProfileError(f"{profile} has no api for the table {table!r}: {suggest(table or '', served)}")
    findings = {name: check_table(served[name], believed.source) for name in chosen}
    rows = [
        (name, one.declared, one.result, one.detail, "\n".join(advice_lines(one.advice)) or None)
        for name, found in findings.items()
        for one in found
    ]
    if not rows:
        raise ProfileError(f"{profile} declares no filter, sort or paging to try; add them to its columns")
    names = ["table", "declared", "result", "detail", "advice"]
    if format == Format.table:
        print_rows(names[:-1], [row[:-1] for row in rows], format)
        if text := advice_text(findings):
            print_text(f"\nAdd to these sections of {profile}:\n\n{text}")
    else:
        print_rows(names, rows, format)
    if untested := [declared for _, declared, result, *_ in rows if result == "untested"]:
        say(f"not known to work, since they could not be tried: {', '.join(untested)}")
    if blocked := [detail for _, _, result, detail, _ in rows if result == "blocked"]:
        say(f"the check is not complete: {blocked[0]}")
        raise typer.Exit(1)
    advised = {declared: advice for _, declared, *_, advice in rows}
    if wrong := [declared for _, declared, result, *_ in rows if result in FAULTS]:
        mend = "follow the advice for" if all(advised[one] for one in wrong) else "correct or delete"
        say(f"the API does not do as declared; {mend} {', '.join(wrong)}")
        raise typer.Exit(1)
