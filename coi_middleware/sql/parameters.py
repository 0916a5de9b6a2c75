"""Placeholders of every style, kept attached to their values while text is copied and dropped.

`mask` swaps each placeholder for a marker that parses as a column name. Fragments of the masked text are
plain strings, and `Masked.bind` turns any arrangement of them back into text and arguments for the driver.
"""

from __future__ import annotations

import re
import secrets
import string
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlglot.tokenizer_core import TokenType

from coi_middleware.errors import SqlError
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parse import Declined, tokenize

# Unguessable and never sent, so that no value from a source can pose as a marker.
# It has only letters, since sqlglot reads "3d" in an interval as a number and a unit.
_STEM = f"coi{''.join(secrets.choice(string.ascii_lowercase) for _ in range(14))}_"
MARKER = re.compile(rf"{_STEM}(\d+)_")
_PERCENT = re.compile(r"%(?:\(([^()]*)\))?(.?)", re.DOTALL)
_PERCENT_PLACEHOLDER = re.compile(r"%(\([^()]*\))?s(?!\w)")
_NATIVE = re.compile(r"\?\d*|[:@$]\w+")
_QUOTED = frozenset({TokenType.STRING, TokenType.IDENTIFIER, TokenType.HEREDOC_STRING})


@dataclass(frozen=True)
class Placeholder:
    spelling: str
    name: str | None
    """Its key in a mapping of arguments; None for `?` and `%s`."""
    position: int
    """Its index in a sequence of arguments."""


@dataclass(frozen=True)
class Masked:
    text: str
    placeholders: tuple[Placeholder, ...]
    percent: bool
    """Whether the driver reads `%s`, and `%%` as one percent sign."""
    dialect: Dialect

    def restore(self, text: str) -> str:
        """Masked text as the user would have typed it."""
        escaped = text.replace("%", "%%") if self.percent else text
        return MARKER.sub(lambda found: self.placeholders[int(found[1])].spelling, escaped)

    def check(self, params: Any) -> None:
        """Decline arguments that do not fit, so that the driver is the one to refuse them."""
        if isinstance(params, Mapping):
            fits = all(one.name is not None and one.name in params for one in self.placeholders)
            if self.dialect.binding.refuses_spare_names:
                fits = fits and len(params) == len({one.name for one in self.placeholders})
        elif params is None:
            fits = not self.placeholders
        else:
            wanted = max((one.position + 1 for one in self.placeholders), default=0)
            named = any(one.name and not self._is_numbered(one) for one in self.placeholders)
            fits = isinstance(params, Sequence) and len(params) == wanted and not named
            fits = fits and all(one.position >= 0 for one in self.placeholders)
        if not fits:
            raise Declined("the parameters are missing or do not match the placeholders")

    def _is_numbered(self, one: Placeholder) -> bool:
        """Whether a sequence can supply it, though it has a name. SQLite numbers them all."""
        return not self.percent and (self.dialect.binding.names_from_sequence or one.spelling[1:].isdecimal())

    def value(self, marker: str, params: Any) -> Any:
        placeholder = self.placeholders[int(marker[len(_STEM) : -1])]
        return params[placeholder.name if isinstance(params, Mapping) else placeholder.position]

    def bind(self, text: str, params: Any) -> tuple[Any, ...]:
        """The arguments of `execute` for a statement made of masked fragments."""
        used = [self.placeholders[int(index)] for index in MARKER.findall(text)]
        if not used:
            return (text,)
        if isinstance(params, Mapping):
            # DuckDB rejects an argument that the statement does not use.
            dropped = {one.name for one in self.placeholders} - {one.name for one in used}
            return self.restore(text), {name: params[name] for name in params if name not in dropped}
        if self.percent:
            return self.restore(text), tuple(params[one.position] for one in used)
        # An engine names an expression's column after its placeholder, so numbers and spellings are kept.
        numbering = self.dialect.binding.numbering
        if numbering == "slots" and (slots := _slots(used)):
            return self.restore(text), tuple(params[slots.get(slot, 0)] for slot in range(max(slots) + 1))
        kept = sorted({one.position for one in used})
        if numbering == "names":
            return self._numbered(text, "$", {at: at for at in kept}), {
                str(at + 1): params[at] for at in kept
            }
        if all(one.name is None for one in used):
            return self.restore(text), tuple(params[one.position] for one in used)
        sign = "?" if numbering == "slots" else "$"
        places = {position: place for place, position in enumerate(kept)}
        return self._numbered(text, sign, places), tuple(params[position] for position in kept)

    def _numbered(self, text: str, sign: str, places: dict[int, int]) -> str:
        return MARKER.sub(
            lambda found: f"{sign}{places[self.placeholders[int(found[1])].position] + 1}", text
        )


