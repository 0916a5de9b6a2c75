"""One statement in, one statement out."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from coi_middleware.cache import Cache
from coi_middleware.errors import ArgumentError, SqlError
from coi_middleware.profile import Profile, ProfileLike, Table, as_profile
from coi_middleware.profile.lookup import table_entry
from coi_middleware.rewriting.catalog.stamp import stamp
from coi_middleware.rewriting.planner.options import Options
from coi_middleware.rewriting.rewriter.plan import Plan
from coi_middleware.rewriting.rewriter.render import offset_keys
from coi_middleware.rewriting.rewriter.splice import check_narrowable, spliced
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import DUCKDB, Dialect, dialect_named
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.parameters import MARKER, uses_percent
from coi_middleware.sql.parse import Declined, check_size

if TYPE_CHECKING:
    from coi_middleware.rewriting.rewriter.case import Written

__all__ = ["Plan", "check_text", "make_plan", "rewrite"]

log = logging.getLogger("coi_middleware")

_plans: Cache[Plan] = Cache()
_DEFAULTS = Options()


def rewrite(
    sql: str,
    profile: ProfileLike = None,
    dialect: str = "duckdb",
    *,
    params: Any = None,
    strategy: str = "auto",
    score: str = "recovered",
) -> Plan:
    """Rewrite a ranked SELECT so that a biased source returns more of the rows asked for.

    No source is contacted. What cannot be improved comes back unchanged, with the reason.

    Args:
        sql: One statement. Its placeholders stay where they are.
        profile: What is known of the source: a Profile, a mapping or the path of a TOML file. The
            statement's table needs `data` or `domains` there.
        dialect: The SQL that the statement and the source speak.
        params: The placeholders' values, so that the planner can apply the filter.
        strategy: "paper" sends the merge DP's blocks. "auto" lets another ORDER BY replace them if it is
            predicted to do better. "filter" narrows WHERE at the cut, which holds under any bias, but
            loses rows if the catalog is wrong.
        score: What the merge DP maximises: the wanted rows "recovered", or the paper's "quadratic" utility.

    Raises:
        SqlError: The statement is malformed.
        ArgumentError: The dialect, strategy or score is unknown, or `params` do not fit.
        ProfileError, CatalogError: The profile or its data cannot be used.

    Example:
        >>> sql = "SELECT model FROM headphones ORDER BY rating DESC LIMIT 2"
        >>> plan = rewrite(sql, "examples/headphones.toml")
        >>> plan.sql
        'SELECT model FROM headphones ORDER BY CASE WHEN rating >= 4.6 THEN 1 ELSE 2 END LIMIT 2'
        >>> plan.strategy, len(plan.constraints)
        ('paper', 6)
        >>> rewrite(sql, "examples/headphones.toml", strategy="filter").sql
        'SELECT model FROM headphones WHERE rating >= 4.6 ORDER BY rating DESC LIMIT 2'
    """
    check_text(sql)
    profile, facts, options = as_profile(profile), dialect_named(dialect), Options(strategy, score)
    stamps = tuple(stamp(table) for table in profile.tables.values())
    settings = profile.model_dump_json()
    key = (sql, facts.name, options, settings, stamps)
    if params is not None or (plan := _plans.get(key)) is None:
        plan = make_plan(sql, profile, facts, params, options)[0]
        log.debug("%s: %s", "rewritten" if plan.changed else "passed on", plan.reason)
        if params is None:
            _plans.put(key, plan, len(sql) + len(settings))
    return plan


def check_text(sql: object) -> None:
    if not isinstance(sql, str):
        raise ArgumentError(f"expected SQL as text, not {type(sql).__name__}")


def make_plan(
    sql: str, profile: Profile, dialect: Dialect, params: Any, options: Options = _DEFAULTS
) -> tuple[Plan, Intent | None, Written | None]:
    """The plan, and as much of the reasoning as was reached."""
    intent = None
    if options.strategy == "filter" and profile.source.leaky_filters:
        options = replace(options, strategy="auto")  # Promoted rows would pass a narrower WHERE too.
    try:
        intent = _read(sql, profile, dialect, params)
        if profile.source.ignores_order and options.strategy != "filter":
            reason = "no order can influence the source: it ignores ORDER BY"
            return Plan(sql, False, reason, strategy="unchanged"), intent, None
        _check_rewritable(intent, options)
        plan, written = _planned(sql, intent, profile, params, options)
    except Declined as declined:
        return Plan(sql, False, str(declined)), intent, None
    return plan, intent, written


def _read(sql: str, profile: Profile, dialect: Dialect, params: Any) -> Intent:
    check_size(sql)
    percent = uses_percent(sql, dialect)
    try:
        intent = read_intent(sql, dialect, percent=percent, pure=profile.source.pure_functions)
    except SqlError:
        if dialect is DUCKDB and _duckdb_parses(sql):
            raise Declined("it uses syntax that could not be analysed") from None
        raise
    if params is not None:
        intent.masked.check(params)
    return intent


def _duckdb_parses(sql: str) -> bool:
    import duckdb

    try:
        with duckdb.connect(config={"enable_external_access": False}) as scratch:
            return bool(scratch.extract_statements(sql))
    except duckdb.Error:
        return False


def _check_rewritable(intent: Intent, options: Options) -> None:
    if MARKER.search(" ".join([intent.order_sql, *(key.sql for key in intent.keys)])):
        raise Declined(
            "copying a sort key that holds a parameter would shift the others; connect() can do it"
        )
    if intent.distinct and intent.dialect.distinct_sorts_by_output:
        raise Declined("this engine sorts DISTINCT rows only by what is selected; connect() can do it")
    if options.strategy == "filter":
        check_narrowable(intent)


def _planned(
    sql: str, intent: Intent, profile: Profile, params: Any, options: Options
) -> tuple[Plan, Written | None]:
    # DuckDB and numpy are loaded only once there is a statement to plan.
    from coi_middleware.rewriting.planner.analyse import NothingToLose, read_setting
    from coi_middleware.rewriting.rewriter.pipeline import run_pipeline

    offset_only = _offset_only(intent, profile)
    try:
        written = run_pipeline(read_setting(intent, params, profile, options))
    except Declined as declined:
        if offset_only:
            return offset_only, None
        if isinstance(declined, NothingToLose):
            return Plan(sql, False, str(declined), strategy="unchanged"), None
        raise
    if written.plan.changed:
        return written.plan, written
    return offset_only or replace(written.plan, sql=sql, delta_query=written.constraints), written


def _offset_only(intent: Intent, profile: Profile) -> Plan | None:
    """Where the source shifts a sort key: the user's order with the shift added back, and no blocks."""
    keys = offset_keys(intent.keys, table_entry(intent, profile) or Table(), intent.dialect)
    if keys == intent.keys:
        return None
    if not profile.source.offset_shifts:
        raise Declined("the source shifts a sort key, and would misread a cut on it; set offset_shifts")
    terms = [ranges.term(key.sql, key, intent.dialect) for key in keys]
    return Plan(spliced(intent, terms), True, "the source's shift is offset", strategy="offset")
