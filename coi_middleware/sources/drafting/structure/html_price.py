"""The price of rows in HTML: the one to pay, and not a former price, a price by weight or a charge."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from coi_middleware.sources.drafting.spellings import mentions, starts_part
from coi_middleware.sources.drafting.structure.column import SampledColumn, is_number, is_price_name
from coi_middleware.sources.drafting.structure.html_fields import NAMED, Spot, fit, read_column, sturdiness
from coi_middleware.sources.drafting.structure.selectors import naming, own_text, seen_elements, text_of
from coi_middleware.sources.web.readers.html_page import Element, css
from coi_middleware.values.units import CURRENCY

_STRUCK = ("s", "del", "strike")
_FIGURE = r"\d(?:[\d.,]|\s\d{3})*"


def find_price(rows: Sequence[Element]) -> SampledColumn | None:
    shown = {row: _shown_prices(row, heeds_names=True) for row in rows}
    if sum(map(bool, shown.values())) < 0.6 * len(rows):
        # The class of the price itself may hold a word such as "regular".
        shown = {row: _shown_prices(row, heeds_names=False) for row in rows}
    return _of_shown(rows, shown) or fit("price", rows, _price_attribute) or _in_sentence(rows)


def _of_shown(rows: Sequence[Element], shown: dict[Element, list[Spot]]) -> SampledColumn | None:
    first = fit("price", rows, lambda row: next(iter(shown[row]), None))
    counts = {len(_beside_first(spots)) for spots in shown.values() if spots}
    if first is None or counts != {1, 2} or _is_one_name(first.path):
        return first
    # Where only a style sheet strikes the former price out, the one to pay has the class of a lone price.
    last = fit("price", rows, lambda row: next(reversed(_beside_first(shown[row])), None))
    return last if last and _is_one_name(last.path) else first


def _is_one_name(path: str) -> bool:
    return sturdiness(path) == NAMED and " " not in path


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
            is_other = is_other and len(re.findall(_FIGURE, text_of(element))) < 2
            is_struck = element.tag in _STRUCK or "line-through" in name + element.get("style", "")
            if is_other or is_struck or element.getparent() not in names:
                continue
            names[element] = f"{names[element.getparent()]} {name}"
        yield element, names[element]


def _shown_prices(row: Element, *, heeds_names: bool) -> list[Spot]:
    """Those that look most like the price, in the page's order."""
    found = []
    for element, names in _may_be_price(row, heeds_names=heeds_names):
        whole, is_named = "".join(map(str, element.itertext())), mentions("price", names)
        if not re.search(r"\d", whole) or not (is_named or CURRENCY.search(whole)):
            continue
        for part in ("", "::text") if len(element) else ("",):
            text = css(part or "*").value(element, is_number=True) or ""
            has_sign = bool(CURRENCY.search(text))
            is_other = starts_part("aside", text) or starts_part("former", text) or "%" in text
            if (has_sign or is_named) and is_number(text) and not is_other:
                found.append(((has_sign, is_named), Spot(element, part)))
                break
    best = max((rank for rank, _ in found), default=None)
    spots: list[Spot] = []
    for spot in (spot for rank, spot in found if rank == best):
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
    return re.sub(r"\D", "", css(spot.part or "*").value(spot.element, is_number=True) or "")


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
