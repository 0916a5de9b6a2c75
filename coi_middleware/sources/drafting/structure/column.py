"""A column as a reply showed it, and the type that its values have."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions, parts, starts_part
from coi_middleware.values.cells import Doubt
from coi_middleware.values.number_reader import NumberReader

NUMBERS = ("integer", "float")
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_PLAIN = re.compile(r"-?\d+(\.\d+)?")
_MOST_WORDS = 8
"""How many different texts may stand for no value in a column of numbers."""


@dataclass
class SampledColumn:
    name: str
    path: str
    cells: list[Any]
    """What each row holds, or None."""
    steps: tuple[str, ...] = ()
    """The keys that lead to it within a row of JSON."""
    type: str = "text"
    reading: dict[str, Any] = field(default_factory=dict)
    """The other keys of a profile that say how it is read."""
    doubt: str | None = None
    """Why it seems to hold numbers, and cannot be read as such."""
    source_name: str = ""
    """What the source calls it, which its filters and sorts are likely to be named after."""

    def __post_init__(self) -> None:
        self.source_name = self.source_name or self.name

    @property
    def values(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    def entry(self) -> dict[str, Any]:
        entry = {"type": self.type}
        if self.path != self.name or not self.steps:
            entry["path"] = self.path
        return entry | self.reading


def set_type(column: SampledColumn, mark: str | None = None) -> SampledColumn:
    """Numbers that were left as text would sort wrongly, so text is read as numbers wherever it can be."""
    values = [value for value in column.values if value != ""]
    kinds = set(map(type, values))
    is_amount = is_amount_name(column.name)
    if not values:
        column.type = "float" if is_amount else "text"
    elif kinds == {bool}:
        column.type = "boolean"
    elif kinds <= {int, float}:
        # One page of whole prices does not mean that they all are.
        is_whole = kinds == {int} or (is_word("key", column.name) and all(one % 1 == 0 for one in values))
        column.type = "integer" if is_whole and not is_amount else "float"
    elif kinds == {str} and all(map(_is_moment, values)):
        column.type = "date" if all(len(text) == 10 for text in values) else "timestamp"
    elif bool not in kinds and (is_amount or not _is_name(column.name)):
        _read_as_numbers(column, values, mark)
    return column


def is_amount_name(name: str) -> bool:
    is_about_amount = has_part("amount", name) or any(is_word("price", part) for part in parts(name))
    return is_about_amount and not is_word("code", "".join(parts(name)[-1:]))


def _is_name(name: str) -> bool:
    last = "".join(parts(name)[-1:])
    return any(is_word(kind, last) for kind in ("code", "key", "title", "url"))


def _read_as_numbers(column: SampledColumn, values: list[Any], mark: str | None) -> None:
    texts = list(dict.fromkeys(value for value in values if isinstance(value, str)))
    words = [text for text in texts if not re.search(r"\d", text) and not _reads([text, "1"], ".")]
    numbers = [text for text in texts if text not in words]
    is_amount = is_amount_name(column.name)
    numbered = sum(value not in words for value in values)
    if not any(re.search(r"\d", str(value)) for value in values) or any(
        re.match(r"0\d+$", one) for one in texts
    ):
        return
    if not is_amount and (numbered < len(values) / 2 or len(words) > _MOST_WORDS):
        return
    try:
        decimal = _decimal_mark(numbers, mark)
    except Doubt as doubt:
        readable = sum(_reads([text], ".") or _reads([text], ",") for text in numbers)
        if doubt.ambiguous or (is_amount and readable) or len(texts) < len(set(values)):
            column.doubt = str(doubt)
        return
    is_whole = all(_WHOLE.fullmatch(str(value)) for value in values if value not in words)
    column.type = "integer" if is_whole and not is_amount else "float"
    if decimal:
        column.reading["decimal"] = decimal
    if words:
        column.reading["no_value"] = words[:50]


def _decimal_mark(texts: list[str], given: str | None) -> str | None:
    """The mark to write down, so that a later page with only "1.190" on it is read as this one was."""
    fitting = [mark for mark in ".," if _reads(texts, mark)]
    if len(fitting) == 1:
        return fitting[0]
    if given and fitting:
        return None if all(map(_WHOLE.fullmatch, texts)) else given
    read = NumberReader().read(texts)
    agreeing = [mark for mark in fitting if NumberReader(mark).read(texts) == read]
    return agreeing[0] if len(agreeing) == 1 else None


def _reads(texts: Sequence[str], mark: str) -> bool:
    try:
        NumberReader(mark).read(texts)
    except Doubt:
        return False
    return True


def is_number(text: str) -> bool:
    """Whether the text is one number, with or without a currency or a unit."""
    if len(text) > 60 or not re.search(r"\d", text):
        return False
    return bool(_PLAIN.fullmatch(text)) or _reads([text], ".") or _reads([text], ",")


def is_price_name(name: str) -> bool:
    """Whether a name may be that of the price to pay, and not of a former price or a charge beside it."""
    return mentions("price", name) and not starts_part("former", name) and not starts_part("aside", name)


def _is_moment(text: str) -> bool:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return bool(re.match(r"\d{4}-\d\d-\d\d", text))


def free_name(wanted: str, taken: Sequence[SampledColumn]) -> str:
    """A name that SQL takes without quotes, as far as may be, and that no other column has."""
    name = re.sub(r"\W+", "_", wanted).strip("_") or "field"
    if wanted.startswith("_"):
        name = f"_{name}"
    while name.casefold() in (column.name.casefold() for column in taken):
        name += "_"
    return name
