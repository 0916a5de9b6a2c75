"""The answer to a statement on one table of a shop: the search, and the checker's report on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.profile import Api, Source
from coi_middleware.proof.boxes.box import View
from coi_middleware.proof.check import check
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.report import Report, Verdict
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence
from coi_middleware.proof.web.exchange import Call, Exchange
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.requests import Listing, read_request, scope_of
from coi_middleware.proof.web.wording import cheaper_with
from coi_middleware.search.boxes.fetcher import Fetcher
from coi_middleware.search.boxes.goal import Cut, Goal
from coi_middleware.search.boxes.search_shop import search_shop
from coi_middleware.search.boxes.splits import column_order
from coi_middleware.search.boxes.terms import offered_part
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.sources.web.describe import describe

DEFAULT_PAGE_SIZE = 50
DEFAULT_QUERIES = 200
_COSTLY = 15
"""A search of so many requests says which declaration would have made it cheap."""


@dataclass(frozen=True)
class SearchNotes:
    """What only the search knows. It is told to the user, and has no bearing on the certificate."""

    reused: int = 0
    """How many of the first exchanges were made for earlier statements."""
    stopped: str | None = None
    """Why the search ended before it was done."""
    has_changed: bool = False
    """Whether the earlier exchanges were set aside, since the shop has changed."""


@dataclass(frozen=True)
class ApiAnswer:
    rows: list[tuple[Any, ...]]
    description: list[Any]
    report: Report
    found: list[Row]
    """The rows from the top, those before OFFSET too. Each one's `content` has the plan's `fields`."""
    evidence: WebEvidence
    conclusion: ShopConclusion
    notes: SearchNotes = field(default_factory=SearchNotes)
    sort: View = ()
    """The sort that was sent, if the answer is the shop's own page."""


def most_queries(api: Api, source: Source) -> int:
    """The most requests to one table for one statement."""
    most = api.max_queries or source.max_queries or DEFAULT_QUERIES
    return min(most, source.quota or most)


def find_answer(
    plan: ApiPlan,
    source: Source,
    *,
    learned: Learned | None = None,
    earlier: Sequence[Exchange] = (),
    cut: Cut | None = None,
    budget: int | None = None,
    is_scouting: bool = False,
) -> Calls[ApiAnswer]:
    """Yields each Call and is sent its Reply.

    Args:
        learned: What the checker concluded of this table for earlier statements.
        earlier: Exchanges with this table that are recent enough to count as evidence again.
        cut: Gives the rank that a row must beat to matter. By default, that of the last row needed.
        budget: The most new requests. By default, `most_queries`.
        is_scouting: Find the rows, and leave the tests of the filters to a later search.
    """
    learned, stopped, has_changed = learned or Learned(), None, False
    budget = most_queries(plan.api, source) if budget is None else budget
    reused = [exchange for exchange in earlier if _bears_on(exchange.call, plan)]
    fetcher = fetcher_for(plan, source, learned, reused, budget)
    goal = Goal(plan.statement.need, cut, is_scouting)
    try:
        if plan.statement.limit != 0:
            yield from search_shop(fetcher, goal, source)
        if reused and check(WebEvidence(plan, source, fetcher.exchanges, learned)).is_refuted:
            # The shop has changed since the earlier pages, so only the new ones count.
            del fetcher.exchanges[: len(reused)]
            reused, has_changed = [], True
            fetcher.replan(plan)
            yield from search_shop(fetcher, goal, source)
    except OutOfQueries as error:
        stopped = str(error)
    # A 404 means "no match" only on a shop that answers some other request.
    if fetcher.first_refusal and all(reply.status for _, reply in fetcher.exchanges):
        raise fetcher.first_refusal
    evidence = WebEvidence(plan, source, fetcher.exchanges, learned)
    return answer_from(evidence, SearchNotes(len(reused), stopped, has_changed))


