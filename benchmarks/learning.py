"""How well `coi.learn` recovers the boosts of a simulated source over the real tables."""

from __future__ import annotations

import math
import random
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, median
from typing import Any

import coi_middleware as coi
from benchmarks.timing import print_table
from benchmarks.workload import TABLES, Data, Rules, arguments, cases, load, recall, run, sample_of
from coi_middleware.learning import Learned
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import literal

PAGE = 20
TOP = 10
# Columns of 2 to 15 groups, with the edges of the bands where they are numbers.
GROUPINGS: dict[str, dict[str, list[int] | None]] = {
    "flights": {"airline": None, "class": None, "stops": None, "price": [3000, 6000, 12000, 40000]},
    "pricerunner": {"category": None, "seller": [10, 20, 50, 100, 200]},
    "census": {"occupation": None, "workclass": None, "race": None, "age": [25, 35, 45, 55, 65]},
    "compas": {"race": None, "sex": None, "decile_score": None, "priors_count": [1, 3, 10]},
}


@dataclass(frozen=True)
class Truth:
    """A source with a boost for each group of one column."""

    data: Data
    column: str
    edges: list[int] | None
    boosts: dict[Any, float]
    rules: Rules

    def source(self, **options: Any) -> coi.BiasedSource:
        return coi.BiasedSource(
            self.data.connection, self.data.profile(self.rules, page_size=PAGE, **options)
        )

    def learn(self, catalog: dict[str, Any], *, by_name: bool = True, **options: Any) -> Learned:
        known = self.data.profile(table=catalog, page_size=PAGE)
        if not by_name:
            return coi.learn(self.source(**options), known)
        return coi.learn(self.source(**options), known, by=self.column, bands=self.edges)


Runs = list[tuple[Truth, Learned]]


def _groups(data: Data, column: str, edges: list[int] | None) -> dict[Any, str]:
    if edges:
        bands = zip([None, *edges], [*edges, None], strict=True)
        return {(a, b): f"{column} >= {a or -(10**9)} AND {column} < {b or 10**9}" for a, b in bands}
    values = [value for (value,) in data.rows(f"SELECT DISTINCT {column} FROM {data.name} ORDER BY 1")]
    return {value: f"{column} IS NOT DISTINCT FROM {literal(value, DUCKDB)}" for value in values}


def truths(data: Data, spread: float, seed: int) -> Iterator[Truth]:
    """For each grouping: one promoted group, and a random boost for each."""
    rng = random.Random(f"{data.name} {spread} {seed}")
    for column, edges in GROUPINGS[data.name].items():
        groups = _groups(data, column, edges)
        for graded in (False, True) if spread else (False,):
            shares = [1.0, 0.0, *(rng.random() * graded for _ in range(len(groups) - 2))]
            rng.shuffle(shares)
            boosts = {key: spread * share for key, share in zip(groups, shares, strict=True)}
            rules = [{"when": groups[key], "boost": boost} for key, boost in boosts.items() if boost]
            yield Truth(data, column, edges, boosts, rules)


def _summary(runs: Runs) -> list[object]:
    held = [
        key in found.intervals and found.intervals[key][0] <= boost <= found.intervals[key][1]
        for truth, found in runs
        for key, boost in truth.boosts.items()
    ]
    # An interval of no width is that of the least promoted group, or of one that tied with it.
    widths = [high - low for _, found in runs for low, high in found.intervals.values() if high > 0]
    costs = [found.queries / len(truth.boosts) for truth, found in runs]
    return [
        len(runs),
        f"{sum(held)} of {len(held)}",
        f"{median(widths):.4f}",
        f"{sum(map(math.isinf, widths))} of {len(widths)}",
        f"{fmean(costs):.1f}",
        f"{max(costs):.1f}",
        sum(found.spread_below_half == (max(truth.boosts.values()) < 0.5) for truth, found in runs),
        sum(not found.consistent for _, found in runs),
    ]


def intervals(tables: list[Data], seed: int, folder: Path) -> Iterator[list[object]]:
    """With a full catalog, by spread and then by table; after that, harder settings."""

    def runs(spread: float, share: float = 1, **options: Any) -> Runs:
        return [
            (truth, truth.learn(catalog, **options))
            for data in tables
            for catalog in [{"data": data.path} if share == 1 else sample_of(data, share, folder, seed)]
            for truth in truths(data, spread, seed)
        ]

    full = {spread: runs(spread) for spread in (0.1, 0.45, 0.8, 1.0)}
    for spread, found in full.items():
        yield ["full", "all", spread, *_summary(found)]
    for data in tables:
        own = [one for found in full.values() for one in found if one[0].data is data]
        yield ["full", data.name, "all", *_summary(own)]
    yield ["full, leaky filters", "all", 0.45, *_summary(runs(0.45, leaky_filters=True))]
    for share in (0.1, 0.01):
        yield [f"{share:.0%} sample", "all", 0.45, *_summary(runs(0.45, share))]


