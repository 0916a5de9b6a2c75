"""What each ORDER BY term means, as text that means the same inside a CASE."""

from __future__ import annotations

from dataclasses import dataclass, replace

from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from coi_middleware.errors import LimitError
from coi_middleware.sql.clauses import Clauses
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.items import Item
from coi_middleware.sql.parse import Declined
from coi_middleware.sql.references import NeedsColumns as NeedsColumns
from coi_middleware.sql.references import Resolver
from coi_middleware.sql.references import operand as operand

MAX_KEYS = 64


@dataclass(frozen=True)
class SortKey:
    sql: str
    """The user's text, in brackets unless it binds more tightly than any operator."""
    node: exp.Expr
    descending: bool = False
    nulls_first: bool = False
    states_direction: bool = True
    states_nulls: bool = True

    def reversed(self) -> SortKey:
        return replace(self, descending=not self.descending, nulls_first=not self.nulls_first)


def read_keys(
    select: exp.Select,
    clauses: Clauses,
    items: list[Item],
    dialect: Dialect,
    columns: list[str] | None,
    *,
    can_describe: bool = False,
) -> list[SortKey]:
    """The sort keys. `columns` are the names of the result's columns, where they are known."""
    resolver = Resolver(select, clauses, items, dialect, columns, can_describe=can_describe)
    keys: list[SortKey] = []
    for ordered, tokens in zip(select.args["order"].expressions, clauses.terms, strict=True):
        if ordered.args.get("with_fill"):
            raise Declined("WITH FILL adds rows")
        states_nulls = len(tokens) > 2 and tokens[-2].text.upper() == "NULLS"
        tokens = tokens[:-2] if states_nulls else tokens
        states_direction = len(tokens) > 1 and tokens[-1].token_type in (TokenType.ASC, TokenType.DESC)
        descending, nulls_first = bool(ordered.args.get("desc")), bool(ordered.args.get("nulls_first"))
        for item in resolver.resolve(ordered.this, tokens[:-1] if states_direction else tokens):
            sql = operand(item.sql, item.node)
            keys.append(SortKey(sql, item.node, descending, nulls_first, states_direction, states_nulls))
        if len(keys) > MAX_KEYS:  # A cut grows with the square of their number.
            raise LimitError(f"the statement sorts by more than the limit of {MAX_KEYS} keys")
    return keys
