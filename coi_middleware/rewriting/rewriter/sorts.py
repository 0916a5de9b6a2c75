"""Whether a statement asks for a ranking at all, whether or not it can be planned."""

from __future__ import annotations

from sqlglot.tokenizer_core import TokenType

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parameters import mask, uses_percent
from coi_middleware.sql.parse import Declined, tokenize

_QUERY_STARTS = (TokenType.SELECT, TokenType.WITH, TokenType.FROM)


def sorts_any_query(sql: str, dialect: Dialect) -> bool:
    """Whether it, or a query inside it, has an ORDER BY. That of a window or an aggregate does not count.

    This is wider than `sql.ranked.is_ranked`: a ranking that feeds a subquery or an INSERT is biased too.
    """
    try:
        text = mask(sql, dialect, percent=uses_percent(sql, dialect)).text
    except Declined:
        text = sql
    kinds = [token.token_type for token in tokenize(text, dialect)]
    # For each open bracket, whether a query has begun in it.
    in_query = [kinds[:1] == [TokenType.L_PAREN]]
    for previous, kind in zip([None, *kinds], kinds, strict=False):
        if kind is TokenType.L_PAREN:
            in_query.append(False)
        elif kind is TokenType.R_PAREN and len(in_query) > 1:
            in_query.pop()
        elif kind is TokenType.SELECT or (kind in _QUERY_STARTS and previous in (None, TokenType.L_PAREN)):
            in_query[-1] = True
        elif kind is TokenType.ORDER_BY and in_query[-1]:
            return True
    return False
