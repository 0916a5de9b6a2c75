"""What the planner is asked, and the rows of the catalog that bear on it."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from sqlglot import exp

from coi_middleware.profile import Buckets, Profile, Source, Table
from coi_middleware.profile.lookup import table_entry
from coi_middleware.rewriting.catalog.agreement import check_keys_agree
from coi_middleware.rewriting.catalog.failure_cause import placing_blame
from coi_middleware.rewriting.catalog.groups import ValueGroups, read_groups
from coi_middleware.rewriting.catalog.local import LocalIntent, localise
from coi_middleware.rewriting.catalog.store import open_catalog
from coi_middleware.rewriting.planner.options import Options
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined


class NothingToLose(Declined):
    """The source returns every matching row, so the statement needs no plan."""


@dataclass(frozen=True)
class Setting:
    """The paper's interaction setting, and the input of the first stage.

    Each stage's result has the fields of the one before, and adds its own.
    """

    intent: Intent
    source: Source
    table: Table
    options: Options
    local: LocalIntent
    groups: ValueGroups
    buckets: dict[int, Buckets]
    """The buckets that the profile sets, by the index of the sort key."""
    offset: int
    limit: int | None
    depth: int
    """The position of the last row that is both wanted and on the page."""

    @property
    def length(self) -> int:
        """How many rows match: the paper's z."""
        return round(float(self.groups.weight.sum()))

    @property
    def in_ranks(self) -> bool:
        return self.source.unit == "ranks"

    @property
    def unit(self) -> int:
        """The rank positions that a boost of 1 is worth."""
        return 1 if self.in_ranks else self.length

    @property
    def spreads_evenly(self) -> bool:
        """Whether declared domains are read as the paper reads them, with no allowance for real data."""
        return self.local.catalog.declared and self.options.strategy == "paper"

    @property
    def leaks(self) -> bool:
        """Whether the source lists rows that fail WHERE, and a CASE can tell them from the others."""
        return self.source.leaky_filters and self.intent.filter_is_portable


def local_intent(intent: Intent, params: Any, profile: Profile) -> LocalIntent:
    """The intent over its table's catalog. Declines, saying what is needed, where there is none."""
    if intent.table is None or intent.grouped or intent.select.args.get("qualify"):
        raise Declined(
            "a catalog describes the rows of one table, not a join, subquery or groups; connect() needs none"
        )
    if intent.clauses.having:
        raise Declined("its HAVING cannot be tried on a catalog; connect() needs none")
    name, table = intent.table.name, table_entry(intent, profile)
    catalog = table and open_catalog(name, table)
    if not table or not catalog:
        close = [] if table else get_close_matches(name, profile.tables, n=1)
        hint = f" (the profile has {close[0]!r})" if close else ""
        raise Declined(
            f"there is no catalog for {name}{hint}: give the profile a [tables.{name}] with data or domains, "
            "or use connect(), which needs neither"
        )
    return localise(intent, params, table, catalog)


def read_setting(intent: Intent, params: Any, profile: Profile, options: Options) -> Setting:
    """Read the catalog for one statement. Declines, with the reason, where there is nothing to plan from."""
    offset, limit = intent.window(params)
    local = local_intent(intent, params, profile)
    reaches = [reach for reach in (limit and offset + limit, profile.source.page_size) if reach]
    if not reaches:
        raise NothingToLose("with no LIMIT and no page_size every row is returned anyway")
    depth = min(reaches)
    if offset >= depth:
        raise Declined("its OFFSET lies past the source's page; connect() can reach it")
    table = table_entry(intent, profile) or Table()
    buckets = _buckets(intent, table)
    check_keys_agree(intent, local.catalog)
    with placing_blame(local):
        groups = read_groups(local, depth, in_ranks=profile.source.unit == "ranks", with_codes=bool(buckets))
    if not groups.values:
        raise Declined("no row of the catalog matches it")
    return Setting(intent, profile.source, table, options, local, groups, buckets, offset, limit, depth)


def _buckets(intent: Intent, table: Table) -> dict[int, Buckets]:
    chosen = {name.casefold(): buckets for name, buckets in table.buckets.items()}
    names = [key.node.name.casefold() if isinstance(key.node, exp.Column) else None for key in intent.keys]
    return {index: chosen[name] for index, name in enumerate(names) if name is not None and name in chosen}
