"""The usual names and spellings, which spellings.toml holds."""

from __future__ import annotations

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from coi_middleware.profile.parameters import Parameters

# A page repeats the same few class names thousands of times.
_remembered = lru_cache(maxsize=16_384)


@cache
def _document() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("spellings.toml").read_text(encoding="utf-8"))


def families() -> list[dict[str, Any]]:
    return list(_document()["family"])


def words(kind: str) -> str:
    """The regular expression for a kind of word."""
    return str(_document()["words"][kind])


@_remembered
def letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@_remembered
def parts(name: str) -> tuple[str, ...]:
    """`filter[minPrice]` has the parts filter, min and price."""
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


@_remembered
def is_word(kind: str, name: str) -> bool:
    """Whether the whole name is such a word, whatever its case and punctuation."""
    return bool(re.fullmatch(words(kind), letters(name)))


@_remembered
def has_part(kind: str, name: str) -> bool:
    return any(is_word(kind, part) for part in parts(name))


@_remembered
def starts_part(kind: str, name: str) -> bool:
    """`old-price` and `oldprice` have a part that starts with "old", and `bold` has none."""
    return bool(re.search(rf"\b({words(kind)})", " ".join(parts(name))))


@_remembered
def mentions(kind: str, text: str) -> bool:
    return bool(re.search(words(kind), text, re.IGNORECASE))


def spell(spelling: str, column: str = "") -> Parameters:
    """The parameters that a spelling such as `sort={column}&order=asc` stands for."""
    pairs = (pair.partition("=") for pair in spelling.split("&"))

    def named(text: str) -> str:
        return text.replace("{column}", column).replace("{Column}", column[:1].upper() + column[1:])

    return {named(name): named(value) for name, _, value in pairs}


def opposite(text: str) -> str:
    """`price_asc` gives `price_desc`, and `minPrice` gives `maxPrice`."""
    others = {word: pair[1 - place] for pair in _document()["opposites"] for place, word in enumerate(pair)}

    def turned(found: re.Match[str]) -> str:
        word: str = others.get(found[0].lower(), found[0])
        if found[0].isupper():
            return word.upper()
        return word.capitalize() if found[0].istitle() else word

    return re.sub(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", turned, text)
