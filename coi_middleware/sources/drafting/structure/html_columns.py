"""All the columns of rows in HTML, and what marks an advertisement among them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions, parts, starts_part
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn, free_name, set_type
from coi_middleware.sources.drafting.structure.html_fields import (
    find_link,
    find_title,
    read_column,
)
from coi_middleware.sources.drafting.structure.html_price import find_price
from coi_middleware.sources.drafting.structure.html_rows import select
from coi_middleware.sources.drafting.structure.selectors import (
    marks,
    own_text,
    quoted,
    seen_elements,
    tells_of_looks,
    text_of,
)
from coi_middleware.sources.web.readers.html_page import Element
from coi_middleware.values.units import CURRENCY

_MOST_OTHERS = 12
_LONGEST_VALUE = 120
_NUMBER_WORDS = ("zero", "one", "two", "three", "four", "five")
_STARS = rf"(?i)(?:stars?|rating)[ _-]+({'|'.join(_NUMBER_WORDS)}|[0-5])(?![\w-])"
_NO_DATA = frozenset({"button", "option", "select", "label", "s", "del", "strike"})


def find_columns(rows: Sequence[Element], mark: str | None) -> list[SampledColumn]:
    columns = list(_table_columns(rows))
    is_table = bool(columns)
    for kind, find in (("title", find_title), ("price", find_price), ("url", find_link)):
        is_headed = any(has_part(kind, one.name) for one in columns if kind != "url" or one.name == kind)
        if not is_headed and (column := find(rows)):
            # A cell that was found by its looks is the same column as the one that its heading names.
            twin = next((one for one in columns if one.cells == column.cells), None)
            column.source_name = twin.name if twin else kind
            columns = [*(one for one in columns if one is not twin), column]
    columns = [set_type(column, mark) for column in columns]
    if not is_table:
        columns += _named_columns(rows, columns, mark)
    if all(one.name != "rating" for one in columns) and (rating := _rating_in_class(rows)):
        columns.append(rating)
    return columns


def _table_columns(rows: Sequence[Element]) -> Iterator[SampledColumn]:
    """A column for each heading of a table."""
    table = next(rows[0].iterancestors("table"), None)
    if rows[0].tag != "tr" or table is None:
        return
    cells = rows[0].xpath("td|th")
    headings = [one.xpath("td|th") for one in table.xpath("thead/tr | (.|tbody)/tr[not(td)]")]
    found: list[SampledColumn] = []
    for place, heading in enumerate(next((one for one in headings if len(one) == len(cells)), ())):
        name = "_".join(parts(text_of(heading)))
        column = read_column(free_name(name, found), f"tr > :nth-child({place + 1})", rows)
        # A cell's own class still finds it after the table gains a column.
        named = (read_column(column.name, mark, rows) for mark in marks(cells[place]))
        column = next(
            (one for one in named if one.cells == column.cells and _is_alone(one.path, rows[0])), column
        )
        if name and column.values:
            found.append(column)
    yield from found


def _is_alone(selector: str, row: Element) -> bool:
    return len(select(row, selector)) == 1


def _named_columns(
    rows: Sequence[Element], known: list[SampledColumn], mark: str | None
) -> list[SampledColumn]:
    """The other values that the page's author gave a name, such as `.brand` or `data-rating`."""
    uses = Counter(one for row in rows for one in dict.fromkeys(_named_values(row)))
    found: list[SampledColumn] = []
    for (name, path), count in uses.most_common(4 * _MOST_OTHERS):
        if count < len(rows) / 4 or any(one.name == name for one in (*known, *found)):
            continue
        column = set_type(read_column(name, path, rows), mark)
        is_new = all(set(column.values) != set(one.values) for one in (*known, *found))
        is_money = mentions("price", name) or any(CURRENCY.search(value) for value in column.values)
        is_price_again = column.type in NUMBERS and is_money and not starts_part("aside", name)
        is_constant = count == len(rows) and len(set(column.values)) == 1 and not has_part("telling", name)
        if column.values and is_new and not is_price_again and not is_constant:
            found.append(column)
    return found[:_MOST_OTHERS]