def answer_from(evidence: WebEvidence, notes: SearchNotes) -> ApiAnswer:
    """The rows and the report that some evidence gives. A live answer and its replay both end here."""
    plan, conclusion = evidence.plan, check(evidence)
    statement, sent = plan.statement, evidence.exchanges[notes.reused :]
    found = list(conclusion.rows[: statement.need])
    rows = statement.over(plan.fields, [row.content for row in found])
    certified = min(max(conclusion.certified - statement.offset, 0), len(rows))
    is_claimed = conclusion.exact or certified > 0
    advice = advice_for(plan, len(sent))
    if conclusion.exact:
        reason = "every row is certified" if evidence.exchanges else "no row can be in the answer"
        reason = "; to save requests, ".join([reason, *advice])
    else:
        obstacles = [*filter(None, [notes.stopped]), *conclusion.obstacles, *advice]
        reason = "; ".join(dict.fromkeys(obstacles)) or "the search could go no further"
    report = Report(
        exact=conclusion.exact,
        reason=reason,
        statements=[describe(plan.api, call) for call, _ in sent],
        rewritten=True,
        rows_fetched=sum(len(reply.rows) for _, reply in sent),
        verdicts=[Verdict("certified")] * certified + [Verdict("unknown")] * (len(rows) - certified),
        assumptions=list(conclusion.assumptions) if is_claimed else [],
        basis=conclusion.basis if is_claimed else None,
        retries=sum(reply.retries for _, reply in sent),
        unusual=[*conclusion.unusual, *(f"to save requests, {one}" for one in advice if conclusion.exact)],
        margins={
            name: {"margin": margin.share, "largest_gap": margin.largest_gap}
            for name, margin in conclusion.margins.items()
        },
    )
    return ApiAnswer(rows, statement.description, report, found, evidence, conclusion, notes)


def advice_for(plan: ApiPlan, requests: int) -> list[str]:
    return cheaper_with(plan) if requests >= _COSTLY else []


def plain_answer(plan: ApiPlan, source: Source, *, sorted: bool = True) -> Calls[ApiAnswer]:
    """What the shop itself shows: one request with the filters that it offers, and its sort if `sorted`.

    The rows keep the shop's order, less its advertisements and any rows that fail the filter.
    """
    statement, fetcher = plan.statement, fetcher_for(plan, source)
    listing = plain_listing(fetcher, sorted=sorted)
    page = yield from fetcher.first(listing)
    if fetcher.first_refusal:
        raise fetcher.first_refusal
    found = list({row.identity: row for row in plan.rows(page.records)}.values())[: statement.need]
    # Row by row, since the statement would put several in its own order.
    rows = [
        statement.over(plan.fields, [row.content] * (statement.offset + 1))[0]
        for row in found[statement.offset :]
    ]
    sent = [describe(plan.api, call) for call, _ in fetcher.exchanges]
    evidence = WebEvidence(plan, source, fetcher.exchanges)
    report = Report(False, "it is the API's own page", sent)
    return ApiAnswer(rows, statement.description, report, found, evidence, check(evidence), sort=listing.sort)


def plain_listing(fetcher: Fetcher, *, sorted: bool = True) -> Listing:
    """The list that a user of the shop would ask for."""
    plan = fetcher.plan
    sort = offered_part(column_order(plan.space.keys), plan) if sorted else ()
    return fetcher.listing(plan.wanted.reach, sort)


def fetcher_for(
    plan: ApiPlan,
    source: Source,
    learned: Learned | None = None,
    earlier: Sequence[Exchange] = (),
    budget: int | None = None,
) -> Fetcher:
    page_size = plan.api.page_size or source.page_size or DEFAULT_PAGE_SIZE
    budget = most_queries(plan.api, source) if budget is None else budget
    return Fetcher(plan, learned or Learned(), earlier, page_size=page_size, budget=budget)


def _bears_on(call: Call, plan: ApiPlan) -> bool:
    """A request for another phrase or another category is of no use."""
    listing = read_request(call, plan)
    if listing is None or not listing.scope <= scope_of(plan):
        return False
    choices = [index for index, side in listing.box.bounds if side == "equals"]
    return all(not listing.box.ranges[index].shared(plan.wanted.ranges[index]).is_empty for index in choices)
