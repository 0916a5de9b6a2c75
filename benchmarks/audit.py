"""The audit's counts on real results, its false alarms and power on synthetic lists, and its growth."""

from __future__ import annotations

import argparse
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import duckdb
import numpy as np

from benchmarks.timing import best_of, duration, print_table, times
from coi_middleware.auditing.groups import summarize
from coi_middleware.auditing.pairs import count_pairs
from coi_middleware.auditing.ranks import Ranks
from coi_middleware.auditing.result import GroupAudit
from coi_middleware.auditing.run import audit

RATE = 0.05


class Design(NamedTuple):
    """Synthetic lists. Quality has a standard deviation of 1, and is rounded so that some rows tie."""

    name: str
    lists: int
    length: int
    groups: int
    share: float | None = None  # of the rows in group 0, if not an equal share
    handicap: float = 0.0  # how much worse group 0's rows are
    uneven: bool = False  # lengths follow a heavy-tailed law


DESIGNS = (
    Design("600 lists of 2, 2 groups", 600, 2, 2),
    Design("200 lists of 10, 2 groups", 200, 10, 2),
    Design("8 lists of 30, 2 groups", 8, 30, 2),
    Design("200 lists of 10, 15 groups", 200, 10, 15),
    Design("100 lists of 10, a group of 1%", 100, 10, 2, share=0.01),
    Design("200 lists of 10, a poorer group", 200, 10, 3, handicap=1.0),
    Design("100 lists of very uneven length", 100, 5, 3, uneven=True),
)


def trial(
    design: Design, rng: np.random.Generator, noise: float, boost: float = 0.0
) -> tuple[GroupAudit, ...]:
    """Audit lists sorted by quality plus noise, and a boost for group 0. Infinite noise is a shuffle."""
    lengths = np.full(design.lists, design.length)
    if design.uneven:
        lengths = np.minimum(2 + (design.length * rng.pareto(1.2, design.lists)).astype(int), 1000)
    lists = np.repeat(np.arange(design.lists), lengths)
    groups = rng.integers(design.groups, size=len(lists))
    if design.share is not None:
        groups = (rng.random(len(lists)) >= design.share).astype(np.int64)
        groups[0] = 0
    quality = np.round(rng.normal(size=len(lists)) - design.handicap * (groups == 0), 1)
    score = rng.normal(size=len(lists))
    if np.isfinite(noise):
        score = quality + noise * score + boost * (groups == 0)
    rows = np.lexsort((-score, lists))
    intent = np.unique(-quality, return_inverse=True)[1][rows]
    ranks = Ranks(rows, lists, intent, groups[rows], list(range(design.groups)))
    return summarize(ranks, count_pairs(lists, intent), RATE)


def any_finding(groups: Sequence[GroupAudit]) -> bool:
    return any(group.finding.startswith("listed") for group in groups)


def amazon(folder: Path) -> None:
    path = folder / "amazon_top_two.csv"
    found = audit(path, list="search", position="position", order_by="stars DESC", by="own_brand")
    rows = [
        [
            *(g.group, g.worse_pairs, g.listed_ahead),
            f"{g.ahead_rate:.1%} ({g.ahead_rate_low:.1%} to {g.ahead_rate_high:.1%})",
            f"{g.mean_displacement:+.2f} ({g.mean_displacement_low:+.2f} to {g.mean_displacement_high:+.2f})",
            g.finding,
        ]
        for g in found.groups
    ]
    header = ["Own brand", "Worse in", "Listed ahead", "Share", "Mean displacement", "Finding"]
    print_table(header, rows, f"Real Amazon results against an order by stars ({found.lists} searches)")


def alarms(trials: int) -> None:
    rng = np.random.default_rng(0)
    rows = []
    for design in DESIGNS:
        honest, noisy = ([trial(design, rng, noise) for _ in range(trials // 5)] for noise in (0.0, 1.0))
        shuffled = [trial(design, rng, np.inf) for _ in range(trials)]
        boosted = [trial(design, rng, 1.0, 0.5)[0].finding == "listed higher" for _ in range(trials // 5)]
        # In a shuffle, each pair is reversed with probability one half.
        held = [
            first.ahead_rate_low <= 0.5 <= first.ahead_rate_high
            for first, *_ in shuffled
            if first.ahead_rate_low is not None and first.ahead_rate_high is not None
        ]
        flagged = [[any_finding(groups) for groups in runs] for runs in (honest, shuffled, noisy)]
        rows.append([design.name, *(f"{np.mean(flags):.1%}" for flags in (*flagged, held, boosted))])
    print_table(
        [
            "Lists",
            "Honest",
            "Shuffled",
            "Noisy",
            "Shuffled: interval holds 1/2",
            "Noisy, boost of 0.5: found",
        ],
        rows,
        f"Synthetic lists: audits with a finding, at a stated rate of {RATE:.0%} "
        f"({trials} shuffled trials a row, {trials // 5} of each other kind)",
    )


def growth(largest: int) -> None:
    sizes = [largest // 100, largest // 10, largest]
    rows = []
    with TemporaryDirectory() as folder, duckdb.connect() as connection:
        for suffix in ("parquet", "csv"):
            for shape, length in (("lists of 10", 10), ("one list", largest)):
                path = Path(folder, f"lists.{suffix}")
                seconds = []
                for size in sizes:
                    connection.execute(
                        f"COPY (SELECT i // {length} AS search, i % {length} AS position, "
                        "hash(i) % 8 AS brand, hash(i + 1) % 100000 / 100 AS price "
                        f"FROM range({size}) t(i)) TO ?",
                        [str(path)],
                    )
                    work = partial(
                        audit, path, list="search", position="position", order_by="price", by="brand"
                    )
                    seconds.append(best_of(work, repeats=3, clock=time.process_time))
                ratio = seconds[2] / seconds[1]
                rows.append([f"{shape}, {suffix}", *map(duration, seconds), times(ratio)])
    header = ["File", *(f"{size:,} rows" for size in sizes), "Time for the last 10-fold growth"]
    print_table(header, rows, "Synthetic lists: CPU time to audit a file")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds amazon_top_two.csv")
    parser.add_argument("--trials", type=int, default=2000)
    parser.add_argument("--rows", type=int, default=1_000_000)
    options = parser.parse_args()
    if options.data:
        amazon(options.data)
    alarms(options.trials)
    growth(options.rows)


if __name__ == "__main__":
    main()
