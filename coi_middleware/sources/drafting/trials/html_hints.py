"""The parameters that a page's forms and links name."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from urllib.parse import unquote, urljoin, urlsplit

from coi_middleware.profile.parameters import SLOT, VARIABLE, Parameters
from coi_middleware.sources.drafting.inputs.search import query_parameters
from coi_middleware.sources.drafting.spellings import has_part, is_word, words
from coi_middleware.sources.drafting.structure.selectors import seen_elements, text_of
from coi_middleware.sources.drafting.trials.hints import Blank, Choice, Hints, Segment, is_named, listed
from coi_middleware.sources.secrets import is_secret_name
from coi_middleware.sources.web.readers.html_page import Element

_LINK_ATTRIBUTES = ("href", "value", "data-href", "data-url", "data-link")
_COUNT = re.compile(r"\s*[(\[]\s*(\d[\d.,\s]*)[)\]]\s*$")
_BADGE = re.compile(r"\d[\d.,]*( [^\W\d]+)?")
_WORDED_COUNT = re.compile(rf"\s[(\[]?(\d[\d.,]*) ({words('results')})[)\]]?$", re.IGNORECASE)
_MOST_CHOICES = 2000


def hints_of_page(root: Element, url: str, rows: Sequence[Element]) -> Hints:
    """Only what leads to the same list is taken: a link to another page, or a form that posts, is not."""
    inside = {element for row in rows for element in row.iter()}
    labels = {label.get("for", ""): label for label in root.iter("label")}
    hints = Hints()
    for element in seen_elements(root):
        if element in inside or len(hints.choices) >= _MOST_CHOICES:
            continue
        if link := _link_in(element):
            if params := link_parameters(url, link, hints):
                hints.choices.append(_choice(_without_paging(params), element, labels))
        elif element.tag in ("input", "option", "button"):
            _add_control(element, url, labels, hints)
    hints.choices = _repeatable(list(_distinct(hints.choices)))
    return hints


def _without_paging(params: Parameters) -> Parameters:
    """A sort's link may also lead back to the first page, and repeat the page's size."""
    paging = [name for name, value in params.items() if str(value).isdecimal()]
    paging = [name for name in paging if any(is_named(kind, name) for kind in ("page", "size", "offset"))]
    return {name: value for name, value in params.items() if name not in paging} or params


def _link_in(element: Element) -> str | None:
    if element.tag == "a" and element.get("href"):
        return str(element.get("href"))
    values = (element.get(name, "") for name in _LINK_ATTRIBUTES)
    return next((value for value in values if re.match(r"[/?]|https?://", value)), None)


def link_parameters(url: str, link: str, hints: Hints) -> Parameters:
    """What a link asks for that the page at `url` does not. A part of its path is added to `hints`."""
    try:
        here, there = urlsplit(url), urlsplit(urljoin(url, link))
    except ValueError:
        return {}
    if here.netloc.rpartition("@")[2] != there.netloc.rpartition("@")[2] or VARIABLE.search(unquote(link)):
        return {}
    old, changed = query_parameters(here.query), {}
    for name, value in query_parameters(there.query).items():
        added = [one for one in listed(value) if one and one not in listed(old.get(name))]
        if added:
            changed[name] = added if isinstance(value, list) else added[0]
    if any(map(_is_unsafe, changed)):
        return {}
    start, end, put = path_difference(here.path, there.path)
    if start == end and not put:
        return changed
    # A link that changes one segment may be a sort or a facet, unless that is the first segment.
    if len(put) != 1 or end - start > 1 or start < 2 or has_part("action", put[0]):
        return {}
    name = f"path_{start}" if end > start else f"path_before_{start}"
    default = unquote("".join(here.path.split("/")[start:end]))
    hints.segments[name] = Segment(start, end, f"{{{name}}}", default)
    return changed | {name: unquote(put[0])}


def path_difference(old: str, new: str) -> tuple[int, int, list[str]]:
    """Where the segments of two paths start and end to differ, and what the new one has there."""
    before, after = old.rstrip("/").split("/"), new.rstrip("/").split("/")
    start = 0
    while start < min(len(before), len(after)) and unquote(before[start]) == unquote(after[start]):
        start += 1
    while len(before) > start < len(after) and unquote(before[-1]) == unquote(after[-1]):
        del before[-1], after[-1]
    return start, len(before), after[start:]


def _is_unsafe(name: str) -> bool:
    return has_part("action", name) or is_secret_name(name)


def _add_control(element: Element, url: str, labels: dict[str, Element], hints: Hints) -> None:
    control = next(element.iterancestors("select"), element)
    name, kind, value = control.get("name"), element.get("type", "text").lower(), element.get("value")
    form = next(element.iterancestors("form"), None)
    if not name or _is_unsafe(name) or (form is not None and not _asks_same_list(form, url)):
        return
    if element.tag == "option":
        value = text_of(element) if value is None else value
    if element.tag == "input" and kind in ("text", "number", "range", "search", "tel"):
        label = f"{_label(element, labels)} {element.get('placeholder', '')} {element.get('aria-label', '')}"
        operator = {} if form is None else _upper_operator(form, name)
        hints.blanks.append(Blank(operator | {name: SLOT}, name, label.strip()))
    elif value and not VARIABLE.search(value) and (element.tag != "input" or kind in ("checkbox", "radio")):
        hints.choices.append(_choice({name: value}, element, labels))


def _upper_operator(form: Element, name: str) -> Parameters:
    """A box `price` may have a menu `price_op` of comparisons. That sets one bound, so the upper is taken."""
    for menu in form.iter("select"):
        values = [one.get("value", "") for one in menu.iter("option")]
        upper = [one for one in values if is_word("less_than", one)]
        if upper and menu.get("name", "").startswith(name) and not _is_unsafe(menu.get("name", "")):
            return {menu.get("name", ""): max(upper, key=len)}
    return {}


def _asks_same_list(form: Element, url: str) -> bool:
    try:
        here, there = urlsplit(url), urlsplit(urljoin(url, form.get("action", "")))
    except ValueError:
        return False
    return form.get("method", "get").lower() == "get" and here.path.rstrip("/") == there.path.rstrip("/")


def _label(element: Element, labels: dict[str, Element]) -> str:
    if element.tag != "input":
        return text_of(element) or element.get("title", "") or element.get("aria-label", "")
    label = labels.get(element.get("id", "")) if element.get("id") else None
    holders = [label, *element.iterancestors("label"), element.getparent()]
    return text_of(next(one for one in holders if one is not None))[:100]


def _choice(params: Parameters, element: Element, labels: dict[str, Element]) -> Choice:
    label, parent = _label(element, labels), next(element.iterancestors(), element)
    around = text_of(parent) if len(parent) < 5 else ""
    # The count stands in brackets, in an element of its own, or just after the link.
    counted = _COUNT.search(label) or (around.startswith(label) and _COUNT.fullmatch(around[len(label) :]))
    digits = counted[1] if counted else None
    badge = next((one for one in parent.iter() if has_part("counter", one.get("class", ""))), None)
    if digits is None and around and badge is not None and _BADGE.fullmatch(text_of(badge)):
        digits, label = text_of(badge), label.removesuffix(text_of(badge))
    elif digits is None and (worded := _WORDED_COUNT.search(label)):
        digits, label = worded[1], label[: worded.start()]
    count = int(re.sub(r"\D", "", digits)) if digits else None
    return Choice(params, _COUNT.sub("", label).strip(), count, _heading(element))


def _heading(element: Element) -> str:
    """The title of the group that a choice is in, such as "Price"."""
    for holder in list(element.iterancestors())[:4]:
        first = holder[0]
        if first.tag in ("legend", "dt", "summary", "h2", "h3", "h4", "h5", "h6"):
            return text_of(first)[:40]
    return ""


def _distinct(choices: list[Choice]) -> Iterator[Choice]:
    seen = set()
    for choice in choices:
        if repr(choice.params) not in seen and not is_word("display", choice.names):
            seen.add(repr(choice.params))
            yield choice


def prefix_of(choice: Choice) -> str:
    """`facet=brand:acme` and `facet=colour:red` are choices of two groups."""
    found = re.match(r"[A-Za-z_][\w.]*[:=]", choice.value)
    return found[0] if found and len(choice.params) == 1 else ""


def _repeatable(choices: list[Choice]) -> list[Choice]:
    """A parameter that serves several groups is sent once for each, which a profile writes as a list."""
    prefixes: dict[str, set[str]] = {}
    for choice in choices:
        prefixes.setdefault(choice.names, set()).add(prefix_of(choice))
    shared = {
        name for name, found in prefixes.items() if len(found - {""}) > 1 and not has_part("sort", name)
    }
    return [
        replace(one, params={one.names: listed(one.params[one.names])}) if one.names in shared else one
        for one in choices
    ]


def groups_of(choices: list[Choice]) -> list[list[Choice]]:
    """The choices that are alternatives to each other, such as the brands."""
    groups: dict[tuple[str, str], list[Choice]] = {}
    for choice in choices:
        groups.setdefault((choice.names, prefix_of(choice)), []).append(choice)
    return list(groups.values())