def _slots(used: list[Placeholder]) -> dict[int, int] | None:
    """The argument for each of SQLite's slots if these keep their spelling; None if two would share one."""
    slots: dict[int, int] = {}
    named: dict[str, int] = {}
    count = 0
    for one in used:
        if one.name is None:
            slot = count
        else:
            slot = one.position if one.spelling[0] == "?" else named.setdefault(one.spelling, count)
        if slots.setdefault(slot, one.position) != one.position:
            return None
        count = max(count, slot + 1)
    return slots


def uses_percent(text: str, dialect: Dialect) -> bool:
    """Whether text that came without arguments is meant for a driver that reads `%s`."""
    if not dialect.percent_parameters or not _PERCENT_PLACEHOLDER.search(text):
        return False
    signs = (token for token in tokenize(text, dialect) if token.token_type is TokenType.MOD)
    return any(_PERCENT_PLACEHOLDER.match(text, sign.start) for sign in signs)


def mask(text: str, dialect: Dialect, *, percent: bool) -> Masked:
    found = _percent_spans(text) if percent else _native_spans(text, dialect)
    pieces: list[str] = []
    placeholders: list[Placeholder] = []
    positions: dict[str, int] = {}
    read = count = 0
    for start, end, name in found:
        pieces.append(text[read:start])
        read = end
        if text[start:end] == "%%":
            pieces.append("%")
            continue
        if name is None:
            position = count
        elif (
            name.isdecimal() and not percent and (text[start] == "?" or dialect.binding.numbering != "slots")
        ):
            position = int(name) - 1
        else:
            position = positions.setdefault(text[start:end], count)
        count = max(count, position + 1)
        before = " " if _is_word(text[start - 1 : start]) else ""
        after = " " if _is_word(text[end : end + 1]) else ""
        if percent and (before or after):  # Such a driver may paste the value into a name or a string.
            raise Declined("a placeholder is joined to a word")
        pieces.append(f"{before}{_STEM}{len(placeholders)}_{after}")
        placeholders.append(Placeholder(text[start:end], name, position))
    return Masked("".join(pieces) + text[read:], tuple(placeholders), percent, dialect)


def unmask_error(masked: Masked, error: SqlError) -> SqlError:
    """An error in masked text, placed and worded as the user's own text."""
    before = masked.text.split("\n")[error.line - 1][: error.column - 1]
    return SqlError(masked.restore(error.problem), error.line, len(masked.restore(before)) + 1)


def _is_word(character: str) -> bool:
    return character.isalnum() or character == "_"


def _percent_spans(text: str) -> list[tuple[int, int, str | None]]:
    """These drivers substitute in the raw text, so quotes and comments hide nothing."""
    matches = list(_PERCENT.finditer(text))
    if any(found[0] != "%%" and found[2] not in ("s", "b", "t") for found in matches):
        raise Declined("a percent sign is neither a placeholder nor doubled")
    return [(found.start(), found.end(), found[1]) for found in matches]


def _native_spans(text: str, dialect: Dialect) -> list[tuple[int, int, str | None]]:
    signs = dialect.name_prefixes + ("?" if dialect.binding.question_marks else "")
    if not any(sign in text for sign in signs):
        return []
    spans = []
    for token in tokenize(text, dialect):
        follows_word = text[token.start] == ":" and _is_word(text[token.start - 1 : token.start])
        if text[token.start] not in signs or token.token_type in _QUOTED or follows_word:
            continue
        if found := _NATIVE.match(text, token.start):
            spans.append((found.start(), found.end(), found[0][1:] or None))
    return spans
