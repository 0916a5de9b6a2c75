"""Comparing a driver's values, whatever their types."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def exact_text(cells: Sequence[Any]) -> str:
    """Equal for equal values of equal types, even those that cannot be hashed."""
    text = repr(cells)
    return repr([_contents(cell) for cell in cells]) if " at 0x" in text else text


def is_equal(one: Any, other: Any) -> bool:
    """NaN is not equal to itself, and comparing a user's arrays gives no plain truth value."""
    return (one == other) is True or exact_text([one]) == exact_text([other])


def _contents(cell: Any) -> Any:
    """What stays the same from page to page, of a value that prints as its address."""
    if type(cell) is memoryview:
        return bytes(cell)
    return cell.__getstate__() if repr(cell) == object.__repr__(cell) else cell