def findings(tables: list[Data], seed: int) -> Iterator[list[object]]:
    def row(claim: str, results: list[tuple[bool, Learned]]) -> list[object]:
        right = sum(correct for correct, _ in results)
        return [claim, f"{right} of {len(results)}", f"{fmean(found.queries for _, found in results):.0f}"]

    honest = [truth for data in tables for truth in truths(data, 0, seed)]
    biased = [truth for data in tables for truth in truths(data, 0.3, seed)]
    given = (truth.learn({"data": truth.data.path}) for truth in honest)
    yield row("An honest source shows no bias", [(found.biased is False, found) for found in given])
    sought = (truth.learn({}, by_name=False) for truth in {one.data.name: one for one in honest}.values())
    yield row("The same, with no column given", [(found.biased is False, found) for found in sought])
    named = ((t, t.learn({"data": t.data.path}, by_name=False)) for t in biased)
    yield row(
        "With no column given, the biased one alone is found",
        [(f.columns == (t.column,), f) for t, f in named],
    )
    banded = [truth for truth in biased if truth.edges]
    stepped = ((t, replace(t, edges=None).learn({"data": t.data.path})) for t in banded)
    yield row(
        "With no edges given, the rules misjudge no pair of rows by over 0.02",
        [(_error(t, f) <= 0.02, f) for t, f in stepped],
    )
    ordered = ((truth, truth.learn({})) for truth in biased)
    yield row(
        "With no catalog, the tiers are right", [(_tiers(t) == [*map(set, f.order)], f) for t, f in ordered]
    )


def _error(truth: Truth, found: Learned) -> float:
    name = truth.data.name
    learned, true = (one.tables[name].boost_sql() for one in (found.profile, truth.data.profile(truth.rules)))
    errors = f"SELECT ({learned}) - ({true}) AS error FROM {name}"
    return float(truth.data.rows(f"SELECT max(error) - min(error) FROM ({errors})")[0][0])


def _tiers(truth: Truth) -> list[set[Any]]:
    levels = sorted(set(truth.boosts.values()), reverse=True)
    return [{key for key, boost in truth.boosts.items() if boost == level} for level in levels]


def recalls(data: Data, statements: int, seed: int) -> list[object]:
    """One rewritten statement at spread 1.0, with the counter-order on."""
    scores = []
    catalog = {"data": data.path}
    for index, truth in enumerate(truths(data, 1.0, seed)):
        source = truth.source()
        learned = truth.learn(catalog).profile
        learned.source.counter_order = True
        told = [
            data.profile(rules, catalog, page_size=PAGE, counter_order=True) for rules in ([], truth.rules)
        ]
        for case in cases(data, statements, seed * 100 + index):
            texts = [case.sql(TOP), *(coi.rewrite(case.sql(TOP), one).sql for one in (*told, learned))]
            scores.append([recall(run(source, text), case.truth(TOP)) for text in texts])
    means = [fmean(column) for column in zip(*scores, strict=True)]
    return [data.name, len(scores), *(f"{mean:.3f}" for mean in means), f"{means[3] - means[2]:+.3f}"]


def main() -> None:
    options = arguments(__doc__, statements=6)
    tables = [load(options.data, name) for name in TABLES]
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            [
                *(
                    "Catalog",
                    "Table",
                    "Spread",
                    "Sources",
                    "Intervals that hold",
                    "Median width",
                    "No upper end",
                ),
                *("Mean queries a group", "Most", "Right side of 0.5", "Reported inconsistent"),
            ],
            intervals(tables, options.seed, Path(folder)),
            "Learned intervals (simulated source; widths leave out the intervals that are exactly 0)",
        )
    print_table(["Finding", "Right", "Mean queries"], findings(tables, options.seed), "Other findings")
    print_table(
        [
            "Table",
            "Statements",
            "Plain",
            "No rules",
            "True rules",
            "Learned rules",
            "Gain of learned over true rules",
        ],
        (recalls(data, options.statements, options.seed) for data in tables),
        f"Recall of the top {TOP} at spread 1.0, with the counter-order on",
    )


if __name__ == "__main__":
    main()
