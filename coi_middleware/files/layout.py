"""Where the table lies in a CSV file: its separator, and the header below any title."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from coi_middleware.errors import FileError

SPACES = " \t\n\u00a0\u202f\u3000\u200b\ufeff"
_SEPARATORS = "\t;,|"  # the earlier wins a tie: commas also turn up inside numbers
_SAMPLE_LINES = 300
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\n?', re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?[\d.,]*\d")

Record = tuple[int, list[str]]  # the line on which it starts, and its trimmed cells


@dataclass(frozen=True)
class FileLayout:
    separator: str
    header: list[str]
    header_line: int
    lines_before_rows: int


def find_layout(copy: Path, name: str, separator: str | None = None) -> FileLayout:
    """Read the layout from the first lines of a plain copy of the file called `name`."""
    with copy.open(encoding="utf-8", newline="\n") as file:
        lines = list(islice(file, _SAMPLE_LINES))
    if lines and (declared := _DECLARATION.fullmatch(lines[0])):
        separator, lines[0] = separator or declared[1], "\n"
    separator = separator or _choose_separator(lines)
    sample = list(records(lines, separator))
    filled = [index for index, (_, cells) in enumerate(sample) if any(cells)]
    if not filled:
        raise FileError(f"{name} has no header and no rows: export it again")
    index = (
        _header_index([cells for _, cells in sample], filled) if _agreement(lines, separator) else filled[0]
    )
    line, header = sample[index]
    if all(_NUMBER.fullmatch(cell) for cell in header if cell):
        raise FileError(f"{name}, line {line}: numbers stand where the column names should: add a header")
    seen: set[str] = set()
    for cell in filter(None, header):
        if cell.lower() in seen:
            raise FileError(f"{name}, line {line}: two columns are called {cell!r}: rename one")
        seen.add(cell.lower())
    end = sample[index + 1][0] - 1 if index + 1 < len(sample) else len(lines)
    if end > line:  # a name may hold a line break, but an open quote would swallow the rows
        try:
            list(records(lines[line - 1 : end], separator, strict=True))
        except csv.Error:
            raise bad_quote(name, line) from None
    return FileLayout(separator, header, line, end)


def records(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[Record]:
    """Each record up to the first that cannot be parsed, which if `strict` raises csv.Error(its line)."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip(SPACES) for cell in cells]
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise csv.Error(line) from None


def bad_quote(name: object, line: object) -> FileError:
    return FileError(
        f"{name}, line {line}: a quoted value is not closed, or text follows it: "
        'close the quote, and write a quote inside a value as ""'
    )


def used_width(cells: list[str]) -> int:
    """The number of cells, less the empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _choose_separator(lines: list[str]) -> str:
    best = max(_SEPARATORS, key=lambda candidate: _agreement(lines, candidate))
    first, *rest = [line.strip() for line in lines if line.strip()] or [""]
    if best == "," and "," not in first and all(map(_NUMBER.fullmatch, rest)):
        return ";"  # one column, whose commas are within its numbers
    return best if _agreement(lines, best) else ","


def _agreement(lines: list[str], separator: str) -> int:
    """How many records this separator splits into one same number of cells, if it splits most of them."""
    rows = [cells for _, cells in records(lines, separator) if any(cells)]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0
    # Lines that it does not split are a title only if a table follows them.
    is_stray = widths.total() == 1 or (len(rows[-1]) == 1 and 2 * widths.total() <= len(rows))
    return 0 if len(rows[0]) == 1 and is_stray else max(widths.values())


def _header_index(rows: list[list[str]], filled: list[int]) -> int:
    lengths = Counter(len(rows[index]) for index in filled if len(rows[index]) > 1)
    usual = max(lengths, key=lambda length: (lengths[length], length))
    width = max(used_width(rows[index]) for index in filled if len(rows[index]) == usual)
    for index in filled:
        if not _is_title(rows[index], rows[index + 1 :], width):
            # Where a row of values follows the supposed title, that was the header of a ragged table.
            has_values = any(_NUMBER.fullmatch(cell) for cell in rows[index][:1] + rows[index][-1:])
            above = [other for other in filled if other < index and sum(map(bool, rows[other])) > 1]
            return above[-1] if has_values and above else index
    return filled[0]


def _is_title(cells: list[str], below: list[list[str]], width: int) -> bool:
    count = sum(map(bool, cells))
    if count >= width or (count == width - 1 and not cells[0]):  # an unnamed index comes first
        return False
    return 2 * count <= width or cells[0].startswith("#") or bool(below and not any(below[0]))
