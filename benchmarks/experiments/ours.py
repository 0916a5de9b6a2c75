"""Recall against the spread, and queries against k, on the simulator."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import coi_middleware as coi
from benchmarks import workload
from benchmarks.baselines import GetNext, fetch_and_sort
from benchmarks.experiments.experiment import QUERIES, RECALL, Experiment, Point
from benchmarks.follow_ups import get_next_queries
from benchmarks.sources import PAGE, ask
from benchmarks.workload import Case, Data

K, STATEMENTS = 10, 2
SPREADS = (0, 0.05, 0.1, 0.25, 0.45, 0.6, 0.8, 1, 1.5)


def _recalls(case: Case, spread: float, sample: dict[str, Any]) -> dict[str, float]:
    data, rules, sql, truth = case.data, case.rules(spread), case.sql(K), case.truth(K)
    source, full = case.source(rules, page_size=PAGE), {"data": data.path}
    statements = {
        "plain": sql,
        "merge by the quadratic score": coi.rewrite(
            sql, data.profile(rules, full, page_size=PAGE), strategy="paper", score="quadratic"
        ).sql,
        "rewrite, 1% sample": coi.rewrite(sql, data.profile(rules, sample, page_size=PAGE)).sql,
        "rewrite": coi.rewrite(sql, data.profile(rules, full, page_size=PAGE)).sql,
        "rewrite, filter": coi.rewrite(sql, data.profile(rules, full, page_size=PAGE), strategy="filter").sql,
        "rewrite, counter_order": coi.rewrite(
            sql, data.profile(rules, full, page_size=PAGE, counter_order=True)
        ).sql,
    }
    wrapped = ask(case, K, source, data.profile(page_size=PAGE))
    return {name: workload.recall(workload.run(source, text), truth) for name, text in statements.items()} | {
        "fetch and sort": workload.recall(fetch_and_sort(case, K, rules, wrapped.report.rows_fetched), truth),
        "connect": wrapped.recall,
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
    profiles = {
        "connect": data.profile(page_size=PAGE),
        "connect, full catalog": data.profile(None, {"data": data.path}, page_size=PAGE),
    }
    for case in workload.cases(data, STATEMENTS, seed):
        source = case.source(case.rules(0.25), page_size=PAGE)
        for k in (1, 5, 10, 20, 50, 100):
            yield Point(QUERIES, "get-next", k, get_next_queries(case, k, 0.25))
            for name, profile in profiles.items():
                outcome = ask(case, k, source, profile)
                if not (outcome.right and outcome.report.exact):
                    raise SystemExit(f"{name} did not certify {case.sql(k)}: {outcome.report}")
                yield Point(QUERIES, name, k, outcome.report.queries)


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
