"""Finding fixed ranges, such as the tick boxes "20 to 40" and "4 stars and up"."""

from __future__ import annotations

import re
from typing import Any

from coi_middleware.sources.drafting.spellings import mentions
from coi_middleware.sources.drafting.structure.column import SampledColumn
from coi_middleware.sources.drafting.trials.hints import Choice
from coi_middleware.sources.drafting.trials.html_hints import groups_of
from coi_middleware.sources.drafting.trials.prober import Prober, Seen
from coi_middleware.sources.drafting.trials.ranges import NEARBY, has_range, is_about
from coi_middleware.values.cells import Doubt
from coi_middleware.values.number_reader import NumberReader

_FIGURE = re.compile(r"\d+(?:[.,]\d+|\s\d{3}(?!\d))*")
_MOST_BANDS = 12
_CENT = 0.011


def find_bands(prober: Prober, column: SampledColumn) -> None:
    if has_range(prober, column):
        return
    mark = column.reading.get("decimal") or prober.listing.layout.mark or "."
    for group in groups_of(prober.hints.choices):
        bands = [band for choice in group if (band := band_of(choice, mark))]
        said = [text for one in group for text in (one.names, one.value, one.heading, one.label)]
        if (
            not bands
            or len(bands) > _MOST_BANDS
            or not is_about(column, *said)
            or mentions("sort", group[0].names)
        ):
            continue
        _close_gaps(bands)
        kept, has_effect = [], False
        for band in bands:
            seen = prober.ask(band["params"])
            if seen is None or _share_within(seen, column, band, NEARBY) < 0.85:
                continue
            is_narrower = seen.keys != prober.first.keys or seen.total != prober.first.total
            if is_narrower or _share_within(seen, column, band, 1) == 1:
                has_effect |= is_narrower and bool(seen.rows)
                if column.name == "price":
                    prober.bounded.append((seen, *_ends(band)))
                if band.get("below") in seen.numbers(column.name):
                    band["max"] = band.pop("below")
                kept.append({key: band[key] for key in ("min", "max", "below", "params") if key in band})
        if has_effect and prober.declare(column.name, bands=kept):
            return


def band_of(choice: Choice, mark: str) -> dict[str, Any] | None:
    """The range that a label names."""
    try:
        read = NumberReader(mark).read(_FIGURE.findall(choice.label))
    except Doubt:
        return None
    numbers = [int(one) if one % 1 == 0 else float(one) for one in read if one is not None]
    if len(numbers) == 2 and numbers[0] < numbers[1]:
        return {"min": numbers[0], "max": numbers[1], "params": choice.params}
    if len(numbers) == 1 and mentions("up_to", choice.label):
        return {"below": numbers[0], "params": choice.params}
    if len(numbers) == 1 and mentions("and_up", choice.label):
        return {"min": numbers[0], "params": choice.params}
    return None


def _close_gaps(bands: list[dict[str, Any]]) -> None:
    """Of "20 to 40" and "40 to 60", only the second is sure to hold 40. Nothing lies between 39.99 and 40."""
    for band in bands:
        starts = (one["min"] for one in bands if "min" in one and "max" in band)
        if (start := next((one for one in starts if 0 <= one - band["max"] <= _CENT), None)) is not None:
            del band["max"]
            band["below"] = start


def _ends(band: dict[str, Any]) -> tuple[float, float]:
    return band.get("min", 0), band.get("max", band.get("below", float("inf")))


def _share_within(seen: Seen, column: SampledColumn, band: dict[str, Any], slack: float) -> float:
    low, high = _ends(band)
    values = seen.numbers(column.name)
    return sum(low / slack <= value <= high * slack for value in values) / len(values) if values else 1
