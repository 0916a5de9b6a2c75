"""The rows of a JSON document."""

from __future__ import annotations

from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers import graphql
from coi_middleware.sources.web.readers.found import Found, is_true
from coi_middleware.sources.web.readers.json_values import find, lists_of_rows, outline
from coi_middleware.sources.web.readers.shards import lacks_shards


def read_json_rows(api: Api, document: Any, page: HttpPage, *, has_no_matches: bool) -> Found:
    """`has_no_matches` is whether the reply's total is 0. Some APIs then leave out the list."""
    listed = find(api.rows, document)
    errors = graphql.errors_in(document, api.rows)
    if errors:
        listed = _unspoiled(listed, document, errors, page)
    elif listed is None and has_no_matches:
        listed = []
    if not isinstance(listed, list) or not all(isinstance(row, dict | list) for row in listed):
        raise _no_list(api, document, listed)
    if api.column_names and listed:
        listed = _named(api.column_names, document, listed)
    flags = _column(api.sponsored, listed) if api.sponsored else []
    sponsored = tuple(place for place, flag in enumerate(flags) if is_true(flag))
    return Found(_values(api, listed), sponsored, is_partial=bool(errors) or lacks_shards(document))


def _unspoiled(listed: Any, document: Any, errors: list[Any], page: HttpPage) -> list[Any]:
    spoiled = graphql.spoiled_objects(document, errors)
    rows = listed if isinstance(listed, list) else []
    if sound := [row for row in rows if row is not None and id(row) not in spoiled]:
        return sound
    raise ApiError(graphql.describe_errors(errors, page.hide), page.status)


def _no_list(api: Api, document: Any, listed: Any) -> ApiError:
    paths = [path for path, _ in lists_of_rows(document)]
    found = "nothing" if listed is None else "something that is not a list of rows"
    advice = f'try rows = "{paths[0]}"' if paths else f"the reply has {outline(document)}"
    return ApiError(f'rows = "{api.rows}" finds {found} in the reply; {advice}')


def _named(path: str, document: Any, listed: list[Any]) -> list[Any]:
    names = find(path, document)
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ApiError(f'column_names = "{path}" finds {outline(names)}, and not a list of names')
    if len(set(names)) < len(names):
        raise ApiError(f'column_names = "{path}" finds a name twice; read by position, as path = "[0]" does')
    if any(not isinstance(row, list) or len(row) != len(names) for row in listed):
        raise ApiError(f'a row is not an array of the {len(names)} values that column_names = "{path}" names')
    return [dict(zip(names, row, strict=True)) for row in listed]


def _values(api: Api, listed: list[Any]) -> list[dict[str, Any]]:
    paths = {name: column.path for name, column in api.columns.items() if column.is_in_rows}
    plain = [name for name, path in paths.items() if path is None]
    rows: list[dict[str, Any]] = [{} for _ in listed]
    for row, given in zip(rows, listed, strict=True):
        if isinstance(given, dict):
            row.update({name: given[name] for name in plain if name in given})
    for name, path in paths.items():
        if path is None:
            continue
        for row, value in zip(rows, _column(path, listed), strict=True):
            if value is not None:
                row[name] = value
    return rows


def _column(path: str, listed: list[Any]) -> list[Any]:
    """One search for the whole column is much quicker than one for each row."""
    return [value for (value,) in find(f"[*].[{path}]", listed)]
