"""Recall of one rewritten statement, executed by the simulator over the four real tables."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks import workload
from benchmarks.ablation import STAGES, reading_once, without
from benchmarks.timing import print_table
from benchmarks.workload import Case
from coi_middleware.rewriting.planner.options import Options
from coi_middleware.rewriting.rewriter.rewrite import make_plan
from coi_middleware.sql.dialects import DUCKDB

SPREADS = (0.1, 0.25, 0.45, 1.0, 5.0)
PAGES = {10: 20, 20: 20, 80: 80}
"""The page size for each k."""
FULL, NO_RULES, COUNTER = "full catalog", "full catalog, no bias rules", "full catalog, counter-order"
TENTH, HUNDREDTH, DECLARED = "10% sample", "1% sample", "declared domains"


@dataclass(frozen=True)
class Variant:
    strategy: str
    catalog: str
    score: str = "recovered"
    removed: str | None = None
    """The stage that is taken out."""

    def __str__(self) -> str:
        score = ", quadratic score" if self.score == "quadratic" else ""
        return f"`{self.strategy}`, {f'without {self.removed}' if self.removed else self.catalog}{score}"


AUTO = [Variant("auto", catalog) for catalog in (FULL, NO_RULES, COUNTER, TENTH, HUNDREDTH, DECLARED)]
STRATEGIES = [
    *AUTO,
    *(Variant("paper", catalog) for catalog in (FULL, HUNDREDTH, DECLARED)),
    Variant("paper", FULL, "quadratic"),
    *(Variant("filter", catalog) for catalog in (FULL, HUNDREDTH)),
]
ABLATIONS = [Variant(name, FULL, removed=stage) for name in ("paper", "auto") for stage in STAGES]


@dataclass(frozen=True)
class Result:
    case: Case
    variant: Variant
    k: int
    spread: float
    plain: float
    rewritten: float
    winner: str | None
    sent: str

    @property
    def rows_lost(self) -> int:
        return round((self.plain - self.rewritten) * self.k)


def catalogs(data: workload.Data, folder: Path, seed: int) -> dict[str, dict[str, Any]]:
    """What the profile says of the table, for each kind of catalog."""
    return {name: {"data": data.path} for name in (FULL, NO_RULES, COUNTER)} | {
        TENTH: workload.sample_of(data, 0.1, folder, seed),
        HUNDREDTH: workload.sample_of(data, 0.01, folder, seed),
        DECLARED: workload.domains_of(data),
    }


def measure(
    case: Case, entries: dict[str, dict[str, Any]], k: int, spread: float, variants: Iterable[Variant]
) -> list[Result]:
    data, rules, sql, truth = case.data, case.rules(spread), case.sql(k), case.truth(k)
    source = case.source(rules, page_size=PAGES[k])
    recalls = {sql: workload.recall(workload.run(source, sql), truth)}
    profiles = {
        name: data.profile(
            None if name == NO_RULES else rules, entry, page_size=PAGES[k], counter_order=name == COUNTER
        )
        for name, entry in entries.items()
    }
    results = []
    with reading_once():
        for variant in variants:
            options = Options(variant.strategy, variant.score)
            with without(variant.removed):
                plan = make_plan(sql, profiles[variant.catalog], DUCKDB, None, options)[0]
            if plan.sql not in recalls:
                recalls[plan.sql] = workload.recall(workload.run(source, plan.sql), truth)
            found = (recalls[sql], recalls[plan.sql], plan.strategy, plan.sql)
            results.append(Result(case, variant, k, spread, *found))
    return results


def _by_spread(results: list[Result], value: Callable[[Result], float]) -> Iterator[str]:
    return (f"{mean(value(one) for one in results if one.spread == spread):.3f}" for spread in SPREADS)


def _recall_row(name: object, results: list[Result]) -> list[object]:
    weak = [one for one in results if one.spread < 0.5]
    worse = f"{sum(one.rows_lost > 1 for one in weak)} of {len(weak)}"
    return [name, *_by_spread(results, lambda one: one.rewritten), worse]


def report(found: dict[Variant, list[Result]]) -> None:
    spreads = [f"Spread {spread:g}" for spread in SPREADS]
    worse = "Over a row worse than no rewrite, spread below 0.5"
    plain = ["no rewrite", *_by_spread(found[AUTO[0]], lambda one: one.plain), ""]
    rows = [_recall_row(variant, found[variant]) for variant in STRATEGIES]
    print_table(["Strategy and catalog", *spreads, worse], [plain, *rows], "Mean recall")

    parts: dict[str, list[Result]] = defaultdict(list)
    for label in (lambda r: r.case.data.name, lambda r: f"k = {r.k}", lambda r: f"bias on {r.case.bias_on}"):
        for result in found[AUTO[0]]:
            parts[label(result)].append(result)
    rows = [
        [name, *map(" → ".join, zip(*(_by_spread(results, value) for value in _BEFORE_AFTER), strict=True))]
        for name, results in parts.items()
    ]
    print_table(["Statements", *spreads], rows, "`auto` with the full catalog, no rewrite → rewritten")

    wins = {variant: Counter(one.winner or "not planned" for one in found[variant]) for variant in AUTO}
    names = [name for name, _ in sum(wins.values(), Counter[str]()).most_common()]
    rows = [[variant.catalog, *(counts[name] for name in names)] for variant, counts in wins.items()]
    print_table(["Catalog", *names], rows, "How often each candidate wins under `auto`")

    rows = []
    for variant in ABLATIONS:
        pairs = zip(found[variant], found[Variant(variant.strategy, FULL)], strict=True)
        changed = f"{sum(one.sent != whole.sent for one, whole in pairs)} of {len(found[variant])}"
        rows.append([variant, *_by_spread(found[variant], lambda one: one.rewritten), changed])
    print_table(["Full catalog", *spreads, "Statements that change"], rows, "With a stage taken out")


_BEFORE_AFTER: tuple[Callable[[Result], float], ...] = (lambda one: one.plain, lambda one: one.rewritten)


def main() -> None:
    options = workload.arguments(__doc__, statements=20)
    found: dict[Variant, list[Result]] = defaultdict(list)
    with TemporaryDirectory() as folder:
        for case in workload.all_cases(options):
            entries = catalogs(case.data, Path(folder), options.seed)
            for k in PAGES:
                for spread in SPREADS:
                    for result in measure(case, entries, k, spread, [*STRATEGIES, *ABLATIONS]):
                        found[result.variant].append(result)
    report(found)


if __name__ == "__main__":
    main()
