"""Each row's boost under a profile's rules, in time and memory that grow in step with their number."""

from __future__ import annotations

from coi_middleware.errors import CatalogError
from coi_middleware.profile import Table
from coi_middleware.rewriting.catalog.store import Catalog, OutOfMemory, has_many_rules, rule_batches
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import identifier


def boosted_rows(table: Table, catalog: Catalog, columns: set[str]) -> tuple[str, str]:
    """A relation of the catalog's rows, and SQL for a row's boost in it. The rules read `columns`.

    DuckDB plans one long sum of rules in more than linear time, and keeps a buffer for each term. So many
    rules are added up a batch at a time, once for each combination of the values that they read.
    """
    if not has_many_rules(table):
        return "coi_rows", table.boost_sql()
    read = {name.casefold() for name in columns}
    names = [identifier(name, DUCKDB) for name in catalog.columns if name.casefold() in read]
    with catalog.preparing:
        if catalog.tabulated != table.bias:
            _tabulate(table, catalog, names)
            catalog.tabulated = [rule.model_copy() for rule in table.bias]
    same = " AND ".join(f"coi_rows.{name} IS NOT DISTINCT FROM coi_boosts.{name}" for name in names)
    return f"(SELECT coi_rows.*, coi_sum FROM coi_rows JOIN coi_boosts ON {same or 'true'})", "coi_sum"


def _tabulate(table: Table, catalog: Catalog, names: list[str]) -> None:
    listed = ", ".join([*names, "0e0 AS coi_sum"])
    catalog.tabulated = None
    catalog.query(f"CREATE OR REPLACE TABLE coi_boosts AS SELECT DISTINCT {listed} FROM coi_rows")
    for rules in rule_batches(table):
        batch = table.model_copy(update={"bias": rules})
        apply_rules(catalog, f"UPDATE coi_boosts SET coi_sum = coi_sum + ({batch.boost_sql()})")


def apply_rules(catalog: Catalog, sql: str) -> None:
    """Run a statement over rows that are known to be readable, so that only the rules in it can fail."""
    try:
        catalog.query(sql)
    except OutOfMemory:
        raise
    except CatalogError as error:
        raise CatalogError(f"a bias rule cannot be applied to {error}") from None
