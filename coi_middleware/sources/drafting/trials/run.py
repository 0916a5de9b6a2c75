"""The trials, in the order of their worth to a proof, so that a small budget goes to the best of them."""

from __future__ import annotations

from coi_middleware.sources.drafting.structure.column import SampledColumn
from coi_middleware.sources.drafting.trials import facets, graphql, own_parameters
from coi_middleware.sources.drafting.trials.bands import find_bands
from coi_middleware.sources.drafting.trials.html_hints import hints_of_page
from coi_middleware.sources.drafting.trials.paging import find_paging, find_size, look_at_last_page
from coi_middleware.sources.drafting.trials.prober import Prober, TrialsStopped
from coi_middleware.sources.drafting.trials.ranges import (
    NEARBY,
    find_between,
    find_ranges,
    find_ranges_by_sorts,
    look_at_cheapest,
)
from coi_middleware.sources.drafting.trials.sorts import find_sorts

_MOST_NUMBERS = 4
_LEAST_MARKED = 6


def run_trials(prober: Prober) -> None:
    aside = []
    try:
        if "graphql" in prober.api:
            graphql.open_arguments(prober)
        own_parameters.declare_phrase(prober)
        aside = own_parameters.set_aside(prober)
        _read_forms_and_links(prober)
        find_size(prober)
        find_paging(prober)
        look_at_last_page(prober)
        prober.revise()
        numbers = prober.numeric_columns()[:_MOST_NUMBERS]
        for column in numbers[:1]:
            _try_number(prober, column, is_main=True)
        prober.mend_total()
        facets.find_facets(prober)
        facets.find_equals(prober)
        for column in numbers[1:]:
            _try_number(prober, column, is_main=False)
        _try_other_sorts(prober)
        facets.find_phrase(prober)
        facets.find_contains(prober)
    except TrialsStopped as reason:
        prober.notes.append(str(reason))
    own_parameters.put_back(prober, aside)
    if "graphql" in prober.api:
        graphql.close_arguments(prober)
    prober.revise()
    _doubt_total(prober)
    _doubt_advertisements(prober)


def _read_forms_and_links(prober: Prober) -> None:
    layout, page = prober.listing.layout, prober.first.page
    if (root := layout.root(page)) is not None:
        prober.hints.add(hints_of_page(root, page.url, layout.rows_of(page) if layout.is_html else []))


def _try_number(prober: Prober, column: SampledColumn, *, is_main: bool) -> None:
    find_ranges(prober, column, is_main=is_main)
    _doubt_advertisements(prober)
    find_sorts(prober, column, is_main=is_main)
    if is_main:
        find_ranges_by_sorts(prober, column)
    find_between(prober, column, is_main=is_main)
    find_bands(prober, column)
    if column.name == "price" and prober.listing.layout.is_html:
        look_at_cheapest(prober, column)


def _try_other_sorts(prober: Prober) -> None:
    """A whole list is proved by a look at another order, so any sort is better than none."""
    columns = prober.listing.usable()
    for column in [one for one in columns if one.type in ("date", "timestamp")][:1]:
        find_sorts(prober, column, is_main=False)
    if not any(abilities.keys() & {"asc", "desc"} for abilities in prober.abilities.values()):
        for column in [one for one in columns if one.name == "title"]:
            find_sorts(prober, column, is_main=not prober.numeric_columns())


def _doubt_total(prober: Prober) -> None:
    """A number that stays the same on a page with no rows counts something else, such as the whole shop."""
    totals = {seen.total for seen in prober.seen if seen.total is not None}
    is_exceeded = any(seen.total is not None and seen.total < len(seen.rows) / 2 for seen in prober.seen)
    is_filtered = any(one.keys() - {"asc", "desc", "type", "phrase"} for one in prober.abilities.values())
    has_empty_page = any(not seen.rows for seen in prober.seen)
    if is_exceeded or (len(totals) == 1 and is_filtered and has_empty_page):
        prober.listing.layout.keys.pop("total", None)


def _doubt_advertisements(prober: Prober) -> None:
    """A flag such as "promoted" may only mark goods of the list itself, which an answer must not lose."""
    key = prober.listing.key.name
    marked = [row.get(key) for seen in prober.seen for row in seen.advertisements]
    plain = {repr(row.get(key)) for seen in prober.seen for row in seen.rows}
    if not prober.listing.sponsored or not marked or None in marked or plain & set(map(repr, marked)):
        return
    # An advertisement is added to a list, so the total does not count it, and the filters do not hold for it.
    is_counted = any(
        seen.advertisements and seen.total == len(seen.rows) + len(seen.advertisements)
        for seen in prober.seen
    )
    obeyed = [
        low / NEARBY <= price <= high * NEARBY
        for seen, low, high in prober.bounded
        for row in seen.advertisements
        if isinstance(price := row.get("price"), int | float)
    ]
    if is_counted or (len(obeyed) >= _LEAST_MARKED and all(obeyed)):
        prober.keep_marked_rows()
