"""What a source gives away of its parameters: in a request, in forms and links, or in a schema."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from coi_middleware.profile.parameters import SLOT, VARIABLE, Parameters, leaves, merged
from coi_middleware.sources.drafting.spellings import has_part, is_word, letters, mentions, opposite, parts
from coi_middleware.sources.drafting.structure.column import SampledColumn

NUMBER = re.compile(r"\d+(?:\.\d+)?")


@dataclass(frozen=True)
class Blank:
    """A parameter that takes any value, such as a form's box for the lowest price."""

    template: Parameters
    name: str
    label: str = ""


@dataclass(frozen=True)
class Choice:
    """Parameters with fixed values, such as an entry of a sort menu or a brand's tick box."""

    params: Parameters
    label: str = ""
    count: int | None = None
    """How many rows the page says that it has."""
    heading: str = ""

    @property
    def names(self) -> str:
        return " ".join(name for name, _ in leaves(self.params))

    @property
    def value(self) -> str:
        return " ".join(str(one) for _, value in leaves(self.params) for one in listed(value))


class Segment(NamedTuple):
    """A parameter that is part of the path: `text` stands in place of the segments from `start` to `end`."""

    start: int
    end: int
    text: str
    default: Any


@dataclass
class Hints:
    blanks: list[Blank] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    segments: dict[str, Segment] = field(default_factory=dict)
    bounds: list[Blank] = field(default_factory=list)
    """Those that seem by their values to bound the price, whatever they are called."""

    def add(self, other: Hints) -> None:
        self.blanks += [one for one in other.blanks if one not in self.blanks]
        self.choices += [one for one in other.choices if one not in self.choices]
        self.bounds += [one for one in other.bounds if one not in self.bounds]
        self.segments |= other.segments

    def named(self, kind: str) -> list[Parameters]:
        """The templates of the blanks whose name is such a word."""
        return [one.template for one in self.blanks if is_named(kind, one.name)]


class Given(NamedTuple):
    """One parameter of a request, or one value of a parameter that has several."""

    steps: tuple[str, ...]
    value: Any
    is_listed: bool = False

    @property
    def name(self) -> str:
        return ".".join(self.steps)

    def with_value(self, value: Any) -> Parameters:
        return nested(self.steps, [value] if self.is_listed else value)

    def blank(self) -> Blank | None:
        """`price=gte.10` has the blank `price=gte.{}`."""
        text = str(self.value)
        if isinstance(self.value, bool | Mapping) or VARIABLE.search(text):
            return None
        figures = NUMBER.findall(text)
        if len(figures) == 1 and text != figures[0] and not is_named("phrase", self.name):
            return Blank(self.with_value(NUMBER.sub(SLOT, text)), self.name, NUMBER.sub(" ", text))
        return Blank(self.with_value(SLOT), self.name)


def given_in(params: Mapping[str, Any], steps: tuple[str, ...] = ()) -> Iterator[Given]:
    for name, value in params.items():
        if isinstance(value, Mapping) and value:
            yield from given_in(value, (*steps, name))
        elif isinstance(value, list) and value:
            yield from (Given((*steps, name), one, is_listed=True) for one in value)
        else:
            yield Given((*steps, name), value)


def is_sort(given: Given) -> bool:
    """By its name, or by a value such as `cheapest` or `price_asc`."""
    value = str(given.value)
    is_order = is_word("cheapest", value) or (has_part("direction", value) and mentions("price", value))
    return mentions("sort", given.name) or (is_order and not is_named("phrase", given.name))


def hints_of_request(params: Mapping[str, Any]) -> Hints:
    given = list(given_in(params))
    hints = Hints([blank for one in given if (blank := one.blank())])
    sort: Parameters = {}
    for one in given:
        if is_sort(one) and not VARIABLE.search(str(one.value)):
            sort = merged(sort, one.with_value(one.value), {})
        elif len(NUMBER.findall(str(one.value))) == 2:
            hints.choices.append(Choice(one.with_value(one.value), str(one.value)))
    hints.choices += [Choice(sort)] if sort else []
    return hints


def added_bounds(params: Mapping[str, Any], others: Iterable[Mapping[str, Any]]) -> list[Blank]:
    """The two numbers that another request for the same list adds, as it does when a range is set."""
    known = {one.name for one in given_in(params)}
    for other in others:
        added = [one for one in given_in(other) if one.name not in known and NUMBER.fullmatch(str(one.value))]
        added = [
            one for one in added if not any(is_named(kind, one.name) for kind in ("page", "offset", "size"))
        ]
        if len(added) == 2:
            return [blank for one in added if (blank := one.blank())]
    return []


def nested(steps: tuple[str, ...], value: Any) -> Parameters:
    return {steps[0]: nested(steps[1:], value) if steps[1:] else value}


def with_opposite_names(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {opposite(name): with_opposite_names(inner) for name, inner in value.items()}
    return value


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def is_named(kind: str, name: str) -> bool:
    """`input.take` and `page[size]` are both named as a size is."""
    last = re.split(r"[.\[]", name)[-1]
    return is_word(kind, name) or is_word(kind, last)


def speaks_of(column: SampledColumn, text: str) -> bool:
    """Whether a parameter's name or a label names the column."""
    if column.name in ("price", "rating", "shipping") and mentions(column.name, text):
        return True
    names = {letters(name) for name in (column.name, column.source_name, *column.steps[-1:])}
    return any(name in parts(text) or (len(name) > 3 and name in letters(text)) for name in names)
