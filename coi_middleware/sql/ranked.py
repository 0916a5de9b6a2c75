"""Whether a statement asks for a ranking, even one that cannot be analysed or protected."""

from __future__ import annotations

import itertools
import re

from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.errors import SqlError
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parse import MAX_CHARACTERS, tokenize

# A comment can stand between the two words.
MAY_SORT = re.compile(r"order\s*+(?:by|/\*|--|#)", re.IGNORECASE)
QUERY = re.compile(r"(?:\s|\(|--.*|/\*(?s:.*?)\*/)*+(select|with|from)\b", re.IGNORECASE)

_QUERY_STARTS = frozenset({"select", "with", "from", "table"})
_WRITES = frozenset({TokenType.INSERT, TokenType.UPDATE, TokenType.DELETE, TokenType.MERGE, TokenType.INTO})
_SYSTEM_TABLE = re.compile(r"information_schema$|pg_|sqlite_|duckdb_", re.IGNORECASE)


def is_ranked(sql: str, dialect: Dialect) -> bool:
    """Whether the text holds a query with an outermost ORDER BY.

    A query of the engine's own catalog does not count, since ORMs send those to learn the schema.
    """
    if len(sql) > MAX_CHARACTERS:  # The two ends are all that we read of such a statement.
        ends = sql[:MAX_CHARACTERS], sql[-MAX_CHARACTERS:]
        return bool(QUERY.match(ends[0])) and any(map(MAY_SORT.search, ends))
    if not MAY_SORT.search(sql):
        return False
    try:
        tokens = tokenize(sql, dialect)
    except SqlError:
        return bool(QUERY.match(sql))
    statements: list[list[Token]] = [[]]
    for token in tokens:
        if token.token_type is TokenType.SEMICOLON:
            statements.append([])
        else:
            statements[-1].append(token)
    return any(_sorts_a_query(one) and not _reads_catalog(one) for one in statements)


def _sorts_a_query(tokens: list[Token]) -> bool:
    first = next((token for token in tokens if token.token_type is not TokenType.L_PAREN), None)
    if first is None or first.text.lower() not in _QUERY_STARTS:
        return False
    # Brackets that open the statement hold the query itself. Any others hold a subquery or a window.
    depth = outermost = tokens.index(first)
    rest = tokens[outermost:]
    for token, following in itertools.pairwise(rest):
        kind = token.token_type
        depth += (kind is TokenType.L_PAREN) - (kind is TokenType.R_PAREN)
        outermost = min(outermost, depth)
        if depth > outermost:
            continue
        if kind in _WRITES and following.token_type is not TokenType.L_PAREN:
            return False
        if kind is TokenType.ORDER_BY or (token.text.lower(), following.text.lower()) == ("order", "by"):
            return True
    return False


def _reads_catalog(tokens: list[Token]) -> bool:
    return any(
        token.token_type in (TokenType.FROM, TokenType.JOIN) and _SYSTEM_TABLE.match(following.text)
        for token, following in itertools.pairwise(tokens)
    )
