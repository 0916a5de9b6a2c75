"""Finding the filters that bound a column of numbers."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from coi_middleware.profile.parameters import (
    SLOT,
    Parameters,
    leaves,
    map_texts,
    merged,
    number_text,
    template_of,
)
from coi_middleware.profile.templates import fill
from coi_middleware.sources.drafting.spellings import has_part, mentions, opposite
from coi_middleware.sources.drafting.structure.column import SampledColumn
from coi_middleware.sources.drafting.trials.guesses import Guess, first_that_works, usual, usual_for
from coi_middleware.sources.drafting.trials.hints import (
    NUMBER,
    Blank,
    is_named,
    speaks_of,
    with_opposite_names,
)
from coi_middleware.sources.drafting.trials.prober import Prober, Seen
from coi_middleware.values.units import CURRENCY

NEARBY = 1.45
"""By what factor a filter's value, such as the price net of tax, may differ from the one shown."""
_OTHER_SIDE = {"min": "max", "max": "min"}
_EXCLUSIVE = {"min": "above", "max": "below"}


@dataclass(frozen=True)
class _Bound:
    """A value that cuts the first page in two, and what it is multiplied by when it is sent."""

    value: float
    scale: int = 1

    @property
    def sent(self) -> float:
        sent = round(self.value * self.scale, 6)
        return int(sent) if sent == int(sent) else sent


def side_of(first: Seen, seen: Seen | None, column: str, bound: float) -> str | None:
    """`max` if the reply lacks the values above the bound and keeps the others, or `min` for the reverse."""
    if (
        seen is None
        or not seen.numbers(column)
        or (seen.total and seen.total == first.total and seen.keys == first.keys)
    ):
        return None
    before, after = first.numbers(column), seen.numbers(column)
    if set(after) == {bound} and len(set(before)) > 2:
        return None  # It asks for this very value.
    for side, sign in (("max", 1), ("min", -1)):
        # The cut may stand a little to either side of the bound, and a stale row or two may lie past it.
        for cut in (bound, *(bound * NEARBY ** (sign * step / 4) for step in (1, 2, 4, -2, -4))):
            past = [sum(sign * (value - cut) > 0 for value in one) / len(one) for one in (before, after)]
            is_cut = past[1] <= 0.12 and past[0] >= max(3 * past[1], 0.15)
            if is_cut and _keeps_rows(first, seen, column, bound / NEARBY**sign, sign):
                return side
    return None


def _keeps_rows(first: Seen, seen: Seen, column: str, inside: float, sign: int) -> bool:
    """A filter leaves the rows that pass it where they were, which a sort or another filter does not."""
    rows = zip(first.keys, first.rows, strict=True)
    numbered = [(key, row[column]) for key, row in rows if type(row.get(column)) in (int, float)]
    passing = [key for key, value in numbered if sign * (value - inside) <= 0]
    if passing:
        return sum(key in seen.keys for key in passing) >= len(passing) / 2
    return seen.total is None or seen.total != first.total


def _middle(values: list[float]) -> float | None:
    """A whole number if there is one with values on both sides, since some sources take no other."""
    if len(set(values)) < 2:
        return None
    middle = statistics.median_low(values)
    distinct = sorted(set(values))
    halves = [round((low + high) / 2, 2) for low, high in pairwise(distinct)]
    wholes = [math.floor(middle), math.ceil(middle), math.floor(middle) + 1]

    def is_inside(bound: float) -> bool:
        return (
            min(sum(one < bound for one in values), sum(one > bound for one in values)) >= len(values) * 0.15
        )

    fractions = sorted(halves, key=lambda one: abs(one - middle))
    return next(filter(is_inside, (*wholes, *fractions)), None)


def find_ranges(prober: Prober, column: SampledColumn, *, is_main: bool) -> None:
    """For a column other than the main one, only the spellings that worked for that one are tried."""
    if (middle := _middle(prober.first.numbers(column.name))) is not None:
        _try_bound(prober, column, middle, "max", is_main=is_main)


def find_ranges_by_sorts(prober: Prober, column: SampledColumn) -> None:
    """A first page of like prices has no value that cuts it, if the filter's own is a little off.

    So each bound is tried again on the page that it should cut the most: the dearest rows for the upper one.
    """
    values = prober.first.numbers(column.name)
    if not values or _is_wide(values):
        return
    for side, way in (("max", "desc"), ("min", "asc")):
        abilities = prober.abilities.get(column.name, {})
        if not abilities.keys() & {side, _EXCLUSIVE[side]}:
            with prober.viewing(abilities.get(way, {})):
                _try_bound(prober, column, _halfway(prober, column), side, is_main=True)


