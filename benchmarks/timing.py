"""Time two pieces of work side by side, and print the results as Markdown."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.profile import Profile
from coi_middleware.proxy import Proxy
from coi_middleware.rewriting.catalog import store
from coi_middleware.rewriting.rewriter.rewrite import Plan, make_plan
from coi_middleware.sql.dialects import DUCKDB

Work = Callable[[], object]
Clock = Callable[[], float]


def best_of(work: Work, repeats: int = 5, *, calls: int = 1, clock: Clock = time.perf_counter) -> float:
    """The seconds that one call takes, in the best of `repeats` runs of `calls` calls each."""
    runs = []
    for _ in range(repeats):
        started = clock()
        for _ in range(calls):
            work()
        runs.append((clock() - started) / calls)
    return min(runs)


@dataclass(frozen=True)
class Comparison:
    """The best seconds a call of our work and of its baseline."""

    ours: float
    baseline: float

    @property
    def ratio(self) -> float:
        """Our time as a multiple of the baseline's."""
        return self.ours / self.baseline

    @property
    def speedup(self) -> float:
        return self.baseline / self.ours


def compare(
    ours: Work, baseline: Work, repeats: int = 5, *, calls: int = 1, clock: Clock = time.perf_counter
) -> Comparison:
    """Time the two in turns, so that a busy spell on the machine falls on both."""
    turns = [
        [best_of(work, 1, calls=calls, clock=clock) for work in (ours, baseline)] for _ in range(repeats)
    ]
    return Comparison(min(turn[0] for turn in turns), min(turn[1] for turn in turns))


class Stopwatch(Proxy):
    """A connection or cursor that adds the source's time to a list."""

    def __init__(self, wrapped: Any, spent: list[float]) -> None:
        super().__init__(wrapped)
        self._coi_spent, self._coi_rows = spent, list[Any]()

    def cursor(self) -> Stopwatch:
        return Stopwatch(self.__wrapped__.cursor(), self._coi_spent)

    def execute(self, *arguments: Any) -> Stopwatch:
        started = time.perf_counter()
        self._coi_rows = self.__wrapped__.execute(*arguments).fetchall()
        self._coi_spent.append(time.perf_counter() - started)
        return self

    def fetchall(self) -> list[Any]:
        return self._coi_rows


def duration(seconds: float) -> str:
    """A time to three figures, in the unit that suits it."""
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{_figures(seconds / size)} {unit}"
    return f"{_figures(seconds * 1e9)} ns"


def times(ratio: float) -> str:
    """A ratio to three figures, such as 0.25× or 1,200×."""
    return f"{_figures(ratio)}×"


def _figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print a Markdown table, under a heading if there is a `title`, and then a blank line."""
    if title:
        print(f"### {title}\n")
    for row in (headers, ["---"] * len(headers), *rows):
        cells = (" ".join(str(cell).split()).replace("|", "\\|") for cell in row)
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


def forget_catalogs() -> None:
    store._open.clear()


def first_plan(sql: str, profile: Profile) -> Plan:
    """`rewrite` as in a new process whose imports are done: no plan is remembered and no catalog open."""
    forget_catalogs()
    return make_plan(sql, profile, DUCKDB, None)[0]
