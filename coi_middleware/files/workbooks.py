"""A sheet of an Excel workbook, written out as CSV so that its titles and values take the same path."""

from __future__ import annotations

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from coi_middleware.errors import FileError, suggest
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.text import reading
from coi_middleware.values.units import CURRENCY

_LOCALE = re.compile(r"\[\$([^\]-]*)[^\]]*\]")  # [$€-407] shows a euro sign, and [$-409] nothing
_ZEROS = re.compile("00+")
_ROWS_OF_A_GLANCE = 50

Cell = tuple[Any, str]  # a value and its number format


def write_sheet(path: Path, options: ReadOptions, copy: Path) -> tuple[str, list[int]]:
    """Write the chosen sheet to `copy`. Returns its name, and the line on which each of its rows starts."""
    with _opened(path) as workbook:
        sheet = _choose_sheet(workbook, path, options.sheet)
        rows = list(_rows(sheet))
    columns = [_texts(column, options.decimal) for column in zip_longest(*rows, fillvalue=(None, ""))]
    lines, line = [], 1
    with copy.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for cells in zip(*filter(any, columns), strict=True):
            writer.writerow(cells)
            lines.append(line)
            line += 1 + sum(cell.count("\n") for cell in cells)
    return sheet.title, lines


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook

    # openpyxl warns of styles and extensions that it drops, and it passes on whatever its parsers raise.
    with reading(path), path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as workbook:
                yield workbook
        except FileError:
            raise
        except Exception as error:
            raise FileError(
                f"{path} is a zip archive or a spreadsheet, but no readable Excel workbook ({error}): "
                "save it as .xlsx or CSV"
            ) from None


def _choose_sheet(workbook: Any, path: Path, name: str | None) -> Any:
    sheets = workbook.worksheets
    if name is not None:
        for sheet in sheets:
            if sheet.title.casefold() == name.casefold():
                return sheet
        if name.isdecimal() and 1 <= int(name) <= len(sheets):
            return sheets[int(name) - 1]
        raise FileError(f"{path} has no sheet {name!r}: {suggest(name, [sheet.title for sheet in sheets])}")
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _holds_table(sheet)]
    if len(tables) > 1:
        names = ", ".join(repr(sheet.title) for sheet in tables)
        raise FileError(f"{path} has a table on each of the sheets {names}: choose one with --sheet")
    return (tables or sheets)[0]


def _holds_table(sheet: Any) -> bool:
    widths = (sum(value is not None for value, _ in row) for row in islice(_rows(sheet), _ROWS_OF_A_GLANCE))
    return sum(width > 1 for width in widths) > 1


def _rows(sheet: Any) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # some writers state a smaller size than the sheet has
    for row in sheet.iter_rows():
        cells = [(cell.value, cell.number_format or "") for cell in row]
        while cells and cells[-1][0] is None:
            cells.pop()
        yield cells


def _texts(column: tuple[Cell, ...], decimal: str | None) -> list[str]:
    """A currency that only a cell's format shows is written out where the cells may differ in it."""
    styles = {style for value, style in column if type(value) in (int, float)}
    currencies = {
        style: found[0] for style in styles if (found := CURRENCY.search(_LOCALE.sub(r"\1", style)))
    }
    shown = set(currencies.values())
    is_also_typed = any(
        isinstance(value, str) and currency in value and any(map(str.isdigit, value))
        for currency in shown
        for value, _ in column
    )
    if len(shown) < 2 and not is_also_typed:
        currencies = {}
    return [_text(value, style, currencies.get(style, ""), decimal) for value, style in column]


def _text(value: Any, style: str, currency: str, decimal: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"PT{round(value.total_seconds())}S"
    if type(value) is int and _ZEROS.fullmatch(style):  # a postcode
        return str(value).zfill(len(style))
    if type(value) in (int, float):
        # A fourth place keeps 1.234 from being taken for thousands.
        return currency + re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value)).replace(".", decimal or ".")
    return re.sub("\r\n?", "\n", str(value))
