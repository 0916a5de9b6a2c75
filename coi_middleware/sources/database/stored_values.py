"""A driver's values as JSON, and back. Reading them runs no code of the recording's choice."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

_MICROSECOND = timedelta(microseconds=1)
_READERS: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "decimal": Decimal,
    "timestamp": datetime.fromisoformat,
    "date": date.fromisoformat,
    "time": time.fromisoformat,
    "microseconds": lambda count: count * _MICROSECOND,
    "bytes": bytes.fromhex,
    "uuid": UUID,
    "map": lambda pairs: {str(name): from_json(value) for name, value in pairs},
}


def to_json(value: Any) -> Any:
    """JSON's own kinds stay as they are. Another becomes an object with one key, or else its text."""
    if value is None or type(value) in (bool, int, str):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": repr(value)}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, Mapping):
        return {"map": [[str(name), to_json(item)] for name, item in value.items()]}
    if isinstance(value, bytes | bytearray | memoryview):
        return {"bytes": bytes(value).hex()}
    if isinstance(value, timedelta):
        return {"microseconds": value // _MICROSECOND}
    tags = ((Decimal, "decimal"), (datetime, "timestamp"), (date, "date"), (time, "time"), (UUID, "uuid"))
    return next(({tag: str(value)} for kind, tag in tags if isinstance(value, kind)), str(value))


def from_json(stored: Any) -> Any:
    if isinstance(stored, list):
        return [from_json(item) for item in stored]
    if isinstance(stored, dict):
        ((tag, value),) = stored.items()
        return _READERS[tag](value)
    return stored
