"""Recall against the spread, and queries against k, on the simulator."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import coi_middleware as coi
from benchmarks import workload
from benchmarks.baselines import GetNext, fetch_and_sort
from benchmarks.experiments.experiment import QUERIES, RECALL, Experiment, Point
from benchmarks.follow_ups import PAGE, Setting, ask, get_next_queries, through_middleware
from benchmarks.workload import Case, Data
from coi_middleware.core.merge import QuadraticScore, best_partition
from coi_middleware.planner.analyse import analyse
from coi_middleware.planner.predict import Layout
from coi_middleware.planner.worlds import boost_classes
from coi_middleware.rewriter.render import block_arms, order_terms
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.intent import read_intent

K, STATEMENTS = 10, 2
SPREADS = (0, 0.05, 0.1, 0.25, 0.45, 0.6, 0.8, 1, 1.5)


def quadratic_rewrite(case: Case, profile: coi.Profile) -> str:
    """The merge DP under the paper's quadratic score, over the cells that our planner uses."""
    intent = read_intent(case.sql(K), DUCKDB)
    analysis = analyse(intent, None, profile)
    cells = analysis.cells
    labels, shifts = boost_classes(cells.part_boost * analysis.length, cells.part_rows)
    weights = np.zeros((len(cells), len(shifts)))
    np.add.at(weights, (cells.part_cell, labels), cells.part_rows)
    layout = Layout(best_partition(len(cells), QuadraticScore(weights, shifts)).ends)
    merged = replace(analysis, choice=replace(analysis.choice, layout=layout))
    arms = block_arms(intent, intent.keys, merged, leaky=False)
    terms = order_terms(intent, intent.keys, merged, arms, profile.tables[case.data.name])
    return case.sql(K).replace(f"ORDER BY {case.order}", f"ORDER BY {terms[0]}" if arms else "")


def _recalls(case: Case, spread: float, sample: dict[str, Any]) -> dict[str, float]:
    data, rules, sql, truth = case.data, case.rules(spread), case.sql(K), case.truth(K)
    source, full = case.source(rules, page_size=PAGE), {"data": data.path}
    statements = {
        "plain": sql,
        "merge by the quadratic score": quadratic_rewrite(case, data.profile(rules, full, page_size=PAGE)),
        "rewrite, 1% sample": coi.rewrite(sql, data.profile(rules, sample, page_size=PAGE)).sql,
        "rewrite": coi.rewrite(sql, data.profile(rules, full, page_size=PAGE)).sql,
        "rewrite, counter_order": coi.rewrite(
            sql, data.profile(rules, full, page_size=PAGE, counter_order=True)
        ).sql,
    }
    wrapped = ask(case, K, source, data.profile(page_size=PAGE))
    return {name: workload.recall(workload.run(source, text), truth) for name, text in statements.items()} | {
        "fetch and sort": workload.recall(fetch_and_sort(case, K, rules, wrapped.report.rows_fetched), truth),
        "connect": wrapped.recall,
        "connect, trust_filters": ask(
            case, K, source, data.profile(page_size=PAGE, trust_filters=True)
        ).recall,
        "get-next": workload.recall(GetNext(case, source, PAGE).top(K), truth),
    }


def by_spread(data: Data, seed: int) -> Iterator[Point]:
    with TemporaryDirectory() as folder:
        sample = workload.sample_of(data, 0.01, Path(folder), seed)
        for case in workload.cases(data, STATEMENTS, seed):
            for spread in SPREADS:
                for name, recall in _recalls(case, spread, sample).items():
                    yield Point(RECALL, name, spread, recall)


def by_k(data: Data, seed: int) -> Iterator[Point]:
    for case in workload.cases(data, STATEMENTS, seed):
        for k in (1, 5, 10, 20, 50, 100):
            yield Point(QUERIES, "get-next", k, get_next_queries(case, k, 0.25))
            for setting in (
                Setting("connect", k),
                Setting("connect, trust_filters", k, belief={"trust_filters": True}),
                Setting("connect, full catalog", k, catalog=True),
            ):
                outcome = through_middleware(case, setting, 0.25)
                if not (outcome.right and outcome.report.exact):
                    raise SystemExit(f"{setting.name} did not certify {case.sql(k)}: {outcome.report}")
                yield Point(QUERIES, setting.name, k, outcome.report.queries)


EXPERIMENTS = [
    Experiment(
        "spread",
        f"Recall of the top {K} against the bias (simulated source, pages of {PAGE})",
        "spread",
        False,
        workload.TABLES,
        by_spread,
    ),
    Experiment(
        "k",
        f"Queries for the exact top k (simulated source, spread 0.25, pages of {PAGE})",
        "k",
        True,
        workload.TABLES,
        by_k,
    ),
]
