"""What the pages cost their reader, in the units of the first sort key."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from statistics import median
from typing import Any

from coi_middleware.auditing.live.result import Cost
from coi_middleware.auditing.report.words import count, percent
from coi_middleware.files.display import one_line

_PRICE = re.compile(r"(\w*_)?(price|cost|fare)(_\w*)?", re.IGNORECASE)
_MOST_ORDERS = 3


def cost_sentences(costs: Iterable[Cost]) -> list[str]:
    """For each of the commonest orders that lost anything."""
    by_order: dict[tuple[str, bool], list[Cost]] = defaultdict(list)
    for cost in costs:
        by_order[cost.key, cost.descending].append(cost)
    losing = [
        alike for alike in by_order.values() if any(cost.mean_shown != cost.mean_available for cost in alike)
    ]
    return [_summary(alike) for alike in sorted(losing, key=len, reverse=True)[:_MOST_ORDERS]]


def _summary(costs: Sequence[Cost]) -> str:
    if len(costs) == 1:
        return cost_sentence(costs[0])
    first, sentences = costs[0], []
    pages = f"{count(len(costs), 'page')} sorted by {'descending ' * first.descending}{one_line(first.key)}"
    if lacking := [cost for cost in costs if cost.best_shown != cost.best_available]:
        gap = _gap(first, [(cost.best_shown, cost.best_available) for cost in lacking])
        best = _of_best(first, f"a median of {gap}" if len(lacking) > 1 else gap)
        sentences.append(
            f"On {len(lacking):,} of {pages}, {best} (at worst, {_against(max(lacking, key=loss))})."
        )
    worse = [cost for cost in costs if cost.mean_shown != cost.mean_available]
    gap = _gap(first, [(cost.mean_shown, cost.mean_available) for cost in worse])
    mean = _of_mean(first, gap)
    if gap and len(worse) > 1:
        mean += " (the median gap)"
    sentences.append(f"On {len(worse):,} of {pages}, {mean}.")
    return " ".join(sentences)


def cost_sentence(cost: Cost, *, with_best: bool = True) -> str:
    """For one page."""
    mean = _of_mean(cost, _gap(cost, [(cost.mean_shown, cost.mean_available)]))
    if not with_best:
        return f"On this page, {mean}." if cost.mean_shown != cost.mean_available else ""
    best = _of_best(cost, _gap(cost, [(cost.best_shown, cost.best_available)]))
    if cost.best_shown != cost.best_available:
        best += f" ({_against(cost)})"
    return f"{best[0].upper()}{best[1:]}, and {mean}."


def loss(cost: Cost) -> float:
    """How far the best row shown falls short, as a share of the best there is."""
    return abs(cost.best_shown - cost.best_available) / (abs(cost.best_available) or 1)


def _against(cost: Cost) -> str:
    return f"{_number(cost.best_shown)} against {_number(cost.best_available)}"


def as_shown(name: str, value: Any) -> Any:
    """A price of 20.3 is written 20.30, and a sum of 30.979999999999997 is written 30.98."""
    if not isinstance(value, float):
        return value
    short = float(f"{value:.14g}")
    if _names_a_price(name) and abs(short) < 1e12 and round(short, 2) == short:
        return Decimal(f"{short:.2f}")
    return short


def _names_a_price(name: str) -> bool:
    return bool(_PRICE.fullmatch(name.rpartition(".")[2].strip('"`')))


def _is_price(cost: Cost) -> bool:
    return not cost.descending and _names_a_price(cost.key)


def _gap(cost: Cost, pairs: Sequence[tuple[float, float]]) -> str | None:
    """The median difference. Only a price's is a share, since 10% fewer stars says little."""
    if _is_price(cost) and all(available > 0 for _, available in pairs):
        share = median(shown / available - 1 for shown, available in pairs)
        return percent(share) if share > 0 else None
    difference = median(abs(shown - available) for shown, available in pairs)
    return _number(difference) if difference else None


def _of_best(cost: Cost, gap: str | None) -> str:
    if _is_price(cost):
        relation = f"{gap} more than" if gap else "the same as"
        return f"the cheapest shown cost {relation} the cheapest available"
    end = "highest" if cost.descending else "lowest"
    return f"the {end} {one_line(cost.key)} shown was {_relation(cost, gap)} the {end} available"


def _of_mean(cost: Cost, gap: str | None) -> str:
    return f"the average {one_line(cost.key)} shown was {_relation(cost, gap)} that of the best results"


def _relation(cost: Cost, gap: str | None) -> str:
    if gap is None:
        return "equal to"
    return f"{gap} below" if cost.descending else f"{gap} above"


def _number(value: float) -> str:
    if abs(value) < 1:
        return f"{value:.3g}"
    return f"{value:,.2f}".removesuffix(".00")
