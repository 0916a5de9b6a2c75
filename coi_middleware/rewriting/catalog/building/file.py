"""Writing weighted rows as a catalog file, each column in the type that sorts as the source's does."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from coi_middleware.errors import CatalogError, CatalogWarning
from coi_middleware.quoting import identifier, literal
from coi_middleware.rewriting.catalog.building.engines import BY_VALUE, DECIMAL
from coi_middleware.rewriting.catalog.building.request import UNSUPPORTED, BuildRequest
from coi_middleware.rewriting.catalog.building.sample import Weighted
from coi_middleware.rewriting.catalog.store import FORMAT_VERSION, VERSION_KEY

_KINDS_BY_VALUE: dict[frozenset[type], str] = {
    frozenset(): "VARCHAR",
    frozenset({str}): "VARCHAR",
    frozenset({int}): "BIGINT",
    frozenset({float}): "DOUBLE",
    frozenset({int, float}): "DOUBLE",
    frozenset({bool}): "BOOLEAN",
    frozenset({Decimal}): DECIMAL,
    frozenset({date}): "DATE",
    frozenset({datetime}): "TIMESTAMP",
}


@dataclass(frozen=True)
class BuiltCatalog:
    """What `build_catalog` wrote."""

    columns: tuple[str, ...]
    rows: int
    """The table's rows."""
    exact_rows: int
    """How many of them the catalog counts exactly. A sample stands for the others."""
    stored: int
    """The file's rows."""


def write_catalog(path: Path, request: BuildRequest, rows: list[Weighted]) -> BuiltCatalog:
    values = dict(zip(request.columns, zip(*(row.values for row in rows), strict=True), strict=True))
    if request.key:
        _check_key(request.key.name, values[request.key])
    typed: dict[str, tuple[str, Sequence[Any]]] = {}
    for column, found in values.items():
        if kind := _kind(column.kind, found):
            typed[column.name] = kind, found
        else:
            mixed = len({type(value) for value in found if value is not None}) > 1
            request.leave_out(
                column.name, "it mixes types, such as numbers and text" if mixed else UNSUPPORTED
            )
    if not typed:
        raise CatalogError(f"no column can be used: {UNSUPPORTED}")
    names = tuple(typed)
    typed["coi_weight"] = "DOUBLE", [row.weight for row in rows]
    typed["coi_exact"] = "BOOLEAN", [row.exact for row in rows]

    with duckdb.connect(config={"autoinstall_known_extensions": False}) as local:
        _load(local, typed)
        listed = ", ".join(map(identifier, names))
        # Equal rows of a sample stay apart: how often a value was drawn says how sure its count is.
        stored = local.execute(
            f"""COPY (
                SELECT {listed}, sum(coi_weight) AS coi_weight, coi_exact FROM chosen
                WHERE coi_exact GROUP BY ALL
                UNION ALL FROM chosen WHERE NOT coi_exact
                ORDER BY coi_exact DESC, {listed}, coi_weight
            ) TO {literal(str(path))}
            (FORMAT parquet, USE_TMP_FILE false, KV_METADATA {{{VERSION_KEY}: '{FORMAT_VERSION}'}})"""
        ).fetchall()[0][0]
    total, exact = sum(row.weight for row in rows), sum(row.weight for row in rows if row.exact)
    return BuiltCatalog(names, round(total), round(exact), stored)


def _check_key(name: str, values: Sequence[Any]) -> None:
    if None in values or len(set(values)) < len(values):
        problem = "is NULL in some rows" if None in values else "has the same value in several rows"
        raise CatalogError(f"the key {name!r} {problem}: name a unique column, or none")


def _kind(stated: str | None, values: Sequence[Any]) -> str | None:
    present = [value for value in values if value is not None]
    kind = _KINDS_BY_VALUE.get(frozenset(map(type, present))) if stated == BY_VALUE else stated
    if stated == BY_VALUE and kind == "BIGINT" and max(present) >= 2**63:
        return "UBIGINT"
    return _decimal_kind(list(map(Decimal, present))) if kind == DECIMAL else kind


def _decimal_kind(values: list[Decimal]) -> str:
    if not all(value.is_finite() for value in values):
        return "DOUBLE"
    scale = max([0, *(-int(value.as_tuple().exponent) for value in values)])
    digits = scale + max([1, *(value.adjusted() + 1 for value in values)])
    return "DOUBLE" if digits > 38 else f"DECIMAL({18 if digits <= 18 else 38}, {scale})"


def _load(local: duckdb.DuckDBPyConnection, typed: dict[str, tuple[str, Sequence[Any]]]) -> None:
    """Create the table `chosen`. One JSON text a column is the quick way in that needs no data frame."""
    casts = [
        f"TRY_CAST(unnest(from_json(?, '[\"VARCHAR\"]')) AS {kind}) AS {identifier(name)}"
        for name, (kind, _) in typed.items()
    ]
    texts = [json.dumps([None if v is None else str(v) for v in values]) for _, values in typed.values()]
    local.execute(f"CREATE TABLE chosen AS SELECT {', '.join(casts)}", texts)
    counts = local.execute("SELECT count(COLUMNS(*)) FROM chosen").fetchall()[0]
    for (name, (kind, values)), count in zip(typed.items(), counts, strict=True):
        if lost := len(values) - values.count(None) - count:
            message = f"the column {name!r} has values that are no {kind} ({lost:,}); they are stored as NULL"
            warnings.warn(message, CatalogWarning, stacklevel=2)
