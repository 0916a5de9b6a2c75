"""Finding the part of a profile that a statement is about."""

from __future__ import annotations

from coi_middleware.profile.model import Profile, Table
from coi_middleware.sql.intent import Intent


def table_entry(intent: Intent, profile: Profile) -> Table | None:
    """The profile's entry for the one table that the statement reads, if there is one."""
    return profile.table(intent.table.name, intent.table.db) if intent.table else None
