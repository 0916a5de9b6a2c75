"""SQLite's values have no declared type once they are part of an expression, and come to Python exactly."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from coi_middleware.proof.database.span import Span
from coi_middleware.sources.database.key_types.form import KeyForm, KeyTypes
from coi_middleware.sql import ranges
from coi_middleware.sql.keys import SortKey

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?\s*", re.ASCII | re.IGNORECASE)


def _reads_as_number(value: object) -> bool:
    return type(value) is str and _NUMBER.fullmatch(value) is not None


class SQLiteTypes(KeyTypes):
    def general_form(self, key: SortKey) -> KeyForm:
        # The plus keeps sqlite3 from converting the value by the column's declared type.
        return KeyForm(key, f"+{key.sql}")

    def judged(self, key: SortKey) -> SortKey:
        """The plus drops the column's affinity, which changes a comparison but never a sort."""
        return replace(key, sql=f"+{key.sql}")

    def for_ranges(self, keys: Sequence[SortKey], spans: Sequence[Span]) -> Sequence[SortKey]:
        """Where a view unites a text column with a numeric one, each compares a literal in its own type.

        So `v > 16` misses the text '10', and `v < '10'` the number 16. A condition that could lose rows in
        this way is written without the affinity, and so without the index.
        """
        doubtful = set()
        for span in spans:
            for cut in filter(None, [span.low, span.high]):
                for index, value in enumerate(cut.values):
                    is_lower_bound = cut is span.low and not span.is_one_tie and not keys[index].descending
                    if _reads_as_number(value) or (is_lower_bound and type(value) in (int, float)):
                        doubtful.add(index)
        unites = self.intent.select.find(exp.SetOperation) is not None
        return [self.judged(key) if unites or at in doubtful else key for at, key in enumerate(keys)]

    def as_rare(self, test: str) -> str:
        # On a column that cannot be NULL, a plain IS NULL becomes a constant, and then the OR uses no index.
        if test.endswith(" IS NULL"):
            test = test.removesuffix("NULL") + "+NULL"
        # With no statistics, any equality in the user's filter would look rarer.
        return f"likelihood({test}, 0.000001)" if self.intent.filter_sql else test

    def filter_beside_rare(self) -> str:
        """With no statistics, SQLite expects ten rows of an equality, and would rather read them all."""
        return "likelihood({}, 0.0001)" if self.intent.filter_is_portable else "({})"

    def order_of_few(self, keys: Sequence[SortKey]) -> list[str] | None:
        """For the sake of its order, SQLite would walk a whole index, waiting for a page that never fills."""
        return [ranges.term(self.judged(key).sql, key, self.intent.dialect) for key in keys]
