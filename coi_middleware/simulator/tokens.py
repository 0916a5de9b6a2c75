"""A statement's tokens and their depth in brackets.

The simulator needs no syntax tree, since the engine is the judge of what it splices. That lets it read
statements of any size or nesting, and in a fraction of the time that a parser takes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from coi_middleware.simulator.engines import ENGINES
from coi_middleware.sql.dialects import Dialect

_STEPS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class Token(NamedTuple):
    text: str
    word: str
    """The text in upper case."""
    name: str | None
    """What it names, if it could be an identifier."""
    start: int
    end: int
    depth: int
    """How many brackets are open. A bracket stands outside its own pair."""


Tokens = Sequence[Token]


@cache
def _pattern(dialect: str) -> re.Pattern[str]:
    engine = ENGINES[dialect]
    return re.compile(
        rf"(?:\s+|{engine.comment})*+"
        rf"(?:(?P<quoted>{engine.quoted})|(?P<word>[^\W\d][\w$]*)|(?P<other>\d[\w.]*|::|.)|\Z)",
        re.DOTALL,
    )


def scan(text: str, dialect: Dialect) -> list[Token] | None:
    """The tokens, or None if a bracket or quote is left open."""
    tokens = []
    depth = 0
    name_quotes = ENGINES[dialect.name].name_quotes
    for found in _pattern(dialect.name).finditer(text):
        kind = found.lastgroup
        if kind is None:
            break
        piece = found[kind]
        name, step = None, 0
        if kind == "word":
            name = piece
        elif kind == "other":
            step = _STEPS.get(piece, 0)
            if piece in "'\"" or depth + step < 0:
                return None
        elif piece[0] in name_quotes:
            name = piece[1:-1].replace(piece[-1] * 2, piece[-1])
        tokens.append(Token(piece, piece.upper(), name, *found.span(kind), depth - (step < 0)))
        depth += step
    return None if depth else tokens


def outermost(tokens: Tokens) -> list[int]:
    """The indices of the tokens that are as shallow as the first."""
    depth = tokens[0].depth if tokens else 0
    return [index for index, token in enumerate(tokens) if token.depth == depth]


def split(tokens: Tokens, separator: str = ",") -> list[Tokens]:
    cuts = [index for index in outermost(tokens) if tokens[index].word == separator]
    return [tokens[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(tokens)], strict=True)]


def closing(tokens: Tokens, opening: int) -> int:
    """The index of the bracket that closes the one at `opening`."""
    depth = tokens[opening].depth
    return next(index for index in range(opening + 1, len(tokens)) if tokens[index].depth == depth)


def unbracketed(tokens: Tokens) -> Tokens:
    while tokens and tokens[0].word == "(" and closing(tokens, 0) == len(tokens) - 1:
        tokens = tokens[1:-1]
    return tokens


def word_at(tokens: Tokens, index: int) -> str:
    return tokens[index].word if 0 <= index < len(tokens) else ""


def outside_subqueries(tokens: Tokens) -> Iterator[int]:
    index = 0
    while index < len(tokens):
        if tokens[index].word == "(" and tokens[index + 1].word in ("SELECT", "WITH", "FROM"):
            index = closing(tokens, index)
        yield index
        index += 1


def dotted(tokens: Tokens) -> bool:
    """Whether the tokens are a name and its qualifiers, and nothing else."""
    names, dots = tokens[::2], tokens[1::2]
    return len(tokens) % 2 == 1 and all(one.name for one in names) and all(one.word == "." for one in dots)
