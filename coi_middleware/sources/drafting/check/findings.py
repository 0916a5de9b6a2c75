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


class RefusedError(ApiError):
    """The API fails on this request, and serves the usual one."""

    @property
    def cause(self) -> str:
        """The message without the URL at its start."""
        return str(self).partition(": ")[2] or str(self)


def unless_refused(declared: str, trial: Callable[..., Finding], *arguments: Any) -> Finding:
    try:
        return trial(*arguments)
    except RefusedError as error:
        return Finding(declared, "refused", error.cause)


def counted(number: int, noun: str = "row") -> str:
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
