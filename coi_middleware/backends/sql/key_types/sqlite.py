"""SQLite's values have no declared type once they are part of an expression, and come to Python exactly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from coi_middleware.backends.sql.key_types.form import KeyForm, KeyTypes
from coi_middleware.sql import ranges
from coi_middleware.sql.keys import SortKey


class SQLiteTypes(KeyTypes):
    def general_form(self, key: SortKey) -> KeyForm:
        # The plus keeps sqlite3 from converting the value by the column's declared type.
        return KeyForm(key, f"+{key.sql}")

    def judged(self, key: SortKey) -> SortKey:
        """The plus drops the column's affinity, which changes a comparison but never a sort."""
        return replace(key, sql=f"+{key.sql}")

    def as_rare(self, test: str) -> str:
        # On a column that cannot be NULL, a plain IS NULL becomes a constant, and then the OR uses no index.
        if test.endswith(" IS NULL"):
            test = test.removesuffix("NULL") + "+NULL"
        # With no statistics, any equality in the user's filter would look rarer.
        return f"likelihood({test}, 0.000001)" if self.intent.filter_sql else test

    def order_of_few(self, keys: Sequence[SortKey]) -> list[str] | None:
        """For the sake of its order, SQLite would walk a whole index, waiting for a page that never fills."""
        return [ranges.term(self.judged(key).sql, key, self.intent.dialect) for key in keys]
