"""What each reader takes from a reply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Found:
    """The rows of a reply, with their values as they are written."""

    rows: list[dict[str, Any]]
    sponsored: tuple[int, ...] = ()
    is_partial: bool = False


def is_true(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() not in ("", "false", "0", "no")
    return bool(value)
