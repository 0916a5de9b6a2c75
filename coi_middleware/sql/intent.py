"""A ranked SELECT, read as what the user wants: which rows, in what order, how many."""

from __future__ import annotations

import operator
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.errors import SqlError
from coi_middleware.sql import scope, virtual
from coi_middleware.sql.clauses import Clauses, find_clauses
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.items import Item, read_items
from coi_middleware.sql.keys import SortKey, read_keys
from coi_middleware.sql.markers import parse_masked
from coi_middleware.sql.parameters import MARKER, Masked, mask, unmask_error
from coi_middleware.sql.parse import Declined, NothingToRank, check_headroom, check_size, error_at, tokenize

_QUERY_STARTS = frozenset({TokenType.SELECT, TokenType.WITH, TokenType.L_PAREN, TokenType.FROM})
_OTHER_WORDS = """
    abort alter analyze attach begin cache call check checkpoint checksum close cluster comment commit copy
    create deallocate declare delete delimiter desc describe detach discard do drop end exec execute explain
    export fetch flush force from go grant handler if import insert install kill list listen load lock merge
    move notify optimize pivot pivot_longer pivot_wider pragma prepare print put reassign refresh reindex
    release rename repair replace reset revoke rollback savepoint security set show start summarize table
    truncate uncache unlisten unlock unpivot update use vacuum values xa
"""
_OTHER_STATEMENTS = frozenset(_OTHER_WORDS.split())
_ENDLESS = 2**48  # People write the largest integer for "no limit", and a follow-up could not ask for more.


@dataclass(frozen=True)
class Intent:
    masked: Masked
    clauses: Clauses
    select: exp.Select
    items: list[Item]
    keys: list[SortKey]
    table: exp.Table | None
    """The one stored table that the rows come from, if there is nothing else in FROM."""
    grouped: bool
    windowed: bool
    filter_is_portable: bool
    """Whether WHERE's condition means the same, and is allowed, in the select list and in ORDER BY."""
    pure_functions: tuple[str, ...] = ()
    columns: list[str] | None = None
    """These two are what `read_intent` was told, so that the statement can be read again from a recording."""

    @property
    def dialect(self) -> Dialect:
        return self.masked.dialect

    @property
    def distinct(self) -> bool:
        return bool(self.select.args.get("distinct"))

    @cached_property
    def table_names(self) -> frozenset[tuple[str, str]]:
        """The schema and name of each table that the statement mentions."""
        return frozenset((table.db, table.name) for table in self.select.find_all(exp.Table))

    @property
    def filter_sql(self) -> str | None:
        span = self.clauses.where
        return self.clauses.text[span[0] : span[1]] if span else None

    @property
    def order_sql(self) -> str:
        """The sort terms as the user wrote them."""
        return self.clauses.slice([self.clauses.terms[0][0], self.clauses.terms[-1][-1]])

    def window(self, params: Any) -> tuple[int, int | None]:
        """OFFSET, and LIMIT if there is one."""
        offset, limit = (self._count(text, params) for text in (self.clauses.offset, self.clauses.limit))
        if offset and offset >= _ENDLESS:
            raise Declined("its OFFSET is past any table")
        if limit == 0:
            raise NothingToRank("it asks for no rows")
        return offset or 0, limit if limit and limit < _ENDLESS else None

    def _count(self, text: str | None, params: Any) -> int | None:
        if text is None or text.upper() == "ALL":
            return None
        if MARKER.fullmatch(text):
            if params is None:
                raise Declined("its LIMIT or OFFSET is a parameter whose value was not given")
            value = self.masked.value(text, params)
        else:
            value = None if text.upper() == "NULL" else _whole(text)
        if value is None and self.dialect.paging.null_is_endless:
            return None
        if isinstance(value, bool) or not hasattr(value, "__index__"):
            raise Declined("its LIMIT or OFFSET is not a whole number")
        count = operator.index(value)
        if count < 0 and not self.dialect.paging.negative_is_endless:
            raise Declined("its LIMIT or OFFSET is negative")
        if count >= 2**self.dialect.paging.bits:
            raise Declined("its LIMIT or OFFSET is out of range")
        return None if count < 0 else count  # SQLite spells "no limit" -1.


def _whole(digits: str) -> int:
    if len(digits) > 30:
        raise Declined("its LIMIT or OFFSET is out of range")
    return int(digits)


def read_intent(
    sql: str,
    dialect: Dialect,
    *,
    percent: bool = False,
    pure: Collection[str] = (),
    columns: list[str] | None = None,
    can_describe: bool = False,
) -> Intent:
    """Read one statement. Raises Declined for what is not ours to change, and SqlError or LimitError.

    `columns` are the engine's names for the result's columns, for a second reading after NeedsColumns. A
    caller that `can_describe` the result is also asked for them where a clash of names is merely possible.
    """
    check_size(sql)
    masked = mask(sql, dialect, percent=percent)
    try:
        tokens = tokenize(masked.text, dialect)
        select = _ranked_select(masked.text, tokens, dialect)
        scope.check_statement(select, masked.text, dialect, pure)
        clauses = find_clauses(masked.text, tokens, select, dialect)
        check_headroom(masked.text, tokens, dialect)
    except SqlError as error:
        raise unmask_error(masked, error) from None
    items = read_items(select, clauses, dialect)
    keys = read_keys(select, clauses, items, dialect, columns, can_describe=can_describe)
    grouped = scope.is_grouped(select, dialect)
    scope.check_keys(select, items, keys, dialect)
    takes_arguments = dialect.virtual_tables and virtual.takes_arguments(select)
    if takes_arguments:
        keys = [virtual.as_value(key) for key in keys]
    portable = not grouped and not takes_arguments and scope.filter_is_portable(select, items, dialect)
    return Intent(
        masked=masked,
        clauses=clauses,
        select=select,
        items=items,
        keys=keys,
        table=scope.sole_table(select),
        grouped=grouped,
        windowed=scope.is_windowed(select),
        filter_is_portable=portable,
        pure_functions=tuple(pure),
        columns=columns,
    )


def _ranked_select(text: str, tokens: list[Token], dialect: Dialect) -> exp.Select:
    words = [token for token in tokens if token.token_type is not TokenType.SEMICOLON]
    if not words:
        raise Declined("it is empty")
    first = words[0]
    if first.token_type not in _QUERY_STARTS:
        if first.text.lower().partition(" ")[0] in _OTHER_STATEMENTS:
            raise Declined("it is not a SELECT")
        raise error_at(text, first.start, f"no statement begins with {first.text[:40]!r}")
    if any(t.token_type is TokenType.SEMICOLON and t.start < words[-1].start for t in tokens):
        raise Declined("it holds more than one statement")
    tree = parse_masked(text, words, dialect)
    if isinstance(tree, exp.SetOperation):
        raise Declined("a set operation cannot be sorted by CASE; select from it as a subquery")
    if isinstance(tree, exp.Subquery):
        raise Declined("the whole SELECT is in brackets")
    if not isinstance(tree, exp.Select):
        raise Declined("it is not a plain SELECT")
    if not tree.args.get("order"):
        raise NothingToRank("it has no ORDER BY")
    return tree
