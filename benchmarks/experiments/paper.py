"""The paper's three experiments, on our implementation."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial

import numpy as np

import coi_middleware as coi
from benchmarks import workload
from benchmarks.core_speed import CLASSES, Floats, fast_partition, paper_trustworthy
from benchmarks.experiments.experiment import RECALL, SECONDS, Experiment, Point
from benchmarks.timing import best_of, first_plan, forget_catalogs
from benchmarks.workload import Case, Data
from coi_middleware.core import trustworthy
from coi_middleware.core.buckets import dyadic
from coi_middleware.core.constraints import summarise_constraints
from coi_middleware.rewriting.planner.analyse import read_setting
from coi_middleware.rewriting.planner.constraints import delta_constraints
from coi_middleware.rewriting.planner.domain import rank_domain
from coi_middleware.rewriting.planner.influence import judge_influence
from coi_middleware.rewriting.planner.options import Options
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.intent import read_intent

K, SPREAD, STATEMENTS = 80, 0.25, 2
TABLES = [*workload.TABLES, "amazon"]
BUCKETED = {"flights": "price", "pricerunner": "model", "compas": "age", "amazon": "price"}
MOST_BUCKETS = 4096


def _profile(case: Case, **entry: object) -> coi.Profile:
    table = {"data": case.data.path, "key": "id", **entry}
    return case.data.profile(case.rules(SPREAD), table, page_size=K)


def detect(sql: str, profile: coi.Profile) -> None:
    """From the file to the influence verdict and the δ-constraints, with no choice of blocks."""
    forget_catalogs()
    setting = read_setting(read_intent(sql, DUCKDB), None, profile, Options())
    judge_influence(delta_constraints(rank_domain(setting)))


def by_attributes(data: Data, seed: int) -> Iterator[Point]:
    order = random.Random(seed).sample(workload.RANKING[data.name], 3)
    for count in (1, 2, 3):
        for case in workload.cases(data, STATEMENTS, seed, order[:count]):
            sql, profile = case.sql(K), _profile(case)
            for series, work in (("detect an influential query", detect), ("plan the best one", first_plan)):
                yield Point(SECONDS, series, count, best_of(partial(work, sql, profile), 3))


def by_length(data: Data, seed: int) -> Iterator[Point]:
    rng = np.random.default_rng(seed)
    for share in (0.01, 0.03, 0.1, 0.3, 1):
        z = round(share * data.count())
        page = (rng.uniform(0, z, K), z, 0.0, float(z))
        yield Point(SECONDS, "core.trustworthy", z, best_of(partial(trustworthy, *page), 3, calls=50))
        yield Point(SECONDS, "the O(kz) form in numpy", z, best_of(partial(paper_trustworthy, *page), 1))


def by_buckets(data: Data, seed: int) -> Iterator[Point]:
    column = BUCKETED[data.name]
    found = data.rows(f"SELECT count(*) FROM {data.name} GROUP BY {column} ORDER BY {column} DESC")
    rows = [float(count) for (count,) in found]
    counts = [2**power for power in range(1, 13) if 2 ** (power - 1) < min(len(rows), MOST_BUCKETS)]
    for case in workload.cases(data, STATEMENTS, seed, [column]):
        yield from _planned_in_buckets(case, counts)
    for count in counts:
        sizes = np.add.reduceat(rows, [0, *dyadic(len(rows), count)[:-1]])
        yield from _every_bucket(sizes, count, np.random.default_rng(seed))


def _planned_in_buckets(case: Case, counts: list[int]) -> Iterator[Point]:
    sql, truth = case.sql(K), case.truth(K)
    source, recalls = case.source(case.rules(SPREAD), {"key": "id"}, page_size=K), dict[str, float]()

    def recall(text: str) -> float:
        if text not in recalls:
            recalls[text] = workload.recall(workload.run(source, text), truth)
        return recalls[text]

    automatic = coi.rewrite(sql, _profile(case)).sql
    for count in counts:
        profile = _profile(case, buckets={case.keys[0]: {"method": "dyadic", "count": count}})
        plan = partial(first_plan, sql, profile)
        yield Point(RECALL, "rewrite, in so many buckets", count, recall(plan().sql))
        yield Point(RECALL, "rewrite, no buckets set", count, recall(automatic))
        yield Point(RECALL, "plain", count, recall(sql))
        yield Point(SECONDS, "rewrite, in so many buckets", count, best_of(plan, 1))


def _every_bucket(sizes: Floats, count: int, rng: np.random.Generator) -> Iterator[Point]:
    """As the paper has it: every bucket is a cell with a random bias of its own, and none is coarsened."""
    z, before = round(sizes.sum()), sizes.cumsum() - sizes
    biases = rng.uniform(0, 1, len(sizes))
    detecting = best_of(partial(summarise_constraints, before.astype(int) + 1, biases * z, z), 1)
    weights = sizes[:, None] * np.eye(CLASSES)[(biases * CLASSES).astype(int)]
    wanted = weights * ((K - before) / sizes).clip(0, 1)[:, None]
    merging = best_of(partial(fast_partition, weights, wanted, np.arange(CLASSES) * z / CLASSES), 1)
    yield Point(SECONDS, "δ-constraints of every bucket", count, detecting)
    yield Point(SECONDS, "the same, and the merge DP", count, detecting + merging)


EXPERIMENTS = [
    Experiment("attributes", "Time against sort keys", "sort keys", False, TABLES, by_attributes),
    Experiment("trust", f"Algorithm 1 against the list's length, at k = {K}", "z", True, TABLES, by_length),
    Experiment(
        "buckets",
        "Recall (simulated source) and time against dyadic buckets",
        "buckets",
        True,
        [*BUCKETED],
        by_buckets,
    ),
]
