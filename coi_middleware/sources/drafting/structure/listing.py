"""How a source's pages are read, as worked out from the first of them and mended by the later ones."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import jmespath

from coi_middleware.errors import ApiError
from coi_middleware.profile.api_types import check_css, check_jmespath
from coi_middleware.sources.drafting.spellings import has_part, is_word
from coi_middleware.sources.drafting.structure import html_columns, html_fields, json_columns, roles
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn, free_name, set_type
from coi_middleware.sources.drafting.structure.layout import Layout
from coi_middleware.sources.drafting.structure.selectors import marks, seen_elements, text_of
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.html_page import css

_MOST_OF_PAGE = 40
_MOST_ROWS = 300
_MOST_SHAPES = 100
_LEAST_REPEATS = 3


class DraftedRows:
    """The columns, the key and the advertisements' flag of the rows that a layout finds."""

    def __init__(
        self, layout: Layout, page: HttpPage, key: str | None = None, mark: str | None = None
    ) -> None:
        self.layout, self._mark = layout, mark or layout.mark
        self.columns: list[SampledColumn] = []
        self.sponsored: str | None = None
        self.heeds_flag = True
        self._fields: list[SampledColumn] = []
        """Each field of JSON under its full name."""
        self.has_full_names = "embedded" not in layout.keys
        """Whether those are columns too. They are not where a page or GraphQL puts wrappers around a row."""
        self._keyless: str | None = None
        self.cents: set[str] = set()
        """The fields that the source's schema says are in cents."""
        self._rows = layout.rows_of(page)[:_MOST_ROWS]
        self._known = set(map(self._identity, self._rows))
        self._shapes = set(map(self._shape, self._rows))
        self._sightings = self._rows[:_MOST_OF_PAGE] if layout.is_html and key is None else []
        """The first rows of each page, with their repeats, by which a key that was guessed is tested."""
        columns = self._find_columns()
        self.key = self._find_key(columns, key)
        self._is_key_added = all(self.key is not column for column in columns)
        self._settle(columns)
        self._has_keyless = any(cell in (None, "") for cell in self.key.cells)
        if self._has_keyless:
            self._leave_out_keyless(page)

    def _leave_out_keyless(self, page: HttpPage) -> None:
        """A tile with no key is a notice or an advertisement."""
        if not self.layout.is_html:
            self._keyless = f"!({self.key.path})"
            return
        rows, kept = self.layout.keys["rows"], [row for row in self._rows if css(self.key.path).value(row)]
        holder, _, attribute = self.key.path.removesuffix(")").partition("::attr(")
        test = f"[{attribute}]:not([{attribute}=''])" if attribute else ""
        within = holder.rpartition(" ")[2] + (f"[{attribute}]" if attribute else "")
        self.layout.keys["rows"] = rows + (f":has({within})" if holder else test)
        with suppress(ValueError):
            check_css(self.layout.keys["rows"])
            if self.layout.rows_of(page)[:_MOST_ROWS] == kept:
                self._rows = kept
                self.revise()
                return
        self.layout.keys["rows"] = rows

    def learn(self, page: HttpPage) -> None:
        """Keep a later page's rows. They may show what the first page lacks, such as a price on sale."""
        rows = self.layout.rows_of(page)[:_MOST_ROWS]
        if 0 < len(self._sightings) < _MOST_ROWS:
            self._sightings += rows[:_MOST_OF_PAGE]
        for place, row in enumerate(rows):
            shape = self._shape(row)
            is_rare = shape not in self._shapes and len(self._shapes) < _MOST_SHAPES
            has_room = place < _MOST_OF_PAGE and len(self._rows) < _MOST_ROWS
            if (is_rare or has_room) and (identity := self._identity(row)) not in self._known:
                self._known.add(identity)
                self._shapes.add(shape)
                self._rows.append(row)

    def mend_key(self) -> bool:
        """Take another key if this one has turned out to name a row's place or a visit, and not the row."""
        if not self._sightings or not self._is_key_added or self._is_steady(self.key):
            return False
        columns = self._find_columns()
        key = next(filter(self._is_steady, self._html_keys(columns)), None)
        if key is not None:
            self.key = key
            self._settle(columns)
        return key is not None

    def _is_steady(self, key: SampledColumn) -> bool:
        rows = self._sightings
        keys = html_fields.read_column("id", key.path, rows, key.reading.get("pattern")).cells
        title = next((one.path for one in self.columns if one.name == "title"), None)
        titles = html_fields.read_column("title", title, rows).cells if title else keys
        return not _mostly_differ(map(text_of, rows), keys) and not _mostly_differ(keys, titles)

    def revise(self) -> None:
        """Find the columns again, from all the rows that were kept."""
        self._settle(self._find_columns())

    def usable(self) -> list[SampledColumn]:
        """Without those that would sort wrongly, and those of which nothing is known."""
        return [one for one in self.columns if not one.doubt and (one.values or one.type in NUMBERS)]

    def keys(self) -> dict[str, Any]:
        """The keys of a profile that say how a page is read."""
        keys = self.layout.keys | {"columns": {column.name: column.entry() for column in self.usable()}}
        # A field of JSON that took a usual name can still be asked for by its own.
        renamed = [replace(one, name=one.source_name) for one in self.usable() if one.steps]
        for field in (*(self._fields if self.has_full_names else ()), *renamed):
            if not field.doubt and field.name.casefold() not in map(str.casefold, keys["columns"]):
                keys["columns"][field.name] = field.entry()
        if flags := [flag for flag in (self.sponsored, self._keyless) if flag]:
            keys["sponsored"] = " || ".join(flags)
        return keys

    def notes(self) -> list[str]:
        notes = []
        for column in self.columns:
            if column.doubt:
                mend = (
                    "give --decimal . or --decimal ,"
                    if "fraction" in column.doubt
                    else "add it with a `pattern`"
                )
                notes.append(f"left out {column.name}, which would sort wrongly: {column.doubt}; {mend}")
            elif divisor := column.reading.get("divide_by"):
                notes.append(f"{column.name} comes in cents, and is divided by {divisor}")
            if column.reading.get("lowest"):
                notes.append("some rows show two prices, and the lower is read")
            if column.name == "price" and not self.layout.is_html and column.path != "price":
                notes.append(f"price is the field {column.path}")
        if "embedded" not in self.layout.keys and (sale := roles.find_sale_price(self.columns)):
            notes.append(f"for the price to pay during a sale, write coalesce({sale.name}, price)")
        if empty := [one.name for one in self.columns if not one.values and one.type not in NUMBERS]:
            notes.append(f"left out, as no row that was seen has a value: {', '.join(empty[:10])}")
        if not self.layout.is_html and (lists := json_columns.lists_left_out(self._rows, self.columns)):
            notes.append(f"left out, as they hold several values: {', '.join(lists[:10])}")
        if self._has_keyless:
            notes.append(
                f"a tile with no {self.key.name} is taken for a notice or an advertisement; see --key"
            )
        if self.sponsored:
            notes.append(
                f"rows marked by {self.sponsored} are taken for advertisements, and are in no answer"
            )
        return notes

    def _identity(self, row: Any) -> str:
        return text_of(row) if self.layout.is_html else repr(row)

    def _shape(self, row: Any) -> frozenset[tuple[str, ...]]:
        """The kinds of markup in a row of HTML."""
        elements = seen_elements(row) if self.layout.is_html else ()
        return frozenset((str(one.tag), *marks(one)) for one in elements if one is not row)

    def _find_columns(self) -> list[SampledColumn]:
        """An advertisement may be written in another way, so the columns are those of the other rows."""
        if self.layout.is_html:
            flag = html_columns.find_flag(self._rows)
        else:
            flag = roles.find_flag(json_columns.find_columns(self._rows))
        self.sponsored, marked = (flag or (self.sponsored, [])) if self.heeds_flag else (None, [])
        self._own = [row for place, row in enumerate(self._rows) if place not in marked]
        if self.layout.is_html:
            return html_columns.find_columns(self._own, self._mark)
        return json_columns.find_columns(self._own, mark=self._mark)

    def _find_key(self, columns: list[SampledColumn], named: str | None) -> SampledColumn:
        if named:
            key = roles.named_column(columns, named) or self._column_at(named)
            if key is None or not key.values:
                raise roles.no_such_key(columns, named)
            return key
        key = next(self._html_keys(columns), None) if self.layout.is_html else None
        return key or roles.find_key(columns)

    def _html_keys(self, columns: list[SampledColumn]) -> Iterator[SampledColumn]:
        link = next((one for one in columns if one.name == "url"), None)
        headed = [one for one in columns if is_word("key", one.name) and one is not link]
        rest = [one for one in columns if one not in headed]
        for key in (*headed, *html_fields.find_keys(self._own, link)):
            with suppress(ApiError):
                if roles.find_key([_typed_key(key), *rest]) is key:
                    yield key

    def _column_at(self, path: str) -> SampledColumn | None:
        try:
            if self.layout.is_html:
                return html_fields.read_column("id", check_css(path), self._own)
            cells = [jmespath.search(check_jmespath(path), row) for row in self._own]
        except (ValueError, TypeError):
            return None
        is_scalar = all(isinstance(cell, str | int | None) for cell in cells)
        return set_type(SampledColumn("id", path, cells, (path,))) if is_scalar else None

    def _settle(self, columns: list[SampledColumn]) -> None:
        if not self.layout.is_html:
            self._fields = json_columns.under_own_names(columns)
        same = next((one for one in columns if one.path == self.key.path), None)
        if self._is_key_added or same is None:
            self.key.name = free_name("id", columns)
            columns = [self.key, *columns]
        else:
            self.key = _typed_key(same) if self.layout.is_html else same
        roles.name_usual_columns(columns, self.key)
        if "embedded" in self.layout.keys:
            roles.prefer_sale_price(columns)
        for column in columns:
            if column.name != "price" and has_part("cents", column.name):
                column.reading.pop("divide_by", None)  # Its name says what it holds.
            if column.steps[-1:] and column.steps[-1] in self.cents and column.type in NUMBERS:
                column.type, column.reading["divide_by"] = "float", 100
        self.columns = columns


def _mostly_differ(names: Iterable[Any], values: Iterable[Any]) -> bool:
    """Whether most of the names that come more than once come with several values."""
    by_name: dict[Any, list[Any]] = {}
    for name, value in zip(names, values, strict=True):
        by_name.setdefault(name, []).append(value)
    differ = [len(set(found)) > 1 for found in by_name.values() if len(found) > 1]
    return sum(differ) >= max(_LEAST_REPEATS, len(differ) / 2)


def _typed_key(key: SampledColumn) -> SampledColumn:
    """All that a page shows is text, and ORDER BY id should not put 10 before 9."""
    if key.values and all(re.fullmatch(r"0|[1-9]\d{0,17}", value) for value in key.values):
        key.type = "integer"
    return key
