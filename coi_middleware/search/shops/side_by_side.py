"""Running a search at each of several shops at once, with no thread or task of its own.

Each search has one request under way at a time, and goes on as soon as its own reply is in. The searches take
turns in one generator, so what they share needs no lock. Only the sending is left to the connection.
"""

from __future__ import annotations

from collections.abc import Generator, Mapping
from typing import NamedTuple, TypeVar

from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.search.loop import Calls

Result = TypeVar("Result")


class Outgoing(NamedTuple):
    table: str
    call: Call


class Incoming(NamedTuple):
    table: str
    outcome: Reply | Exception


Traffic = Generator[list[Outgoing], Incoming, Result]
"""It yields the requests to start now, perhaps none, and is sent the next outcome of any under way."""


def side_by_side(searches: Mapping[str, Calls[Result]]) -> Traffic[dict[str, Result]]:
    """Each table's result. A request's error is raised inside the search that made it."""
    results: dict[str, Result] = {}

    def advance(table: str, outcome: Reply | Exception | None) -> list[Outgoing]:
        search = searches[table]
        try:
            call = search.throw(outcome) if isinstance(outcome, Exception) else search.send(outcome)
        except StopIteration as finished:
            results[table] = finished.value
            return []
        return [Outgoing(table, call)]

    try:
        outgoing = [request for table in searches for request in advance(table, None)]
        while len(results) < len(searches):
            outgoing = advance(*(yield outgoing))
    finally:
        for search in searches.values():
            search.close()
    return results