def _is_wide(values: list[float]) -> bool:
    middle = statistics.median(values)
    return min(values) * NEARBY**2 < middle < max(values) / NEARBY


def _halfway(prober: Prober, column: SampledColumn) -> float:
    """Between the least value seen and the greatest, and by ratio as far from both as can be."""
    values = [value for seen in prober.seen for value in seen.numbers(column.name) if value > 0] or [1]
    return round(math.sqrt(min(values) * max(values)))


def _try_bound(
    prober: Prober, column: SampledColumn, middle: float, first_side: str, *, is_main: bool
) -> None:
    bound = _Bound(middle, column.reading.get("divide_by", 1))
    found: dict[str, Guess] = {}

    def attempt(guess: Guess, tried: _Bound) -> bool:
        nonlocal bound
        seen = prober.ask(fill(guess.template, tried.sent))
        side = side_of(prober.first, seen, column.name, middle)
        if seen and side and side not in found:
            found[side], bound = guess, tried
            if column.name == "price":
                prober.bounded.append((seen, 0, middle) if side == "max" else (seen, middle, math.inf))
        return side is not None

    def in_other_unit(guess: Guess) -> bool:
        return not found and attempt(guess, replace(bound, scale=100 if bound.scale == 1 else 1))

    named = [Guess(blank.template) for blank in _blanks(prober, column, is_main=is_main)][:4]
    for guess in named:
        if len(found) < 2 and not attempt(guess, bound):
            in_other_unit(guess)
    if not found:
        # The upper bound goes first: in the wrong unit it leaves no rows, where the lower does nothing.
        guesses = usual_for(prober, "range", column, is_main=is_main)
        guesses = [one.turned() if first_side == "max" else one for one in guesses]
        guess_found = first_that_works(
            prober,
            guesses,
            lambda template: fill(template, bound.sent),
            lambda seen: bool(side_of(prober.first, seen, column.name, middle)),
            in_other_unit,
        )
        if guess_found:
            attempt(guess_found, bound)
    for side, guess in list(found.items()) if len(found) == 1 else ():
        for twin in _twins(prober, guess, column):
            if _OTHER_SIDE[side] not in found:
                attempt(twin, bound)
    _declare(prober, column, found, bound)


def _blanks(prober: Prober, column: SampledColumn, *, is_main: bool) -> Iterator[Blank]:
    others = [one for one in prober.listing.columns if one is not column]
    yield from prober.hints.bounds if column.name == "price" else ()
    blanks = [one for one in prober.hints.blanks if one not in prober.hints.bounds]
    # A menu or a link such as `price_to=50` offers a few numbers, and may take any.
    for choice in prober.hints.choices if is_main else ():
        numbered = [name for name, value in choice.params.items() if NUMBER.fullmatch(str(value))]
        offered = [Blank({name: SLOT}, name) for name in numbered if name not in prober.hints.segments]
        blanks += [one for one in offered if one not in blanks]
    worded = {name for name, value in leaves(prober.params) if re.fullmatch(r"[A-Za-z]+", str(value))}
    for blank in (one for one in blanks if one.name not in worded):
        said = f"{blank.name} {blank.label}"
        if mentions("sort", blank.name) or any(
            is_named(kind, blank.name) for kind in ("page", "size", "phrase")
        ):
            continue
        is_bound = has_part("low", said) or has_part("high", said) or mentions("ends", said)
        is_unclaimed = is_main and is_bound and not any(speaks_of(one, said) for one in others)
        if speaks_of(column, said) or (is_unclaimed and blank.name not in prober.used_names()):
            yield blank


def _twins(prober: Prober, guess: Guess, column: SampledColumn) -> Iterator[Guess]:
    if guess.twin:
        yield guess.turned()
        return
    for known in usual(prober, "range", column.source_name):
        if guess.template in (known.template, known.twin):
            prober.worked.append(known.spelling)
    for twin in (
        map_texts(guess.template, opposite),
        with_opposite_names(guess.template),
    ):
        if twin != guess.template and not _clash(twin, guess.template):
            yield Guess(twin)


