"""The day in a date, under each order that its parts could have."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {"sept": 9} | {
    spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])
}
MONTH = "|".join(_MONTHS)
WEEKDAY = "(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?"
_LEADING_WEEKDAY = re.compile(rf"^{WEEKDAY}\.?,? ")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAME = rf"(?P<month>{MONTH})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"(?:[-/ ]|[.,] ?| of )"
_CLEAR_FORMS = (
    re.compile(r"(?P<year>\d{4})(?:[-/.年]|\. )(?P<month>\d\d?)(?:[-/.月]|\. )(?P<day>\d\d?)[.日]?"),
    re.compile(rf"{_DAY}{_GAP}?{_NAME}{_GAP}?{_YEAR}"),
    re.compile(rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}"),
    re.compile(rf"{_NAME}{_GAP}(?P<year>\d{{4}})(?P<day>)"),
)
_THREE_NUMBERS = re.compile(r"(\d\d?)([-/.]|\. )(\d\d?)\2(\d{4}|\d\d)")
# Two digits between these could as well be a year of birth as a year to come.
_LAST_OF_2000S, _FIRST_OF_1900S = 39, 70
_EPOCH = date(1970, 1, 1)


class Day(NamedTuple):
    """Days since 1970 if the parts are in each order, or None where that gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None


@lru_cache(maxsize=65_536)
def read_day(text: str, is_order_given: bool = False) -> Day | None:
    """None if the text does not have the form of a date."""
    text = _LEADING_WEEKDAY.sub("", text.lower())
    for form in _CLEAR_FORMS:
        if found := form.fullmatch(text):
            days = _days(found["year"], found["month"], found["day"] or "1")
            return Day(days, days, days)
    if not (found := _THREE_NUMBERS.fullmatch(text)):
        return None
    first, separator, second, last = found.groups()
    if separator.startswith(".") and not is_order_given:
        if len(last) == 2 and len(first + second) < 4:
            return None  # 1.2.10 is a version
        return Day(_days(last, second, first), None, None)  # no country writes the month first with dots
    year_first = _days(first, second, last) if len(first) == len(last) == 2 else None
    return Day(_days(last, second, first), _days(last, first, second), year_first)


def _days(year: str, month: str, day: str) -> int | None:
    full_year = int(year)
    if len(year) == 2:
        if _LAST_OF_2000S < full_year < _FIRST_OF_1900S:
            return None
        full_year += 2000 if full_year <= _LAST_OF_2000S else 1900
    try:
        return (date(full_year, _MONTHS.get(month) or int(month), int(day)) - _EPOCH).days
    except ValueError:
        return None
