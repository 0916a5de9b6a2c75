"""What the simulator alone needs to know of each engine that it runs on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

_PLAIN = r"'(?:[^']|'')*+'" + r'|"(?:[^"]|"")*+"'
_ESCAPED = r"'(?:[^'\\]|\\.|'')*+'"
_BACKTICKS = r"`(?:[^`]|``)*+`"
_DOLLAR_QUOTED = rf"[eE]{_ESCAPED}|{_PLAIN}|\$(?P<tag>(?:[^\W\d]\w*)?)\$.*?\$(?P=tag)\$"
_NESTED_COMMENT = r"--[^\n]*|/\*(?:/\*.*?\*/|.)*?\*/"


@dataclass(frozen=True)
class EngineTraits:
    quoted: str
    """A pattern for a string or a quoted name."""
    comment: str
    name_quotes: str
    """The characters that open a quoted name."""
    row_hash: Literal["columns", "row_as_text", "md5", "registered"]
    """How a row is hashed. A "registered" hash is a Python function that the connection is given."""
    connection_fetches: bool = False
    """Whether a connection is its own cursor."""
    column_words: frozenset[str] = frozenset({"QUALIFY", "USING"})
    """Words that open a clause on another engine, and not on this one."""
    distinct_words: tuple[str, ...] = ("DISTINCT",)
    hint_prefixes: tuple[str, ...] = ()
    """How the words begin that can follow SELECT and only choose a plan."""
    dummy_table: str | None = None
    from_comes_first: bool = False
    trailing_comma: bool = False
    last_alias_wins: bool = False
    more_aggregates: frozenset[str] = frozenset()
    scalar_min_max: bool = False
    """Whether MIN and MAX of several arguments are plain functions."""
    speaks_rules: bool = False
    """Whether a profile's rules are in this engine's own SQL, so that they need no check or translation."""
    ranks_by_classes: bool = False
    """Whether a large table is ranked faster one boost class at a time."""
    errors_abort: bool = False
    """Whether a transaction answers nothing more after an error."""


ENGINES = {
    "duckdb": EngineTraits(
        quoted=_DOLLAR_QUOTED,
        comment=_NESTED_COMMENT,
        name_quotes='"',
        row_hash="columns",
        connection_fetches=True,
        column_words=frozenset(),
        from_comes_first=True,
        trailing_comma=True,
        last_alias_wins=True,
        more_aggregates=frozenset({"QUANTILE_CONT", "QUANTILE_DISC"}),
        speaks_rules=True,
        ranks_by_classes=True,
    ),
    "sqlite": EngineTraits(
        quoted=rf"{_PLAIN}|{_BACKTICKS}|\[[^\]]*\]",
        comment=r"--[^\n]*|/\*.*?(?:\*/|\Z)",
        name_quotes='"`[',
        row_hash="registered",
        column_words=frozenset({"QUALIFY", "USING", "OFFSET"}),
        scalar_min_max=True,
    ),
    "postgres": EngineTraits(
        quoted=_DOLLAR_QUOTED,
        comment=_NESTED_COMMENT,
        name_quotes='"',
        row_hash="row_as_text",
        errors_abort=True,
    ),
    "mysql": EngineTraits(
        quoted=rf'{_ESCAPED}|"(?:[^"\\]|\\.|"")*+"|{_BACKTICKS}|/\*M?!.*?\*/',
        comment=r"(?:--(?!\S)|#)[^\n]*|/\*(?!M?!).*?\*/",
        name_quotes="`",
        row_hash="md5",
        distinct_words=("DISTINCT", "DISTINCTROW"),
        hint_prefixes=("SQL_", "HIGH_PRIORITY", "STRAIGHT_JOIN"),
        dummy_table="DUAL",
    ),
}
