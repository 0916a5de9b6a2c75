"""The type of a column of text, judged from all of its values. Every format's text comes this way."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from coi_middleware.values import forms, numbers
from coi_middleware.values.amounts import read_amounts, split_amount
from coi_middleware.values.cells import Cell, Doubt, Parsed
from coi_middleware.values.column_counts import ISO_SHAPES, Survey
from coi_middleware.values.durations import minutes_of, read_durations
from coi_middleware.values.moments import read_moments, split_moment
from coi_middleware.values.numeric_dates import read_numeric_dates
from coi_middleware.values.units import CURRENCY

MOST_CATEGORIES = 20
# A sort key is in doubt with fewer numbers than other columns: a shop may have sold out of most things.
_SUSPECT_SHARE = 0.25


class Use(Enum):
    """What a column is for, which decides how much is read into it and how much doubt is allowed."""

    TABLE = auto()
    """Anything that a statement may do."""
    ORDER = auto()
    """A sort key, which must never be compared as text by mistake."""
    NUMBER = auto()
    """A number of some other kind, such as a position."""
    GROUP = auto()
    """A few amounts, such as `64 GB`, stay as they are written, since they name the groups."""
    NAME = auto()
    """Only equality matters."""
    TEXT = auto()
    """The user's SQL takes it for text, as `replace(price, '$', '')` does."""


class Origin(Enum):
    UNTYPED = auto()
    """CSV or a sheet, where all is text; or a JSON field that mixes numbers with strings."""
    JSON = auto()
    PARQUET = auto()


@dataclass(frozen=True)
class Context:
    decimal: str | None
    date_order: str | None
    origin: Origin
    use: Use
    is_comma_separated: bool
    """If so, 1.234 is a fraction unless something says otherwise."""
    likely_mark: Callable[[], str | None]
    """The decimal mark that the other columns show."""


@dataclass(frozen=True)
class Cast:
    """A reading that SQL can do."""

    sql: str
    description: str | None = None
    """None where the values are plain enough to need no note."""


@dataclass(frozen=True)
class Lookup:
    """A reading that was done in Python, once for each distinct value."""

    cells: Sequence[Cell]
    parsed: Parsed


def read_column(survey: Survey, context: Context) -> Cast | Lookup | None:
    """How to type the column, or None if it is text. Raises Doubt if it is neither for certain."""
    if context.origin is not Origin.UNTYPED and not _deserves_survey(survey, context):
        return None
    shapes = survey.firsts.keys()
    if not shapes:
        return None
    if shapes == {"boolean"}:
        return Cast(f"CAST({survey.value} AS BOOLEAN)") if context.origin is Origin.UNTYPED else None
    if survey.is_numeric:
        may_be_sorted = context.use in (Use.ORDER, Use.TABLE)
        if may_be_sorted and (dates := read_numeric_dates(survey, context.decimal, context.date_order)):
            return Lookup(survey.cells(), dates)
        return _read_numbers(survey, context)
    if shapes <= ISO_SHAPES.keys():
        is_in_order = len(shapes) == 1 and "zoned" not in shapes
        if is_in_order and context.origin is Origin.PARQUET and context.use is Use.TABLE:
            return None  # it sorts rightly as it is, and may mirror a database's text
        if cast := _read_iso(survey):
            return cast
    if context.use is Use.TEXT:
        return None
    return _read_forms(survey, context)


def _deserves_survey(survey: Survey, context: Context) -> bool:
    """A typed file's text is usually meant as text, so only its first rows are looked at, but for a key."""
    if context.use is Use.ORDER:
        return True
    if context.origin is Origin.PARQUET and context.use in (Use.NAME, Use.TEXT):
        return False
    return any(map(_family, survey.head()))


def _read_numbers(survey: Survey, context: Context) -> Cast | None:
    firsts = survey.firsts
    is_quoted = context.origin is not Origin.UNTYPED
    if firsts.keys() <= numbers.WHOLE:
        if "code" in firsts:
            if context.use is Use.ORDER:
                _check_codes(survey, firsts["code"])
            return None  # postcodes, serial numbers and the like
        if is_quoted and context.use not in (Use.ORDER, Use.NUMBER):
            return None  # quoted whole numbers are usually identifiers
    mark = context.decimal or numbers.proved_mark(firsts)
    if mark is None and numbers.EITHER & firsts.keys():
        mark = _guess_mark(firsts, context)
    mark = numbers.check_mark(firsts, mark, plain=True)
    return Cast(numbers.cast_sql(survey.value, firsts, mark), "numbers" if is_quoted else None)


