"""Numbers with a currency, a unit or a multiplier: `$1,119.00`, `5% off`, `(2.4K)`, `4.5 out of 5 stars`."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from coi_middleware.values import numbers
from coi_middleware.values.cells import Cell, Doubt, Parsed, tidy
from coi_middleware.values.forms import unreadable
from coi_middleware.values.units import Unit, read_unit

# A point after a letter ends an abbreviation, as in Rs.499, and starts no fraction.
_AMOUNT = re.compile(r"(\D*?)((?:(?<![^\W\d])\.)?\d+(?:[.,]\d+|[ '’]\d{3}(?!\d))*)(.*)")
_SHORT = re.compile(r"\d{1,3}([.,]\d\d?)?")
FREE = re.compile(r"free( shipping| delivery)?|gratis|gratuit|kostenlos", re.IGNORECASE)
_POINT_CURRENCIES = ("$", "£", "¥", "₹", "₩")
_LARGEST_EXACT = 2**53


class Amount(NamedTuple):
    number: str
    shape: str
    unit: Unit


def split_amount(text: str) -> Amount | None:
    found = _AMOUNT.fullmatch(tidy(text))
    if not found:
        return None
    before, number, after = found.groups()
    shape = numbers.shape_of(number)
    unit = read_unit(before, after, bool(_SHORT.fullmatch(number)))
    if unit is None or shape is None or shape in ("code", "long"):
        return None
    return Amount(number, shape, unit)


def read_amounts(cells: Sequence[Cell], decimal: str | None) -> Parsed:
    """The values of cells that all have one unit. Raises Doubt otherwise."""
    amounts = [split_amount(cell.text) for cell in cells]
    shapes: dict[str, Cell] = {}
    units: dict[Unit, Cell] = {}
    free = None
    for cell, amount in zip(cells, amounts, strict=True):
        if amount is None:
            if not FREE.fullmatch(cell.text):
                raise unreadable(cell, "number")
            free = free or cell
        elif amount.number != "0" or amount.unit.name:  # a bare 0 is zero in any unit
            shapes.setdefault(amount.shape, cell)
            units.setdefault(amount.unit, cell)
    unit = _one_unit(units)
    if free and unit.name and not unit.is_money:
        raise unreadable(free, "number")
    negates = brackets_negate(units, shapes)
    mark = decimal or numbers.proved_mark(shapes) or implied_mark(list(units), shapes)
    mark = numbers.check_mark(shapes, mark, plain=False)
    values = [float(exact_value(amount, mark, negates)) if amount else 0.0 for amount in amounts]
    description = f"numbers in {unit.name!r}" if unit.name else "numbers"
    if free:
        description += f", with {free} as 0"
    is_whole = all(value.is_integer() and abs(value) < _LARGEST_EXACT for value in values)
    has_cents = numbers.has_fractions(shapes, mark) and not any(each.power for each in units)
    return Parsed(values, "BIGINT" if is_whole and not has_cents else "DOUBLE", description)


def _one_unit(units: dict[Unit, Cell]) -> Unit:
    if not units:
        return Unit("", "", 0, is_negative=False, is_bracketed=False, is_money=False)
    first, *others = units
    for other in others:
        if other.key != first.key:
            kind = "currency" if first.is_money and other.is_money else "unit"
            raise Doubt(
                units[other],
                f"is not in the same {kind} as {units[first]}: convert the column to one {kind} in the file",
                may_be_text=not (first.is_measured or other.is_measured),
            )
    return first


def brackets_negate(units: dict[Unit, Cell], shapes: dict[str, Cell]) -> bool:
    """Shops put every count in brackets, and accountants put only the losses in them."""
    bracketed = [unit for unit in units if unit.is_bracketed]
    if not bracketed:
        return False
    is_signed = any(unit.is_negative for unit in units)
    if len(bracketed) < len(units) and bracketed[0].is_money and not is_signed:
        return True
    has_fractions = {"point", "comma"} & shapes.keys() and not any(unit.power for unit in units)
    if all(unit.is_count for unit in units) and not has_fractions:
        return False
    raise Doubt(
        units[bracketed[0]],
        "may be negative, or only set in brackets: write it in the file with a minus sign, or without them",
    )


def implied_mark(units: Sequence[Unit], shapes: Collection[str]) -> str | None:
    """The decimal mark, where the unit shows that the three digits of `1,234` are thousands.

    Other columns are no guide: a scraper writes its own numbers in one way, and copies the site's in another.
    """
    open_shapes = numbers.EITHER.intersection(shapes)
    if len(open_shapes) != 1:
        return None
    mark, unit = "." if "comma_or_thousands" in open_shapes else ",", units[0]
    if unit.is_count:
        is_score = all(each.name.lower().endswith("rating") for each in units)  # 4.125 rating
        return None if is_score else mark
    if not unit.has_cents:
        return None
    if any(symbol in unit.name for symbol in _POINT_CURRENCIES):
        return "." if mark == "." else None  # $3.499 is petrol in Texas, and a kettle in Chile
    return mark if "integer" in shapes else None


def exact_value(amount: Amount, mark: str, negates: bool) -> Decimal:
    """`negates` says whether brackets make a number negative."""
    value, unit = Decimal(numbers.digits_of(amount.number, mark)), amount.unit
    if unit.power:
        value = value.scaleb(unit.power)  # In floating point, 1.1 times a thousand is not 1100.
    if unit.is_negative or (unit.is_bracketed and negates):
        return value.copy_negate()
    return value
