"""The rows of an HTML listing."""

from __future__ import annotations

from typing import Any

from lxml import etree

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api, ApiColumn
from coi_middleware.proof.question.fields import UNREADABLE
from coi_middleware.sources.web.readers.columns import NUMBER_TYPES
from coi_middleware.sources.web.readers.found import Found, is_true
from coi_middleware.sources.web.readers.html_page import Element, css, pieces_of, text_of
from coi_middleware.sources.web.readers.sale_prices import overlooked_sale_price
from coi_middleware.values.number_reader import amount_in
from coi_middleware.values.units import CURRENCY

DEEPEST_ROWS = 200


def read_html_rows(api: Api, tiles: list[Element]) -> Found:
    """`tiles` are the elements that `rows` selects."""
    _require_shallow(tiles)
    columns = {name: column for name, column in api.columns.items() if column.is_in_rows}
    rows: list[dict[str, Any]] = []
    sponsored, shown = [], []
    for tile in tiles:
        row = _values(columns, tile, api.decimal)
        if api.sponsored and is_marked(api.sponsored, tile):
            sponsored.append(len(rows))
        elif not row and not _may_be_row(tile):
            continue
        else:
            shown.append((row, tile))
        rows.append(row)
    if shown and not any(row for row, _ in shown):
        return Found([])  # They are placeholders, or the markup within them has changed.
    _mark_missed_prices(columns, shown)
    _mark_former_prices(columns, shown, api.decimal)
    return Found(rows, tuple(sponsored))


def is_marked(selector: str, element: Element) -> bool:
    """Whether the selector finds an element, or a text or attribute that does not say "false"."""
    return any(not isinstance(match, str) or is_true(match) for match in css(selector).matches(element))


def is_price(text: Any) -> bool:
    if not isinstance(text, str) or not CURRENCY.search(text):
        return False
    return amount_in(text.strip()) is not None


def _require_shallow(tiles: list[Element]) -> None:
    """A row whose tag is not closed holds all those after it, so the time grows with their square."""
    if len(tiles) <= DEEPEST_ROWS:
        return
    rows, depth = set(tiles), 0
    for event, element in etree.iterwalk(tiles[0].getroottree(), events=("start", "end")):
        if element in rows:
            depth += 1 if event == "start" else -1
        if depth > DEEPEST_ROWS:
            raise ApiError(f"the page's rows are nested more than {DEEPEST_ROWS} deep within each other")


def _values(columns: dict[str, ApiColumn], tile: Element, mark: str | None) -> dict[str, Any]:
    row = {}
    for name, column in columns.items():
        # A pattern is written for the text as it stands.
        is_number = column.type in NUMBER_TYPES and not column.pattern
        if column.lowest:
            text = css(column.path).lowest(tile, column.decimal or mark)
        else:
            text = css(column.path).value(tile, is_number=is_number)
        if text is not None:
            row[name] = text
    return row


def _may_be_row(tile: Element) -> bool:
    """A table's heading or a grid's filler is none. What has a number in it is not dropped unseen."""
    return tile.find("th") is None and any(letter.isdigit() for letter in text_of(tile))


def _mark_missed_prices(columns: dict[str, ApiColumn], shown: list[tuple[dict[str, Any], Element]]) -> None:
    """A price on sale often has other markup. Read as NULL, it would silently drop out of the answer."""
    numbers = [name for name, column in columns.items() if column.type in NUMBER_TYPES]
    if all(name in row for row, _ in shown for name in numbers):
        return
    prices = [name for name in numbers if any(is_price(row.get(name)) for row, _ in shown)]
    for row, tile in shown:
        if any(name in row for name in prices):
            continue
        missed = next(filter(is_price, pieces_of(tile)), None)
        for name in prices:
            if missed and not columns[name].nullable:
                problem = f'a row shows {missed.strip()!r}, but path = "{columns[name].path}" finds no {name}'
                advice = f"add a selector for it after a comma, or set nullable = true if that is no {name}"
                row[name] = {UNREADABLE: f"{problem}; {advice}"}


def _mark_former_prices(
    columns: dict[str, ApiColumn], shown: list[tuple[dict[str, Any], Element]], mark: str | None
) -> None:
    """On sale, a row often keeps its former price in the usual markup. That would rank it wrongly, unseen."""
    price = columns.get("price")
    if price is None or price.type not in NUMBER_TYPES or price.lowest or price.pattern or price.nullable:
        return
    if not price.path or "::attr" in price.path:
        return
    paths = (one.path for one in columns.values() if one.type in NUMBER_TYPES and one.path != price.path)
    others = [path for path in paths if path and "::attr" not in path]
    for row, tile in shown:
        if sale := overlooked_sale_price(tile, price.path, others, price.decimal or mark):
            problem = f'a row shows {sale[1]!r} beside the {row["price"]!r} that path = "{price.path}" finds'
            advice = "make `path` find both, with a comma, and set lowest = true"
            row["price"] = {
                UNREADABLE: f"{problem}; {advice}, or set nullable = true if that is no sale price"
            }
