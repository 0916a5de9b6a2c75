"""Auditing recorded result lists against the order that the user meant."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import numpy as np

from coi_middleware.auditing.intervals import Ratio
from coi_middleware.auditing.pairs import Pairs, across_groups, best_from, count_pairs
from coi_middleware.auditing.recording import TABLE, Ranks, Recording
from coi_middleware.auditing.result import Audit, Finding, GroupAudit, MisrankedRow
from coi_middleware.auditing.terms import read_keys, read_term
from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.tables import load_table, reporting

_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def audit(
    path: str | Path,
    *,
    list: str | Sequence[str],
    position: str,
    order_by: str | Sequence[str],
    by: str,
    bands: int | Sequence[float] | None = None,
    false_alarm_rate: float = 0.05,
    misranked: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Audit:
    """Compare the lists in a CSV, JSON or Parquet file (or glob) with `order_by`, for each group of `by`.

    `list` is the column, or columns, that tell lists apart, and `position` a row's place in its list.
    `bands` splits a numeric `by`: a number of equally full bands, or the edges between them.
    `false_alarm_rate` bounds the chance of any finding where position has nothing to do with group, and
    intervals have a confidence of one minus it. `misranked` also collects each misranked row.
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected the path of a file, not a {type(path).__name__}: save it as Parquet")
    if not isinstance(position, str) or not isinstance(by, str):
        raise ArgumentError("position and by each take one column or expression, such as \"a || '/' || b\"")
    names, order_by = _texts("list", list), ", ".join(_texts("order_by", order_by))
    _check_arguments(names, bands, false_alarm_rate)
    with (
        TemporaryDirectory(prefix="coi-") as spill,
        duckdb.connect(config={**_OFFLINE, "temp_directory": spill}) as connection,
        reporting(path),
    ):
        connection.execute("SET enable_progress_bar = false")
        loaded = load_table(connection, TABLE, path, encoding=encoding, decimal=decimal)
        connection.execute("SET allowed_paths = ?", [loaded.needed])
        connection.execute("SET enable_external_access = false")
        columns = [row[0] for row in connection.execute(f"DESCRIBE {TABLE}").fetchall()]
        if not connection.execute(f"SELECT 1 FROM {TABLE} LIMIT 1").fetchall():
            raise FileError(f"{path} has column names but no rows")
        recording = Recording(
            connection,
            loaded,
            lists=[read_term(name, "the list", columns, loaded.name) for name in names],
            position=read_term(position, "the position", columns, loaded.name),
            by=read_term(by, "the groups", columns, loaded.name),
            keys=read_keys(order_by, columns, loaded.name),
        )
        ranks = recording.ranks(bands)
        pairs = count_pairs(ranks.lists, ranks.intent)
        return Audit(
            order_by=order_by,
            by=by,
            rows=len(ranks.rows),
            lists=int(ranks.lists[-1]) + 1,
            false_alarm_rate=false_alarm_rate,
            groups=summarize(ranks, pairs, false_alarm_rate),
            misranked_rows=int(np.count_nonzero(pairs.ahead)),
            misranked=_misranked(recording, ranks, pairs) if misranked else None,
        )


def summarize(ranks: Ranks, every: Pairs, false_alarm_rate: float) -> tuple[GroupAudit, ...]:
    """Sum the pairs by group and list, and judge each group."""
    pairs = across_groups(every, ranks.lists, ranks.intent, ranks.groups)
    lists, groups = int(ranks.lists[-1]) + 1, len(ranks.labels)
    cells, cell_of = np.unique(ranks.groups * lists + ranks.lists, return_inverse=True)
    counts = (np.ones(len(cell_of)), pairs.worse, pairs.ahead, pairs.better, pairs.behind)
    sums = np.array([np.bincount(cell_of, count) for count in counts], np.float64)
    bounds = np.searchsorted(cells, np.arange(groups + 1) * lists)
    # Bonferroni's correction. Two groups mirror each other, and so make one test.
    miss = false_alarm_rate / (groups if groups > 2 else 1)
    found = []
    for label, (start, end) in zip(ranks.labels, pairwise(bounds), strict=True):
        rows, worse, listed_ahead, better, listed_behind = sums[:, start:end]
        ratios = (
            Ratio(listed_ahead, worse),
            Ratio(listed_behind, better),
            Ratio(listed_ahead - listed_behind, rows),
        )
        found.append(_describe(label, len(rows), *ratios, false_alarm_rate, _judge(*ratios, miss)))
    return tuple(found)


