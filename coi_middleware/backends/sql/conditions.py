"""A span of the search as an SQL condition, in a shape that an index on the sort keys can serve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from coi_middleware.backends.sql.key_types.form import KeyTypes
from coi_middleware.search.spans.span import Cut, Span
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
        if span.high:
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
    write = _guess_literal if cut.is_guess else type(types).literal
    return [None if value is None else write(types, value) for value in cut.values]


def _guess_literal(types: KeyTypes, value: Any) -> str:
    """A catalog's idea of a column's type may be off, and a failed statement would abort a transaction."""
    if not types.intent.dialect.untyped_literals:
        return types.literal(value)
    if isinstance(value, int | float | Decimal) and math.isfinite(value):
        whole = value == int(value) and abs(int(value)) < 2**63
        return f"'{int(value)}'" if whole else types.literal(value).strip("'")
    return types.literal(str(value) if isinstance(value, date) else value)
