"""coi check"""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from coi_middleware.cli.options import FormatOption, say
from coi_middleware.cli.output import Format, print_rows
from coi_middleware.errors import ProfileError, suggest


def check(
    profile: Annotated[
        Path, typer.Option("--profile", "-p", help="A TOML file that describes a search API.")
    ],
    table: Annotated[str | None, typer.Option(help="Check this table alone.")] = None,
    format: FormatOption = Format.table,
) -> None:
    """Try each filter, sort and page size that a profile declares against its API.

    It sends two or three requests for each. The status is 1 if the profile is wrong about any.
    """
    from coi_middleware.profile import load_profile
    from coi_middleware.sources.drafting.check import FAULTS, Checker
    from coi_middleware.sources.web.client import Client

    believed = load_profile(profile)
    served = {name: entry for name, entry in believed.tables.items() if entry.api}
    if not served:
        raise ProfileError(f"{profile}: no table has an api; `coi init URL` drafts one")
    chosen = [name for name in served if table is None or name.casefold() == table.casefold()]
    if not chosen:
        raise ProfileError(f"{profile} has no api for the table {table!r}: {suggest(table or '', served)}")
    rows = []
    for name in chosen:
        api, key = served[name].api, served[name].key
        assert api is not None and key is not None
        with closing(Client(api)) as client, client.hiding_secrets():
            findings = Checker(api, key, believed.source.page_size, client.send).findings()
            rows += [(name, one.declared, one.result, one.detail) for one in findings]
    if not rows:
        raise ProfileError(f"{profile} declares no filter, sort or paging to try; add them to its columns")
    print_rows(["table", "declared", "result", "detail"], rows, format)
    if wrong := [declared for _, declared, result, _ in rows if result in FAULTS]:
        say(f"the API does not do as declared; correct or delete {', '.join(wrong)}")
        raise typer.Exit(1)
