"""Running the search for one statement to its end, and reporting on the rows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from coi_middleware.profile import Source
from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.report import Report, Verdict
from coi_middleware.proof.rows import Row
from coi_middleware.search.boxes.policy import BoxPolicy
from coi_middleware.search.boxes.scrutiny import Scrutiny
from coi_middleware.search.boxes.splits import column_order
from coi_middleware.search.loop import Calls, search
from coi_middleware.search.prover import Caution, Prover
from coi_middleware.search.seams import OutOfQueries, Request
from coi_middleware.sources.web.describe import describe
from coi_middleware.sources.web.lister import ApiLister

_AS_DECLARED = "the API's filters compare the values shown and its key is unique, as the profile declares"
_FEW_ADDED = "featured rows that pass for matches make up at most a quarter of a page"


@dataclass(frozen=True)
class ApiAnswer:
    rows: list[tuple[Any, ...]]
    description: list[Any]
    report: Report
    found: list[Row]
    """The rows from the top, those before OFFSET too. Each one's `content` has the plan's `fields`."""
    prover: Prover[Box] | None = None
    """It holds the pages that the certificate rests on. None if there was no search."""


def find_answer(plan: ApiPlan, source: Source) -> Calls[ApiAnswer]:
    """Yields each Call and is sent its Reply. The same replies always lead to the same calls."""
    statement, need = plan.statement, plan.statement.need
    lister = ApiLister(plan, source)
    if statement.limit == 0 or plan.wanted.is_empty:
        assumed = _declared(plan) if statement.limit != 0 else []
        report = Report(True, "no row can be in the answer", [], rewritten=True, assumptions=assumed)
        return ApiAnswer([], statement.description, report, [])
    withholds = "the profile says that the source withholds rows" if source.withhold_past else None
    prover = Prover(plan.wanted, Caution(against_complete_pages=withholds))
    scrutiny = Scrutiny(lister, plan.wanted)
    policy = BoxPolicy(plan.wanted, need, scrutiny, prover)
    spent = []
    try:
        yield from search(policy.requests(), scrutiny, prover)
    except OutOfQueries as error:
        spent = [str(error)]
        yield from search(policy.wind_up(), scrutiny, prover)

    found = list(prover.pool.rows[:need])
    rows = statement.over(plan.fields, [row.content for row in found])
    exact = prover.is_exact(need) and not scrutiny.doubt
    certified = 0 if scrutiny.doubt else min(max(prover.certified() - statement.offset, 0), len(rows))
    obstacles = [one for one in (scrutiny.doubt, withholds) if one] or spent + policy.obstacles()
    is_claimed = exact or certified > 0
    report = Report(
        exact=exact,
        reason="every row is certified"
        if exact
        else "; ".join(obstacles) or "the search could go no further",
        statements=[describe(plan.api, call) for call, _ in lister.exchanges.values()],
        rewritten=True,
        rows_fetched=sum(len(reply.rows) for _, reply in lister.exchanges.values()),
        verdicts=[Verdict("certified")] * certified + [Verdict("unknown")] * (len(rows) - certified),
        assumptions=[*prover.assumptions(need), _AS_DECLARED, _FEW_ADDED, *_declared(plan)]
        if is_claimed
        else [],
        basis=prover.basis(need) if is_claimed else None,
        retries=sum(reply.retries for _, reply in lister.exchanges.values()),
    )
    return ApiAnswer(rows, statement.description, report, found, prover)


def plain_answer(plan: ApiPlan, source: Source) -> Calls[ApiAnswer]:
    """What the source itself shows: one request with the filters and the sort that it offers.

    The rows keep the source's order, less any that fail the filter.
    """
    statement, lister = plan.statement, ApiLister(plan, source)
    listing = yield from lister.fetch(plain_request(plan, lister))
    found = list(listing.rows[: statement.need])
    # Row by row, since the statement would put several in its own order.
    rows = [
        statement.over(plan.fields, [row.content] * (statement.offset + 1))[0]
        for row in found[statement.offset :]
    ]
    sent = [describe(plan.api, call) for call, _ in lister.exchanges.values()]
    return ApiAnswer(rows, statement.description, Report(False, "it is the API's own page", sent), found)


def plain_request(plan: ApiPlan, lister: ApiLister) -> Request[Any]:
    view = lister.offered_part(column_order(plan.space.keys))
    return Request((plan.wanted.reach,), lister.offers.page_size, view=view or None)


def _declared(plan: ApiPlan) -> list[str]:
    """What the profile says of the values themselves, where a proof may have leaned on it."""
    found = []
    for field in plan.axes:
        if field.column.nullable is False and not field.is_key:
            found.append(f"every row has a value for {field.name}")
        if field.type != "integer" and field.places is not None:
            found.append(f"no {field.name} has more than {field.places} decimal places")
    return found
