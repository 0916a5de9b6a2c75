"""The kinds of value that the keys of an API's profile take."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from coi_middleware.profile.parameters import SLOT, VARIABLE, check_json, texts
from coi_middleware.profile.section import Number


def check_jmespath(text: str) -> str:
    import jmespath

    try:
        jmespath.compile(text)
    except (jmespath.exceptions.JMESPathError, RecursionError):
        raise ValueError(
            f"{text[:60]!r} is not a JMESPath, such as result.items; put an odd name in double quotes, "
            'or set format = "html" if it is a CSS selector'
        ) from None
    return text


def check_css(text: str) -> str:
    from cssselect import SelectorError
    from lxml import etree
    from parsel import css2xpath

    try:
        etree.XPath(css2xpath(text))(etree.Element("html"))
    except (SelectorError, etree.XPathError, ValueError, RecursionError):
        raise ValueError(
            f"{text[:60]!r} is not a CSS selector, such as article.product, .price::text or a::attr(href)"
        ) from None
    return text


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{text[:60]!r} is not a regular expression: {error}") from None
    return text


def _parameters(given: Any) -> Any:
    if not isinstance(given, Mapping) or not given:
        raise ValueError('expected parameters and their values, such as { sort = "price:asc" }')
    if any(VARIABLE.search(text) for text in texts(given)):
        raise ValueError("a variable is read only in url, params and headers; move it there")
    return check_json(given)


def _template(given: Any) -> Any:
    if isinstance(given, str) and given.strip() and SLOT not in given:
        return given
    if not isinstance(given, Mapping) or not any(SLOT in text for text in texts(given)):
        raise ValueError(
            "expected a parameter's name, or a template with {} for the value, "
            'such as { filter = "price >= {}" }'
        )
    return _parameters(given)


Css = Annotated[str, AfterValidator(check_css)]
Pattern = Annotated[str, Field(min_length=1), AfterValidator(_pattern)]
Fixed = Annotated[dict[str, Any], BeforeValidator(_parameters)]
Template = Annotated[str | dict[str, Any], BeforeValidator(_template)]
Positive = Annotated[Number, Field(gt=0)]
