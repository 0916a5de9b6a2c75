"""The price of rows in HTML: the one to pay, and not a former price, a price by weight or a charge."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from coi_middleware.sources.drafting.spellings import is_word, mentions, parts, starts_part
from coi_middleware.sources.drafting.structure.column import SampledColumn, is_number, is_price_name
from coi_middleware.sources.drafting.structure.html_fields import Spot, fit, read_column
from coi_middleware.sources.drafting.structure.selectors import (
    line_from,
    naming,
    own_text,
    seen_elements,
    text_of,
)
from coi_middleware.sources.web.readers.html_page import Element
from coi_middleware.sources.web.readers.sale_prices import overlooked_sale_price
from coi_middleware.values.cells import Doubt
from coi_middleware.values.number_reader import NumberReader
from coi_middleware.values.units import CURRENCY

_STRUCK = ("s", "del", "strike")
_DEEPEST_USUAL_SALE = 0.4
"""A second amount that is usually a smaller share of the first is a charge or a saving."""
_LONGEST_LABEL = 40
_FIGURE = r"\d(?:[\d.,]|\s\d{3})*"


class _Likeness(NamedTuple):
    """What makes an amount likely to be the price, the weightiest first."""

    has_sign: bool
    is_named: bool
    is_plain: bool
    """No words beside it say that it is another amount, as "Was" or "/mo" do."""
    is_gross: bool


def find_price(rows: Sequence[Element]) -> SampledColumn | None:
    shown = _likeliest(rows, heeds_names=True)
    if sum(map(bool, shown.values())) < 0.6 * len(rows):
        # The class of the price itself may hold a word such as "regular".
        shown = _likeliest(rows, heeds_names=False)
    return _of_shown(rows, shown) or fit("price", rows, _price_attribute) or _in_sentence(rows)


def _likeliest(rows: Sequence[Element], *, heeds_names: bool) -> dict[Element, list[Spot]]:
    """Of each row, the amounts that look most like the price, in the page's order."""
    amounts = {row: list(_amounts(row, heeds_names=heeds_names)) for row in rows}
    for row in (row for row in rows if heeds_names and not amounts[row]):
        # A "regular" price that stands alone is the one to pay.
        others = _amounts(row, heeds_names=False)
        amounts[row] = [one for one in others if not _is_aside(one[1].element, row)]
    passed_over: Counter[tuple[str, str]] = Counter()
    for found in amounts.values():
        best = _best(found)
        passed_over.update({_kind(spot) for _, spot in found} - set(map(_kind, best)))
    # An amount that most rows have beside their price is not the price of a row that lacks one.
    return {
        row: _innermost(_best([one for one in found if passed_over[_kind(one[1])] <= len(rows) / 2]))
        for row, found in amounts.items()
    }


def _is_aside(element: Element, row: Element) -> bool:
    return any(starts_part("aside", naming(one)) for one in line_from(row, element)[1:])


def _best(amounts: list[tuple[_Likeness, Spot]]) -> list[Spot]:
    best = max((likeness for likeness, _ in amounts), default=None)
    return [spot for likeness, spot in amounts if likeness == best]


def _kind(spot: Spot) -> tuple[str, str]:
    return str(spot.element.tag), spot.element.get("class", "")


def _of_shown(rows: Sequence[Element], shown: dict[Element, list[Spot]]) -> SampledColumn | None:
    chosen = {row: spots[0] for row, spots in shown.items() if spots}
    # Where only a style sheet strikes the former price out, some rows have two prices and the others one.
    drops = {row: drop for row, spots in shown.items() if (drop := _drop(_beside_first(spots)))}
    column = fit("price", rows, chosen.get)
    overlooked = _overlooked(column, chosen) if column else {}
    drops = overlooked | drops
    if 0 < len(drops) < len(chosen) and _are_sales(list(drops.values())):
        return fit("price", rows, (chosen | {row: spot for row, (_, spot) in drops.items()}).get)
    if column and overlooked:
        column.reading["nullable"] = True  # It is a charge, which a query would take for a sale price.
    return column


def _overlooked(column: SampledColumn, chosen: dict[Element, Spot]) -> dict[Element, tuple[Decimal, Spot]]:
    """The lower amounts for which a query would refuse a row."""
    sales = {row: overlooked_sale_price(row, column.path) for row in chosen}
    drops = {row: _drop([chosen[row], Spot(sale[0])]) for row, sale in sales.items() if sale}
    return {row: drop for row, drop in drops.items() if drop and not column.reading.get("lowest")}


def _are_sales(drops: list[tuple[Decimal, Spot]]) -> bool:
    """A charge is a small share of the price, and is the same for several rows."""
    amounts = {_digits(spot) for _, spot in drops}
    return median(share for share, _ in drops) >= _DEEPEST_USUAL_SALE or len(amounts) == len(drops)