def _named_values(row: Element) -> Iterator[tuple[str, str]]:
    for element in seen_elements(row):
        named = [mark for mark in marks(element) if not tells_of_looks(mark)] if element is not row else []
        for attribute, value in element.attrib.items():
            name = _column_name(attribute)
            if re.fullmatch(r"data-[\w-]+", attribute, re.ASCII) and has_part("telling", name) and value:
                yield name, f"[{attribute}]::attr({attribute})"
        if not named or element.tag in _NO_DATA:
            continue
        mark = next((one for one in named if has_part("telling", one)), named[0])
        name = _column_name(mark)
        if re.match(r"\d", text := own_text(element)) and mentions("rating", text):
            name = "rating"
        is_leaf = own_text(element) or (len(element) == 1 and element[0].tag in ("a", "b", "strong"))
        if is_word("sponsored", text) or not name:
            continue
        if element.get("content"):
            yield name, f"{mark}::attr(content)"
        elif is_leaf and len(text_of(element)) <= _LONGEST_VALUE:
            yield name, mark
        elif name == "rating":
            told = (one for one in ("aria-label", "title") if re.search(r"\d", element.get(one, "")))
            yield from ((name, f"{mark}::attr({one})") for one in told)


def _rating_in_class(rows: Sequence[Element]) -> SampledColumn | None:
    """Stars that a style sheet draws, from a class such as `star-rating Three` or `stars-4`."""
    named = (mark for one in seen_elements(rows[0]) for mark in marks(one) if has_part("rating", mark))
    for mark in dict.fromkeys(named):
        column = read_column("rating", f"{mark}::attr(class)", rows, _STARS)
        if len(set(column.values)) > 1 and len(column.values) > len(rows) / 2:
            column.type = "float"
            if not column.values[0].isdecimal():
                column.reading["words"] = {word: number for number, word in enumerate(_NUMBER_WORDS)}
            return column
    return None


def _column_name(mark: str) -> str:
    """`.product-card__brand` gives brand."""
    words = [word for word in parts(mark.rpartition("=")[2]) if word != "data" and not is_word("row", word)]
    if any(is_word("shipping", word) for word in words):
        return "shipping"
    if words and all(is_word("rating", word) or word == "value" for word in words):
        return "rating"
    return "_".join(words[-2:])


def find_flag(rows: Sequence[Element]) -> tuple[str, list[int]] | None:
    """The selector that marks an advertisement, and the places of the rows that it marks."""
    offered = Counter(selector for row in rows for selector in dict.fromkeys(_flags(row)))
    for selector, count in offered.most_common():
        places = [place for place, row in enumerate(rows) if select(row, selector)]
        # On a site of small ads every row is called an ad, and a class such as "badge" serves other ends too.
        if len(places) == count and count <= len(rows) * 0.6:
            return selector, places
    return None


def _flags(row: Element) -> Iterator[str]:
    for element in seen_elements(row):
        classes = [
            f".{name}" for name in element.get("class", "").split() if re.fullmatch(r"[A-Za-z][\w-]*", name)
        ]
        yield from (mark for mark in classes if _says_advertisement(mark))
        for name, value in element.attrib.items():
            if re.fullmatch(r"data-[\w-]+", name, re.ASCII) and quoted(value):
                is_set = is_word("sponsored", name[5:]) and value.lower() not in ("false", "0", "no")
                if is_set or is_word("sponsored", value):
                    yield f"[{name}={quoted(value)}]"
        if is_word("sponsored", text := own_text(element)) and quoted(text):
            yield from (f"{one}:contains({quoted(text)})" for one in (*marks(element), str(element.tag)))


def _says_advertisement(mark: str) -> bool:
    words = parts(mark)
    # "ad" alone, or last, marks one. In "ad-title" it is only the site's word for a row.
    return any(is_word("sponsored", word) and (word != "ad" or word == words[-1]) for word in words)
