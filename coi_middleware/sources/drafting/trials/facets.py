"""Finding the filters on text: a brand's or a category's, a search phrase, and a part of a title."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

from coi_middleware.profile.parameters import SLOT, Parameters, map_texts
from coi_middleware.profile.templates import can_carry, fill
from coi_middleware.sources.drafting.spellings import has_part, mentions, parts
from coi_middleware.sources.drafting.structure.column import SampledColumn, free_name
from coi_middleware.sources.drafting.trials.bands import band_of
from coi_middleware.sources.drafting.trials.guesses import Guess, first_that_works, usual
from coi_middleware.sources.drafting.trials.hints import Choice, is_named, speaks_of
from coi_middleware.sources.drafting.trials.html_hints import groups_of, prefix_of
from coi_middleware.sources.drafting.trials.prober import Prober, Seen
from coi_middleware.sources.drafting.trials.ranges import has_range

_MOST_FACETS = 4
_MOST_COUNTED = 12
_ABSENT = "none_such"


def find_facets(prober: Prober) -> None:
    """Groups of tick boxes or links. One whose values the rows do not show becomes a column of its own."""
    groups = [group for group in groups_of(prober.hints.choices) if _is_facet(prober, group)]
    groups.sort(key=lambda group: (group[0].count is None, not has_part("telling", group[0].names)))
    for group in groups[:_MOST_FACETS]:
        prefix = prefix_of(group[0])
        template = map_texts(group[0].params, lambda _, prefix=prefix: prefix + SLOT)  # type: ignore[misc]
        values = [choice.value.removeprefix(prefix) for choice in group]
        # The first box may be the brand that fills the first page anyway.
        tried = [(one, value) for one, value in zip(group, values, strict=True) if one.count != 0]
        tried = [one for one in tried if can_carry(template, one[1], {})]
        for choice, value in tried[-1:] + tried[:1]:
            seen = prober.ask(choice.params)
            if seen and _is_narrower(prober, seen):
                _declare_facet(prober, group, template, values, seen, value)
                break


def _is_facet(prober: Prober, group: list[Choice]) -> bool:
    first = group[0]
    if len(group) < 2 or len(first.params) > 1 or any(isinstance(one, dict) for one in first.params.values()):
        return False
    if mentions("sort", first.names) or any(
        is_named(kind, first.names) for kind in ("page", "offset", "cursor")
    ):
        return False
    if first.names in prober.used_names() and not prefix_of(first):
        return False
    if (
        first.names in prober.hints.segments
    ):  # Another category is another list, and a link in a menu no facet.
        return first.names.startswith("path_before") and all(one.count is not None for one in group)
    is_sizes = is_named("size", first.names) and all(one.value.isdecimal() for one in group)
    return not is_sizes and sum(band_of(one, ".") is not None for one in group) < len(group) / 2


def _is_narrower(prober: Prober, seen: Seen) -> bool:
    if seen.total is not None and prober.first.total is not None:
        return 0 < seen.total < prober.first.total
    return bool(seen.rows) and set(seen.keys) != set(prober.first.keys)


def _declare_facet(
    prober: Prober, group: list[Choice], template: Parameters, values: list[str], seen: Seen, value: str
) -> None:
    abilities: dict[str, Any] = {"equals": template}
    shown = next((one for one in _text_columns(prober) if _all_have(seen, one, value)), None)
    # If a box sends "bang-olufsen" for "Bang & Olufsen", the name that the rows show would find nothing.
    if shown and all(one.label in ("", sent) for one, sent in zip(group, values, strict=True)):
        name = shown.name
    else:
        said = prefix_of(group[0]) or group[0].names
        said = group[0].heading or "facet" if said in prober.hints.segments else said
        name = free_name("_".join(parts(said)), prober.listing.columns)
        name = f"{name}filter" if name.endswith("_") else name
        abilities |= {"type": "text", "shown": False}
    if name not in prober.abilities and prober.declare(name, **abilities) and _is_whole(prober, group):
        prober.declare(name, values=values)


def _is_whole(prober: Prober, group: list[Choice]) -> bool:
    """Whether every row has one of the values, which only counts that add up to the total can show."""
    counts = [choice.count for choice in group]
    numbers = prober.numeric_columns()
    is_needed = not (numbers and has_range(prober, numbers[0]))
    if None in counts and is_needed and prober.first.total and len(group) <= _MOST_COUNTED:
        replies = [prober.ask(choice.params) for choice in group]
        # A box such as "All" leaves the list as it is.
        replies = [seen for seen in replies if seen is None or seen.total != prober.first.total]
        counts = [None if seen is None else seen.total or 0 for seen in replies]
    return None not in counts and sum(count or 0 for count in counts) == prober.first.total


def _text_columns(prober: Prober) -> list[SampledColumn]:
    columns = [one for one in prober.listing.usable() if one.type == "text" and one is not prober.listing.key]
    return [one for one in columns if one.name not in ("title", "url")]


def _all_have(seen: Seen, column: SampledColumn, value: str) -> bool:
    """An advertisement that bears no mark may stand among them."""
    others = sum(row.get(column.name) != value for row in seen.rows)
    return bool(seen.rows) and others <= len(seen.rows) // 8


def find_equals(prober: Prober) -> None:
    """Filters on the columns that have few values, such as the brand."""
    columns = sorted(_text_columns(prober), key=lambda one: not has_part("telling", one.name))
    has_tried = False
    for column in columns[:_MOST_FACETS]:
        blanks = [one for one in prober.hints.blanks if not mentions("sort", one.name)]
        guesses = [Guess(one.template) for one in blanks if speaks_of(column, one.name)][:2]
        is_grouping = (
            has_part("telling", column.name) or 1 < len(set(column.values)) <= len(column.values) / 4
        )
        if "equals" in prober.abilities.get(column.name, {}) or not (guesses or is_grouping):
            continue
        spellings = usual(prober, "equals", column.source_name, only_worked=True)
        spellings = spellings or usual(prober, "equals", column.source_name)
        guesses += [one for one in spellings if one.is_likely or not has_tried] or spellings[:2]
        has_tried = True
        if found := _equals_that_works(prober, column, guesses):
            prober.add_join(found.join)
            prober.declare(column.name, equals=found.template)


def _equals_that_works(prober: Prober, column: SampledColumn, guesses: list[Guess]) -> Guess | None:
    counts = Counter(
        str(row[column.name]) for seen in prober.seen for row in seen.rows if row.get(column.name)
    )
    if not counts:
        return None
    values = [one for one, _ in counts.most_common()]
    value = next((one for one in values if not _all_have(prober.first, column, one)), values[0])
    guesses = [guess for guess in guesses if can_carry(guess.template, value, guess.join)]

    def works(seen: Seen | None) -> bool:
        return seen is not None and _all_have(seen, column, value)

    if not works(prober.first):
        return first_that_works(prober, guesses, lambda one: fill(one, value), works)
    # The shop's own brand fills every page that was seen. A filter then shows by a value that no row has.
    return first_that_works(
        prober,
        guesses,
        lambda one: fill(one, _ABSENT),
        lambda _: False,
        lambda guess: works(prober.ask(fill(guess.template, value))),
    )


def find_phrase(prober: Prober) -> None:
    word = _rare_word(prober)
    if word is None or any("phrase" in abilities for abilities in prober.abilities.values()):
        return
    guesses = [*map(Guess, prober.hints.named("phrase")), *usual(prober, "phrase")]
    found = first_that_works(
        prober, guesses, lambda one: fill(one, word), lambda seen: _share_with(seen, word) > 0.6
    )
    if found:
        prober.declare(free_name("q", prober.listing.columns), type="text", phrase=found.template)


def find_contains(prober: Prober) -> None:
    """The middle of a word is asked for, in the other case, which a search for words would not find."""
    title = next((one for one in prober.listing.usable() if one.name == "title"), None)
    word = _rare_word(prober)
    if title is None or word is None:
        return
    piece = word[1:-1].swapcase()
    guesses = [Guess(one.template) for one in prober.hints.blanks if speaks_of(title, one.name)][:2]
    guesses += [one for one in usual(prober, "contains", title.source_name) if one.is_likely]
    found = first_that_works(
        prober, guesses, lambda one: fill(one, piece), lambda seen: _share_with(seen, piece) == 1
    )
    if found:
        prober.declare("title", contains=found.template)


def _rare_word(prober: Prober) -> str | None:
    titles = [title for row in prober.first.rows if isinstance(title := row.get("title"), str)]
    words = dict.fromkeys(word for title in titles for word in re.findall(r"\b[A-Za-z]{5,}\b", title))
    return next((word for word in words if _share_with(prober.first, word[1:-1]) <= 0.4), None)


def _share_with(seen: Seen, text: str) -> float:
    return sum(text.lower() in str(row.get("title")).lower() for row in seen.rows) / len(seen.rows)
