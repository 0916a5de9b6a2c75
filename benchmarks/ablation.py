"""The pipeline with one of its stages taken out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

from coi_middleware.core.influence import Influence
from coi_middleware.rewriting.catalog.groups import ValueGroups, read_groups
from coi_middleware.rewriting.catalog.local import LocalIntent
from coi_middleware.rewriting.planner import analyse
from coi_middleware.rewriting.planner.base import Based
from coi_middleware.rewriting.planner.constraints import Constrained
from coi_middleware.rewriting.planner.influence import Judged
from coi_middleware.rewriting.planner.merge import Merged
from coi_middleware.rewriting.planner.predict import BlockChoice, predicted_recall
from coi_middleware.rewriting.rewriter import pipeline


def _always_split(judged: Judged) -> Based:
    return Based(**vars(judged), base_ranks=judged.starts, splits_tie=judged.cells.split is not None)


def _never_judge(constrained: Constrained) -> Judged:
    return Judged(**vars(constrained), influence=Influence("unknown", "not judged", "It was not asked."))


def _never_split(judged: Judged) -> Based:
    return Based(**vars(judged), base_ranks=judged.ranks, splits_tie=False)


def _never_merge(based: Based) -> Merged:
    before = predicted_recall(
        based.scenarios, BlockChoice.unchanged(len(based.cells)), based.offset, based.depth
    )
    return Merged(**vars(based), before=before, solution=None)


STAGES: dict[str, tuple[str, Callable[[Any], object]]] = {
    "the constraints": ("base_ranking", _always_split),
    "the influence test": ("judge_influence", _never_judge),
    "the choice of base": ("base_ranking", _never_split),
    "the merge DP": ("merge_blocks", _never_merge),
}
"""For each stage, the function that acts on it, and what stands in for that."""


def without(stage: str | None) -> AbstractContextManager[object]:
    return patch.object(pipeline, *STAGES[stage]) if stage else nullcontext()


@contextmanager
def reading_once() -> Iterator[None]:
    """Variants of one plan read the same rows of the catalog, which is most of their time."""
    read: dict[object, ValueGroups] = {}

    def remembered(local: LocalIntent, depth: int, **options: bool) -> ValueGroups:
        key = (local.catalog, local.rows, local.order, depth, *options.values())
        if key not in read:
            read[key] = read_groups(local, depth, **options)
        return read[key]

    with patch.object(analyse, "read_groups", remembered):
        yield
