"""What a trial saw, and the change to the profile that it calls for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from coi_middleware.errors import ApiError

Result = Literal[
    "works",
    "leaks",
    "biased",
    "lowered",
    "drops rows",
    "unsteady",
    "not found",
    "untested",
    "ignored",
    "loses rows",
    "refused",
    "absent",
    "untrue",
    "blocked",
]
FAULTS: tuple[Result, ...] = ("ignored", "loses rows", "refused", "absent", "untrue", "blocked")
"""Results that mean that the profile is wrong or could not be tried. The others need no change."""

REFUSALS = (400, 422)


@dataclass(frozen=True)
class Advice:
    """Keys to write into the profile."""

    column: str | None
    """The column whose section takes them, or None for the api's own section."""
    add: Mapping[str, Any] = field(default_factory=dict)
    delete: tuple[str, ...] = ()


@dataclass(frozen=True)
class Finding:
    declared: str
    """The key of the profile, such as `price.min`."""
    result: Result
    detail: str
    advice: Advice | None = None


def unless_refused(declared: str, trial: Callable[..., Finding], *arguments: Any) -> Finding:
    """A refusal of one parameter is a finding. Any other error ends the check."""
    try:
        return trial(*arguments)
    except ApiError as error:
        if not is_refusal(error):
            raise
        return Finding(declared, "refused", str(error).partition(": ")[2] or str(error))


def is_refusal(error: ApiError) -> bool:
    return error.status in REFUSALS


def counted(number: int, noun: str = "row") -> str:
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
