"""Printing rows. Values are data: they never act on a terminal or a spreadsheet."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from itertools import chain
from typing import TYPE_CHECKING, Any

from coi_middleware.files.display import as_text, is_number, safe, table_lines, to_json

if TYPE_CHECKING:
    from coi_middleware.proof.report import Report

__all__ = ["Format", "print_answer", "print_rows", "print_text", "safe", "to_json"]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_REPORTED = (
    *("exact", "reason", "basis", "condition", "verdicts", "assumptions", "unusual", "margins", "as_of"),
    *("queries", "retries", "rows_fetched", "statements"),
)


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def print_text(text: str) -> None:
    """Print a line or more to standard output, whatever the text holds and the terminal can encode."""
    _write(safe(text) + "\n")


def print_rows(names: Sequence[str], rows: Iterable[Sequence[Any]], format: Format) -> None:
    """Print rows to standard output."""
    if format == Format.csv:
        _print_csv(names, rows)
    elif format == Format.json:
        _print_json(names, rows)
    else:
        for line in table_lines(names, list(rows)):
            _write(line + "\n")


def _write(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))


def print_answer(names: Sequence[str], rows: Iterable[Sequence[Any]], report: Report) -> None:
    """One JSON object, on one line, for a program that must tell a certified answer from a guess."""
    keys = _distinct(names)
    records = [dict(zip(keys, row, strict=True)) for row in rows]
    sys.stdout.write(to_json({"columns": keys, "rows": records, "report": _report_fields(report)}) + "\n")


def _report_fields(report: Report) -> dict[str, Any]:
    fields = {name: getattr(report, name) for name in _REPORTED}
    return fields | {"parts": {name: _report_fields(part) for name, part in report.parts.items()}}


def _distinct(names: Sequence[str]) -> list[str]:
    keys: list[str] = []
    for name in names:
        key, copy = name, 1
        while key in keys or (copy > 1 and key in names):
            copy += 1
            key = f"{name}_{copy}"
        keys.append(key)
    return keys


def _print_json(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    keys = _distinct(names)
    opening = "[\n  "
    for row in rows:
        sys.stdout.write(opening + to_json(dict(zip(keys, row, strict=True))))
        opening = ",\n  "
    sys.stdout.write("[]\n" if opening.startswith("[") else "\n]\n")


def _print_csv(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    terminal = sys.stdout.isatty()

    def cell(value: Any) -> str:
        if value is None:
            return ""
        text = as_text(value)
        if not is_number(value) and _FORMULA.match(text) and not _NUMBER.fullmatch(text):
            text = "'" + text
        # Semicolons and tabs are quoted too: where they are the separator, a formula could follow one.
        if not text or any(character in text for character in ',;\t"\r\n'):
            text = '"' + text.replace('"', '""') + '"'
        return safe(text) if terminal else text

    # A file or a pipe gets UTF-8, since the locale's code page may lack a character.
    binary = None if terminal else getattr(sys.stdout, "buffer", None)
    sys.stdout.flush()
    for row in chain([names], rows):
        line = (",".join(map(cell, row)) or '""') + "\n"
        if binary is None:
            _write(line)
        else:
            binary.write(line.encode(errors="backslashreplace"))
