"""Stage 6, the CASE: the chosen blocks as a statement, and the plan that holds it."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

from coi_middleware.rewriting.planner.choose import Chosen
from coi_middleware.rewriting.planner.domain import RankDomain
from coi_middleware.rewriting.planner.predict import BlockChoice
from coi_middleware.rewriting.rewriter.cuts import cut_at
from coi_middleware.rewriting.rewriter.plan import BaseRanking, Block, Plan
from coi_middleware.rewriting.rewriter.render import boost_term, offset_keys
from coi_middleware.rewriting.rewriter.splice import spliced
from coi_middleware.sql import ranges
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parameters import MARKER

Arms = list[list[str]]
"""For each block but the last, the WHEN conditions that take its rows once earlier blocks have theirs."""


@dataclass(frozen=True)
class Written(Chosen):
    plan: Plan


def write_case(chosen: Chosen) -> Written:
    layout = chosen.winner.layout
    changed = not layout.is_unchanged
    plan = Plan(
        sql=statement_for(chosen, layout),
        changed=changed,
        reason=_reason(chosen),
        blocks=blocks_of(chosen, layout) if changed else (),
        recall_before=chosen.before,
        recall_after=chosen.winner.recall,
        strategy=chosen.winner.name,
        base=_base(chosen),
        delta_query=chosen.constraints,
    )
    return Written(**vars(chosen), plan=plan)


def statement_for(domain: RankDomain, layout: BlockChoice) -> str:
    """The user's statement, with the order and the filter that the layout stands for."""
    intent = domain.intent
    if layout.is_unchanged:
        return spliced(intent)
    arms, condition = _arms(domain, layout), None
    if layout.narrowed:
        # A source shifts a value where it sorts by it, and not where it filters.
        condition = cut_at(domain, intent.keys, layout.ends[-2]).condition()
        arms.pop()  # The last block is empty, so the one before it needs no arm.
        if not arms and _keys(domain) == intent.keys:
            return spliced(intent, condition=condition)
    return spliced(intent, _order_terms(domain, layout, arms), condition)


def blocks_of(domain: RankDomain, layout: BlockChoice) -> tuple[Block, ...]:
    conditions = [domain.intent.masked.restore(" OR ".join(arms)) for arms in _arms(domain, layout)]
    blocks = []
    for condition, (start, end) in zip([*conditions, None], pairwise((0, *layout.ends)), strict=True):
        # The list's length is counted even where its tail is sampled, so the rest is known too.
        is_rest = condition is None and domain.local.catalog.exact and domain.exact[:start].all()
        exact = bool(is_rest or domain.exact[start:end].all())
        blocks.append(Block(condition, round(float(domain.cells.rows[start:end].sum()), 6), exact))
    return tuple(blocks)


def _keys(domain: RankDomain) -> list[SortKey]:
    """The keys as ORDER BY must name them."""
    return offset_keys(domain.intent.keys, domain.table, domain.intent.dialect)


def _arms(domain: RankDomain, layout: BlockChoice) -> Arms:
    own_filter = domain.intent.filter_sql
    guard = f"({own_filter}) AND " if domain.leaks and own_filter and not MARKER.search(own_filter) else ""
    keys, blocks, earlier = _keys(domain), [], set[str]()
    for end in layout.ends[:-1]:
        arms = [guard + arm for arm in cut_at(domain, keys, end).arms()]
        blocks.append([arm for arm in arms if arm not in earlier])
        earlier.update(arms)
    return blocks


def _order_terms(domain: RankDomain, layout: BlockChoice, blocks: Arms) -> list[str]:
    keys, dialect = _keys(domain), domain.intent.dialect
    if not blocks and layout.ranked_head:
        return [ranges.term(key.sql, key, dialect) for key in keys]
    if not blocks:
        return [f"CASE WHEN {keys[0].sql} IS NULL THEN 1 ELSE 1 END"]  # Some engines refuse a constant.
    whens = " ".join(f"WHEN {arm} THEN {number}" for number, arms in enumerate(blocks, 1) for arm in arms)
    terms = [f"CASE {whens} ELSE {len(blocks) + 1} END"]
    if layout.ranked_head:
        terms += ranges.ranked_within(keys, " OR ".join(blocks[0]), dialect)
    if layout.counter_order:
        wanted = " OR ".join(arm for arms in blocks for arm in arms)
        terms.append(f"CASE WHEN {wanted} THEN 0 ELSE {boost_term(domain.table, dialect)} END")
    return terms


def _base(chosen: Chosen) -> BaseRanking:
    restore = chosen.intent.masked.restore
    ranks = tuple(chosen.base_ranks[chosen.constraints.cells].tolist())
    order = restore(chosen.intent.order_sql)
    if not chosen.splits_tie:
        return BaseRanking(order, None, ranks)
    split = restore(cut_at(chosen, chosen.intent.keys, chosen.cells.split_cell + 1).within_tie())
    return BaseRanking(f"{order}, CASE WHEN {split} THEN 1 ELSE 2 END", split, ranks)


def _reason(chosen: Chosen) -> str:
    layout, before = chosen.winner.layout, chosen.before
    if layout.is_unchanged and chosen.futile:
        why = chosen.influence.reason
        outcome = f"no order can influence the source in your favour: {why[0].lower()}{why[1:-1]}"
    elif layout.is_unchanged:
        outcome = f"no rewrite is predicted to beat its recall of {before:.2f}"
    else:
        count = len(layout.ends)
        change = "WHERE narrowed at the cut" if layout.narrowed else f"{count} block{'s' * (count > 1)}"
        guess = "" if chosen.local.knows_bias else " under an unknown bias"
        outcome = f"{change}; predicted recall{guess} goes from {before:.2f} to {chosen.winner.recall:.2f}"
    if chosen.spreads_evenly:
        outcome += ", if rows are spread evenly over the domains"
    if chosen.limit is not None and chosen.offset + chosen.limit > chosen.depth:
        outcome += f"; the page ends at row {chosen.depth}, and connect() can go past it"
    return outcome
