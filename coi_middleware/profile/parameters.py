"""A request's parameters, as a profile writes them: nested tables of JSON values, with `{}` for a value."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

Parameters = dict[str, Any]

SLOT = "{}"
VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")


def template_of(given: str | Mapping[str, Any]) -> Parameters:
    """A bare name is short for a parameter whose whole value is the slot."""
    return {given: SLOT} if isinstance(given, str) else dict(given)


def leaves(parameters: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not a table, under its dotted name."""
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def texts(value: Any) -> Iterator[str]:
    """Every string among the values, at any depth."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from texts(item)


def map_texts(value: Any, change: Callable[[str], Any]) -> Any:
    """A copy with every string among the values changed."""
    if isinstance(value, Mapping):
        return {name: map_texts(item, change) for name, item in value.items()}
    if isinstance(value, list):
        return [map_texts(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def merged(
    first: Mapping[str, Any], second: Mapping[str, Any], join: Mapping[str, str], prefix: str = ""
) -> Parameters:
    """Both sets at once. Lists are concatenated, and other values are joined or else replaced."""
    result = dict(first)
    for name, new in second.items():
        old, path = result.get(name), f"{prefix}{name}"
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            result[name] = merged(old, new, join, f"{path}.")
        elif isinstance(old, list) and isinstance(new, list):
            result[name] = old + new
        elif old not in (None, "") and path in join:
            result[name] = f"{as_text(old)}{join[path]}{as_text(new)}"
        else:
            result[name] = new
    return result


def as_text(value: Any) -> str:
    """A value as it is written in a URL."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def number_text(value: Any) -> str:
    """A value as text. Few APIs read an exponent, so one is written only where digits would run on."""
    if isinstance(value, float) and 1e-30 < abs(value) < 1e30:
        return format(Decimal(repr(value)), "f")
    return as_text(value)


def check_json(value: Any) -> Any:
    if isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            check_json(item)
    elif not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise ValueError("a parameter is text, a number, true, false, a list or a table; put dates in quotes")
    return value
