"""The paper's strategy beside the best of all merges, each run on the simulator, on small tables."""

from __future__ import annotations

import argparse
import random
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import coi_middleware as coi
from benchmarks.timing import print_table


@dataclass(frozen=True)
class Outcome:
    """The wanted rows on the page, of `k`."""

    k: int
    plain: int
    paper: int
    best: int


def merges(size: int, k: int) -> Iterator[str]:
    """Every way to tie neighbours in a list of the ranks 1 to `size`."""
    for count in range(size):
        for ends in combinations(range(1, size), count):
            whens = " ".join(f"WHEN n <= {end} THEN {end}" for end in (*ends, size))
            yield f"SELECT n FROM t ORDER BY CASE {whens} END LIMIT {k}"


def small_case(seed: int, spread: float, folder: Path, *, classes: int | None) -> Outcome:
    """Five to eight rows, whose boosts are their own or are drawn from a few `classes`."""
    rng = random.Random(seed)
    size = rng.randint(5, 8)
    k = rng.randint(1, size // 2)
    boosts = [round(rng.random() * spread, 4) for _ in range(classes or size)]
    rows = list(enumerate(rng.choices(boosts, k=size) if classes else boosts, 1))
    path = folder / f"{seed}-{spread}-{classes}.csv"
    path.write_text("n,lift\n" + "".join(f"{n},{lift:.4f}\n" for n, lift in rows))
    profile = coi.Profile.model_validate({"tables": {"t": {"data": path, "bias": [{"boost": "lift"}]}}})
    sql = f"SELECT n FROM t ORDER BY n LIMIT {k}"
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE t (n INTEGER, lift REAL)")
        database.executemany("INSERT INTO t VALUES (?, ?)", rows)
        source = coi.BiasedSource(database, profile)

        def recovered(text: str) -> int:
            return sum(n <= k for (n,) in source.execute(text).fetchall())

        best = 0
        for merge in merges(size, k):
            if (best := max(best, recovered(merge))) == k:
                break
        sent = coi.rewrite(sql, profile, "sqlite", strategy="paper").sql
        return Outcome(k, recovered(sql), recovered(sent), best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100, help="for each row of the table")
    seeds, rows = range(parser.parse_args().cases), []
    with TemporaryDirectory() as folder:
        for name, classes in (("one for each row", None), ("three classes", 3)):
            for spread in (0.45, 1.0, 2.0):
                found = [small_case(seed, spread, Path(folder), classes=classes) for seed in seeds]
                means = (
                    mean(getattr(one, way) / one.k for one in found) for way in ("plain", "paper", "best")
                )
                short = f"{sum(one.paper < one.best for one in found)} of {len(found)}"
                rows.append([name, f"{spread:g}", *(f"{value:.3f}" for value in means), short])
    print_table(["Boosts", "Drawn up to", "No rewrite", "`paper`", "Best merge", "Cases short of it"], rows)


if __name__ == "__main__":
    main()
