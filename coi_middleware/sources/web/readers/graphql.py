"""GraphQL's errors, which come with status 200, beside part of the data or none of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

_MOST_SHOWN = 3


def errors_in(document: Any, rows: str) -> list[Any]:
    """Told by the reply's form, since a profile may also send its query as an ordinary parameter."""
    if not isinstance(document, Mapping) or rows.startswith("errors"):
        return []
    errors = document.get("errors")
    if isinstance(errors, list) and ("data" in document or rows.startswith("data")):
        return errors
    return []


def describe_errors(errors: list[Any], hide: Callable[[str], str]) -> str:
    messages = [error.get("message", error) if isinstance(error, Mapping) else error for error in errors]
    distinct = list(dict.fromkeys(hide(str(message))[:300] for message in messages[:100]))
    return "the server answered with the error " + "; ".join(map(repr, distinct[:_MOST_SHOWN]))


def spoiled_objects(document: Any, errors: list[Any]) -> set[int]:
    """The id() of each object in which a field failed. Its null there is not the row's value."""
    spoiled = set()
    for error in errors:
        path = error.get("path") if isinstance(error, Mapping) else None
        value = document.get("data")
        for step in path if isinstance(path, list) else ():
            spoiled.add(id(value))
            try:
                value = value[step]
            except (LookupError, TypeError):
                break
    return spoiled
