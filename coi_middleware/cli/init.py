"""coi init"""

from __future__ import annotations

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from coi_middleware.cli.options import say
from coi_middleware.cli.output import print_text
from coi_middleware.errors import ArgumentError, FileError

_MAX_REPLY_BYTES = 20_000_000
_URL = re.compile(r"https?://|\$\{", re.IGNORECASE)
_NOT_JSON = {
    "": "it is empty",
    "<": "it is an HTML page",
    "`": "delete the Markdown fence",
    "/": "delete the comment at its start",
}
"""What is wrong with a file, by its first character."""


class Engine(StrEnum):
    meilisearch = "meilisearch"
    opensearch = "opensearch"


def init(
    source: Annotated[
        str,
        typer.Argument(metavar="URL_OR_FILE", help="A search's URL, or a file that holds its JSON reply."),
    ],
    preset: Annotated[
        Engine | None,
        typer.Option(case_sensitive=False, help="The engine, if the URL is of one of its indexes."),
    ] = None,
    table: Annotated[
        str | None, typer.Option(help="The table's name. By default the index's, or products.")
    ] = None,
    header: Annotated[
        list[str] | None,
        typer.Option("--header", "-H", help="Such as 'Authorization: Bearer ${TOKEN}'. Repeat for more."),
    ] = None,
    url: Annotated[str | None, typer.Option(help="The URL that a saved reply came from.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the profile here, and not to standard output."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Draft the profile of a search API from one reply.

    Filters, sorts and paging that the URL uses are declared, so copy one that uses many.
    """
    import tomllib

    from coi_middleware.files.atomic import write_atomically
    from coi_middleware.profile import as_profile
    from coi_middleware.sources.drafting.draft import draft_profile
    from coi_middleware.sources.drafting.draft_text import draft_text

    is_url = bool(_URL.match(source))
    if is_url and url:
        raise ArgumentError("--url is for a saved reply; give the URL once")
    document = None if is_url else _saved_reply(Path(source))
    place = source if is_url else url or "${API_URL}"
    draft = draft_profile(place, dict(map(_header, header or [])), preset and preset.value, document)
    text = draft_text(draft, table or draft.table)
    as_profile(tomllib.loads(text))  # What is written can be opened.
    if output is None:
        print_text(text.rstrip("\n"))
    else:
        with write_atomically(output, overwrite=overwrite) as written:
            written.write_bytes(text.encode())
        say(f"wrote {output}; add the filters and sorts that it lacks, and run: coi check -p {output}")
    for name, value in draft.odd_numbers.items():
        say(
            f"{name} holds {value[:40]!r}, so it is text and sorts as text; for numbers, set its type "
            "to float, and its path to a numeric field or to to_number(...), which reads the rest as NULL"
        )
    for note in draft.notes:
        say(note)
    if draft.variables:
        say(f"secrets were left out of the profile; put them in {' and '.join(draft.variables)}")
    if not is_url and not url:
        say("put the API's URL in the profile, or in the variable API_URL")


def _header(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon or not re.fullmatch(r"[\w-]+", name.strip()):
        raise ArgumentError("write a header as 'Name: value'")
    return name.strip(), value.strip()


def _saved_reply(path: Path) -> Any:
    import json

    from coi_middleware.files.text import read_text

    text = read_text(path, limit=_MAX_REPLY_BYTES)
    try:
        return json.loads(text) or {}
    except json.JSONDecodeError as error:
        problem = _NOT_JSON.get(text.lstrip()[:1], f"line {error.lineno}: {error.msg}")
    except (RecursionError, ValueError):
        problem = "it is nested too deeply, or has a number of thousands of digits"
    raise FileError(f"{path} is not a JSON reply: {problem}")
