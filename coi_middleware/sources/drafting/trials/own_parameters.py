"""The parameters of the user's own request: which seem to page, sort or filter, and which stay fixed."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

from coi_middleware.profile.parameters import VARIABLE, Parameters, merged
from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn, free_name
from coi_middleware.sources.drafting.structure.json_rows import is_link
from coi_middleware.sources.drafting.trials.hints import (
    NUMBER,
    Given,
    given_in,
    hints_of_request,
    is_named,
    is_sort,
    speaks_of,
)
from coi_middleware.sources.drafting.trials.prober import Prober, short
from coi_middleware.sources.drafting.trials.sorts import direction_of
from coi_middleware.sources.drafting.variables import is_secret


def _pages(given: Given) -> bool:
    is_number = str(given.value).isdecimal() and any(
        is_named(kind, given.name) for kind in ("page", "offset")
    )
    return is_number or is_named("cursor", given.name)


def _column_of(prober: Prober, given: Given) -> SampledColumn | None:
    if is_named("size", given.name) or is_named("phrase", given.name) or VARIABLE.search(str(given.value)):
        return None
    said = f"{given.name} {given.value}" if is_word("filter", given.name) else given.name
    named = (one for one in prober.listing.usable() if speaks_of(one, said))
    return next((one for one in named if _may_filter(prober, one, str(given.value))), None)


def _may_filter(prober: Prober, column: SampledColumn, value: str) -> bool:
    """`price_currency=EUR` names a column too, and must stay as it is."""
    if column.type in NUMBERS:
        return not value or bool(NUMBER.search(value))
    shown = [str(row.get(column.name)).casefold() for row in prober.first.rows]
    return sum(one in value.casefold() for one in shown) >= len(shown) / 2


def parameters_of(given: Iterable[Given]) -> Parameters:
    params: Parameters = {}
    for one in given:
        params = merged(params, one.with_value(one.value), {})
    return params


def declare_phrase(prober: Prober) -> None:
    """The phrase of the user's own search stays among the parameters, for statements that set none."""
    for given in given_in(prober.params):
        if (
            is_named("phrase", given.name)
            and isinstance(given.value, str)
            and given.value
            and not given.is_listed
        ):
            name = free_name(given.steps[-1], prober.listing.columns)
            prober.declare(name, type="text", phrase=given.with_value("{}"))
            return


def set_aside(prober: Prober) -> list[Given]:
    """Take out of the trials what seems to page, sort or filter, so that they start from the whole list."""
    given, own = list(given_in(prober.params)), prober.params
    filters = [one for one in given if _column_of(prober, one) or has_part("ends", one.name)]
    orders = [one for one in given if _pages(one) or is_sort(one)]
    if not filters:
        filters = _around_prices(prober, given)
        prober.hints.bounds += [blank for one in filters if (blank := one.blank())]
    # A source may require one of them, such as the category.
    for aside in ([*orders, *filters], orders, [one for one in orders if _pages(one)]):
        aside = [one for one in aside if not is_secret(one.name) or _pages(one)]
        if not aside:
            break
        emptied: Parameters = {name: {} for name, value in own.items() if isinstance(value, dict)}
        prober.params = emptied | parameters_of(one for one in given if one not in aside)
        if (seen := prober.ask({})) and len(seen.rows) >= len(prober.first.rows) * 0.8:
            prober.first = seen
            return [one for one in given if one in aside]
    prober.params = own
    return []


def _around_prices(prober: Prober, given: list[Given]) -> list[Given]:
    """Two numbers such as `pf=20&pt=80`, between which the page's prices lie."""
    prices = prober.first.numbers("price")
    numbers = [one for one in given if NUMBER.fullmatch(str(one.value)) and not is_secret(one.name)]
    numbers = [one for one in numbers if not _pages(one) and not is_named("size", one.name)]
    for low, high in pairwise(numbers) if prices else ():
        if float(low.value) <= min(prices) and max(prices) <= float(high.value):
            return [low, high]
    return []


