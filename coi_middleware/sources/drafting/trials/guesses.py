"""Trying many spellings in few requests.

Most sources ignore a parameter that they do not know. So one request carries many guesses, and only a
request that had an effect is halved, to find the guess that had it. That one is then tried on its own.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from coi_middleware.profile.parameters import Parameters, leaves, merged
from coi_middleware.sources.drafting.spellings import families, spell
from coi_middleware.sources.drafting.structure.column import SampledColumn
from coi_middleware.sources.drafting.trials.prober import Prober, Seen

_MOST_REQUESTS = 14
"""For one question. A source that refuses every unknown parameter could otherwise use up the budget."""


@dataclass(frozen=True)
class Guess:
    template: Parameters
    twin: Parameters = field(default_factory=dict)
    """For the other end of a range, or the other direction of a sort."""
    spelling: str = ""
    """Empty if the source itself named the parameter."""
    is_likely: bool = True
    join: dict[str, str] = field(default_factory=dict)

    def turned(self) -> Guess:
        return Guess(self.twin, self.template, self.spelling, self.is_likely, self.join)


def usual(prober: Prober, kind: str, column: str = "", *, only_worked: bool = False) -> list[Guess]:
    """The spellings of spellings.toml, with those of the families that the source seems to be of first."""
    if "graphql" in prober.api:
        return []
    page = prober.first.page
    sample = "".join(f"{name}: {value}\n" for name, value in page.headers.items())
    sample += (page.body[:20_000] + page.body[-5_000:]).decode(errors="replace")
    ranked = []
    for family in families():
        written = {repr(one) for value in family.values() if isinstance(value, list) for one in value}
        is_signed = "sign" in family and bool(re.search(family["sign"], sample))
        is_proved = bool(written.intersection(prober.worked))
        for spelling in family.get(kind, ()):
            has_worked = repr(spelling) in prober.worked
            if has_worked or not only_worked:
                guess = _guess(family, spelling, column, is_likely=is_signed or has_worked)
                ranked.append(((has_worked, is_signed, is_proved), guess))
    return [guess for _, guess in sorted(ranked, key=lambda one: one[0], reverse=True)]


def usual_for(prober: Prober, kind: str, column: SampledColumn, *, is_main: bool) -> list[Guess]:
    """The filter on a field such as `offer.amount` or `currentPrice` is often named after the price alone."""
    guesses = usual(prober, kind, column.source_name, only_worked=not is_main)
    if not is_main or column.name != "price" or column.source_name == "price":
        return guesses
    plain = usual(prober, kind, "price")
    return plain + guesses if len(column.steps) > 1 else guesses + plain


def _guess(family: dict[str, object], spelling: str | list[str], column: str, *, is_likely: bool) -> Guess:
    written = [spelling, ""] if isinstance(spelling, str) else spelling
    templates = [spell(one, column) if one else {} for one in written]
    # Where both ends of a range have one parameter, its values are joined, or else it is repeated.
    ranges: list[list[str]] = family.get("range", [])  # type: ignore[assignment]
    shared = {name for low, high in ranges for name in spell(low, column).keys() & spell(high, column)}
    shared &= templates[0].keys()
    join = dict.fromkeys(shared, str(family["join"])) if "join" in family else {}
    if not join:
        templates = [
            {name: [value] if name in shared else value for name, value in one.items()} for one in templates
        ]
    return Guess(templates[0], templates[1], repr(spelling), is_likely, join)


def first_that_works(
    prober: Prober,
    guesses: Iterable[Guess],
    filled: Callable[[Parameters], Parameters],
    works: Callable[[Seen], bool],
    rescue: Callable[[Guess], bool] = lambda _: False,
) -> Guess | None:
    """`filled` makes a guess's parameters. `rescue` has the last word on one guess that left no rows."""
    limit = prober.requests + _MOST_REQUESTS

    def search(batch: Sequence[Guess], has_effect: bool = False) -> Guess | None:
        if prober.requests >= limit:
            return None
        is_sound = has_effect
        if len(batch) == 1 or not has_effect:
            parameters: Parameters = {}
            for guess in batch:
                parameters = merged(parameters, filled(guess.template), {})
            seen = prober.ask(parameters)
            is_sound = bool(seen and seen.rows and works(seen))
            if len(batch) == 1:
                return batch[0] if is_sound or (seen and not seen.rows and rescue(batch[0])) else None
            if not is_sound and _is_ignored(prober, seen):
                return None
        half = len(batch) // 2
        return search(batch[:half]) or search(batch[half:], is_sound)

    for batch in _batches(prober, guesses):
        if found := search(batch):
            prober.worked += [found.spelling] * bool(found.spelling)
            return found
    return None


def _is_ignored(prober: Prober, seen: Seen | None) -> bool:
    # Some sources refuse a parameter by a redirect to the whole list.
    if seen is None or not seen.rows or (seen.page.was_redirected and not prober.first.page.was_redirected):
        return False
    if seen.keys == prober.first.keys:
        return True
    # Where the same request gives other rows each time, other rows are no sign of an effect.
    again = prober.ask({}, attempt=1)
    return again is None or again.keys != prober.first.keys


def _batches(prober: Prober, guesses: Iterable[Guess]) -> list[list[Guess]]:
    """Guesses that share a parameter cannot share a request. What the source named is tried on its own."""
    fixed = {name for name, value in leaves(prober.params) if not isinstance(value, list)}
    taken = prober.used_names()
    batches: list[list[Guess]] = []
    known = []
    for guess in guesses:
        if not guess.template or guess.template in known:
            continue
        known.append(guess.template)
        if not guess.spelling:
            batches.append([guess])
        elif not (fixed - taken) & guess.template.keys():
            suited = (one for one in batches if all(_go_together(guess, other) for other in one))
            if batch := next(suited, None):
                batch.append(guess)
            else:
                batches.append([guess])
    return batches


def _go_together(guess: Guess, other: Guess) -> bool:
    is_same_kind = bool(other.spelling) and guess.is_likely == other.is_likely
    return is_same_kind and not guess.template.keys() & other.template.keys()
