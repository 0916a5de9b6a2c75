"""Whether a command's statement is meant for a search API."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coi_middleware.profile import Profile


def may_use_api(profile: Profile, source: list[str] | None) -> bool:
    """--source names another place to ask. The variable COI_SOURCE is only a default, and gives way."""
    is_named = bool(source) and source != os.environ.get("COI_SOURCE", "").split()
    return not is_named and any(table.api for table in profile.tables.values())


def reads_api(sql: str, profile: Profile) -> bool:
    """Whether it names a table that has an api, or there is nowhere else for it to go."""
    from sqlglot import exp

    from coi_middleware.errors import CoiError
    from coi_middleware.sql.dialects import DUCKDB
    from coi_middleware.sql.parse import check_size, parse, tokenize

    has_other_source = bool(os.environ.get("COI_SOURCE")) or any(
        not table.api for table in profile.tables.values()
    )
    try:
        check_size(sql)
        tables = [
            table for tree in parse(sql, tokenize(sql, DUCKDB), DUCKDB) for table in tree.find_all(exp.Table)
        ]
    except CoiError:
        tables = []
    entries = [profile.table(table.name, table.db) for table in tables]
    return any(entry and entry.api for entry in entries) or not has_other_source
