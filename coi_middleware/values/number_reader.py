"""A column of numbers that arrives a few at a time, as the prices of a shop's pages do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from coi_middleware.values import numbers
from coi_middleware.values.amounts import (
    FREE,
    Amount,
    brackets_negate,
    exact_value,
    implied_mark,
    split_amount,
)
from coi_middleware.values.cells import MISSING, Cell, Doubt, tidy
from coi_middleware.values.units import CURRENCY, Unit

_LONGEST = 120
_MISSING = re.compile(MISSING)
_AS_PROGRAMS_WRITE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_NO_UNIT = Unit("", "", 0, is_negative=False, is_bracketed=False, is_money=False)
_PER = re.compile(r"(?:/|\bper )\s*([^\W\d]+)")
_MARK_NAMES = {".": "point", ",": "comma"}


class NumberReader:
    """It keeps the decimal mark and the unit, so a text that it reads twice has the same value twice."""

    def __init__(self, mark: str | None = None, *, is_whole: bool = False) -> None:
        self.mark = mark
        """The decimal mark, once it is declared or seen."""
        self._is_whole = is_whole
        self._unit: tuple[str, Cell] | None = None

    def read(self, texts: Sequence[str]) -> list[Decimal | None]:
        """None for a word such as n/a. Raises Doubt."""
        self.preview(texts)
        return [self.read_one(text) for text in texts]

    def preview(self, texts: Sequence[str]) -> None:
        """12.50 shows what the 1.190 beside it means, wherever it stands."""
        if self.mark is None:
            self.mark = numbers.proved_mark({amount.shape for amount in map(amount_in, texts) if amount})

    def read_one(self, text: str) -> Decimal | None:
        cell, amount = Cell(0, text), amount_in(text)
        if amount is None:
            return _word(cell)
        self._check_unit(amount, cell)
        negates = brackets_negate({amount.unit: cell}, {amount.shape: cell})
        return exact_value(amount, self._mark_of(amount, cell), negates)

    def _mark_of(self, amount: Amount, cell: Cell) -> str:
        proved = numbers.proved_mark([amount.shape])
        if proved and self.mark not in (None, proved):
            raise Doubt(cell, f"does not fit numbers with a decimal {_MARK_NAMES[self.mark]}", ambiguous=True)
        self.mark = self.mark or proved
        if self.mark is None and amount.shape in numbers.EITHER:
            self.mark = self._implied_mark(amount, cell)
        return self.mark or "."

    def _implied_mark(self, amount: Amount, cell: Cell) -> str:
        if self._is_whole and amount.shape == "comma_or_thousands":
            return "."
        # A file must also show a price with no fraction. One page of houses need not have any under 1.000 €.
        if mark := implied_mark([amount.unit], {amount.shape, "integer"}):
            return mark
        raise Doubt(cell, "may be a fraction or thousands", ambiguous=True)

    def _check_unit(self, amount: Amount, cell: Cell) -> None:
        if not amount.unit.name:
            return
        key = _comparable(amount.unit)
        self._unit = self._unit or (key, cell)
        if key != self._unit[0]:
            kind = "currency or unit" if amount.unit.is_money else "unit"
            raise Doubt(cell, f"is not in the same {kind} as {self._unit[1]}")


def amount_in(text: str) -> Amount | None:
    """The one number that the text is, with its unit."""
    return _amount_in(text) if len(text) <= _LONGEST else None


@lru_cache(maxsize=4096)
def _amount_in(text: str) -> Amount | None:
    text = tidy(text)
    if _AS_PROGRAMS_WRITE.fullmatch(text):  # 007 and 1e3 too, since the column is declared to hold numbers
        return Amount(text, numbers.shape_of(text) or "long", _NO_UNIT)
    return split_amount(text)


def _word(cell: Cell) -> Decimal | None:
    text = tidy(cell.text)
    if not text or _MISSING.fullmatch(text):
        return None
    if FREE.fullmatch(text):
        return Decimal(0)
    raise Doubt(cell, "is not one number")


@lru_cache(maxsize=256)
def _comparable(unit: Unit) -> str:
    """Shops put words such as "from" or "VB" beside some prices. Only the currency and a "per" matter."""
    if not unit.is_money:
        return unit.key
    # The letters of CA$ are part of its currency.
    signs = [found[0] for found in re.finditer(rf"(\b[A-Z]{{1,2}} ?(?=\$))?({CURRENCY.pattern})", unit.name)]
    return " ".join(signs + _PER.findall(unit.name)).casefold()
