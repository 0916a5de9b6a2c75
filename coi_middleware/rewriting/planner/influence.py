"""Stage 3, influence: whether any order can change what the source returns."""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.core.influence import Influence, influence
from coi_middleware.rewriting.planner.constraints import Constrained

IGNORES_ORDER = Influence(
    "not influential", "the profile", "The source ignores ORDER BY.", classes_fixed=True
)


@dataclass(frozen=True)
class Judged(Constrained):
    influence: Influence

    @property
    def futile(self) -> bool:
        """Whether no ORDER BY can bring more of the wanted rows than the user's own."""
        if self.source.ignores_order:
            return True
        if self.leaks:
            return False  # The verdict knows only the rows that match, and a CASE also holds back the others.
        # With the classes fixed, an order acts only inside each, where the user's own is the best.
        settled = self.influence.classes_fixed and self.certain and not self.offset
        return settled or self.influence.verdict == "not influential"


def judge_influence(constrained: Constrained) -> Judged:
    return Judged(**vars(constrained), influence=_verdict(constrained))


def _verdict(constrained: Constrained) -> Influence:
    local, groups = constrained.local, constrained.groups
    if constrained.source.ignores_order:
        return IGNORES_ORDER
    if not local.knows_bias:
        return influence([], constrained.length, None, constrained.depth)
    verdict = influence(groups.boost * constrained.unit, constrained.length, groups.weight, constrained.depth)
    length_unknown = local.catalog.declared and not constrained.table.rows
    if verdict.verdict == "not influential" and constrained.in_ranks and length_unknown:
        reason = "Boosts are in ranks, and the profile does not say how many rows the table has."
        return Influence("unknown", "unknown counts", reason)
    return verdict
