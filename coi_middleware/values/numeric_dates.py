"""Dates that pass for numbers, and sort wrongly as numbers: 30122024 and 01.2025."""

from __future__ import annotations

import re

from coi_middleware.quoting import literal
from coi_middleware.values.cells import Cell, Doubt, Parsed
from coi_middleware.values.column_counts import Survey
from coi_middleware.values.moments import read_moments

# A spreadsheet drops the first zero.
_DAY_OR_MONTH, _YEAR = "(0[1-9]|[12][0-9]|3[01])", "(19|20)[0-9]{2}"
_DAYS = rf"(0?[1-9]|1[0-2]){_DAY_OR_MONTH}{_YEAR}|([1-9]|{_DAY_OR_MONTH})(0[1-9]|1[0-2]){_YEAR}"
_MONTHS = rf"(0?[1-9]|1[0-2])\.{_YEAR}"


def read_numeric_dates(survey: Survey, decimal: str | None, date_order: str | None) -> Parsed | None:
    """A date for each of the survey's cells, or None for numbers. Raises Doubt if they may be either."""
    first = min(survey.firsts.values())
    if _are_all(survey, _DAYS) and survey.holds(f"{survey.value} <> {literal(first.text)}"):
        if date_order in ("dmy", "mdy"):
            return read_moments([Cell(row, _with_slashes(text)) for row, text in survey.cells()], date_order)
        problem = "may be a date, which sorts wrongly as a number: give --date-order dmy or --date-order mdy"
        raise Doubt(first, problem, ambiguous=True, may_be_text=True)
    if decimal is None and _are_all(survey, _MONTHS):
        # Rates such as 1.2025 and 1.2031 differ only after the point, and sort alike either way.
        month = literal(first.text.partition(".")[0] + ".%")
        if survey.holds(f"{survey.value} NOT LIKE {month} OR {survey.value} LIKE '0%'"):
            problem = "may be a month: if so, write it in the file as 2025-01; if not, give --decimal ."
            raise Doubt(first, problem, ambiguous=True)
    return None


def _are_all(survey: Survey, pattern: str) -> bool:
    """The first values spare most columns a scan."""
    if not all(re.fullmatch(pattern, cell.text) for cell in survey.firsts.values()):
        return False
    return not survey.holds(f"NOT regexp_full_match({survey.value}, {literal(pattern)})")


def _with_slashes(digits: str) -> str:
    return f"{digits[:-6]}/{digits[-6:-4]}/{digits[-4:]}"
