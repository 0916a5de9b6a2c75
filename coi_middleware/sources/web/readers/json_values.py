"""Parsing JSON with no loss of digits, and finding values in it."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any, Self

import jmespath

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.page import HttpPage

_DIGITS_OF_FLOAT = 15


class LongNumber(float):
    """A JSON number with more digits than a float holds. `text` has them all."""

    text: str

    def __new__(cls, text: str) -> Self:
        number = super().__new__(cls, text)
        number.text = text
        return number


LongNumber.__name__ = "float"  # JMESPath's functions tell a number by the name of its type.


def _number(text: str) -> float:
    number = float(text)
    if len(text) <= _DIGITS_OF_FLOAT or text == repr(number):
        return number
    try:
        exact = Decimal(text)
    except ArithmeticError:  # Not even a Decimal holds its exponent.
        return number
    # C and PHP write the float 19.99 at length, as 19.989999999999998.
    at_length = Decimal(f"{number:.{len(exact.as_tuple().digits)}g}")
    is_short_float = exact == at_length and len(repr(number)) <= _DIGITS_OF_FLOAT
    return number if is_short_float or exact == Decimal(repr(number)) else LongNumber(text)


DECODER = json.JSONDecoder(parse_float=_number, strict=False)


def parse_json(page: HttpPage, encoding: str | None = None) -> Any:
    """Raises ApiError."""
    try:
        return DECODER.decode(_decoded(page, encoding))
    except RecursionError:
        problem = "the reply is not JSON that can be read: it is nested too deeply"
    except ValueError as error:
        problem = f"the reply is not JSON, but {excerpt(page)}; check the profile's url"
        if isinstance(error, json.JSONDecodeError) and error.doc.lstrip().startswith(("{", "[")):
            problem = f"the reply is not JSON that can be read ({error}): {excerpt(page)}"
        if is_markup(page):
            problem += ', or set format = "html"'
    raise ApiError(problem)  # It is raised out here so that it does not carry the body with it.


def _decoded(page: HttpPage, encoding: str | None) -> str:
    """JSON is Unicode, whatever a server declares. Only where it is not does the declaration count."""
    if encoding is None:
        try:
            return page.body.decode(json.detect_encoding(page.body), "surrogatepass")
        except UnicodeDecodeError:
            pass
    return page.text(encoding)


def is_markup(page: HttpPage) -> bool:
    return page.body[:1000].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")


def excerpt(page: HttpPage) -> str:
    """A few words on a body, for an error."""
    text = page.hide(page.body[:100_000].decode(errors="replace")).strip()
    if is_markup(page):
        title = re.search(r"<title[^<>]*>([^<]{1,100})", text, re.IGNORECASE)
        return "an HTML page" + (f" titled {' '.join(title[1].split())!r}" if title else "")
    return repr(" ".join(text.split())[:300]) if text else "an empty body"


def find(path: str, document: Any) -> Any:
    try:
        return jmespath.search(path, document)
    except (jmespath.exceptions.JMESPathError, TypeError, RecursionError) as error:
        raise ApiError(f"the path {path!r} cannot be applied to the reply ({type(error).__name__})") from None


def lists_of_rows(document: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, list[Any]]]:
    """Each list of objects in a document, with its JMESPath."""
    if isinstance(document, list) and document and all(isinstance(row, Mapping) for row in document):
        yield path or "@", document
    elif isinstance(document, Mapping) and depth < 5:
        for name, value in document.items():
            yield from lists_of_rows(value, joined_path(path, name), depth + 1)


def joined_path(path: str, name: str) -> str:
    step = name if name.isascii() and name.isidentifier() else json.dumps(name)
    return f"{path}.{step}" if path else step


def outline(value: Any) -> str:
    if isinstance(value, Mapping) and value:
        return "the keys " + ", ".join(str(name)[:100] for name in list(value)[:12])
    return "a list" if isinstance(value, list) else f"a value of type {type(value).__name__}"
