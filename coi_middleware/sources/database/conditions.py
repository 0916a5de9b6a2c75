"""A span of the search as an SQL condition, in a shape that an index on the sort keys can serve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from coi_middleware.proof.database.span import Cut, Span
from coi_middleware.sources.database.key_types.form import KeyTypes
from coi_middleware.sql import ranges
from coi_middleware.sql.keys import SortKey


def condition_for(
    spans: Sequence[Span], keys: Sequence[SortKey], types: KeyTypes, *, likely_short: bool = False
) -> str | None:
    """True for the rows of any of the spans. None if that is every row."""
    conjunctions = [" AND ".join(_parts(span, keys, types, likely_short)) for span in spans]
    if not all(conjunctions):
        return None
    return conjunctions[0] if len(spans) == 1 else "(" + " OR ".join(conjunctions) + ")"


def _parts(span: Span, keys: Sequence[SortKey], types: KeyTypes, likely_short: bool) -> list[str]:
    parts = []
    if span.low and span.is_one_tie:
        parts += ranges.tied_with(keys, _literals(span.low, types))
    else:
        if span.low:
            parts.append(ranges.after(keys, _literals(span.low, types), inclusive=not span.low.is_after))
        if span.high and span.high.is_guess and types.bad_literal_aborts:
            parts.append(_ahead_of_guess(span.high, keys, types))
        elif span.high:
            parts.append(_ahead_of(span.high, keys, types, likely_short))
    for test in span.tests:
        values = [None if value is None else types.literal(value) for value in test.values]
        parts.append(ranges.among(test.column, values, negate=test.negated))
    return parts


def _ahead_of(cut: Cut, keys: Sequence[SortKey], types: KeyTypes, likely_short: bool) -> str:
    """Each arm has equalities on the leading keys and a range on the next, so it is one range of an index."""
    values = _literals(cut, types)
    arms = ranges.tests_before(keys, values, inclusive=cut.is_after)
    if not likely_short or len(arms) < 2 or not all(arms):
        return ranges.before(keys, values, inclusive=cut.is_after)
    return "(" + " OR ".join(" AND ".join([*tests[:-1], types.as_rare(tests[-1])]) for tests in arms) + ")"


def _literals(cut: Cut, types: KeyTypes) -> list[str | None]:
    return [None if value is None else types.literal(value) for value in cut.values]


def _ahead_of_guess(cut: Cut, keys: Sequence[SortKey], types: KeyTypes) -> str:
    """A catalog's idea of a column's type may be off, and a failed statement would abort a transaction."""
    lenient, values = list(keys), list(_literals(cut, types))
    for index, value in enumerate(cut.values):
        if value is not None:
            sql, values[index] = types.against_guess(keys[index].sql, value)
            lenient[index] = replace(keys[index], sql=sql)
    return ranges.before(lenient, values, inclusive=cut.is_after)
