"""JSON in an HTML page: JSON-LD, `__NEXT_DATA__`, `window.state = {...}` or an attribute."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.readers.html_page import Element, css
from coi_middleware.sources.web.readers.json_values import DECODER, find

_START = re.compile(r"""(?:^|[=(>])\s*+(?=[{\[])|JSON\.parse\(\s*+(?=")""")
_MOST_FAILURES = 200  # Each may cost a pass over the script.


def embedded_documents(root: Element, selector: str) -> list[Any]:
    """Each JSON value in what the selector finds, and each member of a JSON-LD graph."""
    documents = []
    for match in css(selector).matches(root):
        for value in json_values(match if isinstance(match, str) else match.text or ""):
            documents.append(value)
            members = value.get("@graph") if isinstance(value, Mapping) else value
            if isinstance(members, list):
                documents += [one for one in members if isinstance(one, Mapping) and "@type" in one]
    return documents


def document_with_rows(documents: list[Any], rows: str) -> Any:
    """The first in which `rows` finds rows, or else an empty list. None if there is no such document."""
    with_empty_list = None
    for document in documents:
        # A breadcrumb trail has the same keys as a list of products.
        if isinstance(document, Mapping) and document.get("@type") == "BreadcrumbList":
            continue
        try:
            listed = find(rows, document)
        except ApiError:
            continue
        if isinstance(listed, list) and listed:
            return document
        if listed == [] and with_empty_list is None:
            with_empty_list = document
    return with_empty_list


def json_values(script: str) -> Iterator[Any]:
    """The JSON that a script is, assigns or passes to a function. No script is run."""
    position = failures = 0
    while failures < _MOST_FAILURES and (start := _START.search(script, position)):
        try:
            value, position = DECODER.raw_decode(script, start.end())
            if isinstance(value, str):
                value = DECODER.decode(value)
        except (ValueError, RecursionError):
            position, failures = start.end() + 1, failures + 1
        else:
            yield value
