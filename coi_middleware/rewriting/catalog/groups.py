"""The matching rows of a catalog in the intent's order: counted near the top, and sampled below it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coi_middleware.rewriting.catalog.local import LocalIntent
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import literal

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Values = tuple[Any, ...]

_READ_WHOLE = 8_000
_TAIL_SAMPLE = 3_000
_RARE_CLASS = 100
_LEAST_HEAD = 128
# In a list this long, a pilot read of its first rows guesses where the head ends, which saves a scan.
_PILOT_FROM = 1_000_000
_LEAST_PILOT = 100_000


def sums(labels: Ints, values: NDArray[Any], count: int = 0) -> Floats:
    """For each label, the sum of its values."""
    return np.asarray(np.bincount(labels, values, count), dtype=float)


@dataclass(frozen=True)
class ValueGroups:
    """One entry for each sort value and boost, in the intent's order."""

    values: list[Values]
    types: list[str]
    rank: Ints
    """Which distinct sort value the entry has, from 0."""
    boost: Floats
    weight: Floats
    estimated: Floats
    """The part of the weight that rests on the catalog being a sample."""
    seen: Floats
    """The catalog's rows behind the entry."""
    thinned: NDArray[np.bool_]
    """Whether the entry also stands for neighbours that were left unread."""
    in_head: NDArray[np.bool_]
    """Whether every row of the catalog up to the entry's sort value was read."""
    codes: Ints
    """For each key, the entry's place among that key's values; only where buckets need them."""


def read_groups(local: LocalIntent, depth: int, *, in_ranks: bool, with_codes: bool) -> ValueGroups:
    """Every row is counted down to well past `depth`. Memory and output stay small whatever the size."""
    reader = _Reader(local, in_ranks=in_ranks, with_codes=with_codes)
    head = max(2 * depth, _LEAST_HEAD)
    if local.catalog.stored <= _READ_WHOLE:
        return reader.read()
    strata = local.catalog.query(
        f"SELECT {reader.stratum}, count(*), sum(coi_weight) FROM {local.rows} GROUP BY 1 ORDER BY 1 DESC"
    )
    total = sum(count for _, count, _ in strata)
    if total <= max(_READ_WHOLE, 2 * head):
        return reader.read()
    tail_share = reader.tail_share(strata, total)
    groups = _read_by_pilot(reader, tail_share, head, total) if total >= _PILOT_FROM else None
    if groups is None:
        groups = reader.read(top_rows(local, head)[-1][0], tail_share)
    return _scaled_to(groups, sum(float(weight) for _, _, weight in strata))


class _Reader:
    def __init__(self, local: LocalIntent, *, in_ranks: bool, with_codes: bool) -> None:
        self.local, self._with_codes = local, with_codes
        self._scale = 1 / max(local.catalog.stored, 1) if in_ranks else 1.0
        self.stratum = f"floor(coi_boost * {32 * self._scale:.17e})"

    def tail_share(self, strata: list[Values], total: int) -> str:
        """SQL for the chance that a row below the head is read: high for rare boosts, and else low.

        A handful of heavily promoted rows can fill a page, so an even sample would not do.
        """
        common = _TAIL_SAMPLE / total
        shares = [(value, min(1, _RARE_CLASS / count)) for value, count, _ in strata]
        rare = [(value, share) for value, share in shares if share > common][:16]
        arms = "".join(f" WHEN {literal(value, DUCKDB)} THEN {share:.17e}" for value, share in rare)
        return f"CASE {self.stratum}{arms} ELSE {common:.17e} END" if arms else f"{common:.17e}"

    def read(self, head_end: Values | None = None, tail_share: str = "1e0", most: int = 0) -> ValueGroups:
        """All rows through the sort values `head_end` and a share of the rest, but no more than `most`."""
        local = self.local
        in_head = ranges.before(local.keys, local_literals(head_end), inclusive=True) if head_end else "true"
        keys = ", ".join(key.sql for key in local.keys)
        coded = local.keys if self._with_codes else []
        codes = "".join(f", dense_rank() OVER (ORDER BY {key.sql}) - 1" for key in coded)
        # Under a bare LIMIT, DuckDB would scan with one thread.
        limit = f"ORDER BY coi_share LIMIT {most}" if most else ""
        sql = f"""
            SELECT {keys}, dense_rank() OVER (ORDER BY {local.order}) - 1 AS coi_rank,
                avg(coi_boost) AS coi_mean, sum(coi_weight / coi_share),
                sum(CASE WHEN coi_exact THEN 0 ELSE coi_weight / coi_share END),
                count(*), min(coi_share) < 1, coalesce(bool_and({in_head}), false) {codes}
            FROM (
                FROM (SELECT *, CASE WHEN {in_head} THEN 1e0 ELSE {tail_share} END AS coi_share
                    FROM {local.rows})
                WHERE (hash(coi_row) & 1048575) < coi_share * 1048576 {limit})
            GROUP BY {keys}, floor(coi_boost * {256 * self._scale:.17e}) ORDER BY coi_rank, coi_mean"""
        with local.catalog.result(sql) as result:
            types, rows = [str(column[1]) for column in result.description], result.fetchall()
        width = len(local.keys)
        numbers = np.array([row[width:] for row in rows], dtype=float).reshape(-1, len(types) - width).T
        return ValueGroups(
            values=[row[:width] for row in rows],
            types=types[:width],
            rank=numbers[0].astype(np.intp),
            boost=np.nan_to_num(numbers[1], posinf=1e12, neginf=-1e12),
            weight=numbers[2],
            estimated=numbers[3],
            seen=numbers[4],
            thinned=numbers[5] > 0,
            in_head=numbers[6] > 0,
            codes=numbers[7:].astype(np.intp),
        )


def _read_by_pilot(reader: _Reader, tail_share: str, head: int, total: int) -> ValueGroups | None:
    """None where the file's first rows were a poor guide, as in a sorted file or a wide tie."""
    local = reader.local
    pilot = max(_LEAST_PILOT, total // 100)
    place = max(8, math.ceil(2 * head * pilot / total))
    first_rows = replace(local, rows=f"(FROM {local.rows} LIMIT {pilot})")
    most = 10 * place * total // pilot + 2 * _TAIL_SAMPLE
    groups = reader.read(top_rows(first_rows, place)[-1][0], tail_share, most)
    if groups.seen.sum() >= most or groups.seen[groups.in_head].sum() < head:
        return None
    return groups


def _scaled_to(groups: ValueGroups, total: float) -> ValueGroups:
    """With the sampled weights adjusted, so that the length of the list is the catalog's own."""
    sampled = groups.weight[groups.thinned].sum()
    unread = total - groups.weight[~groups.thinned].sum()
    if sampled <= 0 or unread <= 0:
        return groups
    factor = np.where(groups.thinned, unread / sampled, 1)
    return replace(groups, weight=groups.weight * factor, estimated=groups.estimated * factor)


def local_literals(values: Values) -> list[str | None]:
    return [None if value is None else literal(value, DUCKDB) for value in values]


def top_rows(local: LocalIntent, count: int) -> list[tuple[Values, float]]:
    """The sort values and weights of the catalog's best rows."""
    keys = ", ".join(key.sql for key in local.keys)
    rows = local.catalog.query(
        f"SELECT {keys}, coi_weight FROM {local.rows} ORDER BY {local.order} LIMIT {count}"
    )
    return [(row[:-1], float(row[-1])) for row in rows]
