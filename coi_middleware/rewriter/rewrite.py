"""One statement in, one statement out, with nothing changed but its ORDER BY."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from coi_middleware.cache import Cache
from coi_middleware.catalog.stamp import stamp
from coi_middleware.errors import ArgumentError, SqlError
from coi_middleware.profile import Profile, ProfileLike, Table, as_profile
from coi_middleware.profile.lookup import table_entry
from coi_middleware.rewriter.render import block_arms, offset_keys, order_terms
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import Dialect, dialect_named
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.parameters import MARKER, uses_percent
from coi_middleware.sql.parse import Declined, check_size

if TYPE_CHECKING:
    from coi_middleware.planner.analyse import Analysis

log = logging.getLogger("coi_middleware")


@dataclass(frozen=True)
class Block:
    """Rows that the rewritten statement ties. The last block, which has the rest, has no condition."""

    condition: str | None
    rows: float
    """As the catalog estimates them."""


@dataclass(frozen=True)
class Plan:
    sql: str
    """The statement to send: the original, byte for byte, unless `changed`."""
    changed: bool
    reason: str
    blocks: tuple[Block, ...] = ()
    recall_before: float | None = None
    recall_after: float | None = None
    """The predicted share of the wanted rows on the page, where there is a catalog to predict from."""


_plans: Cache[Plan] = Cache()


def rewrite(sql: str, profile: ProfileLike = None, dialect: str = "duckdb", *, params: Any = None) -> Plan:
    """Rewrite the ORDER BY of a ranked SELECT so that a biased source returns more of the rows asked for.

    No source is contacted. Placeholders stay where they are; `params` lets the planner see their values.
    Raises SqlError for malformed SQL. Anything else that cannot be improved comes back unchanged.
    """
    if not isinstance(sql, str):
        raise ArgumentError(f"expected SQL as text, not {type(sql).__name__}")
    profile, facts = as_profile(profile), dialect_named(dialect)
    stamps = tuple(stamp(table) for table in profile.tables.values())
    settings = profile.model_dump_json()
    key = (sql, facts.name, settings, stamps)
    if params is not None or (plan := _plans.get(key)) is None:
        plan = make_plan(sql, profile, facts, params)[0]
        log.debug("%s: %s", "rewritten" if plan.changed else "passed on", plan.reason)
        if params is None:
            _plans.put(key, plan, len(sql) + len(settings))
    return plan


def make_plan(
    sql: str, profile: Profile, dialect: Dialect, params: Any
) -> tuple[Plan, Intent | None, Analysis | None]:
    """The plan, and as much of the reasoning as was reached."""
    intent = None
    try:
        intent = _read(sql, profile, dialect, params)
        _check_rewritable(intent, profile)
        return _planned(sql, intent, profile, params)
    except Declined as declined:
        return Plan(sql, False, str(declined)), intent, None


def _read(sql: str, profile: Profile, dialect: Dialect, params: Any) -> Intent:
    check_size(sql)
    percent = uses_percent(sql, dialect)
    try:
        intent = read_intent(sql, dialect, percent=percent, pure=profile.source.pure_functions)
    except SqlError:
        if dialect.name == "duckdb" and _duckdb_parses(sql):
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


def _check_rewritable(intent: Intent, profile: Profile) -> None:
    if profile.source.ignores_order:
        raise Declined("the source ignores ORDER BY")
    if MARKER.search(" ".join([intent.order_sql, *(key.sql for key in intent.keys)])):
        raise Declined(
            "copying a sort key that holds a parameter would shift the others; connect() can do it"
        )
    if intent.distinct and intent.dialect.distinct_sorts_by_output:
        raise Declined("this engine sorts DISTINCT rows only by what is selected; connect() can do it")


def _planned(sql: str, intent: Intent, profile: Profile, params: Any) -> tuple[Plan, Intent, Analysis | None]:
    # DuckDB and numpy are loaded only once there is a statement to plan.
    from coi_middleware.planner.analyse import analyse

    table, source = table_entry(intent, profile) or Table(), profile.source
    keys = offset_keys(intent.keys, table, intent.dialect)
    if keys != intent.keys and not source.offset_shifts:
        raise Declined("the source shifts a sort key, and would misread a cut on it; set offset_shifts")
    offset_only = [ranges.term(key.sql, key, intent.dialect) for key in keys] if keys != intent.keys else None
    try:
        analysis = analyse(intent, params, profile)
    except Declined:
        if not offset_only:
            raise
        analysis = None
    if offset_only and (analysis is None or len(analysis.choice.layout.ends) == 1):
        return Plan(_spliced(intent, offset_only), True, "the source's shift is offset"), intent, analysis
    assert analysis is not None
    choice, limit = analysis.choice, intent.window(params)[1]
    cut_short = limit is not None and analysis.offset + limit > analysis.depth
    note = f"; the page ends at row {analysis.depth}, and connect() can go past it" if cut_short else ""
    if len(choice.layout.ends) == 1:
        reason = f"no rewrite is predicted to beat its recall of {choice.before:.2f}{note}"
        return Plan(sql, False, reason, (), choice.before, choice.before), intent, analysis

    arms = block_arms(intent, keys, analysis, leaky=source.leaky_filters and intent.filter_is_portable)
    conditions = [intent.masked.restore(" OR ".join(block)) for block in arms]
    starts = (0, *choice.layout.ends)
    blocks = tuple(
        Block(condition, float(analysis.cells.rows[start:end].sum()))
        for condition, start, end in zip([*conditions, None], starts, choice.layout.ends, strict=False)
    )
    guess = "" if analysis.local.knows_bias else " under an unknown bias"
    gain = f"predicted recall{guess} goes from {choice.before:.2f} to {choice.after:.2f}"
    reason = f"{len(blocks)} blocks; {gain}{note}"
    rewritten = _spliced(intent, order_terms(intent, keys, analysis, arms, table))
    return Plan(rewritten, True, reason, blocks, choice.before, choice.after), intent, analysis


def _spliced(intent: Intent, terms: list[str]) -> str:
    clauses = intent.clauses
    start, end = clauses.terms[0][0].start, clauses.terms[-1][-1].end + 1
    # `ORDER BY(x)LIMIT 3` needs no spaces, but a CASE does.
    before, after = clauses.text[:start], clauses.text[end:]
    text = before + " " * before[-1].isalnum() + ", ".join(terms) + " " * after[:1].isalnum() + after
    return intent.masked.restore(text)
