"""A first cut guessed from a catalog, to spare the search its first looks."""

from __future__ import annotations

import logging
import warnings
from typing import Any

from coi_middleware.errors import CatalogError, CatalogWarning, ProfileError
from coi_middleware.profile import Profile
from coi_middleware.profile.lookup import table_entry
from coi_middleware.proof.database.span import Cut
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

log = logging.getLogger("coi_middleware")

_USUAL_PAGE = 50
_MOST_ROWS = 5_000


def catalog_cut(intent: Intent, params: Any, profile: Profile, need: int | None) -> Cut | None:
    """A cut past a little more than the rows needed, so that its page also shows how long a page can be."""
    table = table_entry(intent, profile)
    if not need or need > _MOST_ROWS or not table or not table.data:
        return None
    # DuckDB and numpy are loaded only where there is a catalog.
    from coi_middleware.rewriting.catalog.groups import top_rows
    from coi_middleware.rewriting.planner.analyse import local_intent

    page = profile.source.page_size or max(2 * need, _USUAL_PAGE)
    aim = min(page, _MOST_ROWS, (need + page) // 2 + 1)
    try:
        best = top_rows(local_intent(intent, params, profile), aim)
    except Declined as declined:
        log.debug("no help from the catalog: %s", declined)
        return None
    except (CatalogError, ProfileError) as error:
        warnings.warn(f"going on without the catalog: {error}", CatalogWarning, stacklevel=2)
        return None
    passed = 0.0
    for values, weight in best:
        passed += weight
        if passed >= aim:
            return Cut.guessed(values)
    return None
