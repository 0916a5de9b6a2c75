"""coi init"""

from __future__ import annotations

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coi_middleware.cli.options import say
from coi_middleware.cli.output import print_text
from coi_middleware.errors import ArgumentError, FileError

if TYPE_CHECKING:
    from coi_middleware.sources.drafting.draft import Draft

_ROWS_SHOWN = 3
_COLUMNS_SHOWN = 6
_LONGEST_SHOWN = 40


class Preset(StrEnum):
    meilisearch = "meilisearch"
    opensearch = "opensearch"


def init(
    source: Annotated[
        str,
        typer.Argument(
            metavar="URL_OR_FILE",
            help="A listing's URL, a curl command, a HAR file, or a saved page or reply.",
        ),
    ],
    preset: Annotated[
        Preset | None,
        typer.Option(case_sensitive=False, help="The engine, if the URL is of one of its indexes."),
    ] = None,
    table: Annotated[
        str | None, typer.Option(help="The table's name. By default the index's, or products.")
    ] = None,
    header: Annotated[
        list[str] | None,
        typer.Option("--header", "-H", help="Such as 'Authorization: Bearer ${TOKEN}'. Repeat for more."),
    ] = None,
    url: Annotated[
        str | None,
        typer.Option(help="The URL that a saved reply came from, or part of that of a HAR file's entry."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the profile here, and not to standard output."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    graphql: Annotated[
        str | None, typer.Option(help="A GraphQL query that lists the rows, or a file that holds one.")
    ] = None,
    key: Annotated[str | None, typer.Option(help="The column or path that tells rows apart.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The encoding of the file or the replies.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark of prices: . or ,")] = None,
    max_requests: Annotated[int, typer.Option(min=0, help="The most requests to send.")] = 60,
    ignore_robots: Annotated[
        bool, typer.Option("--ignore-robots", help="Do not obey robots.txt, as on a site of your own.")
    ] = False,
) -> None:
    """Work out the profile of a shop's listing or a search API.

    It finds the rows and columns, and declares each filter, sort and way of paging that it saw work.
    """
    from coi_middleware.sources.drafting.draft import draft_profile

    if output is not None and output.exists() and not overwrite:  # before any request is spent
        raise FileError(f"{output} exists; give --overwrite to replace it")
    draft = draft_profile(
        source,
        url=url,
        headers=dict(map(_header, header or [])),
        graphql=graphql,
        preset=preset.value if preset else None,
        table=table,
        key=key,
        encoding=encoding,
        decimal=decimal,
        robots=not ignore_robots,
        max_requests=max_requests,
    )
    if output is None:
        print_text(draft.text.rstrip("\n"))
    else:
        draft.save(output, overwrite=overwrite)
    _show_rows(draft)
    for line in (*draft.found, *draft.notes):
        say(line)
    if draft.variables:
        say(f"secrets were left out of the profile; put them in {' and '.join(draft.variables)}")
    spent = f"{draft.requests} request{'s' * (draft.requests != 1)}"
    if output is not None:
        say(f"wrote {output}" + f", after {spent}" * bool(draft.requests))
    elif draft.requests:
        say(f"sent {spent}")


def _show_rows(draft: Draft) -> None:
    from coi_middleware.files.display import table_lines

    def shown(value: Any) -> Any:
        is_long = isinstance(value, str) and len(value) > _LONGEST_SHOWN
        return value[: _LONGEST_SHOWN - 1] + "…" if is_long else value

    rows = draft.rows[:_ROWS_SHOWN]
    columns = next(iter(draft.profile.tables.values())).api.columns  # type: ignore[union-attr]
    # A field may have two names, and is shown under the first.
    paths = {column.path or name: name for name, column in reversed(columns.items()) if column.is_in_rows}
    names = [name for name in columns if name != "url" and name in paths.values()][:_COLUMNS_SHOWN]
    if rows:
        say("\n".join(table_lines(names, [[shown(row.get(name)) for name in names] for row in rows])) + "\n")


def _header(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon or not re.fullmatch(r"[\w-]+", name.strip()):
        raise ArgumentError("write a header as 'Name: value'")
    return name.strip(), value.strip()