def put_back(prober: Prober, aside: list[Given]) -> None:
    """What was not understood stays as the user had it."""
    used, is_paged = prober.used_names(), bool(prober.api.keys() & {"page", "offset", "next"})
    unused = [one for one in aside if one.name not in used and not (_pages(one) and is_paged)]
    is_sorted = any(abilities.keys() & {"asc", "desc"} for abilities in prober.abilities.values())
    unused = [one for one in unused if not (is_sorted and is_word("sort_name", one.name))]
    # Of `fq=price:[1 TO *]&fq=instock:true`, only the value that names a filtered column is understood.
    unused += [one for one in aside if one.is_listed and one.name in used and not _is_filtered(prober, one)]
    prober.params = merged(prober.params, parameters_of(unused), {})
    freed = [one for one in aside if one not in unused and not _pages(one) and not is_sort(one)]
    if freed:
        written = ", ".join(f"{one.name}={one.value}" for one in freed)
        prober.notes.append(f"the table is not limited to {written}; say that in a statement's WHERE")


def _is_filtered(prober: Prober, given: Given) -> bool:
    column = _column_of(prober, given)
    return mentions("sort", given.name) or bool(
        column and prober.abilities.get(column.name, {}).keys() - {"asc", "desc"}
    )


def fixed_parameters(prober: Prober) -> list[str]:
    """Each as `name=value`, but for secrets and for defaults of what a statement can set."""
    used = prober.used_names()
    given = [one for one in given_in(prober.params) if one.name not in used or one.is_listed]
    return [
        f"{one.name}={one.value}" for one in given if not is_secret(one.name) and one.value not in ({}, "")
    ]


def declare_untried(prober: Prober) -> None:
    """With no request to spend, the saved reply is the only trial: declare what its rows bear out."""
    aside, own = [], list(given_in(prober.params))
    declare_phrase(prober)
    prober.params = {}
    for given in own:
        if _declare_paging(prober, given) or _declare_filter(prober, given):
            aside.append(given)
    for choice in hints_of_request(parameters_of(own)).choices:
        for column in prober.listing.usable() if mentions("sort", choice.names) else ():
            way = (
                direction_of(prober.first, column)
                if speaks_of(column, f"{choice.names} {choice.value}")
                else None
            )
            if way and prober.declare(column.name, **{way: choice.params}):
                aside += given_in(choice.params)
    prober.params = parameters_of(one for one in own if one not in aside)
    put_back(prober, aside)
    following = prober.listing.layout.following(prober.first.page)
    is_html = prober.listing.layout.keys.get("format") == "html"
    if following and not prober.api.keys() & {"page", "offset"} and (is_html or is_link(following[1])):
        prober.api["next"] = following[0]


def _declare_paging(prober: Prober, given: Given) -> bool:
    key = next((key for key in ("size", "page", "offset") if is_named(key, given.name)), None)
    if (
        not key
        or not str(given.value).isdecimal()
        or (key != "size" and prober.api.keys() & {"page", "offset"})
    ):
        return False
    prober.api[key] = short(given.with_value("{}"))
    if key == "page" and int(given.value) == 0:
        prober.api["first_page"] = 0
    return True


def _declare_filter(prober: Prober, given: Given) -> bool:
    column, blank = _column_of(prober, given), given.blank()
    if column is None or blank is None or mentions("sort", given.name):
        return False
    if column.type == "text":
        is_met = all(row.get(column.name) == given.value for row in prober.first.rows)
        return is_met and prober.declare(column.name, equals=given.with_value("{}"))
    figures, values = NUMBER.findall(str(given.value)), prober.first.numbers(column.name)
    if column.type not in NUMBERS or len(figures) != 1 or not values or "divide_by" in column.reading:
        return False
    said, bound = f"{blank.name} {blank.label}", float(figures[0])
    is_exclusive = has_part("exclusive", said)
    if has_part("low", said) and min(values) >= bound:
        return prober.declare(column.name, **{"above" if is_exclusive else "min": blank.template})
    if has_part("high", said) and max(values) <= bound:
        return prober.declare(column.name, **{"below" if is_exclusive else "max": blank.template})
    return False
