"""A request and its reply. They hold no secret, and can be stored as JSON."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from coi_middleware.profile.parameters import Parameters


class Term(NamedTuple):
    """One of the profile's templates, and the value that was put into it: `Term("price", "max", 57)`."""

    column: str
    """Empty for `size`, `page`, `offset` and `cursor`."""
    key: str
    value: Any = None


@dataclass(frozen=True)
class Call:
    """One request. The client adds the profile's URL, `params` and `headers`."""

    parameters: Parameters = field(default_factory=dict)
    link: str | None = None
    """A reply's link to its next page, to be followed as it is."""
    terms: tuple[Term, ...] = ()
    """What the parameters were made from. The checker makes them again, and compares."""
    attempt: int = 0
    """How often the same request was sent before. A reply with no rows is asked for again."""

    @property
    def identity(self) -> str:
        return json.dumps([self.parameters, self.link, self.attempt], sort_keys=True)


@dataclass(frozen=True)
class Reply:
    """What the profile's paths find in a reply."""

    rows: list[dict[str, Any]]
    """In the order served, each column's value. A field that is absent is left out."""
    total: int | None = None
    partial: bool = False
    next: Any = None
    """The link or cursor of the next page."""
    retries: int = 0
    """How many attempts failed before this reply."""
    sponsored: tuple[int, ...] = ()
    """The places in `rows`, from 0, of the advertisements. Their values may be absent or unreadable."""
    status: int | None = None
    """HTTP's status, if the source refused the request. There are then no rows."""
    received_at: float | None = None
    """In seconds since 1970."""


class Exchange(NamedTuple):
    call: Call
    reply: Reply

    def to_json(self) -> dict[str, Any]:
        return {"request": asdict(self.call), "reply": asdict(self.reply)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Exchange:
        call, reply = Call(**stored["request"]), Reply(**stored["reply"])
        terms = tuple(Term(*term) for term in call.terms)
        return cls(replace(call, terms=terms), replace(reply, sponsored=tuple(reply.sponsored)))
