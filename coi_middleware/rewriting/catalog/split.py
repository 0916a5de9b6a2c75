"""Dividing a tie by further columns, so that a cut can fall inside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coi_middleware.rewriting.catalog.groups import Floats, Values, local_literals
from coi_middleware.rewriting.catalog.local import LocalIntent
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import identifier


@dataclass(frozen=True)
class TieSplit:
    """The first rows of a tie, told from the others by further columns in ascending order."""

    columns: list[str]
    values: Values
    boost: Floats
    weight: Floats


def split_tie(local: LocalIntent, values: Values, wanted: int) -> TieSplit | None:
    """A range over other columns that holds `wanted` of the rows tied at `values`, and few more."""
    tie = f"{local.rows} WHERE {' AND '.join(ranges.tied_with(local.keys, local_literals(values)))}"
    names = _most_telling(local, tie)
    if not names:
        return None
    listed = ", ".join(identifier(name, DUCKDB) for name in names)
    rows = local.catalog.query(
        f"SELECT {listed}, coi_boost, coi_weight, coi_exact FROM {tie} "
        f"ORDER BY {listed} LIMIT {2 * wanted + 64}"
    )
    width = len(names)
    last = int(np.cumsum([float(row[-2]) for row in rows]).searchsorted(wanted - 1e-9))
    end = next((i for i in range(last + 1, len(rows)) if rows[i][:width] != rows[last][:width]), None)
    if end is None or not all(row[-1] for row in rows[:end]):
        return None
    used = 1 + next(i for i in range(width) if rows[last][i] != rows[end][i])
    boost, weight = np.array([row[width:-1] for row in rows[:end]], dtype=float).T
    return TieSplit(names[:used], rows[last][:used], np.nan_to_num(boost), weight)


def _most_telling(local: LocalIntent, tie: str) -> list[str]:
    if len(local.splitters) < 2:
        return local.splitters
    listed = ", ".join(identifier(name, DUCKDB) for name in local.splitters)
    sample = local.catalog.query(f"SELECT {listed} FROM {tie} LIMIT 200")
    columns = dict(zip(local.splitters, zip(*sample, strict=True), strict=False))
    # Text comes second, since the source may collate it otherwise.
    merit = {name: (len(set(found)), not isinstance(found[0], str)) for name, found in columns.items()}
    return sorted((name for name in merit if merit[name][0] > 1), key=merit.__getitem__, reverse=True)[:3]
