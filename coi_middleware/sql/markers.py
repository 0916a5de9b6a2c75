"""Parsing masked text, whose markers may stand where the grammar wants a literal.

A marker reads as a column's name. But drivers that paste values into the text allow `INTERVAL %s` and
`AGAINST(%s)`, so there the parser is told that the marker is a string.
"""

from __future__ import annotations

from contextlib import suppress

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.errors import SqlError
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import parse

# Left alone, `date %s` would be read as the column `date` with an alias.
_BEFORE_A_STRING = frozenset(
    {"DATE", "ESCAPE", "INTERVAL", "JSON", "JSONB", "SEPARATOR", "TIME", "TIMESTAMP", "TIMESTAMPTZ", "UUID"}
)


def parse_masked(text: str, tokens: list[Token], dialect: Dialect) -> exp.Expr | None:
    """The tree of one statement, in which each marker is a column."""
    markers = [place for place, token in enumerate(tokens) if _is_marker(token)]
    strings = {place for place in markers if tokens[place - 1].text.upper() in _BEFORE_A_STRING}
    try:
        return _parsed(text, tokens, strings, dialect)
    except SqlError:
        for others in (set(), set(markers)):
            if others != strings:
                with suppress(SqlError):
                    return _parsed(text, tokens, others, dialect)
        raise


def _is_marker(token: Token) -> bool:
    return token.token_type is TokenType.VAR and MARKER.fullmatch(token.text) is not None


def _parsed(text: str, tokens: list[Token], strings: set[int], dialect: Dialect) -> exp.Expr | None:
    retyped = list(tokens)
    for place in strings:
        old = tokens[place]
        retyped[place] = Token(TokenType.STRING, old.text, old.line, old.col, old.start, old.end)
    tree = next(iter(parse(text, retyped, dialect)), None)
    if tree is not None and strings:
        for literal in list(tree.find_all(exp.Literal)):
            if MARKER.fullmatch(literal.name):
                literal.replace(exp.column(literal.name))
    return tree
