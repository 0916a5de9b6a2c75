"""What the backend is sent for each statement that it yields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Arguments = tuple[Any, ...]
"""The arguments of one call of `execute`: a statement, and its parameters if it has any."""


@dataclass
class Fetched:
    """One statement's whole result."""

    rows: Sequence[Any]
    description: Sequence[Sequence[Any]]
    native: Any = None
    """The driver's own result, where its row factories need it."""
    flags: Sequence[int] = ()
    """MySQL's flags for each column, which a description leaves out.

    Empty if the driver does not give them.
    """
