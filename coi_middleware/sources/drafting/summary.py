"""Saying in a few lines what a draft declares, and what it lacks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from coi_middleware.sources.drafting.trials.own_parameters import fixed_parameters
from coi_middleware.sources.drafting.trials.prober import Prober

_RANGES = frozenset({"min", "max", "above", "below", "between"})
_PAGING = {"page": "by page number", "offset": "by offset", "cursor": "by cursor", "next": "by the next link"}


def abilities(api: Mapping[str, Any], page_size: int) -> list[str]:
    filters, sorts = [], []
    for name, column in api["columns"].items():
        kinds = [key for key in column if key in _RANGES or key in ("equals", "contains", "phrase")]
        kinds += [f"{len(column[key])} {key}" for key in ("bands", "values") if key in column]
        if kinds:
            filters.append(f"{name} ({', '.join(kinds)})")
        if ways := [way for way in ("asc", "desc") if way in column]:
            sorts.append(f"{name} ({', '.join(ways)})")
    paging = [f"{words}, {page_size} rows a page" for key, words in _PAGING.items() if key in api][:1]
    lines = {"columns": list(api["columns"]), "filters": filters, "sorts": sorts, "paging": paging}
    return [f"{kind}: {', '.join(found)}" for kind, found in lines.items() if found]


def gaps(prober: Prober, api: Mapping[str, Any]) -> list[str]:
    price = api["columns"].get("price")
    lacks = {
        "a price": price is None,
        "a filter on the price": price is not None and not price.keys() & {*_RANGES, "bands"},
        "a sort by price": price is not None and not price.keys() & {"asc", "desc"},
        "paging": not api.keys() & _PAGING.keys(),
        "a total": "total" not in api,
    }
    notes = []
    if missing := [what for what, is_missing in lacks.items() if is_missing]:
        notes.append(f"not found: {', '.join(missing)}")
    if fixed := fixed_parameters(prober):
        notes.append(
            f"left fixed, so the table holds only the rows that they allow: {', '.join(fixed)[:300]}"
        )
    return notes
