"""Finding whose fault it is when DuckDB cannot answer the planner: the file, a rule or the statement."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from coi_middleware.errors import CatalogError
from coi_middleware.rewriting.catalog.boosts import apply_rules
from coi_middleware.rewriting.catalog.local import LocalIntent
from coi_middleware.rewriting.catalog.store import OutOfMemory
from coi_middleware.sql.parse import Declined


@contextmanager
def placing_blame(local: LocalIntent) -> Iterator[None]:
    """A damaged file or a rule that fails is an error. A statement that DuckDB cannot run is declined."""
    try:
        yield
    except OutOfMemory:
        raise
    except CatalogError as error:
        catalog = local.catalog
        catalog.query("SELECT max(hash(COLUMNS(*))) FROM coi_rows")
        apply_rules(catalog, f"SELECT max(coi_boost) FROM {local.all_boosts}")
        problem = str(error).removeprefix(f"{catalog.name}: ")
        raise Declined(f"its filter or order cannot be tried on the catalog ({problem})") from None
