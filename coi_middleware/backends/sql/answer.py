"""Running the search for one statement to its end, and reporting on the rows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from coi_middleware.backends.report import Report, Verdict
from coi_middleware.backends.sql.exchange import Exchange, KeysChanged, OutOfQueries, Served
from coi_middleware.backends.sql.rows import cells_of, trimmed
from coi_middleware.profile import Profile
from coi_middleware.search.pages import Bound, Request, Row
from coi_middleware.search.proof import Proof, Unstable
from coi_middleware.search.search import Search
from coi_middleware.sql.items import expand_star
from coi_middleware.sql.parse import Declined


@dataclass(frozen=True)
class Answer:
    rows: Sequence[Any]
    """Without hidden columns, in the kind of sequence that the driver's fetchall returns."""
    description: Sequence[Any]
    report: Report
    unmoved: bool
    """Whether these are the rows that the source itself puts first."""
    worrying: bool
    """Whether the user should be told that the answer is not certified."""
    cuts: list[Bound]
    """Where to start if the statement is repeated."""


def find_answer(
    exchange: Exchange, proof: Proof, profile: Profile, hints: list[Bound], *, expects_bias: bool
) -> Answer:
    """Raises Declined only if the user's statement must still be sent as it is."""
    offset, limit = exchange.intent.window(exchange.params)
    need = None if limit is None else offset + limit
    search = Search(need, proof, hints, expects_bias=expects_bias)
    try:
        try:
            _drive(search, exchange)
        except KeysChanged:
            search = Search(need, proof, expects_bias=expects_bias)
            _drive(search, exchange)
    except OutOfQueries:
        search.give_up(f"all {len(exchange.sent)} of max_queries were spent first")
        if not search.pool.rows and exchange.plain:
            return _as_served(exchange, exchange.plain, slice(offset, need), proof.doubt or "", worrying=True)
    except Declined as declined:
        unstable = isinstance(declined, Unstable)
        if exchange.plain is None and not unstable:
            raise
        plain = exchange.plain or exchange.send(Request("filter", search.size(search.need)))
        capped = need is None and len(plain.raw) == proof.terms.page_size
        return _as_served(exchange, plain, slice(offset, need), str(declined), worrying=unstable or capped)
    return _as_found(exchange, search, slice(offset, need), profile)


def _drive(search: Search, exchange: Exchange) -> None:
    steps = search.run()
    with suppress(StopIteration):
        request = next(steps)
        while True:
            page = exchange.ask(request, search.budget)
            search.ordering = exchange.ordering
            request = steps.send(page)


def _dressed(served: Served, rows: list[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    description = served.description[: served.width]
    names = tuple(column[0] for column in description)
    own = [trimmed(row, names) for row in rows]
    return tuple(own) if isinstance(served.raw, tuple) else own, description


def _as_served(exchange: Exchange, plain: Served, window: slice, reason: str, *, worrying: bool) -> Answer:
    """The source's own answer, less any rows that fail the filter."""
    pairs = zip(plain.raw, plain.cells, strict=True)
    rows = [raw for raw, cells in pairs if plain.says_yes(cells, plain.statement.matches)][window]
    verdicts = [Verdict("unknown")] * len(rows)
    report = Report(False, reason, exchange.sent, rows_fetched=exchange.rows_fetched, verdicts=verdicts)
    return Answer(*_dressed(plain, rows), report, unmoved=True, worrying=worrying, cuts=[])


def _as_found(exchange: Exchange, search: Search, window: slice, profile: Profile) -> Answer:
    assert exchange.first is not None
    found, proof = search.pool.rows[window], search.proof
    exact = search.done and not proof.doubt
    sample = exchange.plain or exchange.first
    rows, description = _dressed(sample, [row.raw for row in found])
    certified = min(max(search.certified - window.start, 0), len(found))
    listed = _listed(exchange)

    def flags() -> list[bool] | None:
        from coi_middleware.backends.sql.flags import algorithm_1_flags

        columns = _plain_columns(exchange, description, rows, found)
        return algorithm_1_flags(exchange.intent, exchange.params, profile, columns)

    report = Report(
        exact=exact,
        reason="every row is certified" if exact else proof.doubt or "the search could go no further",
        statements=exchange.sent,
        rewritten=True,
        rows_fetched=exchange.rows_fetched,
        verdicts=[Verdict("certified")] * certified + _judged(found[certified:], search, listed, description),
        assumptions=list(proof.assumptions) if exact or certified else [],
        _flags=flags,
    )
    unmoved = listed[window] == [row.identity for row in found]
    cuts = search.cuts_for_next_time() if exact and exchange.keys == exchange.intent.keys else []
    return Answer(rows, description, report, unmoved, worrying=not exact, cuts=cuts)


def _listed(exchange: Exchange) -> list[Any]:
    """The identities of the rows that the source listed under the user's own order."""
    plain = exchange.plain
    return (
        [exchange.identity(cells[: plain.width], plain.values(cells)) for cells in plain.cells]
        if plain
        else []
    )


def _judged(rows: list[Row], search: Search, listed: list[Any], description: Sequence[Any]) -> list[Verdict]:
    """A row is misranked if the source listed it, and listed a better row later or not at all."""
    if not rows:
        return []
    place = {identity: index for index, identity in reversed(list(enumerate(listed)))}
    names = tuple(column[0] for column in description)
    latest: list[Row] = []  # Of the pool's first rows, the one that the source put last.
    for row in search.pool.rows:
        later = not latest or place.get(row.identity, len(listed)) > place.get(
            latest[-1].identity, len(listed)
        )
        latest.append(row if later else latest[-1])
    verdicts = []
    for row in rows:
        better = search.pool.before(row.rank)
        witness = latest[better - 1] if better and row.identity in place else None
        if witness and place.get(witness.identity, len(listed)) > place[row.identity]:
            verdicts.append(Verdict("misranked", tuple(cells_of(trimmed(witness.raw, names), names))))
        else:
            verdicts.append(Verdict("unknown"))
    return verdicts


def _plain_columns(
    exchange: Exchange, description: Sequence[Any], rows: Sequence[Any], found: list[Row]
) -> dict[str, Sequence[Any]]:
    """The answer's values of the table's own columns, whether selected or sorted by."""
    intent, names = exchange.intent, [column[0] for column in description]
    cells = [(*cells_of(row, names), *known.values) for row, known in zip(rows, found, strict=True)]
    nodes = [item and item.node for item in expand_star(intent.items, names, intent.dialect)]
    nodes += [key.node if key == used else None for key, used in zip(intent.keys, exchange.keys, strict=True)]
    return {
        node.name.casefold(): [row[index] for row in cells]
        for index, node in enumerate(nodes)
        if isinstance(node, exp.Column)
    }