def _drop(spots: list[Spot]) -> tuple[Decimal, Spot] | None:
    """The second of two prices, if it is the lower, with its share of the first."""
    texts = [spot.text(is_number=True) or "" for spot in spots]
    if len(texts) != 2 or texts[1].startswith(("+", "(")):
        return None
    try:
        first, second = NumberReader().read(texts)
    except Doubt:
        return None
    return (second / first, spots[1]) if first and second and 0 < second < first else None


def _beside_first(spots: list[Spot]) -> list[Spot]:
    return [spot for spot in spots if spot.element.getparent() is spots[0].element.getparent()]


def _may_be_price(row: Element, *, heeds_names: bool = True) -> Iterator[tuple[Element, str]]:
    """Each element that is not struck out nor named as another amount, with its and its holders' names."""
    names: dict[Element | None, str] = {row: ""}
    for element in seen_elements(row):
        if element is not row:
            name = naming(element)
            is_other = heeds_names and (starts_part("former", name) or starts_part("aside", name))
            # A holder such as "price-with-discount" has the price within it, beside the other amount.
            is_other = is_other and _figures(text_of(element)) < 2
            is_other = is_other and not _is_price_and_shipping(element)
            is_struck = element.tag in _STRUCK or "line-through" in name + element.get("style", "")
            if is_other or is_struck or element.getparent() not in names:
                continue
            names[element] = f"{names[element.getparent()]} {name}"
        yield element, names[element]


def _is_price_and_shipping(element: Element) -> bool:
    """A box such as "price-and-shipping" that has the price in it, or its part "price-shipping--price"."""
    words = [word for word in parts(naming(element)) if word != "and"]
    if not any(is_word("price", one) and is_word("shipping", other) for one, other in pairwise(words)):
        return False
    if starts_part("former", naming(element)):
        return False
    inner = (naming(one) for one in seen_elements(element) if one is not element)
    return is_word("price", words[-1]) or any(mentions("price", name) for name in inner)


def _amounts(row: Element, *, heeds_names: bool) -> Iterator[tuple[_Likeness, Spot]]:
    for element, names in _may_be_price(row, heeds_names=heeds_names):
        whole, is_named = "".join(map(str, element.itertext())), mentions("price", names)
        if not re.search(r"\d", whole) or not (is_named or CURRENCY.search(whole)):
            continue
        for part in ("", "::text") if len(element) else ("",):
            text = Spot(element, part).text(is_number=True) or ""
            has_sign = bool(CURRENCY.search(text))
            is_other = starts_part("aside", text) or starts_part("former", text) or "%" in text
            if (has_sign or is_named) and is_number(text) and not is_other:
                label = _label(element, row)
                is_plain = not (starts_part("aside", label) or starts_part("former", label))
                is_net = any(mentions("net", " ".join(parts(one))) for one in (text, label, names))
                yield _Likeness(has_sign, is_named, is_plain, not is_net), Spot(element, part)
                break


def _label(element: Element, row: Element) -> str:
    """The few words that share a holder with this amount and no other."""
    label = ""
    for holder in line_from(row, element)[:0:-1]:
        text = text_of(holder)
        if len(text) > _LONGEST_LABEL or _figures(text) != _figures(text_of(element)):
            break
        label = text
    return label


def _figures(text: str) -> int:
    return len(re.findall(_FIGURE, text))


def _innermost(found: list[Spot]) -> list[Spot]:
    spots: list[Spot] = []
    for spot in found:
        # Of a holder and the element in it that show the same price, the inner one has less beside it.
        if (
            spots
            and spots[-1].element in spot.element.iterancestors()
            and _digits(spot) == _digits(spots[-1])
        ):
            spots.pop()
        spots.append(spot)
    return spots


def _digits(spot: Spot) -> str:
    return re.sub(r"\D", "", spot.text(is_number=True) or "")


def _price_attribute(row: Element) -> Spot | None:
    for element in seen_elements(row):
        for name, value in element.attrib.items():
            is_price = is_price_name(name) or (name == "content" and element.get("itemprop") == "price")
            if is_price and re.fullmatch(r"[\w-]+", name) and is_number(value):
                return Spot(element, f"::attr({name})")
    return None


def _in_sentence(rows: Sequence[Element]) -> SampledColumn | None:
    """Such as "3 rooms, 397.000 €"."""

    def point(row: Element) -> Spot | None:
        for element, _ in _may_be_price(row):
            if CURRENCY.search(text := own_text(element)) and re.search(r"\d", text):
                return Spot(element, "::text")
        return None

    column = fit("price", rows, point)
    signs = Counter(one[0] for text in (column.values if column else ()) if (one := CURRENCY.search(text)))
    if column is None or not signs:
        return None
    sign = re.escape(signs.most_common()[0][0])
    patterns = (rf"({sign}\s?{_FIGURE})", rf"({_FIGURE}\s?{sign})")
    columns = (read_column("price", column.path, rows, pattern) for pattern in patterns)
    return max(columns, key=lambda one: len(one.values))
