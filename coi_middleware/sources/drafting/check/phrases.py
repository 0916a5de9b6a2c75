"""The trial of a search phrase: is it read, and does it mean the same under a filter?"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from coi_middleware.profile.parameters import Parameters
from coi_middleware.profile.templates import can_carry, fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.facets import NONSENSE
from coi_middleware.sources.drafting.check.findings import Finding, counted
from coi_middleware.sources.drafting.check.probe import Probe, Row, SampledPage
from coi_middleware.sources.drafting.check.ranges import range_filters

_MOST_PHRASES = 5


def try_phrase(probe: Probe, field: Field) -> Finding:
    declared = f"{field.name}.phrase"
    page = _search(probe, field, NONSENSE)
    if probe.is_unfiltered(page):
        return Finding(declared, "ignored", "a nonsense phrase gives the unfiltered page")
    if page.rows:
        detail = f"a nonsense phrase gives {counted(len(page.rows))}, which cannot be told from matches"
        return Finding(declared, "leaks", detail)
    for first, second in islice(_word_pairs(probe, field), _MOST_PHRASES):
        matches = _search(probe, field, f"{first} {second}")
        # Where the plain search lists rows that lack a word, they are simply what the shop calls a match.
        if matches.rows and all({first, second} <= _words(probe, row) for row in matches.rows.values()):
            if loosened := _loosened(probe, field, first, second):
                return Finding(declared, "leaks", loosened)
            break
    return Finding(declared, "works", "a nonsense phrase gives no row")


def _loosened(probe: Probe, field: Field, first: str, second: str) -> str | None:
    """Ask for the phrase where a row with only one of its words lies, and see whether that row comes."""
    phrase = f"{first} {second}"
    for kept, dropped in ((first, second), (second, first)):
        halves = [row for row in probe.witnesses().values() if _words(probe, row) & {first, second} == {kept}]
        for narrow in islice(_narrow_filters(probe, halves), 2):
            rows = _search(probe, field, phrase, narrow).rows.values()
            if lacking := [row for row in rows if dropped not in _words(probe, row)]:
                return (
                    f"under a narrow filter, {phrase!r} gives {counted(len(lacking))} without {dropped!r}: "
                    "the shop drops a word when too few rows match"
                )
        if _search(probe, field, phrase.replace(dropped, NONSENSE)).rows:
            return (
                f"{kept!r} with a nonsense word still gives rows: the shop drops a word when no row matches"
            )
    return None


def _narrow_filters(probe: Probe, rows: list[Row]) -> Iterator[Parameters]:
    numbers = [one for one in probe.fields if one.is_number and one.name not in probe.faulty]
    filters = [one for field in numbers for one in range_filters(probe, field) if one.is_two_sided]
    # The column with the most values has the fewest rows at each.
    for one in sorted(filters, key=lambda one: -len(probe.values(one.field)))[:1]:
        for row in rows:
            if (value := one.value(row)) is not None:
                yield one.parameters(*one.around(value, value))


def _word_pairs(probe: Probe, field: Field) -> Iterator[tuple[str, str]]:
    """Words that stand side by side in a row's text, the commonest first."""
    counts: dict[tuple[str, str], int] = {}
    for row in probe.witnesses().values():
        for text in _texts(probe, row):
            for first, second in pairwise(text.split()[:12]):
                if first != second and all(word.isalpha() and len(word) > 2 for word in (first, second)):
                    counts[first, second] = counts.get((first, second), 0) + 1
    for pair in sorted(counts, key=lambda one: -counts[one]):
        if can_carry(field.column.phrase or "", " ".join(pair), probe.api.join):
            yield pair


def _texts(probe: Probe, row: Row) -> list[str]:
    return [row[one.name].lower() for one in probe.fields if one.kind == "text" and row.get(one.name)]


def _words(probe: Probe, row: Row) -> set[str]:
    return {word for text in _texts(probe, row) for word in re.findall(r"\w+", text)}


def _search(probe: Probe, field: Field, phrase: str, narrow: Parameters | None = None) -> SampledPage:
    parameters = probe.combined(fill(field.column.phrase or "", phrase), narrow or {})
    return probe.ask(parameters, are_known=False)
