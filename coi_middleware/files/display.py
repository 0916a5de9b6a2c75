"""Values as text that cannot act on a terminal."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

# Control characters, line separators, the marks that reorder text, and halves of surrogate pairs.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def safe(text: str) -> str:
    """`text` with its control characters spelled out. Line breaks and tabs are kept."""
    return _UNSAFE.sub(lambda match: match[0] if match[0] in "\n\t" else _spell(match), text)


def one_line(value: Any) -> str:
    """Any value as text, with line breaks spelled out too."""
    return _UNSAFE.sub(_spell, "NULL" if value is None else as_text(value))


def to_json(value: Any) -> str:
    """Valid JSON for any value of a driver's. Decimals keep every digit; NaN and infinities become text."""
    import json

    if isinstance(value, float | Decimal):
        finite = value.is_finite() if isinstance(value, Decimal) else math.isfinite(value)
        if finite:
            return str(value)
        return '"NaN"' if str(value).lower().endswith("nan") else '"Infinity"' if value > 0 else '"-Infinity"'
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(as_text(k))}: {to_json(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(to_json, value)) + "]"
    return json.dumps(value if value is None or isinstance(value, int) else as_text(value))


def _spell(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, bytes | bytearray | memoryview):
        return "\\x" + bytes(value).hex()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Mapping | list | tuple):
        return to_json(value)
    return str(value)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def table_lines(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    """Aligned columns at their full width, so that a row is a line and nothing is cut."""
    from rich.cells import cell_len

    lines = [[one_line(value) for value in row] for row in (names, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    right = [any(is_number(row[index]) for row in rows) for index in range(len(names))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)]
        cells = [
            gap + text if flush else text + gap for text, gap, flush in zip(line, gaps, right, strict=True)
        ]
        yield "  ".join(cells).rstrip(" ")
