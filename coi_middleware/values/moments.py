"""Dates and times as spreadsheets, browsers and feeds write them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from coi_middleware.values.cells import Cell, Doubt, Parsed, tidy
from coi_middleware.values.days import DATE_ORDERS, Day, read_day
from coi_middleware.values.forms import unreadable

_SECOND = 1_000_000
_DAY = 86_400 * _SECOND
_HALF = r" ?[AaPp]\.? ?[Mm]\.?(?![A-Za-z])"
_CLOCK_START = re.compile(rf"(?:^|(?<=[ ,T]))\d\d?(?::\d\d|(?:\.\d\d)?{_HALF})")
_CLOCK = re.compile(
    rf"(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?(?P<half>{_HALF})?"
    r"(?: Uhr)? ?(?:(?P<utc>Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<hours>[01]?\d):?(?P<minutes>[0-5]\d)?)?"
    r"|(?P<zone>[A-Z]{1,4}T))(?: \([^()]+\)|\[[\w/]+\])?(?P<year> \d{4})?"
)
_BEFORE_CLOCK = re.compile(r"(,? at |,? - |, | |,|T)$")
_ORDER_NAMES = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}
_ISO_ADVICE = "write dates as 2024-01-31, and times as 13:30:00"


class Clock(NamedTuple):
    microseconds: int
    """Since midnight, in UTC if the zone is an offset."""
    zone: str
    """Empty, "offset", or an abbreviation such as CST, which names several zones."""
    has_half: bool
    has_seconds: bool
    is_open: bool
    """Whether it would need AM or PM on a twelve-hour clock."""
    year: str
    """Unix writes the year after the time."""


class Moment(NamedTuple):
    day: Day | None
    clock: Clock | None


def split_moment(text: str, is_order_given: bool = False) -> Moment | None:
    """None if the text does not have the form of a date or a time."""
    text = tidy(text)
    start = _CLOCK_START.search(text)
    if start is None:
        day = read_day(text, is_order_given)
        return Moment(day, None) if day else None
    before = text[: start.start()]
    clock = _read_clock(text[start.start() :], before.endswith("T"))
    if clock is None:
        return None
    if not before:
        return None if clock.year else Moment(None, clock)
    day = read_day(_without_separator(before) + clock.year, is_order_given)
    return Moment(day, clock) if day else None


@lru_cache(maxsize=65_536)
def _without_separator(day: str) -> str:
    return _BEFORE_CLOCK.sub("", day)


@lru_cache(maxsize=131_072)
def _read_clock(text: str, is_iso: bool) -> Clock | None:
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    half = (found["half"] or "").strip()[:1].lower()
    is_open = not half and 1 <= hour <= 12
    if hour > 23 or minute > 59 or second >= 60 or (half == "a" and hour > 12) or (half == "p" and not hour):
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    zone = "offset" if found["utc"] or found["sign"] else found["zone"] or ""
    offset = 60 * int(found["hours"] or 0) + int(found["minutes"] or 0)
    if found["sign"] and not found["utc"]:
        is_next_day = len(found["hours"]) == 1 and not found["minutes"]  # 1:30 PM+1
        is_range = found["sign"] == "-" and not (is_iso or found["second"])  # 10:00-11:00
        if is_next_day or is_range:
            return None
    minutes = 60 * hour + minute + (offset if found["sign"] == "-" else -offset)
    microseconds = 60 * minutes * _SECOND + round(second * _SECOND)
    return Clock(microseconds, zone, bool(half), bool(found["second"]), is_open, found["year"] or "")


def read_moments(cells: Sequence[Cell], date_order: str | None) -> Parsed:
    """The cells as dates, times or both. Raises Doubt unless they have exactly one reading."""
    moments = []
    for cell in cells:
        if (moment := split_moment(cell.text, date_order is not None)) is None:
            raise unreadable(cell, "date or time")
        moments.append(moment)
    _check_clocks(cells, moments)
    times = [moment.clock.microseconds if moment.clock else 0 for moment in moments]
    zone = _zone(moments[0])
    if moments[0].day is None:
        return Parsed(times, "TIME", "times of day")
    days = [moment.day for moment in moments if moment.day]
    order = _choose_order(cells, days, date_order)
    values = [getattr(day, order) * _DAY + time for day, time in zip(days, times, strict=True)]
    detail = f" with {_ORDER_NAMES[order]}" if any(day.dmy != day.mdy for day in days) else ""
    if zone == "offset":
        return Parsed(values, "TIMESTAMPTZ", f"moments in UTC{detail}")
    if any(moment.clock for moment in moments):
        return Parsed(values, "TIMESTAMP", f"dates and times{detail}")
    return Parsed(values, "DATE", f"dates{detail}")


def _zone(moment: Moment) -> str:
    return moment.clock.zone if moment.clock else ""


def _check_clocks(cells: Sequence[Cell], moments: Sequence[Moment]) -> None:
    def refuse(is_wrong: Callable[[Moment], object], problem: str) -> None:
        for cell, moment in zip(cells, moments, strict=True):
            if is_wrong(moment):
                raise Doubt(cell, problem)

    first = moments[0]
    refuse(
        lambda moment: (moment.day is None) != (first.day is None),
        f"cannot be compared with {cells[0]}: give every time its date in the file",
    )
    refuse(
        lambda moment: _zone(moment) != _zone(first),
        f"may be in another time zone than {cells[0]}: give every time its offset in the file, as +02:00",
    )
    if any(moment.clock and moment.clock.has_half for moment in moments):
        refuse(lambda moment: moment.clock and moment.clock.is_open, "lacks AM or PM: add it in the file")
    elif first.day is None and (clock := first.clock):
        refuse(
            lambda moment: moment.clock and moment.clock.has_seconds != clock.has_seconds,
            f"and {cells[0]} may count hours or minutes first: write them all as 01:02:03 in the file",
        )
    if first.day is None:
        refuse(
            lambda moment: moment.clock and not 0 <= moment.clock.microseconds < _DAY,
            "falls on another day in UTC: give every time its date in the file",
        )


def _choose_order(cells: Sequence[Cell], days: Sequence[Day], given: str | None) -> str:
    """The one order of day, month and year that fits every date."""
    failures = {}
    orders = [given] if given else list(DATE_ORDERS)
    for order in orders:
        index = DATE_ORDERS.index(order)
        failures[order] = next(
            (cell for cell, day in zip(cells, days, strict=True) if day[index] is None), None
        )
    fitting = [order for order in orders if failures[order] is None]
    if not fitting:
        raise Doubt(max(filter(None, failures.values())), f"is not a clear date: {_ISO_ADVICE}")
    if len(fitting) > 1:
        for cell, day in zip(cells, days, strict=True):
            if len({getattr(day, order) for order in fitting}) > 1:
                parts = " or the ".join(_ORDER_NAMES[order].split()[1] for order in fitting)
                options = " or ".join(f"--date-order {order}" for order in fitting)
                has_century = bool(re.search(r"\d{4}", cell.text))
                raise Doubt(cell, f"may have the {parts} first: give {options}", ambiguous=has_century)
    return fitting[0]
