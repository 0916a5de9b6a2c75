"""Lengths of time in several units, such as `2h 30m` or `PT2H30M`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from coi_middleware.values.cells import Cell, Parsed, tidy
from coi_middleware.values.forms import unreadable

_SECONDS = (86_400, 3_600, 60, 1)
_NUMBER = r"(\d{1,9}(?:\.\d\d?)?)"
_UNITS = ("d|days?", "h|hrs?|hours?", "m|mins?|minutes?", "s|secs?|seconds?")
_WORDED = re.compile("".join(rf"(?:{_NUMBER} ?(?:{unit})\.?,? ?)?" for unit in _UNITS), re.IGNORECASE)
_ISO = re.compile(rf"P(?:{_NUMBER}D)?(?:T(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?)?")


def minutes_of(text: str) -> float | None:
    text = tidy(text)
    found = _ISO.fullmatch(text) or _WORDED.fullmatch(text)
    if not found or not any(found.groups()):
        return None
    return sum(float(part or 0) * size for part, size in zip(found.groups(), _SECONDS, strict=True)) / 60


def read_durations(cells: Sequence[Cell]) -> Parsed:
    """The cells' lengths in minutes. Raises Doubt if one is no length of time."""
    values = []
    for cell in cells:
        if (minutes := minutes_of(cell.text)) is None:
            raise unreadable(cell, "length of time")
        values.append(minutes)
    return Parsed(values, "DOUBLE", "minutes")
