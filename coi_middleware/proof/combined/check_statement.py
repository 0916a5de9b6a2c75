"""From what is proved of each table to what is proved of the whole statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from coi_middleware.errors import ApiError
from coi_middleware.proof.combined.evidence import StatementEvidence
from coi_middleware.proof.combined.plan import CombinedPlan, Demand
from coi_middleware.proof.combined.shares import Opening, Share
from coi_middleware.proof.combined.standings import Standings
from coi_middleware.proof.conclusion import COMPLETE_PAGES, MARGIN, Basis, Conclusion
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.proof.web.check_shop import ShopConclusion, check_shop
from coi_middleware.proof.web.declarations import declared

# The ranks of the result start with this. An opening that could change any row has the empty rank.
_IN_RESULT = (0,)


@dataclass(frozen=True)
class OpenPlace:
    """Where a table could have a row that was not seen, and its best possible place in the result."""

    table: str
    best: Rank = ()

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        return []

    def minus(self, other: Self) -> list[Self]:
        return [self]


@dataclass(frozen=True, kw_only=True)
class CombinedConclusion(Conclusion[OpenPlace]):
    """Its `rows` stand for those of the result, if the result is a list of winners. They have only a rank."""

    shares: Mapping[Share, ShopConclusion]
    failures: Mapping[str, str]
    unproved: frozenset[str]
    """The tables that stand in the way of an exact answer."""
    offset: int


def check_statement(evidence: StatementEvidence) -> ShopConclusion | CombinedConclusion:
    plan = evidence.plan()
    if isinstance(plan, CombinedPlan):
        return check_combined(plan, evidence)
    return check_shop(evidence.for_plan(plan))


def check_combined(plan: CombinedPlan, evidence: StatementEvidence) -> CombinedConclusion:
    shares, failures = _check_shares(plan, evidence)
    places = [OpenPlace(table) for table in failures]
    unproved, rows, need, offset = set(failures), [], None, 0
    for demand in plan.demands:
        checked = [share for share in demand.shares if share in shares]
        standings = Standings(
            demand.wish, (one for share in checked for one in share.entries(shares[share].rows))
        )
        for table, opening in _openings(demand, shares):
            if standings.matters(opening):
                unproved.add(table)
            if demand.is_result and standings.could_win(opening):
                places.append(OpenPlace(table, (_IN_RESULT, *opening.best)))
            elif standings.matters(opening):
                places.append(OpenPlace(table))
        if demand.is_result:
            rows = [
                Row(None, None, (_IN_RESULT, *standings.result_cut(one)), ()) for one in standings.winners
            ]
            need, offset = demand.wish.need, demand.wish.offset
    return CombinedConclusion(
        rows,
        places,
        need,
        basis=basis_of(list(shares.values())),
        assumptions=_assumptions(shares),
        obstacles=[
            f"{table}: {obstacle}"
            for table in sorted(unproved)
            for obstacle in obstacles_at(table, shares, failures)
        ],
        shares=shares,
        failures=failures,
        unproved=frozenset(unproved),
        offset=offset,
    )


def basis_of(conclusions: Sequence[ShopConclusion]) -> Basis | None:
    """The weakest that any of them rests on."""
    used = {conclusion.basis for conclusion in conclusions}
    return next((basis for basis in (MARGIN, COMPLETE_PAGES) if basis in used), None)


def obstacles_at(
    table: str, shares: Mapping[Share, ShopConclusion], failures: Mapping[str, str]
) -> list[str]:
    if table in failures:
        return [failures[table]]
    own = [conclusion for share, conclusion in shares.items() if share.table.name == table]
    return list(dict.fromkeys(obstacle for conclusion in own for obstacle in conclusion.obstacles))


def rows_by_table(found: Mapping[Share, Sequence[Row]]) -> dict[str, list[tuple[Any, ...]]]:
    """Each table's rows, once each, with a value for each of its fields. Those never read are NULL."""
    tables: dict[str, dict[Any, tuple[Any, ...]]] = {}
    for share, rows in found.items():
        names = [field.name for field in share.plan.fields]
        settings = frozenset(share.settings.items())  # Under two search phrases, one product is two rows.
        for row in rows:
            values = dict(zip(names, row.content, strict=True))
            record = tuple(values.get(field.name) for field in share.table.fields)
            tables.setdefault(share.table.name, {}).setdefault((row.identity, settings), record)
    return {name: list(records.values()) for name, records in tables.items()}


def _check_shares(
    plan: CombinedPlan, evidence: StatementEvidence
) -> tuple[dict[Share, ShopConclusion], dict[str, str]]:
    shares, failures = {}, {}
    for share in plan.shares:
        name = share.table.name
        if failure := evidence.of_table(name).failure:
            failures[name] = failure
        try:
            shares[share] = _with_group_assumptions(check_shop(evidence.for_plan(share.plan)), share)
        except ApiError as error:
            failures.setdefault(name, str(error))
    return shares, failures


def _with_group_assumptions(conclusion: ShopConclusion, share: Share) -> ShopConclusion:
    """While any box is open, the groups in it are known only by what the profile declares."""
    trusted = share.group_columns - conclusion.learned.doubted if conclusion.open else set()
    axes = {index for index, field in enumerate(share.plan.axes) if field.name in trusted}
    assumptions = [*conclusion.assumptions, *(declared(share.plan, axes) if axes else ())]
    return replace(conclusion, assumptions=list(dict.fromkeys(assumptions)))


def _openings(demand: Demand, shares: Mapping[Share, ShopConclusion]) -> Iterator[tuple[str, Opening]]:
    for share in demand.shares:
        for opening in share.openings(shares[share].open) if share in shares else ():
            yield share.table.name, opening


def _assumptions(shares: Mapping[Share, ShopConclusion]) -> list[str]:
    """One that not every table needs names those that do."""
    tables: dict[str, dict[str, None]] = {}
    for share, conclusion in shares.items():
        for assumption in conclusion.assumptions:
            tables.setdefault(assumption, {})[share.table.name] = None
    count = len({share.table.name for share in shares})
    return [
        text if len(names) == count else f"{text} (at {', '.join(names)})" for text, names in tables.items()
    ]
