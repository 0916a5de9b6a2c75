"""The paper's pipeline, from the rows of a catalog to a statement."""

from __future__ import annotations

from dataclasses import replace

from coi_middleware.core.buckets import refine
from coi_middleware.profile import Buckets
from coi_middleware.rewriting.planner.analyse import Setting
from coi_middleware.rewriting.planner.base import base_ranking
from coi_middleware.rewriting.planner.choose import choose
from coi_middleware.rewriting.planner.constraints import delta_constraints
from coi_middleware.rewriting.planner.domain import rank_domain
from coi_middleware.rewriting.planner.influence import judge_influence
from coi_middleware.rewriting.planner.merge import merge_blocks
from coi_middleware.rewriting.rewriter.case import Written, write_case


def run_stages(setting: Setting) -> Written:
    """Every strategy takes these steps. In `choose`, it says what may take the place of the DP's blocks."""
    domain = rank_domain(setting)
    constrained = delta_constraints(domain)  # Algorithms 2 and 3
    judged = judge_influence(constrained)
    based = base_ranking(judged)
    merged = merge_blocks(based)  # Algorithm 4
    chosen = choose(merged)
    return write_case(chosen)


def run_pipeline(setting: Setting) -> Written:
    """Run the stages once, or with ever finer buckets where the profile gives time to refine them."""
    timed = {key: one for key, one in setting.buckets.items() if one.method == "dyadic" and not one.count}
    if not timed:
        return run_stages(setting)

    def with_buckets(count: int) -> Written:
        finer = dict.fromkeys(timed, Buckets(method="dyadic", count=count))
        return run_stages(replace(setting, buckets=setting.buckets | finer))

    values = max(2, int(setting.groups.codes[list(timed)].max()) + 1)
    levels = refine(with_buckets, values, min(one.seconds for one in timed.values()))
    return max((level.result for level in levels), key=lambda written: written.winner.recall)
