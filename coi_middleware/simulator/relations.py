"""The tables and subqueries that a SELECT reads."""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.simulator.statement import SelectParts
from coi_middleware.simulator.tokens import Tokens, closing, outermost, word_at

_JOINS = frozenset({",", "JOIN", "STRAIGHT_JOIN"})
_NOT_ALIASES = """
    ANTI ASOF AT CROSS FOR FORCE FULL IGNORE INDEXED INNER LEFT NATURAL NOT ON OUTER PARTITION PIVOT
    POSITIONAL RIGHT SEMI TABLESAMPLE UNPIVOT USE USING WITH
"""
_RESERVED = frozenset(_NOT_ALIASES.split())


@dataclass(frozen=True)
class FromItem:
    qualifier: str
    """What to put before one of its columns: its alias or name and a dot, or nothing if it has neither."""
    table: tuple[str, str] | None
    """The name and schema, if it is a table or view."""
    mentions: tuple[str, ...] = ()
    """Otherwise, every name in its definition."""


def relations_of(query: SelectParts) -> list[FromItem]:
    if query.compound:
        return [FromItem("coi_set.", None, _names(query.tokens))]
    return _joined(query, query.clauses["from"][1:])


def _joined(query: SelectParts, tokens: Tokens) -> list[FromItem]:
    cuts = [index for index in outermost(tokens) if tokens[index].word in _JOINS]
    found = []
    for before, end in zip([-1, *cuts], [*cuts, len(tokens)], strict=True):
        part = tokens[before + 1 : end]
        # The other side of a semi-join lends the result no columns.
        if part and word_at(tokens, before - 1) not in ("SEMI", "ANTI"):
            found += _relation(query, part[word_at(part, 0) in ("LATERAL", "ONLY") and len(part) > 1 :])
    return found


def _relation(query: SelectParts, tokens: Tokens) -> list[FromItem]:
    label = ""
    if word_at(tokens, 1) == ":" and len(tokens) > 2:  # DuckDB's `alias: table`
        label, tokens = tokens[0].text, tokens[2:]
    length = 0 if tokens[0].word == "(" else 1
    while length and word_at(tokens, length) == "." and length + 1 < len(tokens):
        length += 2
    name, bracketed = tokens[:length], word_at(tokens, length) == "("
    end = closing(tokens, length) + 1 if bracketed else length
    alias = label or _alias(tokens[end:])
    if not name and not alias and word_at(tokens, 1) not in ("SELECT", "WITH", "FROM", "VALUES"):
        return _joined(query, tokens[1 : end - 1])
    own = alias or (query.slice(name) if name and name[-1].name else "")
    qualifier = own and f"{own}."
    common = _common_tables(query)
    if bracketed or (length == 1 and (name[0].name or "").casefold() in common):
        return [FromItem(qualifier, None, _reachable(_names(tokens[:end]), common))]
    schema = name[-3].name if length > 2 else ""
    return [FromItem(qualifier, (name[-1].name or name[-1].text.strip("'"), schema or ""))]


def _alias(tokens: Tokens) -> str:
    if word_at(tokens, 1) == "ORDINALITY":
        tokens = tokens[2:]
    if word_at(tokens, 0) == "AS" and len(tokens) > 1:
        return tokens[1].text
    return tokens[0].text if tokens and tokens[0].name and tokens[0].word not in _RESERVED else ""


def _names(tokens: Tokens) -> tuple[str, ...]:
    return tuple(dict.fromkeys(token.name.casefold() for token in tokens if token.name))


def _common_tables(query: SelectParts) -> dict[str, tuple[str, ...]]:
    """The names in the definition of each common table expression."""
    prefix = query.prefix
    starts = [i + 1 for i in outermost(prefix) if prefix[i].word in ("WITH", "RECURSIVE", ",")]
    parts = [prefix[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False)]
    return {(part[0].name or "").casefold(): _names(part[1:]) for part in parts if part}


def _reachable(names: tuple[str, ...], common: dict[str, tuple[str, ...]]) -> tuple[str, ...]:
    found = list(names)
    for name in found:
        found += [other for other in common.get(name, ()) if other not in found]
    return tuple(name for name in found if name not in common or name in common[name])
