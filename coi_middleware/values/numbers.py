"""Plain numbers: their shapes, and which mark is the decimal one."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from coi_middleware.quoting import literal
from coi_middleware.values.cells import Cell, Doubt

_SIGN = "[+−-]?"
_GAP = "[ \u00a0\u202f\u2009'’]"
_LEAD = r"[1-9]\d{0,2}"
_EXPONENT = r"([eE][+-]?\d+)?"

# A value has the first shape that it matches. DuckDB and Python both read these patterns.
SHAPES = {
    "integer": rf"{_SIGN}(0|[1-9]\d{{0,17}})",
    "point_or_thousands": rf"{_SIGN}{_LEAD}\.\d{{3}}",
    "comma_or_thousands": rf"{_SIGN}{_LEAD},\d{{3}}",
    "point": rf"{_SIGN}((\d+\.\d*|\.\d+){_EXPONENT}|{_LEAD}((,|{_GAP})\d{{3}})+\.\d+"
    r"|[1-9]\d?(,\d\d)+,\d{3}\.\d+)",
    "comma": rf"{_SIGN}(\d*,\d+{_EXPONENT}|{_LEAD}((\.|{_GAP})\d{{3}})+,\d+)",
    "code": r"0\d+|\d{39,}",  # its zeros matter, or no integer type holds it
    "long": rf"{_SIGN}\d{{1,38}}",
    "float": rf"(?i:{_SIGN}(\d+e[+-]?\d{{1,3}}|nan|inf|infinity))",
    "comma_thousands": rf"{_SIGN}{_LEAD}((,\d{{3}}){{2,}}|(,\d\d)+,\d{{3}})",
    "point_thousands": rf"{_SIGN}{_LEAD}(\.\d{{3}}){{2,}}",
    "spaced": rf"{_SIGN}{_LEAD}({_GAP}\d{{3}})+",
}
WHOLE = {"integer", "long", "code"}
EITHER = {"point_or_thousands", "comma_or_thousands"}
_POINT = {"point", "comma_thousands"}
_COMMA = {"comma", "point_thousands"}
_ANY_SHAPE = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in SHAPES.items()))
_TO_PYTHON = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}


def shape_of(number: str) -> str | None:
    found = _ANY_SHAPE.fullmatch(number)
    return found.lastgroup if found else None


def proved_mark(shapes: Collection[str]) -> str | None:
    """The decimal mark that values of these shapes prove, if they prove just one."""
    point, comma = not _POINT.isdisjoint(shapes), not _COMMA.isdisjoint(shapes)
    if point == comma:
        return None
    return "." if point else ","


def check_mark(firsts: Mapping[str, Cell], mark: str | None, *, plain: bool) -> str:
    """The mark, if it fits the first value of each shape and leaves none of them open."""
    if mark is None and not _POINT.isdisjoint(firsts):
        mark = "."
    if mark is None:
        if open_cells := [firsts[shape] for shape in EITHER & firsts.keys()]:
            raise fraction_or_thousands(min(open_cells), plain=plain)
        return "."
    contrary, name = (_COMMA, "point") if mark == "." else (_POINT, "comma")
    if wrong := [firsts[shape] for shape in contrary & firsts.keys()]:
        problem = f"does not fit numbers with a decimal {name}: write them all in one way"
        raise Doubt(min(wrong), problem, ambiguous=plain)
    return mark


def fraction_or_thousands(cell: Cell, *, plain: bool) -> Doubt:
    problem = "may be a fraction or thousands: give the decimal mark, as --decimal . or --decimal ,"
    return Doubt(cell, problem, ambiguous=plain)


def has_fractions(shapes: Collection[str], mark: str) -> bool:
    three_places = "comma_or_thousands" if mark == "," else "point_or_thousands"
    return not {"point", "comma", "float", three_places}.isdisjoint(shapes)


def digits_of(number: str, mark: str) -> str:
    """The number as Python reads it."""
    return number.translate(_TO_PYTHON[mark])


def cast_sql(value: str, shapes: Collection[str], mark: str) -> str:
    """The SQL that turns text of these shapes into a number."""
    digits = f"replace({value}, '−', '-')"
    if set(shapes) - {"integer", "point_or_thousands", "float"} or mark == ",":
        thousands = literal(f"{_GAP}|[{'.' if mark == ',' else ','}]")
        digits = f"replace(regexp_replace({digits}, {thousands}, '', 'g'), ',', '.')"
    if has_fractions(shapes, mark):
        return f"CAST({digits} AS DOUBLE)"
    return f"CAST({digits} AS {'HUGEINT' if 'long' in shapes else 'BIGINT'})"
