"""Tokens and syntax trees, within limits and with errors that give the place."""

from __future__ import annotations

import logging
import re
import sqlite3
from contextlib import closing
from contextvars import ContextVar
from functools import cache
from itertools import pairwise

import sqlglot
from sqlglot import exp
from sqlglot.errors import ParseError, TokenError
from sqlglot.parser import Parser
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.errors import CoiError, LimitError, SqlError
from coi_middleware.sql.dialects import Dialect

MAX_CHARACTERS = 250_000
MAX_NESTING = 32
MAX_DEPTH = 500
_SQLITE_HEADROOM = 30
_MAX_SIGNS = 64
_MAX_TYPES = 8
_SPARE_NODES = 10_000

OPENERS = frozenset({TokenType.L_PAREN, TokenType.L_BRACKET, TokenType.L_BRACE, TokenType.CASE})
CLOSERS = frozenset({TokenType.R_PAREN, TokenType.R_BRACKET, TokenType.R_BRACE, TokenType.END})
_SIGNS = frozenset({TokenType.NOT, TokenType.DASH, TokenType.PLUS, TokenType.TILDE})

# sqlglot logs a warning about syntax that it does not know, which would reach the user's terminal.
_parsing = ContextVar("parsing", default=False)
logging.getLogger("sqlglot").addFilter(lambda _: not _parsing.get())


class Declined(CoiError):
    """A statement is to be passed on untouched. The message is the reason."""


class NothingToRank(Declined):
    """A statement is passed on, and no bias could change its answer's ranking."""


@cache
def _sqlglot_dialect(name: str) -> sqlglot.Dialect:
    return sqlglot.Dialect.get_or_raise(name)


def error_at(text: str, offset: int, problem: str) -> SqlError:
    return SqlError(problem, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def too_long(text: str) -> str:
    return f"the statement has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}"


def check_size(text: str) -> None:
    if len(text) > MAX_CHARACTERS:
        raise LimitError(too_long(text))


def tokenize(text: str, dialect: Dialect) -> list[Token]:
    tokenizer = _sqlglot_dialect(dialect.name).tokenizer()
    try:
        return tokenizer.tokenize(text)
    except TokenError:
        read = tokenizer.tokens[-1].end + 1 if tokenizer.tokens else 0
        start = len(text) - len(text[read:].lstrip())
        raise error_at(text, start, "a quote or comment is never closed, or a literal is malformed") from None


def _check_nesting(tokens: list[Token]) -> int:
    """Refuse before parsing, since sqlglot's compiled build crashes where the pure one would raise."""
    depth = deepest = signs = 0
    for token in tokens:
        kind = token.token_type
        depth += (kind in OPENERS) - (kind in CLOSERS and depth > 0)
        signs = signs + 1 if kind in _SIGNS else 0
        if depth > MAX_NESTING or signs > _MAX_SIGNS:
            raise LimitError(f"the statement is nested past the limit of {MAX_NESTING} levels")
        if depth + signs > deepest:
            deepest = depth + signs
    return deepest


def _check_types(tokens: list[Token], parser: Parser) -> None:
    """sqlglot reads `date(` first as a type and then as a call, so each such level doubles its work."""
    typed = [0]
    for before, token in pairwise(tokens):
        if token.token_type in OPENERS:
            typed.append(typed[-1] + (before.token_type in parser.TYPE_TOKENS))
            if typed[-1] > _MAX_TYPES:
                raise LimitError(f"calls named after types are nested past the limit of {_MAX_TYPES} levels")
        elif token.token_type in CLOSERS and len(typed) > 1:
            typed.pop()


def _check_depth(trees: list[exp.Expr]) -> None:
    """`a + b + c` has no brackets, yet it is as deep as it is long, and engines limit that."""
    level = trees
    for _ in range(MAX_DEPTH):
        if not (level := [child for node in level for child in node.iter_expressions()]):
            return
    raise LimitError(f"the statement chains operators past the limit of {MAX_DEPTH}")


def check_headroom(text: str, tokens: list[Token], dialect: Dialect) -> None:
    """SQLite's parser has a small stack, and a rewrite puts the user's expressions deeper than they were."""
    if not dialect.shallow_parser or len(tokens) < 50 or _check_nesting(tokens) < 4:
        return
    last = next(token for token in reversed(tokens) if token.token_type is not TokenType.SEMICOLON)
    deeper = "(" * _SQLITE_HEADROOM + text[tokens[0].start : last.end + 1] + ")" * _SQLITE_HEADROOM
    try:
        with closing(sqlite3.connect(":memory:")) as scratch:
            scratch.execute(f"EXPLAIN SELECT {deeper}")
    except (sqlite3.Error, ValueError) as error:
        if "stack overflow" in str(error):
            raise LimitError("the statement is nested too near the limit of SQLite's parser") from None


def parse(text: str, tokens: list[Token], dialect: Dialect) -> list[exp.Expr]:
    """The tree of each statement in the text."""
    # sqlglot backtracks, and would take exponential time over a run of joins with no ON.
    parser = _sqlglot_dialect(dialect.name).parser(max_nodes=_SPARE_NODES + 3 * len(tokens))
    if _check_nesting(tokens) > _MAX_TYPES:
        _check_types(tokens, parser)
    quiet = _parsing.set(True)
    try:
        trees = parser.parse(tokens, text)
    except RecursionError:
        raise LimitError("the statement is nested past the limit of what can be analysed") from None
    except ParseError as error:
        if parser._node_count > parser.max_nodes:
            raise LimitError("the statement is nested past the limit of what can be analysed") from None
        raise _located(error, text, tokens) from None
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        # sqlglot's builders of particular functions trip over arguments that they do not expect.
        raise Declined("the statement could not be analysed") from None
    finally:
        _parsing.reset(quiet)
    found = [tree for tree in trees if tree is not None and not isinstance(tree, exp.Semicolon)]
    if len(tokens) > MAX_DEPTH:
        _check_depth(found)
    return found


def _located(error: ParseError, text: str, tokens: list[Token]) -> SqlError:
    detail = error.errors[0] if error.errors else {}
    place = (detail.get("line"), detail.get("col"))
    token = next((token for token in tokens if (token.line, token.col) == place), tokens[-1])
    # Some of sqlglot's descriptions show its own classes, which mean nothing to the user.
    described = re.sub(r" but got <.*", "", str(detail.get("description", "")), flags=re.DOTALL)
    plain = described if described and "<class" not in described else "something is missing"
    near = text[token.start : token.end + 1][:40]
    return error_at(text, token.start, f"{plain[0].lower()}{plain[1:]}, near {near!r}")
