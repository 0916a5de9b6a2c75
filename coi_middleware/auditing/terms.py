"""The user's column names and sort keys, checked and turned into SQL over the file's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import TokenType, exp

from coi_middleware.errors import ArgumentError, CoiError, suggest
from coi_middleware.files.quoting import identifier
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.expressions import row_expression
from coi_middleware.sql.parse import CLOSERS, OPENERS, check_size, tokenize

_DIRECTION = re.compile(r"(?:(?<=[\s)\"])(ASC|DESC))?(?:(?<!\s)\s+NULLS\s+(FIRST|LAST))?\Z", re.IGNORECASE)


@dataclass(frozen=True)
class Term:
    """A column, or an expression over columns."""

    text: str
    sql: str
    uncast: tuple[str, ...]  # the columns whose type it takes on trust
    is_column: bool


@dataclass(frozen=True)
class Key:
    term: Term
    descending: bool
    nulls: str | None  # FIRST or LAST, if the user said


def read_term(text: str, role: str, columns: Sequence[str], file: str) -> Term:
    """A column's name as it stands, in any letter case, or else an expression."""
    by_folded = {column.casefold(): column for column in columns}

    def missing(name: str) -> ArgumentError:
        return ArgumentError(f"{file} has no column {name!r} for {role}: {suggest(name, columns)}")

    text = text.strip()
    if column := text if text in columns else by_folded.get(text.casefold()):
        return Term(column, identifier(column), (column,), is_column=True)
    if re.fullmatch(r"\w+( \w+)?|", text):
        raise missing(text)
    try:
        tree = row_expression(text)
    except ArgumentError as error:
        raise ArgumentError(f"cannot use {text!r} for {role}: {error}") from None
    used = list(tree.find_all(exp.Column))
    if not used:
        raise ArgumentError(f"cannot use {text!r} for {role}: it names no column")
    uncast = []
    for node in used:
        name = node.parts[0].name
        if name.casefold() not in by_folded:
            raise missing(name)
        if not node.find_ancestor(exp.Cast):
            uncast.append(by_folded[name.casefold()])
    # The user's own text runs, since generating it again can change its meaning.
    return Term(text, f"({text}\n)", tuple(uncast), is_column=isinstance(tree, exp.Column))


def read_keys(order_by: str, columns: Sequence[str], file: str) -> list[Key]:
    """The keys of an ORDER BY list."""
    keys = []
    for text in _split(order_by):
        direction = _DIRECTION.search(text)
        assert direction  # every part of the pattern is optional
        term = read_term(text[: direction.start()], "the order", columns, file)
        keys.append(Key(term, (direction[1] or "").upper() == "DESC", direction[2]))
    return keys


def _split(order_by: str) -> list[str]:
    try:
        check_size(order_by)
        tokens = tokenize(order_by, dialect_named("duckdb"))
    except CoiError as error:
        raise ArgumentError(f"cannot read the order: {error}") from None
    if tokens and tokens[0].token_type == TokenType.ORDER_BY:
        tokens = tokens[1:]
    spans: list[list[int]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.token_type in OPENERS) - (token.token_type in CLOSERS)
        if token.token_type == TokenType.SEMICOLON:
            raise ArgumentError("the order is a list of sort keys, and cannot hold a semicolon")
        if token.token_type == TokenType.COMMA and not depth:
            spans.append([])
        else:
            spans[-1] += [token.start, token.end + 1]
    if not all(spans):
        raise ArgumentError(f"the order {order_by!r} lacks a sort key: write one such as 'stars DESC, price'")
    return [order_by[span[0] : span[-1]] for span in spans]
