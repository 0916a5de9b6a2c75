"""What an exact, certified answer costs through coi.connect, beside what a user would do otherwise."""

from __future__ import annotations

from statistics import mean

from benchmarks import workload
from benchmarks.baselines import GetNext, NarrowingLoop, fetch_and_sort
from benchmarks.sources import PAGE, WEAK, ask
from benchmarks.timing import print_table
from benchmarks.workload import Case

K = 10
SPREADS = {"up to 0.45": WEAK, "1 and 5": (1, 5)}
METHODS = ["`coi.connect`", "The plain narrowing loop", "Get-next", "Fetch and sort"]


def get_next_queries(case: Case, k: int, spread: float) -> int:
    search = GetNext(case, case.source(case.rules(spread), page_size=PAGE), PAGE)
    if search.top(k) != case.truth(k):
        raise SystemExit(f"the get-next baseline is wrong on {case.sql(k)}")
    return search.queries


def measure(case: Case, spread: float) -> list[tuple[float, int]]:
    """The recall and the queries of each of METHODS."""
    rules, truth = case.rules(spread), case.truth(K)
    source = case.source(rules, page_size=PAGE)
    ours = ask(case, K, source, case.data.profile(page_size=PAGE))
    results = [(ours.recall, ours.report.queries)]
    loop = NarrowingLoop(case, source, PAGE)
    results.append((workload.recall(loop.top(K), truth), loop.queries))
    results.append((1, get_next_queries(case, K, spread)))
    fetched = fetch_and_sort(case, K, rules, max(ours.report.rows_fetched, K))
    return [*results, (workload.recall(fetched, truth), 1)]


def main() -> None:
    options = workload.arguments(__doc__, statements=20)
    results: dict[str, list[list[tuple[float, int]]]] = {name: [] for name in SPREADS}
    for case in workload.all_cases(options):
        for name, spreads in SPREADS.items():
            results[name] += [measure(case, spread) for spread in spreads]
    table = []
    for name, runs in results.items():
        for method, found in zip(METHODS, zip(*runs, strict=True), strict=True):
            recalls, queries = zip(*found, strict=True)
            right = f"{recalls.count(1)} of {len(recalls)}"
            table.append(
                [name, method, right, f"{mean(recalls):.2f}", f"{mean(queries):.2f} ({max(queries)})"]
            )
    print_table(["Spread", "Method", "Right", "Mean recall", "Mean queries (most)"], table)


if __name__ == "__main__":
    main()
