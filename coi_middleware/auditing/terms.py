"""The user's column names and sort keys, checked and turned into SQL over the file's columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sqlglot import TokenType, exp

from coi_middleware.errors import ArgumentError, CoiError, suggest
from coi_middleware.quoting import identifier
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.expressions import row_expression
from coi_middleware.sql.parse import CLOSERS, OPENERS, check_size, tokenize
from coi_middleware.sql.text_uses import is_taken_for_text
from coi_middleware.values.columns import Use

_DIRECTION = re.compile(r"(?:(?<=[\s)\"])(ASC|DESC))?(?:(?<!\s)\s+NULLS\s+(FIRST|LAST))?\Z", re.IGNORECASE)


@dataclass(frozen=True)
class Expression:
    """A column, or an expression over columns."""

    text: str
    sql: str
    uncast: tuple[str, ...]  # the columns whose type it takes on trust
    is_column: bool
    columns: tuple[str, ...]
    text_columns: tuple[str, ...] = ()  # those that it takes for text
    is_cast: bool = False


# What stands in for a list or a position that the user does not name. Their values are filled in later.
THE_FILE = Expression("file", "0", (), is_column=False, columns=())
ROW_ORDER = Expression("position", "0", (), is_column=False, columns=())


@dataclass(frozen=True)
class OrderExpression:
    term: Expression
    descending: bool
    nulls: str | None  # FIRST or LAST, if the user said


def read_term(text: str, role: str, columns: Sequence[str], file: str) -> Expression:
    """A column's name as it stands, in any letter case, or else an expression."""
    by_folded = {column.casefold(): column for column in columns}

    def missing(name: str) -> ArgumentError:
        return ArgumentError(f"{file} has no column {name!r} for {role}: {suggest(name, columns)}")

    text = text.strip()
    if column := text if text in columns else by_folded.get(text.casefold()):
        return Expression(column, identifier(column), (column,), is_column=True, columns=(column,))
    if re.fullmatch(r"\w+( \w+)?|", text):
        raise missing(text)
    try:
        tree = row_expression(text)
    except ArgumentError as error:
        raise ArgumentError(f"cannot use {text!r} for {role}: {error}") from None
    used = list(tree.find_all(exp.Column))
    if not used:
        raise ArgumentError(f"cannot use {text!r} for {role}: it names no column")
    for node in used:
        if node.parts[0].name.casefold() not in by_folded:
            raise missing(node.parts[0].name)

    def names(nodes: Iterable[exp.Column]) -> tuple[str, ...]:
        return tuple(by_folded[node.parts[0].name.casefold()] for node in nodes)

    return Expression(
        text,
        f"({text}\n)",  # The user's own text runs, since generating it again can change its meaning.
        uncast=names(node for node in used if not node.find_ancestor(exp.Cast)),
        is_column=isinstance(tree, exp.Column) and len(tree.parts) == 1,
        columns=names(used),
        text_columns=names(filter(is_taken_for_text, used)),
        is_cast=isinstance(tree, exp.Cast),
    )


@dataclass(frozen=True)
class Expressions:
    lists: Sequence[Expression]
    position: Expression
    by: Expression
    keys: Sequence[OrderExpression]

    def uses(self, has_bands: bool) -> dict[str, Use]:
        """What each column is needed for. Where there are two needs, the later here wins."""
        needs = [
            *((term, Use.NAME if term.is_column else Use.NUMBER) for term in self.lists),
            (self.by, Use.GROUP if self.by.is_column and not has_bands else Use.NUMBER),
            (self.position, Use.NUMBER),
            *((key.term, Use.ORDER) for key in self.keys),
        ]
        uses: dict[str, Use] = {}
        for term, use in needs:
            uses |= dict.fromkeys(term.columns, use)
        bare_keys = {key.term.columns[0] for key in self.keys if key.term.is_column}
        for term, _ in needs:
            uses |= {column: Use.TEXT for column in term.text_columns if column not in bare_keys}
        return uses


@dataclass(frozen=True)
class Wording:
    """The user's texts, before the file's columns are known."""

    lists: Sequence[str]
    position: str | None
    by: str
    order_by: str

    def read(self, columns: Sequence[str], file: str) -> Expressions:
        return Expressions(
            [read_term(name, "the list", columns, file) for name in self.lists] or [THE_FILE],
            ROW_ORDER if self.position is None else read_term(self.position, "the position", columns, file),
            read_term(self.by, "the groups", columns, file),
            read_keys(self.order_by, columns, file),
        )

    def fit(self, columns: Sequence[str]) -> int:
        """How many of the texts these columns serve."""
        keys = [_DIRECTION.sub("", text) for text in _split(self.order_by)]
        count = 0
        for text in filter(None, (*self.lists, self.position, self.by, *keys)):
            with suppress(ArgumentError):
                read_term(text, "", columns, "")
                count += 1
        return count


def read_keys(order_by: str, columns: Sequence[str], file: str) -> list[OrderExpression]:
    """The keys of an ORDER BY list."""
    keys = []
    for text in _split(order_by):
        direction = _DIRECTION.search(text)
        assert direction  # every part of the pattern is optional
        term = read_term(text[: direction.start()], "the order", columns, file)
        keys.append(
            OrderExpression(
                term, (direction[1] or "").upper() == "DESC", direction[2] and direction[2].upper()
            )
        )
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
