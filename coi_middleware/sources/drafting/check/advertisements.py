"""Finding the flag of the rows that ignore the filters."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from coi_middleware.profile import Api, ApiColumn
from coi_middleware.sources.drafting.check.findings import Advice, Finding, counted
from coi_middleware.sources.drafting.check.probe import MARKS, Probe, Row

_AD_WORDS = re.compile(
    r"sponsor|advert|promot|featured|paid|(?<![a-z])(is_?)?ads?(?![a-z])|ad_?(id|type|slot)", re.I
)


_CLASSES = ("*='ponsor'", "*='dvert'", "*='romot'", "*='eatured'", "~='ad'", "^='ad-'", "$='-ad'")
_SELECTORS = {
    "[data-sponsored='true']": "[data-sponsored='true']::attr(data-sponsored)",
    "[data-ad]": "[data-ad]::attr(data-ad)",
    "a[rel~='sponsored']": "a[rel~='sponsored']::attr(rel)",
    "span:contains('Sponsored')": "span:contains('Sponsored')",
}
"""Other marks that a page may have, each with the path that finds some text where it does."""


def with_marks(api: Api) -> Api:
    """The same API, with columns that hold all of a row, or on a page the usual marks."""
    paths = {MARKS: "@"}
    if api.has_css_paths:
        paths = {f"{MARKS}{flag}": path for flag, path in _SELECTORS.items()}
        paths |= {f"{MARKS}class{test}": f"[class{test}]::attr(class)" for test in _CLASSES}
    marks = {name: ApiColumn(type="text", path=path) for name, path in paths.items()}
    return api.model_copy(update={"columns": api.columns | marks})


def find_flag(probe: Probe) -> str | None:
    """A path that is true of the rows that ignore the filters, and of few others.

    Its name is not enough: `promoted` may mark the shop's own goods, which belong in an answer.
    """
    if not probe.intruders:
        return None
    sightings = [(key, set(_flags_of(row))) for page in probe.pages for key, row in page.rows.items()]
    everywhere = Counter(flag for _, flags in sightings for flag in flags)
    # A row may be an advertisement on one page, and a plain result on another.
    suspects = [{flag for one, flags in sightings if one == key for flag in flags} for key in probe.intruders]
    suspects += [set(_flags_of(row)) for row in probe.rotating]
    fitting = [
        flag
        for flag, count in Counter(flag for flags in suspects for flag in flags).items()
        if count >= 0.9 * len(suspects) and 2 * everywhere[flag] < len(sightings)
    ]
    named = [flag for flag in fitting if _AD_WORDS.search(flag)]
    if len(suspects) < 12:
        fitting = named  # A few rows share many things by chance.
    return min(named or fitting, key=lambda flag: (everywhere[flag], len(flag), flag), default=None)


def advertisement_findings(probe: Probe) -> Iterator[Finding]:
    if probe.intruders:
        flag = "`sponsored` does not flag" if probe.api.sponsored else "no field flags"
        detail = f"{_seen(probe)}, and {flag} them"
        yield Finding("sponsored", "leaks", detail)
    elif probe.api.sponsored and probe.flagged:
        yield Finding("sponsored", "works", f"it flags {counted(probe.flagged)} in {probe.requests} replies")
    elif probe.api.sponsored:
        yield Finding("sponsored", "untested", "it flags no row that was seen")


def flag_finding(probe: Probe, flag: str) -> Finding:
    detail = f"{_seen(probe)}, and each is flagged"
    return Finding("sponsored", "leaks", detail, Advice(None, {"sponsored": flag}))


def _seen(probe: Probe) -> str:
    return f"{counted(len(probe.intruders) + len(probe.rotating))} ignored the filters, as advertisements do"


def _flags_of(row: Row) -> Iterator[str]:
    for name, value in row.items():
        if name == MARKS:
            yield from _flags(value)
        elif name.startswith(f"{MARKS}class"):
            yield from (f".{one}" for one in value.split() if one[0].isalpha() and _is_label(one))
        elif name.startswith(MARKS):
            yield name.removeprefix(MARKS)


def _flags(value: Any, path: str = "", depth: int = 0) -> Iterator[str]:
    """The JMESPath expressions that might be a flag, and are true of this row."""
    if not isinstance(value, Mapping) or depth > 2:
        return
    for name, inner in value.items():
        step = name if name.isascii() and name.isidentifier() else json.dumps(name)
        place = f"{path}.{step}" if path else step
        if inner is True or (inner and _AD_WORDS.search(name) and inner not in ("0", "false", "no")):
            yield place
        elif _is_label(inner):
            yield f"{place} == '{inner}'"
        elif isinstance(inner, list):
            yield from (f"contains({place} || `[]`, '{one}')" for one in inner if _is_label(one))
        yield from _flags(inner, place, depth + 1)


def _is_label(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[\w -]{1,30}", value) and _AD_WORDS.search(value))
