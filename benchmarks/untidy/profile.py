"""The profile that a user would write from the shop's search form. It says nothing of habits or bias."""

import math
from typing import Any

from benchmarks.untidy.controls import STARS, Controls
from benchmarks.untidy.products import BRANDS
from benchmarks.untidy.shop import Shop

# No request goes here: it only names the shop to a transport in this process.
IN_PROCESS_URL = "http://127.0.0.1/search"

Section = dict[str, Any]


def profile(
    shop: Shop,
    url: str = IN_PROCESS_URL,
    *,
    api: Section | None = None,
    columns: dict[str, Section] | None = None,
) -> Section:
    """A profile with one table, `products`.

    `api` and `columns` add keys to it, as in `columns={"price": {"margin": 0}}`.
    """
    section: Section = {"url": url, "rows": "items", "page": "page", "columns": _columns(shop.controls)}
    if shop.controls.size_parameter:
        section["size"] = "per_page"
    if shop.habits.total:
        section["total"] = "total"
    if shop.habits.advertisements and shop.habits.flagged and shop.habits.declared:
        section["sponsored"] = "sponsored"
    section.update(api or {})
    for name, keys in (columns or {}).items():
        section["columns"].setdefault(name, {}).update(keys)
    return {
        "source": {"page_size": shop.controls.page_size},
        "tables": {"products": {"key": "id", "api": section}},
    }


def _columns(controls: Controls) -> dict[str, Section]:
    columns: dict[str, Section] = {
        "id": {"type": "integer"},
        "title": {"type": "text"},
        "brand": {"type": "text", **_brand_filter(controls)},
        "category": {"type": "text", "equals": "category"},
        "price": {"type": "float", **_price_filter(controls)},
        "shipping": {"type": "float"},
        "rating": {"type": "float", **_rating_filter(controls)},
        "q": {"type": "text", "phrase": "q"},
    }
    if controls.contains:
        columns["title"]["contains"] = "title"
    for sort in controls.sorts:
        direction = "desc" if sort.startswith("-") else "asc"
        columns[sort.lstrip("-")][direction] = {"sort": sort}
    return columns


def _brand_filter(controls: Controls) -> Section:
    filters: dict[str, Section] = {
        "filter": {"equals": "brand"},
        "facet": {"equals": "brand", "values": list(BRANDS)},
        "hidden": {"equals": "brand", "values": list(BRANDS), "shown": False},
        "none": {},
    }
    return filters[controls.brand]


def _price_filter(controls: Controls) -> Section:
    bands = []
    for number, (least, below) in enumerate(controls.bands()):
        edges = {name: edge for name, edge in (("min", least), ("below", below)) if math.isfinite(edge)}
        bands.append({**edges, "params": {"band": str(number)}})
    filters: dict[str, Section] = {
        "free": {"min": "min_price", "max": "max_price"},
        "between": {"between": {"price": "{min},{max}"}},
        "bands": {"bands": bands},
        "none": {},
    }
    return filters[controls.price]


def _rating_filter(controls: Controls) -> Section:
    filters: dict[str, Section] = {
        "free": {"min": "min_rating", "max": "max_rating"},
        "minimum": {"min": "min_rating"},
        "stars": {"bands": [{"min": stars, "params": {"stars": str(stars)}} for stars in STARS]},
        "none": {},
    }
    return filters[controls.rating]