def _check_codes(survey: Survey, code: Cell) -> None:
    """Codes of one width sort alike as text and as numbers. 09, 20 and 100 do not."""
    if survey.holds(f"length({survey.value}) <> {len(code.text)} AND {survey.value} NOT LIKE '0%'"):
        raise _name_or_number(code)


def _guess_mark(firsts: dict[str, Cell], context: Context) -> str | None:
    if context.use is Use.ORDER and firsts.keys() == {"integer", "point_or_thousands"}:
        # 87 and 1.234, with no 0.5 or 2.25 in sight, may well be counts copied from a German page.
        is_proved = not context.is_comma_separated and context.likely_mark() == ","
        return "," if is_proved else None
    if likely := context.likely_mark():
        return likely
    if context.is_comma_separated and "comma_or_thousands" not in firsts:
        return "."
    return None


def _read_iso(survey: Survey) -> Cast | None:
    shapes = survey.firsts.keys()
    kind, description = "TIMESTAMP", None
    if shapes == {"day"}:
        kind = "DATE"
    elif shapes == {"zoned"}:
        kind, description = "TIMESTAMPTZ", "moments in UTC"
    elif "zoned" in shapes:
        return None
    sql = f"TRY_CAST({survey.value} AS {kind})"
    return None if survey.holds(f"{survey.value} IS NOT NULL AND {sql} IS NULL") else Cast(sql, description)


def _read_forms(survey: Survey, context: Context) -> Lookup | None:
    if context.use is Use.NAME and not any(map(split_moment, survey.head()[:10])):
        return None
    sample = survey.sample()
    if context.use is Use.TABLE and all(cell.text.startswith("#") for cell in sample):
        return None  # #1042 is an order's name, unless something sorts by it
    if context.use is Use.TABLE and _are_labels(sample):
        return None
    families = {cell: family for cell in sample if (family := _family(cell.text))}
    is_mostly_quantities = _share(families, sample) >= 0.5
    if not is_mostly_quantities and context.use is not Use.ORDER:
        return None
    if not is_mostly_quantities and _share(families, sample) < _SUSPECT_SHARE:
        suspects = {*families, *forms.missorted(sample)}
        if _share(suspects, sample) >= _SUSPECT_SHARE:
            raise _name_or_number(min(suspects))
        return None
    found = list(families.values())
    try:
        if found.count("moment") > found.count("amount"):
            cells = survey.cells()
            return Lookup(cells, read_moments(cells, context.date_order))
        if context.use is Use.NAME or (context.use is Use.GROUP and len(sample) <= MOST_CATEGORIES):
            return None
        return _read_quantities(survey.cells(), context.decimal)
    except Doubt as doubt:
        has_prices = any(CURRENCY.search(cell.text) for cell in families)
        doubt.may_be_text |= not is_mostly_quantities and not has_prices
        raise


def _are_labels(sample: dict[Cell, int]) -> bool:
    """A few values that repeat, and of which none is one number or date, name classes: `25 - 45`."""
    is_few = len(sample) <= MOST_CATEGORIES and sum(sample.values()) >= 2 * len(sample)
    return is_few and not any(_family(cell.text) in ("moment", "amount") for cell in sample)


def _read_quantities(cells: Sequence[Cell], decimal: str | None) -> Lookup:
    try:
        return Lookup(cells, read_amounts(cells, decimal))
    except Doubt as doubt:
        if minutes_of(doubt.cell.text) is None:
            raise
    return Lookup(cells, read_durations(cells))


def _family(text: str) -> str | None:
    if split_moment(text):
        return "moment"
    if split_amount(text) or minutes_of(text) is not None:
        return "amount"
    return "unreadable" if forms.is_quantity(text) else None


def _share(cells: Collection[Cell], sample: dict[Cell, int]) -> float:
    """Of the rows or of the distinct values, whichever is more."""
    return max(len(cells) / len(sample), sum(sample[cell] for cell in cells) / sum(sample.values()))


def _name_or_number(cell: Cell) -> Doubt:
    problem = (
        "may stand for a number or a date, which sorts wrongly as text: if so, write just that in the file"
    )
    return Doubt(cell, problem, may_be_text=True)
