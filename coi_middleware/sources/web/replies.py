"""Finding the rows, the total and the next page in a reply's JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from typing import Any

import jmespath

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.proof.web.exchange import Reply

LINK_HEADER = "Link"


def read_reply(api: Api, document: Any, link: str | None = None) -> Reply:
    """`link` is the next page in the reply's Link header."""
    total = _find(api.total, document)
    listed = _find(api.rows, document)
    if listed is None and total in (0, "0"):  # Some APIs leave out an empty list.
        listed = []
    if not isinstance(listed, list) or not all(isinstance(row, Mapping | list) for row in listed):
        paths = [path for path, _ in lists_of_rows(document)]
        found = "nothing" if listed is None else "something that is not a list of rows"
        advice = f'try rows = "{paths[0]}"' if paths else f"the reply has {_outline(document)}"
        raise ApiError(f'rows = "{api.rows}" finds {found} in the reply; {advice}')
    following = link if api.next == LINK_HEADER else _find(api.next, document)
    return Reply(
        rows=_columns_of(api, listed),
        total=_count(api, total),
        partial=_find(api.partial, document) not in (None, False, "", "false", [], {}),
        next=None if following is False or following in (None, "", []) else following,
    )


def lists_of_rows(document: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """Each list of objects in a document, with its JMESPath."""
    if isinstance(document, list) and document and all(isinstance(row, Mapping) for row in document):
        yield path or "@", document
    elif isinstance(document, Mapping) and depth < 5:
        for name, value in document.items():
            yield from lists_of_rows(value, joined_path(path, name), depth + 1)


def joined_path(path: str, name: str) -> str:
    step = name if name.isascii() and name.isidentifier() else json.dumps(name)
    return f"{path}.{step}" if path else step


def _find(path: str | None, document: Any) -> Any:
    try:
        return None if path is None else jmespath.search(path, document)
    except (jmespath.exceptions.JMESPathError, TypeError) as error:
        raise ApiError(f"the path {path!r} cannot be applied to the reply ({type(error).__name__})") from None


def _columns_of(api: Api, listed: list[Any]) -> list[dict[str, Any]]:
    stored = {name: column.path for name, column in api.columns.items() if not column.phrase}
    plain = [name for name, path in stored.items() if path is None]
    rows = [
        {name: row[name] for name in plain if name in row} if isinstance(row, Mapping) else {}
        for row in listed
    ]
    for name, path in stored.items():
        # One search for the whole column is much quicker than one for each row.
        for row, (value,) in zip(rows, _find(f"[*].[{path}]", listed), strict=True) if path else ():
            if value is not None:
                row[name] = value
    return rows


def _count(api: Api, total: Any) -> int | None:
    if total is None:
        return None
    try:
        return int(float(str(total).replace(",", "").removesuffix("+")))
    except (ValueError, OverflowError):
        raise ApiError(f'total = "{api.total}" finds {_outline(total)}, which is not a count') from None


def _outline(value: Any) -> str:
    if isinstance(value, Mapping) and value:
        return "the keys " + ", ".join(str(name)[:30] for name in list(value)[:12])
    return "a list" if isinstance(value, list) else f"a value of type {type(value).__name__}"
