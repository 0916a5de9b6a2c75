"""Reading from the profile what a search may do, and what its pages can prove."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from sqlglot import exp

from coi_middleware.profile import Profile, Table
from coi_middleware.profile.lookup import table_entry
from coi_middleware.rewriter.render import boost_term
from coi_middleware.search.proof import REMEDY, TOO_WIDE, Terms
from coi_middleware.sql.followup import can_narrow
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.literals import name_in

_OPEN_ENDED = "a boost is an expression, and there is no catalog to tell its range"


def read_terms(intent: Intent, params: Any, profile: Profile) -> Terms:
    source, table = profile.source, table_entry(intent, profile) or Table()
    plain_rows = intent.table is not None and not intent.grouped and not intent.distinct
    terms = Terms(
        page_size=source.page_size,
        max_queries=source.max_queries,
        pinned=frozenset(source.pinned_slots),
        withholds=source.withhold_past is not None,
        leaks=source.leaky_filters and intent.filter_is_portable,
        can_narrow=can_narrow(intent) and not source.leaky_filters,
        can_widen=plain_rows,
        unique_key=name_in(table.key, intent.select, intent.dialect) if table.key and plain_rows else None,
    )
    weakness, futile = _why_blocks_fail(intent, params, profile)
    if weakness == _OPEN_ENDED and plain_rows:
        weakness, terms = None, replace(terms, boost=boost_term(table, intent.dialect))
    if source.trust_filters and terms.can_narrow and (weakness or not terms.withholds):
        terms = replace(terms, style="filter", trusts_filters=True)
    elif weakness and source.unit == "ranks" and terms.can_narrow and not futile:
        # Half the list is an unknown number of ranks, but a short page is proof under any boost.
        terms = replace(terms, style="filter")
    elif weakness:
        terms = replace(terms, unprovable=f"{weakness}; {REMEDY}", futile=futile)
        terms = replace(terms, style="filter") if terms.can_narrow else terms
    if source.leaky_filters and intent.filter_sql and not intent.filter_is_portable:
        return replace(
            terms, unprovable="rows leak past a filter that cannot be checked row by row", futile=True
        )
    return terms


def _why_blocks_fail(intent: Intent, params: Any, profile: Profile) -> tuple[str | None, bool]:
    """What the profile says against a proof by two blocks, and whether every order is in vain."""
    if profile.source.ignores_order:
        return "the source ignores ORDER BY, so no follow-up was sent", True
    entries = [profile.table(node.name, node.db) for node in intent.select.find_all(exp.Table)]
    tables = [entry for entry in entries if entry]
    weakness = None
    if any(table.bias for table in tables):
        from coi_middleware.backends.sql.spread import believed_bias

        belief = believed_bias(intent, params, profile, tables)
        if belief.classes_fixed:
            return "no ORDER BY can lift a row past the source's boosts, so no follow-up was sent", True
        if profile.source.unit == "ranks":
            weakness = "boosts in ranks may exceed half the list" if belief.spread else None
        elif belief.spread >= TOO_WIDE:
            weakness = (
                f"the profile's boosts have a spread of {belief.spread:.2g}, and a proof needs less than 0.5"
            )
        elif belief.open_ended:
            weakness = _OPEN_ENDED
    return _shift_in(intent, tables) or weakness, False


def _shift_in(intent: Intent, tables: list[Table]) -> str | None:
    """A name may reach ORDER BY through an alias or a subquery, so any mention of it counts."""
    shifts = [shift for table in tables for shift in table.shift]
    names = {node.name.casefold() for node in intent.select.find_all(exp.Column)} if shifts else ()
    shifted = [shift.column for shift in shifts if shift.column.casefold() in names]
    return f"the source shifts {shifted[0]} before it sorts" if shifted else None
