"""What a certified answer costs on each kind of simulated source, beside the plain narrowing loop."""

from __future__ import annotations

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any

import coi_middleware as coi
from benchmarks import workload
from benchmarks.baselines import NarrowingLoop
from benchmarks.timing import print_table
from benchmarks.workload import Case, Data
from coi_middleware.quoting import literal

PAGE = 20
WEAK = (0.1, 0.25, 0.45)


@dataclass(frozen=True)
class Kind:
    name: str
    spreads: tuple[float, ...] = (0.25,)
    behaviour: dict[str, Any] = field(default_factory=dict)
    """What the source does, besides boosting."""
    belief: dict[str, Any] = field(default_factory=lambda: {"page_size": PAGE})
    """The profile's `[source]`."""
    table: Callable[[Case, float], dict[str, Any]] = lambda case, spread: {}
    """The profile's entry for the table."""
    k: int = 10
    shifts: bool = False
    advertises: bool = False


def _stale_catalog(case: Case, spread: float) -> dict[str, Any]:
    return {"data": _outdated_copy(case.data)}


@cache
def _outdated_copy(data: Data) -> Path:
    """Half of the rows are missing, and each number that is sorted by is a fifth lower than it is today."""
    path = Path(_scratch().name) / f"{data.name}.parquet"
    numbers = [key for key in workload.RANKING[data.name] if not data.is_text(key)]
    lowered = ", ".join(f"CAST({key} * 0.8 AS BIGINT) AS {key}" for key in numbers)
    rows = f"SELECT * REPLACE ({lowered}) FROM {data.name} WHERE id % 2 = 0"
    data.connection.execute(f"COPY ({rows}) TO {literal(str(path))}")
    return path


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


LEAKS = {"leaky_filters": True}
KINDS = [
    Kind("spread up to 0.45", WEAK),
    Kind("spread 0.6, 1 and 5", (0.6, 1, 5)),
    Kind("a shift of the first key", (0,), shifts=True),
    Kind("ignores `ORDER BY`", behaviour={"ignores_order": True}),
    Kind("slots 1 and 5 pinned", behaviour={"pinned_slots": [1, 5]}),
    Kind("slots 1 and 5 hold advertisements that fail the filter", advertises=True),
    Kind("`page_size` overstated, as 50", belief={"page_size": 50}),
    Kind("`page_size` understated, as 10", belief={"page_size": 10}),
    Kind("no `page_size`", belief={}),
    Kind("a full catalog", table=lambda case, spread: {"data": case.data.path}),
    Kind("a stale catalog", table=_stale_catalog),
    Kind("spread 1, stated as 0.2", (1,), table=lambda case, spread: {"bias": case.rules(spread / 5)}),
    Kind("leaky filters, spread up to 0.45", WEAK, LEAKS),
    Kind("withholds past 0.3 of the list", behaviour={"withhold_past": 0.3}),
    Kind("top 50, spread up to 0.45", WEAK, k=50),
    Kind("leaky filters, spread 0.6 and 1", (0.6, 1), LEAKS),
    Kind(
        "the same, `require_complete_pages`",
        (0.6, 1),
        LEAKS,
        {"page_size": PAGE, "require_complete_pages": True},
    ),
    Kind("withholds, spread 1", (1,), {"withhold_past": 0.3}),
    Kind("withholds, no `page_size`", behaviour={"withhold_past": 0.3}, belief={}),
]


@dataclass(frozen=True)
class Outcome:
    recall: float
    right: bool
    """Whether the rows are the true ones in the true order."""
    report: coi.Report


def ask(case: Case, k: int, source: Any, profile: coi.Profile) -> Outcome:
    """On a new connection, which remembers nothing."""
    with warnings.catch_warnings(action="ignore", category=coi.UncertifiedWarning):
        warnings.simplefilter("ignore", coi.AssumptionWarning)
        cursor = coi.connect(source, profile).execute(case.sql(k))
    rows, truth = cursor.fetchall(), case.truth(k)
    assert cursor.report is not None
    return Outcome(workload.recall(rows, truth), rows == truth, cursor.report)


def source_of(case: Case, kind: Kind, spread: float) -> Any:
    """None where the kind does not apply to the statement."""
    table: dict[str, Any] = {}
    if kind.shifts:
        key = case.keys[0]
        if case.data.is_text(key):
            return None
        # Two rows in three lose a fifth of the first key's range.
        values = case.data.values(key)
        table = {"shift": [{"when": "id % 3 > 0", "column": key, "by": (values[0] - values[-1]) / 5}]}
    rules = case.rules(spread) if spread else []
    if kind.advertises:
        return workload.advertising_source(case, rules, PAGE)
    return case.source(rules, table, page_size=PAGE, **kind.behaviour)


def through_middleware(case: Case, kind: Kind, spread: float) -> Outcome | None:
    source = source_of(case, kind, spread)
    if source is None:
        return None
    believed = {"source": kind.belief, "tables": {case.data.name: kind.table(case, spread)}}
    return ask(case, kind.k, source, coi.Profile.model_validate(believed))


def _loop_cell(runs: list[tuple[bool, int]]) -> str:
    if not runs:
        return ""
    rights, queries = zip(*runs, strict=True)
    return f"{sum(rights)}, {mean(queries):.2f} ({max(queries)})"


def main() -> None:
    options = workload.arguments(__doc__, statements=20)
    ours: dict[str, list[Outcome]] = defaultdict(list)
    loops: dict[str, list[tuple[bool, int]]] = defaultdict(list)
    for case in workload.all_cases(options):
        for kind, spread in ((one, each) for one in KINDS for each in one.spreads):
            if outcome := through_middleware(case, kind, spread):
                ours[kind.name].append(outcome)
                if kind.k < (size := kind.belief.get("page_size", 0)) and not kind.table(case, spread):
                    loop = NarrowingLoop(case, source_of(case, kind, spread), size)
                    loops[kind.name].append((loop.top(kind.k) == case.truth(kind.k), loop.queries))
    table = []
    for kind in KINDS:
        found = ours[kind.name]
        certified = [one for one in found if one.report.exact]
        queries = [one.report.queries for one in found]
        table.append(
            [
                kind.name,
                len(found),
                sum(one.right for one in found),
                sum(one.report.basis == "complete pages" for one in certified),
                sum(one.report.basis == "bounded bias" for one in certified),
                sum(not one.right for one in certified),
                f"{mean(queries):.2f} ({max(queries)})",
                _loop_cell(loops[kind.name]),
            ]
        )
    headers = ["Source", "Statements", "Right", "Certified by complete pages", "Certified by bounded bias"]
    print_table(
        [*headers, "Certified falsely", "Mean queries (most)", "Plain loop: right, mean queries (most)"],
        table,
    )


if __name__ == "__main__":
    main()
