"""How far apart the profile's own rules put the boosts. It can only ever withhold a certificate."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from sqlglot import exp

from coi_middleware.cache import Cache
from coi_middleware.errors import CatalogError, ProfileError
from coi_middleware.profile import Profile, Table
from coi_middleware.sql.expressions import row_expression
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

# Where boosts are shares and the list's length is unknown, any long list gives the same verdict.
_LONG_LIST = 10**6
_MOST_CLASSES = 2_000
_SURELY_NARROW = 0.49  # Rules that add up to less need no closer look.

_levels: Cache[list[float]] = Cache(entries=64)


def believed_spread(intent: Intent, params: Any, profile: Profile, tables: list[Table]) -> tuple[float, bool]:
    """The spread, and whether a boost is an expression whose range nothing in the profile bounds."""
    rules = [rule for table in tables for rule in table.bias]
    constant = all(isinstance(rule.boost, float) for rule in rules)
    most = sum(abs(rule.boost) for rule in rules if rule.when and isinstance(rule.boost, float))
    if constant and most < _SURELY_NARROW:
        return most, False
    spread = sum(levels[-1] - levels[0] for levels in map(_constant_levels, tables))
    if classes := _classes_in_catalog(intent, params, profile):
        return max(spread, classes[2]), False
    return spread, not constant


def boost_range(
    intent: Intent, params: Any, profile: Profile, table: Table
) -> tuple[float, float, int] | None:
    """The least and greatest boost, and the length of the list."""
    if classes := _classes_in_catalog(intent, params, profile):
        boosts, counts, extent = classes
        return boosts[0] - extent, boosts[0], round(sum(counts))
    if not all(isinstance(rule.boost, float) for rule in table.bias) or profile.source.unit == "ranks":
        return None
    levels, common = _constant_levels(table), sum(float(rule.boost) for rule in table.bias if not rule.when)
    return levels[0] + common, levels[-1] + common, _LONG_LIST


def _classes_in_catalog(
    intent: Intent, params: Any, profile: Profile
) -> tuple[list[float], list[float], float] | None:
    """The boosts of the matching rows, the rows of each, and their spread."""
    from coi_middleware.rewriting.planner.analyse import local_intent

    with suppress(Declined, CatalogError, ProfileError):
        local = local_intent(intent, params, profile)
        found = local.catalog.query(
            f"SELECT coi_boost, sum(coi_weight), max(coi_boost) OVER () - min(coi_boost) OVER () "
            f"FROM {local.rows} WHERE isfinite(coi_boost) GROUP BY 1 ORDER BY 1 DESC LIMIT {_MOST_CLASSES}"
        )
        if found and local.knows_bias:
            return [row[0] for row in found], [float(row[1]) for row in found], found[0][2]
    return None


def _constant_levels(table: Table) -> list[float]:
    """The sums that the rules with a fixed boost can reach, in ascending order.

    Rules on one column usually exclude each other, so they are tried on rows made up from their literals.
    """
    from coi_middleware.rewriting.catalog.store import Catalog

    fixed = Table(bias=[rule for rule in table.bias if rule.when and isinstance(rule.boost, float)])
    key = fixed.model_dump_json()
    if (levels := _levels.get(key)) is None:
        amounts = [float(rule.boost) for rule in fixed.bias]
        try:
            catalog = Catalog("rules", Table(domains=_telling_values(fixed) or {"none": [0]}))
            levels = [
                level for (level,) in catalog.query(f"SELECT DISTINCT {fixed.boost_sql()} FROM coi_rows")
            ]
        except CatalogError:
            levels = [sum(min(amount, 0) for amount in amounts), sum(max(amount, 0) for amount in amounts)]
        # A rule that no made-up row met may still be met alone.
        extremes = [min([0, *amounts]), max([0, *amounts])]
        levels = sorted({*levels, *(one for one in extremes if not min(levels) <= one <= max(levels))})
        _levels.put(key, levels, len(key))
    return levels


def _telling_values(table: Table) -> dict[str, Any]:
    literals: dict[str, list[exp.Literal]] = {}
    for rule in table.bias:
        for column in row_expression(rule.when or "true").find_all(exp.Column):
            test = column.find_ancestor(exp.Predicate) or column
            literals.setdefault(column.name.lower(), []).extend(test.find_all(exp.Literal))
    domains: dict[str, Any] = {}
    for name, found in literals.items():
        if texts := [one.name.replace("%", "") for one in found if one.is_string]:
            domains[name] = ["", *texts, *(text + "~" for text in texts)]
        else:
            near = [
                sign * float(one.name) + step
                for one in found
                for sign in (1, -1)
                for step in (-1, 0, 1e-6, 1)
            ]
            domains[name] = [*map(float, range(12)), *near]
    return domains
