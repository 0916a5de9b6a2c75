"""Right answers, certificates and requests on untidy shops.

python -m benchmarks.untidy                                    # every set
python -m benchmarks.untidy --set common --cases 10            # a quick look
python -m benchmarks.untidy --kind sale --size 200 --show false
python -m benchmarks.untidy --kind sale --size 200 --case 7    # one case, with its requests
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean
from urllib.parse import urlencode

from benchmarks.untidy import tidy_cost
from benchmarks.untidy.grading import Outcome, grade, list_everything
from benchmarks.untidy.scenarios import SCENARIOS, SETS
from benchmarks.untidy.serving import connect
from benchmarks.untidy.shop import Shop
from benchmarks.untidy.workload import draw_statement

# A tidy shop is no test of the targets, and a shop that never serves a row has no right answer to give.
COUNTED_APART = ("tidy", "tidy-no-total", "blocked-from-start")


@dataclass(frozen=True)
class Result:
    size: int
    outcome: Outcome
    listing_right: bool
    listing_requests: int


def main() -> None:
    options = parse_options()
    if options.kind:
        print_table(run_kinds(options.kind, options), options.size)
        return
    for name in options.set:
        print(f"\n## {name}\n")
        if name == "tidy":
            print_tidy_cost(options)
        else:
            print_table(run_kinds(list(SETS[name]), options), options.size)


def parse_options() -> argparse.Namespace:
    sets = [*SETS, "tidy"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--set", nargs="+", choices=sets, default=sets)
    parser.add_argument("--kind", nargs="+", choices=SCENARIOS, metavar="KIND", help="in place of --set")
    parser.add_argument("--size", nargs="+", type=int, default=[200, 2000], help="rows in a category")
    parser.add_argument("--cases", type=int, default=40, help="statements for each kind and size")
    parser.add_argument("--case", type=int, help="run only this one, and print its requests")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", choices=("false", "wrong", "unproved"), help="name each such case")
    parser.add_argument("--requests", action="store_true", help="with --show, print their requests too")
    return parser.parse_args()


def run_kinds(kinds: Sequence[str], options: argparse.Namespace) -> dict[str, list[Result]]:
    numbers: Sequence[int] = range(options.cases)
    if options.case is not None:
        numbers = [options.case]
    results = defaultdict(list)
    # The kinds are the inner loop, since they share each case's generated goods.
    for size in options.size:
        for number in numbers:
            for kind in kinds:
                results[kind].append(run_case(kind, size, number, options))
    return results


def run_case(kind: str, size: int, number: int, options: argparse.Namespace) -> Result:
    statement = draw_statement(number, options.seed)
    shop = SCENARIOS[kind].shop(size, number, options.seed)
    with connect(shop) as connection:
        outcome = grade(shop, connection, statement)

    faults = {"false": outcome.false, "wrong": not outcome.right, "unproved": not outcome.proved}
    if options.case is not None or (options.show and outcome.false) or faults.get(options.show):
        found = " ".join(name for name, holds in faults.items() if holds) or "proved"
        print(f"--kind {kind} --size {size} --seed {options.seed} --case {number}: {found}; {shop.ranking}")
        print(f"    WHERE {statement.where} ORDER BY {statement.order} LIMIT {statement.limit}")
        print(f"    {outcome.requests} requests; {outcome.reason or outcome.report.basis}")
        if options.case is not None or options.requests:
            print_requests(shop, outcome, statement.limit)
    untouched = SCENARIOS[kind].shop(size, number, options.seed)
    return Result(size, outcome, *list_everything(untouched, statement, outcome.matches))


def print_requests(shop: Shop, outcome: Outcome, limit: int) -> None:
    for params, (status, body) in shop.requests:
        rows = body.get("items", [])
        prices = [row["price"] for row in rows if row["price"] is not None]
        reply = f"{status}, {len(rows)} rows of {body.get('total', '?')}"
        if prices:
            reply += f", prices {min(prices)} to {max(prices)}"
        print(f"      {urlencode(params)} -> {reply}")
    if not outcome.right:
        expected = outcome.matches[:limit]
        for row in expected:
            if row not in outcome.rows:
                print(f"    missing {row[:3]}, whose price in the index is {shop.index.price[row[0] - 1]}")
        print(f"    in their place: {[row[:3] for row in outcome.rows if row not in expected]}")


def print_table(results: dict[str, list[Result]], sizes: Sequence[int]) -> None:
    at_sizes = " / ".join(f"{size:,}" for size in sizes)
    print(
        f"| Kind | Statements | Right | Certified and right | Certified and wrong | Requests at {at_sizes} "
        "| Whole listing: right | Its requests |"
    )
    print("| --- " * 8 + "|")
    counted = [kind for kind in results if kind not in COUNTED_APART]
    for kind in counted:
        print_row(kind, results[kind], sizes)
    if len(counted) > 1:
        print_row("**All of the above**", [result for kind in counted for result in results[kind]], sizes)
    for kind in results:
        if kind in COUNTED_APART:
            print_row(kind, results[kind], sizes)


def print_row(name: str, results: Sequence[Result], sizes: Sequence[int]) -> None:
    def share(count: int) -> str:
        if len(results) < 200:
            return str(count)
        return f"{count:,} ({count / len(results):.1%})"

    by_size = [[result for result in results if result.size == size] for size in sizes]
    cells = (
        name,
        f"{len(results):,}",
        share(sum(result.outcome.right for result in results)),
        share(sum(result.outcome.proved for result in results)),
        share(sum(result.outcome.false for result in results)),
        " / ".join(f"{mean(result.outcome.requests for result in part):.1f}" for part in by_size),
        share(sum(result.listing_right for result in results)),
        " / ".join(f"{mean(result.listing_requests for result in part):.1f}" for part in by_size),
    )
    print(f"| {' | '.join(cells)} |")


def print_tidy_cost(options: argparse.Namespace) -> None:
    print(f"| A tidy shop | Requests at {' / '.join(f'{size:,}' for size in options.size)} |\n| --- | --- |")
    for way in tidy_cost.WAYS:
        means = [
            tidy_cost.mean_requests(way, size, range(options.cases), options.seed) for size in options.size
        ]
        print(f"| {way} | {' / '.join(f'{requests:.2f}' for requests in means)} |")


if __name__ == "__main__":
    main()
