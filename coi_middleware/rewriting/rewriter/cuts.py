"""A place in the user's order, written so that the source finds the same place as the catalog did."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime

from sqlglot import exp

from coi_middleware.rewriting.planner.domain import RankDomain
from coi_middleware.rewriting.rewriter.values import catalog_value
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import DIALECTS
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import literal, name_in

_SQLITE = DIALECTS["sqlite"]


@dataclass(frozen=True)
class CatalogCut:
    """The last sort values on the near side, and then those of the columns that split their tie."""

    keys: list[SortKey]
    values: list[ranges.Value]
    splitters: int

    def arms(self) -> list[str]:
        """Conditions of which one holds for each row up to the cut."""
        return ranges.arms_before(self.keys, self.values, inclusive=True)

    def condition(self) -> str:
        """One condition for WHERE. A bound on the first key leads it, since an index can serve that."""
        whole = ranges.before(self.keys, self.values, inclusive=True)
        if len(self.values) == 1:
            return whole
        return f"{ranges.before(self.keys, self.values[:1], inclusive=True)} AND {whole}"

    def within_tie(self) -> str:
        """The condition for the rows of the split tie that come first."""
        own = len(self.values) - self.splitters
        first = ranges.before(self.keys[own:], self.values[own:], inclusive=True)
        return " AND ".join([*ranges.tied_with(self.keys, self.values[:own]), first])


def cut_at(domain: RankDomain, keys: list[SortKey], end: int) -> CatalogCut:
    """The cut after the first `end` cells."""
    cells, groups, dialect = domain.cells, domain.groups, domain.intent.dialect
    all_known = bool(domain.exact[: end + 1].all())
    used, values = [], []
    for index, (key, last) in enumerate(zip(keys, cells.last[end - 1], strict=False)):
        neighbours = [entry[index] for entry in groups.values]
        value = catalog_value(last, groups.types[index], neighbours, key, dialect, all_known=all_known)
        if isinstance(last, datetime) and dialect is _SQLITE:
            # It stores a time as text, and the catalog has forgotten whether with a T or a space.
            key, value = replace(key, sql=f"julianday({key.sql})"), f"julianday({literal(last, dialect)})"
        used.append(key)
        values.append(value)
    if not cells.split or end - 1 != cells.split_cell:
        return CatalogCut(used, values, 0)
    for name, last in zip(cells.split.columns, cells.split.values, strict=True):
        used.append(SortKey(name_in(name, domain.intent.select, dialect), exp.column(name)))
        values.append(None if last is None else literal(last, dialect))
    return CatalogCut(used, values, len(cells.split.columns))
