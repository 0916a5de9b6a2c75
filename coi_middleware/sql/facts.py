"""The ways in which engines differ. `dialects` states them for each engine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Naming:
    """How a name is matched with a selected column."""

    folds: Literal["ascii", "lower", "upper"] = "lower"
    """What becomes of a name's letter case: only A to Z are lowered, or every letter is lowered or raised."""
    folding_varies: bool = False
    """Whether the case of letters past ASCII counts or not by the server's version or encoding."""
    longest: int | None = None
    """The bytes of a name that count."""
    unaliased: Literal["column", "nothing", "derived", "text"] = "column"
    """What ORDER BY can call an item with no alias: only a column's name, nothing, a name derived from its
    field, function or type, or its text."""
    first_match_wins: bool = False
    """Whether a column of a star comes before a later alias of the same name."""
    sees_through_collate: bool = False
    """Whether `x COLLATE c` in ORDER BY can be an alias or an ordinal."""
    sees_through_plus: bool = False
    """Whether `+x` in ORDER BY is just `x`."""
    aliases_in_where: bool = False
    aliases_in_items: bool = False
    """Whether the select list can use an alias, which then means what it does in ORDER BY."""
    assigns_aliases: bool = False
    """Whether `name = expression` in the select list gives an alias."""
    struct_fields: bool = False
    """Whether `a.b` may be a field of the column `a`."""


@dataclass(frozen=True)
class Paging:
    """What LIMIT and OFFSET accept."""

    syntax: Literal["standard", "comma", "comma_or_fetch"] = "standard"
    """The standard's forms, or `LIMIT offset, count` with or without FETCH FIRST."""
    expressions: bool = True
    """Whether a count can have brackets or a sign."""
    null_is_endless: bool = False
    negative_is_endless: bool = False
    bits: int = 63


@dataclass(frozen=True)
class Binding:
    """How placeholders get their values."""

    question_marks: bool = True
    """Whether `?` is a placeholder, and not an operator."""
    numbering: Literal["dollar", "slots", "names"] = "dollar"
    """`$1` is the first of a sequence; or every spelling takes a slot, as `?1` does; or `$1` is also a name,
    so that numbers can be left out."""
    names_from_sequence: bool = True
    """Whether a sequence can supply a placeholder that has a name."""
    refuses_spare_names: bool = False


@dataclass(frozen=True)
class Literals:
    """How the less common values are written."""

    binary: str = "X'{}'"
    """Given hexadecimal digits."""
    nul: str = "chr(0)"
    timestamps: Literal["plain", "text", "cast", "cast_if_zoned"] = "plain"
    """As a date is, as bare text, or by a cast to a type that keeps the microseconds and the offset."""
    typed_uuid: bool = False
    durations_are_times: bool = False
    misreads_doubles: bool = False
    """Whether a few decimal literals are read one bit off."""
    overflows_to_infinity: bool = False
    backslash_in_names: bool = False
    """Whether a backslash escapes a character in a quoted name."""


@dataclass(frozen=True)
class Dialect:
    name: str
    """The name that sqlglot knows it by."""
    quotes: str = '""'
    strings: Literal["standard", "escape_prefix", "hexadecimal", "backslash", "national"] = "standard"
    """How text that holds a backslash or a control character is written safely."""
    typed_dates: bool = True
    """Whether a date or time literal is preceded by its type."""
    untyped_literals: bool = False
    """Whether a quoted literal takes the type of whatever it is compared with."""
    booleans: bool = True
    percent_parameters: bool = False
    """Whether the usual drivers write `%s`, and so `%%` for a percent sign."""
    name_prefixes: str = ":"
    """The characters that can begin a named or numbered parameter."""
    exact_quoted_names: bool = False
    """Whether a quoted name keeps its letter case."""
    aliases_in_order: Literal["never", "fallback", "either"] = "either"
    """What a select alias means inside a sort expression: nothing, itself if no column has its name, or
    something that we cannot tell."""
    distinct_sorts_by_output: bool = True
    """Whether SELECT DISTINCT can be sorted only by what it selects."""
    like_ignores_case: bool = False
    default_collation: str | None = None
    """DuckDB's nearest match to the engine's usual order of text, where that is not binary."""
    single_float: str | None = "REAL"
    """The type that a literal is cast to before it can equal a 32-bit float; None if it needs no cast."""
    quotes_fractions: bool = False
    """Whether a fraction is written in quotes, so that it is read exactly and in its column's own type."""
    rounds_only_decimals: bool = False
    """Whether ROUND to a number of places refuses a float."""
    nulls_clause: bool = True
    """Whether a sort term can say NULLS FIRST or NULLS LAST."""
    settable_direction: bool = False
    """Whether a session can make DESC the direction of a sort term that states none."""
    arithmetic_raises: bool = True
    """Whether a division by zero or a bad cast is an error, and not NULL."""
    filters_read_otherwise: bool = False
    """Whether some conditions mean one thing in WHERE and another in the select list."""
    indexed: bool = True
    """Whether tables usually have indexes that serve a narrow range."""
    ties_follow_width: bool = False
    """Whether further selected columns can change which tied rows a join or a grouping returns."""
    follow_ups: bool = False
    """Whether follow-up statements are tested against a real engine."""
    naming: Naming = Naming()
    paging: Paging = Paging()
    binding: Binding = Binding()
    literals: Literals = Literals()
    having_filters_rows: bool = False
    """Whether HAVING with no GROUP BY and no aggregate is a filter on single rows."""
    matches_grouped_expressions: bool = True
    """Whether a grouped expression is recognised inside a larger one."""
    virtual_tables: bool = False
    """Whether a condition on a table's hidden column can be an argument to that table."""
    shallow_parser: bool = False
    """Whether the engine's parser runs out of stack within our own limit on nesting."""
