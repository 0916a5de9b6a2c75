"""Noticing a sale price that a row shows beside the former price that its column reads."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from coi_middleware.sources.web.readers import wording
from coi_middleware.sources.web.readers.html_page import Element, css, is_within_struck, owner_of, text_of
from coi_middleware.values.cells import Doubt
from coi_middleware.values.number_reader import NumberReader, amount_in
from coi_middleware.values.units import CURRENCY

_MOST_AMOUNTS = 12


def overlooked_sale_price(
    row: Element, path: str, other_paths: Sequence[str] = (), mark: str | None = None
) -> tuple[Element, str] | None:
    """A lower amount than the one that `path` reads, with its element, if it seems to be the price to pay.

    What `other_paths` find has a column of its own, and so is not overlooked.
    """
    if len(CURRENCY.findall(text_of(row))) < 2:
        return None
    chosen = css(path).first(row, is_number=True)
    if chosen is None:
        return None
    element, price = chosen
    known = {element, *(owner_of(match) for other in other_paths for match in css(other).matches(row))}
    for other, text in _bare_amounts(row):
        line = list(takewhile(lambda one: one is not row, (other, *other.iterancestors())))
        if not known.isdisjoint(line) or not _is_lower(text, price, mark) or is_within_struck(other, row):
            continue
        # A name on what holds both amounts, such as "on-sale", tells neither from the other.
        shared = set(element.iterancestors())
        holders = [one for one in line if one not in shared]
        said = " ".join(f"{one.get('class', '')} {text_of(one)}" for one in holders)
        said = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", said)
        if wording.OTHER_AMOUNTS.search(said):
            continue
        if is_within_struck(element, row) or wording.SALE.search(said) or _follows(element, other):
            return other, text
    return None


def _bare_amounts(row: Element) -> Iterator[tuple[Element, str]]:
    """The elements that show money, with no word beside it but one such as "Now"."""
    waiting, count = list(reversed(row)), 0
    while waiting and count < _MOST_AMOUNTS:
        element = waiting.pop()
        if element.tag in ("script", "style", "noscript"):
            continue
        # The currency often has an element of its own.
        text = text_of(element) if all(len(child) == 0 for child in element) else ""
        is_holder = any(amount_in(text_of(child)) for child in element) if text else False
        if not is_holder and CURRENCY.search(text) and amount_in(text):
            count += 1
            if not re.search(r"[^\d\s.,:'’]", CURRENCY.sub("", wording.SALE.sub("", text))):
                yield element, text
        else:
            waiting.extend(reversed(element))


def _is_lower(text: str, price: str, mark: str | None) -> bool:
    try:
        low, high = (NumberReader(mark).read([one])[0] for one in (text, price))
    except Doubt:
        return False
    return low is not None and high is not None and 0 < low < high


def _follows(element: Element, other: Element) -> bool:
    """Two amounts side by side with no word between, of which only a style sheet may strike the first out."""
    return element.getnext() is other and not f"{element.tail or ''}{other.tail or ''}".strip()
