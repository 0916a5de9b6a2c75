"""Finding a column's sorts. The direction is the one that the rows show, whatever the parameter says."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from coi_middleware.profile.parameters import Parameters, map_texts, merged
from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions, opposite
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn
from coi_middleware.sources.drafting.trials.guesses import Guess, first_that_works, usual, usual_for
from coi_middleware.sources.drafting.trials.hints import Choice, is_named, speaks_of, with_opposite_names
from coi_middleware.sources.drafting.trials.html_hints import hints_of_page
from coi_middleware.sources.drafting.trials.prober import Prober, Seen

_MOST_CHOICES = 4


def direction_of(seen: Seen, column: SampledColumn) -> str | None:
    """`asc` or `desc`, if the page is mostly in that order. A shop may lift its own goods within it."""
    values = _values(seen, column)
    rises = sum(one < other for one, other in pairwise(values))
    falls = sum(one > other for one, other in pairwise(values))
    for way, along, against, ordered in (("asc", rises, falls, values), ("desc", falls, rises, values[::-1])):
        is_in_runs = along > 4 * against and (along >= 3 or len(values) > 8 or along == len(values) - 1)
        is_mostly = len(set(values)) >= 10 and _longest_rise(ordered) >= 0.7 * len(values)
        if is_in_runs or (is_mostly and along > against):
            return way
    return None


def _values(seen: Seen, column: SampledColumn) -> list[Any]:
    if column.type in NUMBERS:
        return seen.numbers(column.name)
    return [value.casefold() for row in seen.rows if isinstance(value := row.get(column.name), str)]


def _longest_rise(values: list[Any]) -> int:
    ends: list[Any] = []
    for value in values:
        place = bisect_right(ends, value)
        ends[place : place + 1] = [value]
    return len(ends)


def _sorted_way(prober: Prober, seen: Seen | None, column: SampledColumn) -> str | None:
    if seen is None or (seen.total and seen.total < (prober.first.total or 0) * 0.9):
        return None  # It is a filter as well, as "top rated" may be.
    values, usual_values = set(_values(seen, column)), set(_values(prober.first, column))
    # Where many rows tie, as they do on free shipping, a whole page has the least value or the greatest.
    if len(values) == 1 and len(usual_values) > 1 and len(seen.rows) >= len(prober.first.rows) * 0.8:
        if min(values) <= min(usual_values):
            return "asc"
        return "desc" if max(values) >= max(usual_values) else None
    return direction_of(seen, column)


def _end_of_list(prober: Prober, seen: Seen | None, column: SampledColumn) -> str | None:
    """A strong boost jumbles a sorted page, which still holds the rows of one end of the same list."""
    if seen is None or seen.total is None or seen.total != prober.first.total:
        return None
    values, usual_values = seen.numbers(column.name), sorted(prober.first.numbers(column.name))
    if min(len(set(values)), len(set(usual_values))) < 8:
        return None
    third = len(usual_values) // 3
    if sum(value < usual_values[third] for value in values) >= 0.9 * len(values):
        return "asc"
    return "desc" if sum(value > usual_values[-third - 1] for value in values) >= 0.9 * len(values) else None


def find_sorts(prober: Prober, column: SampledColumn, *, is_main: bool) -> None:
    """For a column other than the main one, only the spellings that worked for that one are tried."""
    found: dict[str, Parameters] = {}
    standing = direction_of(prober.first, column)

    def attempt(params: Parameters) -> Seen | None:
        seen = prober.ask(params)
        way = _sorted_way(prober, seen, column) or (not standing and _end_of_list(prober, seen, column))
        if seen and way and way not in found:
            found[way] = params
            prober.declare(column.name, **{way: params})
            return seen
        return None

    sorted_page = None
    for params in list(_offered(prober.hints.choices, column))[:_MOST_CHOICES]:
        if len(found) < 2:
            sorted_page = attempt(params) or sorted_page
    if len(found) == 1 and sorted_page:
        for params in _turned(prober, next(iter(found.values())), sorted_page, column):
            if attempt(params):
                break
    if len(found) == 2 or (found and not standing):
        return
    # In the order that the list has anyway, a sort that works looks like one that is ignored.
    guesses = usual_for(prober, "sort", column, is_main=is_main)
    guesses = [guess.turned() if standing == "asc" else guess for guess in guesses]
    guess = first_that_works(
        prober, guesses, dict, lambda seen: _sorted_way(prober, seen, column) not in (None, standing)
    )
    for params in (guess.template, guess.twin) if guess else ():
        attempt(params)
    # `orderby=price` is the start of several spellings, which turn the order round in different ways.
    fuller = [one for one in guesses if guess and _extends(one.template, guess.template)]
    for other in fuller[:_MOST_CHOICES]:
        if len(found) == 1:
            attempt(other.twin)


def _extends(params: Parameters, start: Parameters) -> bool:
    return params != start and all(params.get(name) == value for name, value in start.items())


def _offered(choices: list[Choice], column: SampledColumn) -> Iterator[Parameters]:
    """The choices that may sort by the column. A menu of directions beside them is combined with each."""
    directions = [one for one in choices if is_word("direction", one.value) or is_named("reverse", one.names)]
    directions = [one for one in directions if not speaks_of(column, one.names) and len(one.params) == 1]
    unexplained = []
    for choice in choices:
        said = f"{choice.names} {choice.value} {choice.label}"
        is_sort = (
            mentions("sort", choice.names) or mentions("sort", choice.heading) or has_part("direction", said)
        )
        is_cheap = column.name == "price" and mentions("cheap", said) and not mentions("rating", said)
        is_heading = (
            choice.count is None
            and speaks_of(column, choice.label)
            and not any(map(str.isdigit, choice.label))
        )
        if choice in directions:
            continue
        if (is_sort and speaks_of(column, said)) or is_cheap or is_heading:
            if not has_part("direction", said):
                yield from (
                    merged(choice.params, one.params, {}) for one in directions if one.names != choice.names
                )
            yield choice.params
        elif (is_sort and column.name == "price" and not choice.label.isascii()) or (
            is_sort and not choice.label and not has_part("direction", choice.value)
        ):
            unexplained.append(choice.params)
    yield from unexplained if column.name == "price" else ()


def _turned(prober: Prober, params: Parameters, seen: Seen, column: SampledColumn) -> list[Parameters]:
    """What may sort the other way. A table's heading links to that only once the table is sorted by it."""
    layout = prober.listing.layout
    offered = []
    if (root := layout.root(seen.page)) is not None:
        hints = hints_of_page(
            root, prober.first.page.url, layout.rows_of(seen.page) if layout.is_html else []
        )
        choices = [
            one
            for one in hints.choices
            if one not in prober.hints.choices and one.names not in hints.segments
        ]
        offered = [one for one in _offered(choices, column) if one != params][:2]
    other_name = with_opposite_names(params)
    signed = map_texts(params, lambda text: text.removeprefix("-") if text.startswith("-") else f"-{text}")
    twins = [
        guess.twin
        for guess in _both_ways(usual(prober, "sort", column.source_name))
        if guess.template == params
    ]
    guessed = [map_texts(params, opposite), *twins, other_name, signed]
    return [one for one in (*offered, *guessed) if one != params][:_MOST_CHOICES]


def _both_ways(guesses: list[Guess]) -> list[Guess]:
    return [*guesses, *(guess.turned() for guess in guesses)]
