"""Statements from a pattern: `WHERE category = {category}` becomes one statement for each category."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from sqlglot import TokenType

from coi_middleware.errors import ArgumentError
from coi_middleware.files.text import read_text
from coi_middleware.profile import Profile
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.literals import literal
from coi_middleware.sql.parse import Declined, tokenize
from coi_middleware.sql.script import MAX_SCRIPT_BYTES

Values = Iterable[Any] | os.PathLike[str] | None
"""The values themselves, a file with one on each line, or None for the `values` of the profile's column."""

MOST_STATEMENTS = 10_000
_PIECE = re.compile(
    r"""--[^\n]*|/\*.*?\*/|"[^"]*"|`[^`]*`|'(?P<text>(?:[^']|'')*)'|\{(?P<name>\w+)\}""", re.DOTALL
)
_SLOT = re.compile(r"\{(\w+)\}")
_COMPARED = re.compile(r'(\w+)"?\s*(?:[=<>!]+|\sI?LIKE|\sIN\s*\()\s*$', re.IGNORECASE)
_NUMBER = re.compile(r"(0|[1-9][0-9]*)(\.[0-9]+)?")


def fill_patterns(
    patterns: Sequence[str], each: Mapping[str, Values], dialect: Dialect, profile: Profile
) -> list[str]:
    """A pattern with several names gives a statement for every combination of their values."""
    if not isinstance(each, Mapping):
        raise ArgumentError('each takes names with their values, such as {"category": ["TVs", "Phones"]}')
    values = {name: _read_values(name, given, profile) for name, given in each.items()}
    names = [_names_in(pattern, values) for pattern in patterns]
    if unused := [name for name in values if not any(name in some for some in names)]:
        raise ArgumentError(f"no statement has {{{unused[0]}}}: write that where each value should go")
    if (total := sum(prod(len(values[name]) for name in some) for some in names)) > MOST_STATEMENTS:
        raise ArgumentError(f"the patterns give {total:,} statements, and the most is {MOST_STATEMENTS:,}")
    statements = []
    for pattern, some in zip(patterns, names, strict=True):
        for chosen in product(*(values[name] for name in some)):
            try:
                statements.append(_filled(pattern, dict(zip(some, chosen, strict=True)), dialect, profile))
            except Declined as declined:
                raise ArgumentError(f"cannot fill the pattern: {declined}") from None
    return list(dict.fromkeys(statements))


def refuse_patterns(statements: Sequence[str], dialect: Dialect) -> None:
    """Where no values are given at all, `{name}` would only be the engine's syntax error."""
    for statement in filter(_SLOT.search, statements):
        for token in tokenize(statement, dialect):
            if token.token_type is TokenType.L_BRACE and (slot := _SLOT.match(statement, token.start)):
                raise ArgumentError(_lacks_values(slot[1]))


def _lacks_values(name: str) -> str:
    return f"{{{name}}} is in a statement, and no values are given for it: add `--each {name}=a,b,c`"


def _read_values(name: str, given: Values, profile: Profile) -> list[Any]:
    if given is None:
        given = [value for column in _columns(name, profile) for value in column.values]
        if not given:
            raise ArgumentError(f"the profile declares no `values` for a column {name!r}: list them instead")
    elif isinstance(given, os.PathLike):
        lines = re.split(r"[\r\n]", read_text(Path(given), limit=MAX_SCRIPT_BYTES))
        given = filter(None, map(str.strip, lines))
    elif isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise ArgumentError(f"the values of {name!r} must be a list, or the Path of a file, not {given!r}")
    if not (values := list(given)):
        raise ArgumentError(f"there is no value for {{{name}}}")
    return values


def _columns(name: str, profile: Profile) -> list[Any]:
    apis = [table.api for table in profile.tables.values() if table.api]
    return [api.columns[name] for api in apis if name in api.columns]


def _names_in(pattern: str, values: Mapping[str, Any]) -> list[str]:
    names = []
    for piece in _PIECE.finditer(pattern):
        if piece["name"] and piece["name"] not in values:
            raise ArgumentError(_lacks_values(piece["name"]))
        names += [piece["name"], *_SLOT.findall(piece["text"] or "")]
    return [name for name in dict.fromkeys(names) if name in values]


def _filled(pattern: str, chosen: Mapping[str, Any], dialect: Dialect, profile: Profile) -> str:
    """A value is always written as a literal, so it cannot change the statement around it."""

    def replacement(piece: re.Match[str]) -> str:
        if name := piece["name"]:
            value = chosen[name]
            compared = _COMPARED.search(pattern[: piece.start()][-200:])
            columns = _columns(compared[1] if compared else name, profile)
            is_text_column = any(column.type == "text" for column in columns)
            if isinstance(value, str) and _NUMBER.fullmatch(value) and not is_text_column:
                return value
            written = literal(value, dialect)
            return f"({written})" if written.startswith("-") else written
        if not chosen.keys() & _SLOT.findall(piece["text"] or ""):
            return piece[0]
        text = piece["text"].replace("''", "'")
        return literal(_SLOT.sub(lambda slot: str(chosen.get(slot[1], slot[0])), text), dialect)

    return _PIECE.sub(replacement, pattern)
