"""Conditions that hold for the rows on one side of a place in the intent's order."""

from __future__ import annotations

from collections.abc import Sequence

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.keys import SortKey

NEVER = "1 = 0"

Value = str | tuple[str, str] | None
"""An SQL literal, the least and the greatest that a value may be, or None for NULL."""
Literals = Sequence[Value]
"""The leading sort values of a place."""


def equal(sql: str, value: Value) -> str:
    if isinstance(value, tuple):
        return f"{sql} BETWEEN {value[0]} AND {value[1]}"
    return f"{sql} IS NULL" if value is None else f"{sql} = {value}"


def tied_with(keys: Sequence[SortKey], values: Literals) -> list[str]:
    return [equal(key.sql, value) for key, value in zip(keys, values, strict=False)]


def arms_before(keys: Sequence[SortKey], values: Literals, *, inclusive: bool) -> list[str]:
    """Conjunctions of which one is true for each row ahead of the place, and none for any other row.

    For other rows they may be NULL, so they are never negated: reverse the keys instead.
    """
    return [" AND ".join(tests) or "1 = 1" for tests in tests_before(keys, values, inclusive=inclusive)]


def tests_before(keys: Sequence[SortKey], values: Literals, *, inclusive: bool) -> list[list[str]]:
    """The tests that make up each of `arms_before`."""
    arms: list[list[str]] = []
    for index, (key, value) in enumerate(zip(keys, values, strict=False)):
        same = tied_with(keys, values[:index])
        ahead = _ahead(key, value, inclusive=inclusive and index == len(values) - 1)
        arms += [[*same, *test] for test in ahead]
    return arms


def _ahead(key: SortKey, value: Value, *, inclusive: bool) -> list[list[str]]:
    is_null, not_null = [f"{key.sql} IS NULL"], [f"{key.sql} IS NOT NULL"]
    if value is None and key.nulls_first:
        return [is_null] if inclusive else []
    if value is None:
        return [[]] if inclusive else [not_null]
    if isinstance(value, tuple):
        value = value[inclusive != key.descending]
    compare = [f"{key.sql} {'>' if key.descending else '<'}{'=' if inclusive else ''} {value}"]
    return [is_null, compare] if key.nulls_first else [compare]


def before(keys: Sequence[SortKey], values: Literals, *, inclusive: bool) -> str:
    arms = arms_before(keys, values, inclusive=inclusive)
    return "(" + " OR ".join(arms) + ")" if len(arms) > 1 else arms[0] if arms else NEVER


def after(keys: Sequence[SortKey], values: Literals, *, inclusive: bool) -> str:
    return before([key.reversed() for key in keys], values, inclusive=inclusive)


def among(sql: str, values: Sequence[str | None], *, negate: bool = False) -> str:
    """True for the rows whose value is one of these, or with `negate` for all the others."""
    listed = ", ".join(value for value in values if value is not None)
    tests = [f"{sql} {'NOT IN' if negate else 'IN'} ({listed})"] if listed else []
    if (None in values) != negate:
        tests.append(f"{sql} IS NULL")
    elif negate and not listed:
        tests.append(f"{sql} IS NOT NULL")
    return "(" + " OR ".join(tests) + ")"


def ranked_within(keys: Sequence[SortKey], condition: str, dialect: Dialect) -> list[str]:
    """Sort terms that keep the intent's order among the rows that meet the condition, and tie the rest."""
    return [term(f"CASE WHEN {condition} THEN {key.sql} END", key, dialect) for key in keys]


def term(sql: str, key: SortKey, dialect: Dialect) -> str:
    """An ORDER BY term that sorts `sql` the way that the key sorts."""
    stated = key.states_nulls and dialect.nulls_clause
    nulls = f" NULLS {'FIRST' if key.nulls_first else 'LAST'}" if stated else ""
    return f"{sql}{' DESC' if key.descending else ' ASC' if key.states_direction else ''}{nulls}"


def flat_sum(terms: list[str]) -> str:
    """Engines limit the depth of an expression, and a chain of additions is as deep as it is long."""
    while len(terms) > 32:
        terms = ["(" + " + ".join(terms[start : start + 32]) + ")" for start in range(0, len(terms), 32)]
    return " + ".join(terms)
