"""Cuts guessed from a catalog, to spare the search its first looks."""

from __future__ import annotations

from typing import Any

from coi_middleware.catalog.groups import top_rows
from coi_middleware.planner.analyse import local_intent
from coi_middleware.profile import Profile
from coi_middleware.search.pages import Bound
from coi_middleware.search.stride import cuts_through
from coi_middleware.sql.intent import Intent

_MOST_ROWS = 5_000


def catalog_hints(intent: Intent, params: Any, profile: Profile, need: int, room: int) -> list[Bound]:
    local = local_intent(intent, params, profile)
    if local.catalog.declared or need > _MOST_ROWS:
        return []
    best = top_rows(local, need + room + 1)
    if not best or best[0][1] > 2 * room:
        return []
    # Aim past the last row wanted where counts are estimates: a range that is too short costs a query too.
    aim = need if best[0][1] == 1 else max(need, (need + room) // 2)
    return cuts_through(best, aim, room)
