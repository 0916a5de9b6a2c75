"""Trying what a profile declares against the API itself."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, merged
from coi_middleware.profile.templates import can_carry, fill
from coi_middleware.proof.question.fields import Field, fields_of
from coi_middleware.proof.web.exchange import Call, Reply

Result = Literal[
    "works", "leaks", "biased", "lowered", "untested", "ignored", "loses rows", "refused", "absent"
]
FAULTS: tuple[Result, ...] = ("ignored", "loses rows", "refused", "absent")
"""Results that mean that the profile is wrong. The search copes with the others."""

_Outcome = tuple[Result, str]
_OPPOSITES = {
    "min": ("max", "below"),
    "above": ("max", "below"),
    "max": ("min", "above"),
    "below": ("min", "above"),
}
_NO_SUCH_PHRASE = "qzxjvkwqzx"
_TESTS = {
    "min": operator.ge,
    "max": operator.le,
    "above": operator.gt,
    "below": operator.lt,
    "equals": operator.eq,
}
DEFAULT_PAGE_SIZE = 50


@dataclass(frozen=True)
class Finding:
    declared: str
    """The key of the profile, such as `price.min`."""
    result: Result
    detail: str


class Checker:
    def __init__(self, api: Api, key: str, page_size: int | None, send: Callable[[Call], Reply]) -> None:
        """Sends the first request. Its errors are raised, since nothing can be tried without it."""
        self._api, self._send, self._size = api, send, page_size or DEFAULT_PAGE_SIZE
        self._fields = fields_of(api.columns, key)
        self._key = next(field for field in self._fields if field.is_key)
        self._seen: dict[Any, dict[str, Any]] = {}
        self._first = self._ask({})
        if not self._first.rows:
            raise ApiError("the API lists no row, so nothing can be tried; put a broader search in `params`")

    def findings(self) -> Iterator[Finding]:
        api = self._api
        if api.size:
            yield self._tried("size", self._page_size)
        for key in ("page", "offset", "next"):
            if getattr(api, key):
                yield self._tried(key, self._paging)
        if api.total and self._first.total is None:
            yield Finding("total", "absent", "the reply has nothing at that path")
        for field in self._fields:
            for key, _ in field.column.filters():
                yield self._tried(f"{field.name}.{key}", self._filter, field, key)
        # Sorts come last, when the most rows are known that a sorted page should have put first.
        for field in self._fields:
            for key in ("asc", "desc", "phrase"):
                if getattr(field.column, key):
                    yield self._tried(
                        f"{field.name}.{key}", self._phrase if key == "phrase" else self._sort, field, key
                    )
            if not field.column.phrase and not any(field.name in row for row in self._seen.values()):
                yield Finding(
                    field.name, "untested" if field.column.nullable else "absent", "no row has this field"
                )

    def _tried(self, declared: str, trial: Callable[..., _Outcome], *arguments: Any) -> Finding:
        try:
            return Finding(declared, *trial(*arguments))
        except ApiError as error:
            if error.status not in (400, 422):
                raise
            return Finding(declared, "refused", str(error).partition(": ")[2])

    def _ask(self, parameters: Parameters, size: int | None = None, link: str | None = None) -> Reply:
        api = self._api
        usual = fill(api.size, size or self._size) if api.size else {}
        if api.page:
            usual = merged(usual, fill(api.page, api.first_page), {})
        reply = self._send(Call(merged(usual, parameters, api.join), link))
        for row in reply.rows:
            values = {
                field.name: field.read(row.get(field.name))
                for field in self._fields
                if not field.column.phrase
            }
            self._seen[values[self._key.name]] = {
                name: value for name, value in values.items() if name in row
            }
        return reply

    def _values(self, field: Field, reply: Reply) -> list[Any]:
        return [field.read(row.get(field.name)) for row in reply.rows]

    def _is_first_page(self, reply: Reply) -> bool:
        return self._values(self._key, reply) == self._values(self._key, self._first)

    def _page_size(self) -> _Outcome:
        served, single = len(self._first.rows), len(self._ask({}, size=1).rows)
        if single >= served > 1:
            return "ignored", f"asked for 1 row, and got {single}"
        detail = f"asked for {self._size} rows, and got {served}"
        if single > 1:
            return "leaks", f"{detail}; {single - 1} are added on top of a page"
        if served < self._size:
            return ("works" if self._first.total == served else "lowered"), detail
        return "works", detail

    def _paging(self) -> _Outcome:
        api, first = self._api, self._first
        if api.page:
            second = self._ask(fill(api.page, api.first_page + 1))
        elif api.offset:
            second = self._ask(fill(api.offset, min(len(first.rows), self._size)))
        elif first.next is None:
            return "untested", "the first page offers no next one"
        else:
            second = (
                self._ask(fill(api.cursor, first.next)) if api.cursor else self._ask({}, link=str(first.next))
            )
        if self._is_first_page(second):
            return "ignored", "the second page is the first again"
        if repeated := set(self._values(self._key, first)) & set(self._values(self._key, second)):
            return "leaks", f"{len(repeated)} rows of the first page are on the second too"
        return (
            ("works", "the second page has other rows")
            if second.rows
            else ("untested", "the second page is empty")
        )

    def _filter(self, field: Field, key: str) -> _Outcome:
        known = sorted({row[field.name] for row in self._seen.values() if row.get(field.name) is not None})
        if not known and key != "missing":
            return "untested", "no row seen has a value"
        value = known[len(known) // 2] if known else None
        holds, parameters = self._narrowed(field, [key], value)
        if not parameters:
            return "untested", "no value seen can be sent in this template"
        reply = self._ask(parameters)
        failing = sum(not holds(one) for one in self._values(field, reply))
        asked = "no value" if key == "missing" else f"{field.python(value)!s:.40}"
        if failing and self._is_first_page(reply):
            return "ignored", f"asked for {asked}, and got the unfiltered page"
        if self._lacks_known_row(field, holds, reply) or self._loses_row_at_bound(field, key, value):
            return (
                "loses rows",
                f"asked for {asked}, and a row that matches is missing: is it exclusive, scaled or coarse?",
            )
        if failing:
            return "leaks", f"asked for {asked}, and {failing} of {len(reply.rows)} rows do not match"
        if (
            key == "max"
            and field.is_number
            and known[0] > 0
            and self._is_first_page(self._ask(fill(field.column.max or "", 0)))
        ):
            return "leaks", "a bound of 0 is ignored"
        if not reply.rows:
            return "untested", f"asked for {asked}, and got no row"
        if all(holds(row.get(field.name)) for row in self._seen.values()):
            return "untested", "every row seen would match"
        return "works", f"asked for {asked}, and all {len(reply.rows)} rows match"

    def _narrowed(
        self, field: Field, keys: list[str], value: Any
    ) -> tuple[Callable[[Any], bool], Parameters]:
        """The test and the parameters of just these filters of a column, at a value."""
        if keys == ["missing"]:
            return (lambda one: one is None), field.column.missing or {}
        parameters: Parameters = {}
        for key in keys:
            template = getattr(field.column, key)
            if key in _TESTS and (field.kind != "text" or can_carry(template, value, self._api.join)):
                parameters = merged(parameters, fill(template, field.wire(value)), self._api.join)
        return (lambda one: one is not None and all(_TESTS[key](one, value) for key in keys)), parameters

    def _loses_row_at_bound(self, field: Field, key: str, value: Any) -> bool:
        opposite = next((one for one in _OPPOSITES.get(key, ()) if getattr(field.column, one)), None)
        if opposite is None:
            return False
        holds, parameters = self._narrowed(field, [key, opposite], value)
        return self._lacks_known_row(field, holds, self._ask(parameters))

    def _lacks_known_row(self, field: Field, holds: Callable[[Any], bool], reply: Reply) -> bool:
        if 3 * len(reply.rows) >= 2 * len(self._first.rows) or reply.partial:
            return False  # The page may be full.
        shown = set(self._values(self._key, reply))
        return any(holds(row.get(field.name)) for key, row in self._seen.items() if key not in shown)

    def _sort(self, field: Field, key: str) -> _Outcome:
        reply = self._ask(getattr(field.column, key))
        values = [one for one in self._values(field, reply) if one is not None]
        if not values:
            return "untested", "no row on the page has a value"

        def is_better(one: Any, other: Any) -> bool:
            return one is not None and bool(one > other if key == "desc" else one < other)

        self._look_for_better_rows(field, key, max(values) if key == "desc" else min(values))
        misplaced = sum(is_better(after, before) for before, after in pairwise(values))
        shown = set(self._values(self._key, reply))
        passed_over = sum(
            is_better(row.get(field.name), values[-1]) for one, row in self._seen.items() if one not in shown
        )
        if misplaced and self._is_first_page(reply):
            return "ignored", "the page is the unsorted one"
        if (reply.total or 0) < (self._first.total or 0):
            return "biased", f"it counts {reply.total} rows, and {self._first.total} without the sort"
        if misplaced or passed_over:
            return (
                "biased",
                f"rows out of order: {misplaced}; better rows left off the page: {passed_over}",
            )
        return "works", "the page is in order"

    def _look_for_better_rows(self, field: Field, key: str, best: Any) -> None:
        """A page of promoted rows alone is in order. A filter can bring out the rows that it passed over."""
        bounds = ("min", "above") if key == "desc" else ("max", "below")
        if bound := next((one for one in bounds if getattr(field.column, one)), None):
            with suppress(ApiError):  # The filter has a finding of its own.
                self._ask(self._narrowed(field, [bound], best)[1])

    def _phrase(self, field: Field, _: str) -> _Outcome:
        reply = self._ask(fill(field.column.phrase or "", _NO_SUCH_PHRASE))
        if self._is_first_page(reply):
            return "ignored", "a nonsense phrase gives the unfiltered page"
        if reply.rows:
            return (
                "leaks",
                f"a nonsense phrase gives {len(reply.rows)} rows, which cannot be told from matches",
            )
        return "works", "a nonsense phrase gives no row"
