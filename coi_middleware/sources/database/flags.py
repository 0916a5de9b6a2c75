"""The paper's Algorithm 1, applied to the rows of an answer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from coi_middleware.core.trust import trustworthy
from coi_middleware.errors import CoiError
from coi_middleware.profile import Profile, Table
from coi_middleware.profile.lookup import table_entry
from coi_middleware.rewriting.catalog.local import bias_columns
from coi_middleware.rewriting.catalog.store import Catalog, open_catalog
from coi_middleware.sources.database.spread import boost_range
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.literals import identifier, literal


def algorithm_1_flags(
    intent: Intent, params: Any, profile: Profile, columns: dict[str, Sequence[Any]]
) -> list[bool] | None:
    """`columns` holds the answer's values of plain columns. None where the rows' boosts cannot be told."""
    table = table_entry(intent, profile)
    if table is None or intent.table is None or not table.bias or not columns:
        return None
    try:
        boosts = _boosts(intent.table.name, table, columns)
        found = boost_range(intent, params, profile, table)
    except CoiError:
        return None
    if boosts is None or found is None:
        return None
    low, high, z = found
    scale = 1 if profile.source.unit == "ranks" else z
    shifts = [boost * scale for boost in boosts]
    flags = trustworthy(shifts, z, min([low * scale, *shifts]), max([high * scale, *shifts]))
    return [bool(flag) for flag in flags]


def _boosts(name: str, table: Table, columns: dict[str, Sequence[Any]]) -> list[float] | None:
    """From the rows themselves, or else the greatest boost among the catalog's rows that look like each."""
    needed = {column.casefold() for column in bias_columns(table)}
    catalog = None if needed <= columns.keys() else open_catalog(name, table)
    if catalog is None and not needed <= columns.keys():
        return None
    used = sorted(needed if catalog is None else columns.keys() & {c.casefold() for c in catalog.columns})
    count = len(next(iter(columns.values())))
    if not count:
        return []
    rows = ", ".join(
        "(" + ", ".join([str(index), *(literal(columns[column][index], DUCKDB) for column in used)]) + ")"
        for index in range(count)
    )
    names = [identifier(column, DUCKDB) for column in used]
    answer = f"(VALUES {rows}) AS answer({', '.join(['coi_index', *names])})"
    if catalog is None:
        found = Catalog("rules", Table(domains={"none": [0]})).query(
            f"SELECT {table.boost_sql()} FROM {answer} ORDER BY coi_index"
        )
    else:
        alike = " AND ".join(f"answer.{name} IS NOT DISTINCT FROM known.{name}" for name in names) or "false"
        found = catalog.query(
            f"SELECT max(coi_boost) FROM {answer} JOIN (SELECT *, {table.boost_sql()} AS coi_boost "
            f"FROM coi_rows) AS known ON {alike} GROUP BY coi_index ORDER BY coi_index"
        )
    return [boost for (boost,) in found] if len(found) == count else None
