"""Why rows are on the wrong side of a range. Each cause is tried in turn, the simplest first."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from coi_middleware.sources.drafting.check.findings import Result, counted
from coi_middleware.sources.drafting.check.range_evidence import Misfit, RangeEvidence, gap_between
from coi_middleware.sources.drafting.check.ranges import RangeFilter, RangeList, Side, rounded_outward

_STEPS = [
    Decimal(step) for step in ("0.01", "0.1", "0.5", 1, 5, 10, 25, 50, 100, 250, 500, 1000, 5000, 10000)
]
_LARGEST_MARGIN = 10


@dataclass(frozen=True)
class Cause:
    result: Result
    detail: str
    add: dict[str, Any] = field(default_factory=dict)
    delete: tuple[str, ...] = ()
    sides: tuple[Side, ...] = ("low", "high")
    gap: Decimal | None = None
    """The largest gap seen, where a margin is what allows for this cause."""


def find_cause(evidence: RangeEvidence) -> Cause | None:
    """None if every row was on the right side."""
    _look_around_lost_rows(evidence)
    for cause in (_exclusive_bounds, _inclusive_bounds, _coarse_bounds, _rounded_values, _other_values):
        if (_strays(evidence) or evidence.lost()) and (found := cause(evidence)):
            return found
    if lost := evidence.lost():
        return Cause(
            "loses rows",
            f"{_lacking(evidence, lost[0])}; the shop may merge variants, or hold that value as text",
        )
    if strays := _strays(evidence):
        count = counted(len({stray.key for stray in strays}))
        if all(len(evidence.matches(stray.list)) < 4 for stray in strays):
            return Cause(
                "leaks", f"where few rows match, the shop relaxes the range: {count} came from outside"
            )
        return Cause("leaks", f"{count} came from outside the range, and none was lost")
    return None


def _look_around_lost_rows(evidence: RangeEvidence) -> None:
    """If a row that is lost at a bound is lost well inside a range too, the bound is not the cause."""
    filter, lost = evidence.filter, evidence.lost()
    if filter.is_two_sided and not any(one.distance > filter.unit() for one in lost):
        for value in list(dict.fromkeys(one.value for one in lost))[:2]:
            evidence.add(filter.ask(value - 2 * filter.unit(), value + 2 * filter.unit()))


def _strays(evidence: RangeEvidence) -> list[Misfit]:
    """Without the fallbacks, and without the rows that a declared step lets in."""
    step = evidence.filter.step or 0
    lists = [one for one in evidence.lists if not evidence.is_fallback(one)]
    return [stray for stray in evidence.strays(lists) if stray.distance >= step]


def _exclusive_bounds(evidence: RangeEvidence) -> Cause | None:
    filter, lost = evidence.filter, evidence.lost()
    if _strays(evidence) or any(one.distance for one in lost):
        return None
    sides: list[Side] = []
    for side in filter.keys:
        lists = [one for one in evidence.lists if not evidence.is_fallback(one)]
        if not any(getattr(one.asked, side) in evidence.matches(one) for one in lists):
            sides += [side] * any(getattr(one.list.asked, side) == one.value for one in lost)
    example = f"asked for {filter.shown(lost[0].value)}, and a row with just that value is missing"
    opposites = {"min": "above", "max": "below"}
    keys = [filter.keys[side] for side in sides]
    if keys and all(key in opposites for key in keys):
        add = {opposites[key]: getattr(filter.field.column, key) for key in keys}
        return Cause("loses rows", f"the bound is exclusive: {example}", add, tuple(keys), tuple(sides))
    is_split = any(one.value in evidence.matches(one.list) for one in lost)
    if not filter.field.is_number or (is_split and filter.unit() < filter.one):
        return None  # Of the rows that show one value, some came and some did not.
    kind = "the bounds are exclusive" if keys else "some bounds are rounded inward, or the values shown are"
    return Cause("loses rows", f"{kind}: {example}", _margin_for_rounding(filter), gap=Decimal(0))


def _inclusive_bounds(evidence: RangeEvidence) -> Cause | None:
    strays = _strays(evidence)
    if evidence.lost() or any(stray.distance for stray in strays):
        return None
    return Cause(
        "leaks", f"the bound is inclusive: a row of just {evidence.filter.shown(strays[0].value)} came"
    )


def _coarse_bounds(evidence: RangeEvidence) -> Cause | None:
    """Bounds that are cut to whole numbers or moved to a bucket's edge are right at round numbers."""
    filter = evidence.filter
    misfits = _strays(evidence) + evidence.lost()
    if filter.is_bands or not filter.field.is_number or evidence.skips_rows() or _common_share(evidence):
        return None
    # A stray among no matches may only be a fallback.
    if not evidence.lost() and not any(_is_among_matches(evidence, stray) for stray in _strays(evidence)):
        return None
    values, farthest = filter.known_values(), max(one.distance for one in misfits)
    # At a step near the size of the values, any filter would seem right.
    largest = min((values[-1] - values[0]) / 2, max(abs(values[len(values) // 2]) / 2, filter.one))
    steps = [step * filter.one for step in _STEPS]
    steps = [step for step in steps if max(farthest, filter.unit()) < step <= largest]
    if filter.unit() < filter.one / 10:
        # Halves suit stars. Prices that the index rounds to whole numbers would nearly pass at them too.
        steps = [step for step in steps if step != filter.one / 2]
    asked = list(dict.fromkeys(one.list.asked for one in sorted(misfits, key=lambda one: -one.distance)))
    for step in [step for step in steps[:3] if not _tells_values_apart(evidence, step / 2)]:
        bounds = dict.fromkeys(rounded_outward(one.low, one.high, step) for one in asked)
        trials = [evidence.add(filter.ask(low, high, most_pages=2)) for low, high in list(bounds)[:4]]
        if len(asked) > 1 and _is_right_but_for(evidence, trials, step):
            shown = filter.shown(step)
            kind = "cut to whole numbers" if step == filter.one else f"moved to multiples of {shown}"
            number = step / filter.one
            add = {"step": int(number) if number >= 1 else float(number)}
            return Cause("loses rows", f"bounds are {kind}: {_example(evidence, misfits)}", add)
    return None


def _tells_values_apart(evidence: RangeEvidence, width: Decimal) -> bool:
    """Whether most ranges narrower than this gave just their own rows, which a coarse filter could not."""
    narrow = [one for one in evidence.lists if one.page.rows and one.asked.high - one.asked.low < width]
    clean = sum(not evidence.strays([one]) for one in narrow)
    return clean > 3 and 3 * clean >= 2 * len(narrow)


def _is_among_matches(evidence: RangeEvidence, stray: Misfit) -> bool:
    return not stray.list.page.is_whole or len(evidence.matches(stray.list)) >= 4


def _is_right_but_for(evidence: RangeEvidence, trials: list[RangeList], step: Decimal) -> bool:
    """An index that cuts 20.7 to 20 lets it into a range that ends at 20, which does no harm."""
    trials = [one for one in trials if not evidence.is_fallback(one)]
    if evidence.lost(trials) or not any(map(evidence.matches, trials)):
        return False
    strays = evidence.strays(trials)
    return all(stray.distance < min(step, evidence.filter.one) for stray in strays)


def _rounded_values(evidence: RangeEvidence) -> Cause | None:
    filter, strays = evidence.filter, _strays(evidence)
    misfits, half = strays + evidence.lost(), filter.unit() / 2
    if not filter.field.is_number or any(one.distance > half for one in misfits):
        return None

    detail = (
        f"the page rounds the {filter.field.name} that the filter compares: {_example(evidence, misfits)}"
    )
    return Cause("loses rows", detail, _margin_for_rounding(filter), gap=max(one.gap for one in misfits))


def _margin_for_rounding(filter: RangeFilter) -> dict[str, Any]:
    """Half of the last digit is the largest share of the least value, and a lesser one may yet be seen."""
    half = filter.unit() / 2
    least = min((abs(value) for value in filter.known_values() if abs(value) > half), default=2 * half)
    return _margin(2 * gap_between(least, least - half), Decimal("0.01"))


def _other_values(evidence: RangeEvidence) -> Cause | None:
    filter = evidence.filter
    strays = _confirmed_strays(evidence)
    if not strays and (filter.is_two_sided or not evidence.lost()):
        return None
    if not filter.field.is_number:
        return Cause(
            "loses rows", f"the filter has another value: {_example(evidence, strays or evidence.lost())}"
        )
    # Each row's value in the filter, as a share of the one shown. A lost row lies beyond the nearest end.
    misfits = strays if filter.is_two_sided else strays + evidence.lost()
    shares = {one.key: _filters_value(evidence, one) / one.value for one in strays or misfits if one.value}
    gap = max(gap_between(one.value, _filters_value(evidence, one)) for one in misfits)
    sure_gap = max(one.gap for one in misfits)
    name, sampled = filter.field.name, len(evidence.sampled())
    if len(shares) > 4 and (share := _common_share(evidence)):
        return _one_share(evidence, share, sure_gap)
    if gap > _LARGEST_MARGIN / 2 or not shares:
        return Cause("loses rows", f"the filter has quite another value: {_example(evidence, misfits)}")
    is_one_way = min(shares.values()) > 1 or max(shares.values()) < 1
    extremes = [share for share in (min(shares.values()), max(shares.values())) if share != 1]
    if is_one_way:
        extremes = [max(extremes, key=lambda share: abs(share - 1))]
    detail = (
        f"for {len(shares)} of {counted(sampled)} tried{_common_value(evidence, set(shares))}, the filter's "
        f"{name} is up to {' or '.join(map(_off_by, extremes))} the one shown"
    )
    # A sample seldom holds the row that is farthest off, so the margin leaves more room.
    room = Decimal("1.5") if len(shares) >= 10 else 2
    return Cause("loses rows", detail, _margin(room * gap + Decimal("0.05")), gap=sure_gap)


def _one_share(evidence: RangeEvidence, share: Decimal, sure_gap: Decimal) -> Cause:
    field, gap = evidence.filter.field, gap_between(share, Decimal(1))
    if gap > 1:  # As in another currency. So wide a margin would cost many requests.
        add = {"scale": float(f"{float(share) * (field.column.scale or 1):.3g}"), "margin": 0.1}
        return Cause("loses rows", f"the filter's {field.name} is about {share:.2g} times the one shown", add)
    detail = f"the filter's {field.name} is about {_off_by(share)} the one shown"
    return Cause("loses rows", detail, _margin(max(gap, sure_gap) * 5 / 4 + Decimal("0.01")), gap=sure_gap)


def _common_share(evidence: RangeEvidence) -> Decimal | None:
    """One share that fits nearly every row, as a tax does. A row's list puts its share between two limits."""
    limits = [
        (one.asked.low / value, one.asked.high / value)
        for one in evidence.lists
        if not evidence.is_fallback(one)
        for value in evidence.values_in(one).values()
        if value > 0
    ]
    outliers = len(limits) // 50
    least = sorted((low for low, _ in limits), reverse=True)[outliers:]
    most = sorted(high for _, high in limits)[outliers:]
    if not limits or least[0] <= 0 or not Decimal("0.99") < most[0] / least[0] < Decimal("1.07"):
        return None
    share = (least[0] + most[0]) / 2
    return share if min(least[0], most[0]) > 1 or max(least[0], most[0]) < 1 else None


def _confirmed_strays(evidence: RangeEvidence) -> list[Misfit]:
    """A row that the filter has at another value is missing at its own. One from a relaxed range is not."""
    filter = evidence.filter
    strays = sorted(_strays(evidence), key=lambda one: -one.gap)
    if not filter.is_two_sided:
        return [one for one in strays if one.distance and 2 * len(evidence.matches(one.list)) > 1]
    relaxed: list[RangeList] = []
    for stray in strays:
        if len(relaxed) < 5 and not any(stray.list is one for one in relaxed):
            own = evidence.add(filter.ask(*filter.around(stray.value, stray.value), most_pages=2))
            if stray.key not in own.page.rows or evidence.is_fallback(own):
                return [one for one in strays if not any(one.list is other for other in relaxed)]
            relaxed.append(stray.list)
    return []


def _filters_value(evidence: RangeEvidence, misfit: Misfit) -> Decimal:
    """The middle of a narrow range is the best guess. Of a wide one, only the nearest end is sure."""
    asked = misfit.list.asked
    if evidence.filter.is_two_sided and gap_between(asked.low, asked.high) < Decimal("0.1"):
        return (asked.low + asked.high) / 2
    return misfit.end


def _common_value(evidence: RangeEvidence, keys: set[Any]) -> str:
    """Such as ", all with brand 'Corvo'", where the index is stale for one group."""
    probe = evidence.filter.probe
    for one in probe.fields:
        values = {probe.known[key].get(one.name) for key in keys if key in probe.known}
        others = [row for row in probe.known.values() if row.get(one.name) not in values]
        if one.kind == "text" and len(keys) > 5 and len(values) == 1 and 2 * len(others) > len(probe.known):
            return f", all with {one.name} {values.pop()!r:.40}"
    return ""


def _off_by(share: Decimal) -> str:
    return f"{max(abs(share - 1), Decimal('0.01')):.0%} {'below' if share < 1 else 'above'}"


def _margin(needed: Decimal, notch: Decimal = Decimal("0.05")) -> dict[str, Any]:
    return {"margin": min(float(max(math.ceil(needed / notch), 1) * notch), _LARGEST_MARGIN)}


def _example(evidence: RangeEvidence, misfits: list[Misfit]) -> str:
    one = max(misfits, key=lambda one: one.distance)
    if one.list.asked.holds(one.value):
        return _lacking(evidence, one)
    return f"{_asked(evidence, one)} gave a row of {evidence.filter.shown(one.value)}"


def _lacking(evidence: RangeEvidence, one: Misfit) -> str:
    return f"{_asked(evidence, one)} lacks a row of {evidence.filter.shown(one.value)}"


def _asked(evidence: RangeEvidence, one: Misfit) -> str:
    asked, shown = one.list.asked, evidence.filter.shown
    if not asked.low.is_finite():
        return f"the list up to {shown(asked.high)}"
    if not asked.high.is_finite():
        return f"the list from {shown(asked.low)}"
    return f"the list from {shown(asked.low)} to {shown(asked.high)}"
