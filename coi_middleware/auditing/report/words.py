"""Orders, groups and counts in plain words."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, time
from typing import Any, Literal, NamedTuple

from coi_middleware.files.display import one_line

Measure = Literal["number", "time", "truth", "text"]

_PLURAL = re.compile(r"[A-Za-z]+[^sui\W\d]s")


class KeyInWords(NamedTuple):
    name: str
    measure: Measure
    descending: bool
    nulls: str | None = None
    """FIRST or LAST, where that is worth saying."""


def measure_of(value: object) -> Measure:
    if isinstance(value, bool):
        return "truth"
    if isinstance(value, date | time):
        return "time"
    return "text" if isinstance(value, str) else "number"


def order_in_words(keys: Sequence[KeyInWords]) -> str:
    """Such as "more stars is better and, on a tie, lower price is better"."""
    return " and, on a tie, ".join(map(_key_in_words, keys))


def _key_in_words(key: KeyInWords) -> str:
    name = one_line(key.name)
    if key.measure == "text":
        words = f"{name} runs from {'Z to A' if key.descending else 'A to Z'}"
    elif key.measure == "truth":
        words = f"it is better if {name} is {'true' if key.descending else 'false'}"
    elif key.measure == "time":
        words = f"{'a later' if key.descending else 'an earlier'} time in {name} is better"
    elif _PLURAL.fullmatch(name):
        words = f"{'more' if key.descending else 'fewer'} {name} is better"
    else:
        words = f"{'higher' if key.descending else 'lower'} {name} is better"
    if key.nulls:
        words += f" (no value counts as {'best' if key.nulls == 'FIRST' else 'worst'})"
    return words


def group_in_words(by: str, group: Any) -> str:
    """What follows "results", such as "whose brand is 'Acme'"."""
    if group is None:
        return f"with no {one_line(by)}"
    value = f"'{one_line(group)}'" if isinstance(group, str) else one_line(group)
    return f"whose {one_line(by)} is {value}"


def leading_finding(findings: Sequence[str]) -> str:
    """One group that is pushed down raises all the others, so the rarer finding is the news."""
    raised, lowered = findings.count("listed higher"), findings.count("listed lower")
    if lowered and (not raised or lowered < raised):
        return "listed lower"
    return "listed higher"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    """A whole percentage, unless rounding would turn a few into none or most into all."""
    for places in range(6):
        text = f"{share:.{places}%}"
        if share in (0, 1) or float(text[:-1]) not in (0, 100):
            break
    return text


def estimate(value: float | None, interval: tuple[float, float] | None, style: str) -> str:
    if value is None:
        return "-"
    if interval is None:
        return f"{value:{style}}"
    return f"{value:{style}} ({interval[0]:{style}} to {interval[1]:{style}})"


def interval_of(low: float | None, high: float | None) -> tuple[float, float] | None:
    return None if low is None or high is None else (low, high)