def _describe(
    label: Any, lists: int, ahead: Ratio, behind: Ratio, moved: Ratio, miss: float, finding: Finding
) -> GroupAudit:
    ahead_low, ahead_high = ahead.share_interval(miss) or (None, None)
    behind_low, behind_high = behind.share_interval(miss) or (None, None)
    moved_low, moved_high = moved.mean_interval(miss) or (None, None)
    return GroupAudit(
        group=label,
        rows=moved.bottom,
        lists=lists,
        worse_pairs=ahead.bottom,
        listed_ahead=ahead.top,
        ahead_rate=ahead.value,
        ahead_rate_low=ahead_low,
        ahead_rate_high=ahead_high,
        better_pairs=behind.bottom,
        listed_behind=behind.top,
        behind_rate=behind.value,
        behind_rate_low=behind_low,
        behind_rate_high=behind_high,
        mean_displacement=moved.top / moved.bottom,
        mean_displacement_low=moved_low,
        mean_displacement_high=moved_high,
        finding=finding,
    )


def _judge(ahead: Ratio, behind: Ratio, moved: Ratio, miss: float) -> Finding:
    """A finding needs the rates and the displacement to agree.

    Either alone is fooled by a group of poor rows in a noisy order, but in opposite directions: noise can
    only move such rows up, while their wide gaps to better rows are seldom reversed.
    """
    displacement = moved.mean_interval(miss)
    if displacement is None:
        return "too few lists"
    if displacement[0] > 0 and _exceeds(ahead, behind, miss):
        return "listed higher"
    if displacement[1] < 0 and _exceeds(behind, ahead, miss):
        return "listed lower"
    return "none"


def _exceeds(rate: Ratio, opposite: Ratio, miss: float) -> bool:
    low, _ = rate.share_interval(miss) or (0, 1)
    _, ceiling = opposite.share_interval(miss) or (0, 1)
    # Noise reverses at most half of the pairs, which bounds a rate that rests on few pairs or none.
    if (opposite.value or 0) <= 0.5:
        ceiling = min(ceiling, 0.5)
    return low > ceiling


def _misranked(recording: Recording, ranks: Ranks, pairs: Pairs) -> tuple[MisrankedRow, ...]:
    values, rows = recording.values(), ranks.rows.tolist()
    labels = [ranks.labels[group] for group in ranks.groups.tolist()]
    witnesses = best_from(ranks.lists, ranks.intent)
    found = []
    for index in np.flatnonzero(pairs.ahead).tolist():
        witness = witnesses[index]
        name, position, keys = values[rows[index]]
        _, its_position, its_keys = values[rows[witness]]
        passed = int(pairs.ahead[index])
        found.append(
            MisrankedRow(name, position, labels[index], keys, passed, its_position, labels[witness], its_keys)
        )
    return tuple(found)


def _texts(name: str, given: str | Sequence[str]) -> Sequence[str]:
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise ArgumentError(f"{name} must be text, or a list of texts, not {given!r}")
    return texts


def _check_arguments(lists: Sequence[str], bands: int | Sequence[float] | None, rate: float) -> None:
    if not lists:
        raise ArgumentError("name at least one column that tells the lists apart")
    if not 1e-6 <= rate <= 0.5:
        raise ArgumentError(f"the false-alarm rate must be from 0.000001 to 0.5, not {rate}")
    if isinstance(bands, int):
        if bands < 2:
            raise ArgumentError(f"there must be at least 2 bands, not {bands}")
    elif bands is not None:
        try:
            rising = len(bands) > 0 and all(a < b for a, b in pairwise([-math.inf, *bands, math.inf]))
        except TypeError:
            rising = False
        if not rising:
            raise ArgumentError(f"bands must be a whole number, or edges in rising order, not {bands!r}")
