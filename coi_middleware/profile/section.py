"""What every section of a profile shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from coi_middleware.errors import suggest

LARGEST = 10**15  # sums and products of these stay within 64-bit integers and floats

Name = Annotated[str, Field(min_length=1)]
Count = Annotated[int, Field(strict=True, ge=1, le=LARGEST)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


def lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def distinct_columns(by_column: dict[str, Any]) -> dict[str, Any]:
    seen: set[str] = set()
    for column in by_column:
        if not column:
            raise ValueError("a column's name is empty; fill it in")
        if column.casefold() in seen:
            raise ValueError(f"{column!r} is given twice, in different letter case; keep one")
        seen.add(column.casefold())
    return by_column


class Section(BaseModel):
    # An error never repeats its input, which may hold a token that was written out.
    model_config = ConfigDict(
        extra="forbid", validate_assignment=True, defer_build=True, hide_input_in_errors=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        """Take keys in any letter case, and meet an unknown one with a suggestion."""
        if not isinstance(given, Mapping):
            return given
        folded: dict[str, Any] = {}
        for key, value in given.items():
            name = str(key).lower()
            if name not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}: {cls._advice(name, value)}")
            if name in folded:
                raise ValueError(f"{name!r} is given twice, in different letter case; keep one")
            folded[name] = value
        return folded

    @classmethod
    def _advice(cls, key: str, value: Any) -> str:
        """What to do about a key that this section does not have."""
        return suggest(key, cls.model_fields)
