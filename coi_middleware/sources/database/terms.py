"""Reading from the profile and the statement what a search may ask, and what it must not conclude."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from sqlglot import exp

from coi_middleware.profile import Profile, Table
from coi_middleware.profile.lookup import table_entry
from coi_middleware.proof.database.closed_ranges import (
    TOO_WIDE,
    UNCHECKED_LEAKS,
)
from coi_middleware.proof.database.evidence import Caution
from coi_middleware.rewriting.rewriter.render import boost_term
from coi_middleware.search.spans.request import Abilities
from coi_middleware.sources.database.key_types import KEY_TYPES
from coi_middleware.sql.followup import can_narrow
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.literals import identifier, name_in


@dataclass(frozen=True)
class Terms:
    abilities: Abilities
    caution: Caution
    detail_sql: str | None
    """One column that tells the table's rows apart: its declared key, or the engine's hash of the row."""
    always_detail: bool
    """Whether to select it from the start, so that one row of a wide tie can be asked for as a sentinel."""
    all_columns: str | None
    """Where there is no such column, what selects all the others."""
    boost: str | None
    """SQL for the profile's boost, where only the rows served can tell how far it ranges."""


def read_terms(intent: Intent, params: Any, profile: Profile) -> Terms:
    source, dialect = profile.source, intent.dialect
    table = table_entry(intent, profile) or Table()
    name = _name_of_rows(intent)
    detail_sql = None
    if name and table.key:
        detail_sql = name_in(table.key, intent.select, dialect)
    fingerprint = KEY_TYPES[dialect.name].row_fingerprint
    is_hashed = bool(name and not detail_sql and fingerprint)
    if is_hashed:
        detail_sql = str(fingerprint).format(name)
    sort_keys = {key.sql for key in intent.keys}
    has_open_ended_boost = any(isinstance(rule.boost, str) for rule in table.bias)

    against_pages = None
    if source.withhold_past is not None:
        against_pages = "the profile says that the source withholds rows, so a short page proves nothing"
    if source.leaky_filters and intent.filter_sql and not intent.filter_is_portable:
        against_pages = UNCHECKED_LEAKS
    return Terms(
        Abilities(
            page_size=source.page_size,
            ranges=can_narrow(intent),
            detail=name is not None,
            indexed=dialect.indexed,
        ),
        Caution(
            against_pages,
            cache(partial(_against_ties, intent, params, profile, sees_boosts=bool(name))),
            frozenset(source.pinned_slots),
            expects_leaks=source.leaky_filters,
            bounds_bias=_bounds_bias(intent, profile),
        ),
        detail_sql=detail_sql,
        always_detail=is_hashed and all(item.sql in sort_keys for item in intent.items),
        all_columns=f"{name}.*" if name else None,
        boost=boost_term(table, dialect) if name and has_open_ended_boost else None,
    )


def _name_of_rows(intent: Intent) -> str | None:
    """What the statement calls its table, if each of its rows is one of that table's."""
    if intent.table is None or intent.grouped or intent.distinct:
        return None
    alias = intent.table.args.get("alias")
    name = alias.this if alias else intent.table.this
    if not name.quoted:
        return str(name.name)
    return None if "." in name.name else identifier(name.name, intent.dialect)  # DuckDB renames a file.


def _tables(intent: Intent, profile: Profile) -> list[Table]:
    """The profile's entries for the tables that the statement names."""
    entries = [profile.table(name, schema) for schema, name in sorted(intent.table_names)]
    return [entry for entry in entries if entry]


def _bounds_bias(intent: Intent, profile: Profile) -> bool:
    """A boost that is an expression has no bound, unless a catalog shows its range."""
    rules = [(table, rule) for table in _tables(intent, profile) for rule in table.bias]
    return bool(rules) and all(isinstance(rule.boost, float) or table.data for table, rule in rules)


def _against_ties(intent: Intent, params: Any, profile: Profile, *, sees_boosts: bool) -> str | None:
    """What the profile says against a proof by two blocks."""
    source = profile.source
    if source.require_complete_pages:
        return "the profile has require_complete_pages"
    if source.ignores_order:
        return "the source ignores ORDER BY"
    if source.leaky_filters and intent.filter_sql and not intent.filter_is_portable:
        return UNCHECKED_LEAKS
    tables = _tables(intent, profile)
    if shifted := _shifted_column(intent, tables):
        return f"the source shifts {shifted} before it sorts"
    if not any(table.bias for table in tables):
        return None
    if source.unit == "ranks":
        return "boosts in ranks may exceed half the list"

    from coi_middleware.sources.database.spread import believed_spread

    spread, is_open_ended = believed_spread(intent, params, profile, tables)
    if spread >= TOO_WIDE:
        return f"the profile's boosts have a spread of {spread:.2g}, and a tie needs less than 0.5"
    if is_open_ended and not sees_boosts:
        return "a boost is an expression, and there is no catalog to tell its range"
    return None


def _shifted_column(intent: Intent, tables: list[Table]) -> str | None:
    """A name may reach ORDER BY through an alias or a subquery, so any mention of it counts."""
    names = {node.name.casefold() for node in intent.select.find_all(exp.Column)}
    shifts = (shift for table in tables for shift in table.shift)
    return next((shift.column for shift in shifts if shift.column.casefold() in names), None)
