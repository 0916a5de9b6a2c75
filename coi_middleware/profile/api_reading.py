"""How rows are read from a reply. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

import codecs
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, StrictBool, Tag, model_validator

from coi_middleware.profile.api_types import Css, Pattern, Positive, check_css, check_jmespath
from coi_middleware.profile.section import Name, Number, Section, lower

LINK_HEADER = "Link"
DecimalMark = Literal[".", ","]


def _encoding(name: str) -> str:
    try:
        codecs.lookup(name)
        b"a".decode(name, "replace")  # Some codecs, such as base64, give no text.
    except (LookupError, ValueError):
        raise ValueError(f"{name[:40]!r} is not an encoding, such as utf-8 or windows-1252") from None
    return name


class Place(Section):
    """Where a reply says something, if a path alone does not find it."""

    path: Name | None = None
    """A path of the same kind as `rows`."""
    css: Css | None = None
    """A CSS selector in the page, where the rows are in embedded JSON."""
    header: Name | None = None
    """The name of a header."""
    pattern: Pattern | None = None
    """A regular expression whose first group is the part to take. Alone, it searches the page's text."""

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        places = [key for key in ("path", "css", "header") if getattr(self, key)]
        if len(places) > 1:
            raise ValueError(f"{' and '.join(places)} are different places; keep one")
        if not places and not self.pattern:
            raise ValueError("give path, css, header or pattern")
        return self


def _kind_of_place(given: Any) -> str:
    return "(table)" if isinstance(given, Mapping | Place) else "(text)"


PathOrPlace = Annotated[
    Annotated[Name, Tag("(text)")] | Annotated[Place, Tag("(table)")], Discriminator(_kind_of_place)
]


class ColumnReading(Section):
    """Where a row holds a column, and how it is written."""

    path: Name | None = None
    """Where a row holds the value, as a JMESPath or a CSS selector. By default, the field of this name."""
    pattern: Pattern | None = None
    """A regular expression whose first group is the part of the value to take."""
    link: StrictBool | None = None
    """The value is a link, and is made absolute. By default, true of a whole href or src."""
    decimal: DecimalMark | None = None
    """The decimal mark of numbers that come as text, in place of the table's."""
    lowest: StrictBool = False
    """In HTML, read the lowest of the numbers that `path` finds in a row, and not the first."""
    divide_by: Positive | None = None
    """What a row's number is divided by, such as 100 for cents."""
    words: dict[str, Number | StrictBool] = {}
    """What each of these texts stands for, such as { Three = 3 }."""
    no_value: list[str] = []
    """Texts that stand for no value, such as "Call for price"."""


class Reading(Section):
    """Where a reply holds its rows, and what it says of them."""

    format: Annotated[Literal["json", "html"], BeforeValidator(lower)] = "json"
    """What a reply is. Paths are in JMESPath for JSON, and are CSS selectors for HTML."""
    embedded: Css | None = None
    """The CSS selector of the JSON in an HTML page that holds the rows. Paths are then in JMESPath."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The replies' encoding, in place of the one that they declare."""
    decimal: DecimalMark | None = None
    """The decimal mark of numbers that come as text."""
    rows: Name
    """Where a reply holds its rows. "@" for a bare list."""
    column_names: Name | None = None
    """Where a reply lists the names of the columns, if each row is an array."""
    total: PathOrPlace | None = None
    """Where a reply says how many rows match."""
    partial: PathOrPlace | None = None
    """What is true of a reply that is incomplete. Such a page proves nothing."""
    empty: PathOrPlace | None = None
    """What is true of a reply that says that no row matches."""
    next: PathOrPlace | None = None
    """Where a reply holds the link to the next page, or its cursor. "Link" for the header of that name."""
    sponsored: Name | None = None
    """What is true of a row that is an advertisement."""

    @property
    def has_css_paths(self) -> bool:
        return self.format == "html" and not self.embedded

    @model_validator(mode="after")
    def _keys_suit_format(self) -> Self:
        if self.embedded and self.format != "html":
            raise ValueError('embedded needs format = "html"')
        if self.column_names and self.has_css_paths:
            raise ValueError("column_names is for rows in JSON")
        for key in ("total", "partial", "empty", "next"):
            place = getattr(self, key)
            if isinstance(place, Place) and place.css and self.format != "html":
                raise ValueError(f'{key}: css needs format = "html"')
        return self

    @model_validator(mode="after")
    def _paths_can_be_read(self) -> Self:
        keys = ("rows", "column_names", "total", "partial", "empty", "next", "sponsored")
        paths = {key: getattr(self, key) for key in keys}
        for name, column in getattr(self, "columns", {}).items():
            paths[f"columns.{name}.path"] = column.path
            if self.has_css_paths and column.is_in_rows and not column.path:
                raise ValueError(f'the column {name} needs a path, such as path = ".{name}::text"')
        check = check_css if self.has_css_paths else check_jmespath
        for key, given in paths.items():
            path = given.path if isinstance(given, Place) else given
            try:
                if path is not None:
                    check(path)
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None
        if self.has_css_paths and "::" in self.rows:
            raise ValueError("rows selects elements, so it takes no ::text or ::attr")
        return self