def _clash(first: Parameters, second: Parameters) -> bool:
    """`op=lt&price=5` and `op=gt&price=2` cannot be sent together."""
    return len(first) > 1 and any(value == SLOT == second.get(name) for name, value in first.items())


def _declare(prober: Prober, column: SampledColumn, found: dict[str, Guess], bound: _Bound) -> None:
    templates = {side: guess.template for side, guess in found.items()}
    join = {name: glue for guess in found.values() for name, glue in guess.join.items()}
    if len(found) == 2:
        shared = {name for name in templates["min"].keys() & templates["max"] if name not in join}
        templates = {side: _repeated(template, shared) for side, template in templates.items()}
    prober.add_join(join)
    for side, template in templates.items():
        is_exclusive = has_part("exclusive", repr(template)) or mentions("strict", repr(template))
        key = _EXCLUSIVE[side] if is_exclusive else side
        prober.declare(column.name, **{key: template}, **({"scale": bound.scale} if bound.scale > 1 else {}))
    is_fine = column.type == "float" and bound.scale == 1 and bound.value % 1 == 0
    for side, template in list(templates.items())[:1] if is_fine else ():
        finer = bound.value + 0.25
        if side_of(prober.first, prober.ask(fill(template, finer)), column.name, finer) != side:
            prober.declare(column.name, step=1)


def _repeated(template: Parameters, shared: set[str]) -> Parameters:
    return {name: [one] if name in shared and isinstance(one, str) else one for name, one in template.items()}


def find_between(prober: Prober, column: SampledColumn, *, is_main: bool) -> None:
    """Both bounds in one value. A tick box such as `price=20-40` may take any other numbers too."""
    values = sorted(prober.first.numbers(column.name))
    middle = _middle(values)
    if middle is None or has_range(prober, column):
        return
    scale = column.reading.get("divide_by", 1)
    top = math.ceil(values[-1] * 2)

    def filled(template: Parameters, low: float = 0, high: float = middle) -> Parameters:
        low_text, high_text = (number_text(_Bound(one, scale).sent) for one in (low, high))
        result: Parameters = map_texts(
            template, lambda text: text.replace("{min}", low_text).replace("{max}", high_text)
        )
        return result

    def with_slots(text: str) -> str:
        return NUMBER.sub("{max}", NUMBER.sub("{min}", text, count=1), count=1)

    ticked = [one for one in prober.hints.choices if len(NUMBER.findall(one.value)) == 2]
    ticked = [one for one in ticked if is_about(column, one.names, one.value, one.heading, one.label)]
    guesses = [Guess(map_texts(one.params, with_slots)) for one in ticked[:1]]
    guesses += usual(prober, "between", column.source_name, only_worked=not is_main or bool(ticked))
    found = first_that_works(
        prober, guesses, filled, lambda seen: side_of(prober.first, seen, column.name, middle) == "max"
    )
    if (
        found
        and side_of(prober.first, prober.ask(filled(found.template, middle, top)), column.name, middle)
        == "min"
    ):
        prober.declare(column.name, between=found.template, **({"scale": scale} if scale > 1 else {}))
        finer = middle + 0.25
        seen = prober.ask(filled(found.template, 0, finer))
        if scale == 1 and side_of(prober.first, seen, column.name, finer) != "max":
            prober.declare(column.name, step=1)


def look_at_cheapest(prober: Prober, column: SampledColumn) -> None:
    """Goods on sale have markup of their own, and gather among the cheapest, which a boost may hide."""
    abilities = prober.abilities.get(column.name, {})
    values = [value for seen in prober.seen for value in seen.numbers(column.name) if value > 0]
    kind = next((key for key in ("max", "below", "between") if key in abilities), None)
    if kind is None or not values:
        return
    bound = _Bound(math.ceil(min(values)), abilities.get("scale", 1)).sent
    if kind == "between":
        ends = abilities[kind]
        params = map_texts(ends, lambda text: text.replace("{min}", "0").replace("{max}", str(bound)))
    else:
        params = fill(template_of(abilities[kind]), bound)
    prober.ask(merged(params, abilities.get("asc", {}), prober.api.get("join", {})))


def is_about(column: SampledColumn, *said: str) -> bool:
    text = " ".join(said)
    return speaks_of(column, text) or (column.name == "price" and bool(CURRENCY.search(text)))


def has_range(prober: Prober, column: SampledColumn) -> bool:
    return bool(prober.abilities.get(column.name, {}).keys() & {"min", "max", "above", "below", "between"})
