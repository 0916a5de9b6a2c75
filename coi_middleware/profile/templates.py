"""Putting a value into a profile's template so that it stays a value."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from coi_middleware.profile.parameters import (
    SLOT,
    Parameters,
    leaves,
    map_texts,
    number_text,
    template_of,
    texts,
)

_WORD = re.compile(r"\w[\w.-]*")
_OPERATORS = frozenset({"and", "or", "not", "to", "in", "is", "null", "exists", "true", "false"})
# Engines disagree on what a backslash or a control character means inside quotes.
_UNQUOTABLE = re.compile(r"[\\\x00-\x1f\x7f]")


def fill(template: str | Mapping[str, Any], value: Any) -> Parameters:
    """The parameters with the value in each slot. A slot on its own keeps the value's JSON type."""

    def filled(text: str) -> Any:
        if text == SLOT:
            return value
        return text.replace(SLOT, value.replace('"', '\\"') if isinstance(value, str) else number_text(value))

    parameters: Parameters = map_texts(template_of(template), filled)
    return parameters


def fill_both(template: Mapping[str, Any], low: Any, high: Any) -> Parameters:
    """The parameters with two numbers in the slots {min} and {max}."""

    def filled(text: str) -> Any:
        alone = {"{min}": low, "{max}": high}
        if text in alone:
            return alone[text]
        return text.replace("{min}", number_text(low)).replace("{max}", number_text(high))

    parameters: Parameters = map_texts(template, filled)
    return parameters


def can_carry(template: str | Mapping[str, Any], text: str, join: Mapping[str, str]) -> bool:
    """Whether the source is sure to read this text as one value. If not, it is never sent."""
    if "\0" in text or re.search("[\ud800-\udfff]", text):
        return False
    for name, leaf in leaves(template_of(template)):
        for written in texts(leaf):
            if written == SLOT:
                if name in join and not _is_word(text):
                    return False
            elif not all(
                _suits(written[: slot.start()], text) for slot in re.finditer(re.escape(SLOT), written)
            ):
                return False
    return True


def _suits(before: str, text: str) -> bool:
    quote = _open_quote(before)
    if quote is None:
        return _is_word(text)
    # In single quotes, some engines double a quote and others put a backslash before it.
    return not _UNQUOTABLE.search(text) and (quote == '"' or not {"'", '"'} & set(text))


def _open_quote(text: str) -> str | None:
    quote = None
    for sign in re.findall(r"""\\.|["']""", text):
        if quote is None and len(sign) == 1:
            quote = sign
        elif sign == quote:
            quote = None
    return quote


def _is_word(text: str) -> bool:
    return bool(_WORD.fullmatch(text)) and text.lower() not in _OPERATORS
