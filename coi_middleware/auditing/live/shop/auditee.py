"""A shop under audit: its page for each statement, and the certified answer."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from coi_middleware.auditing.live.evidence import Matches, NotEvidence, PageEvidence, Ranked
from coi_middleware.auditing.live.recorder import Recorder
from coi_middleware.auditing.live.shop.advertisements import listed_twice, rows_too_many
from coi_middleware.auditing.live.shop.causes import cause_of, opposite_of, worst_pair
from coi_middleware.auditing.live.shop.matches import Examined, MatchCounter
from coi_middleware.auditing.live.shop.page_rows import (
    Sides,
    advertisements_on,
    groups_of,
    is_reversed,
    rows_of,
    uninvited_keys,
)
from coi_middleware.auditing.live.shop.steps import AuditSteps, ShopChannel
from coi_middleware.auditing.live.statements import Asked, Question, widen
from coi_middleware.profile import Profile
from coi_middleware.proof.check import check
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.check_shop import WebEvidence
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.sources.web.answer import find_answer, most_queries, plain_listing
from coi_middleware.sql.dialects import DUCKDB

if TYPE_CHECKING:
    import httpx

_SAME_VALUE = "the source sorts by the value that it filters by, which no opposite sort could test"
_NO_VARIANTS = "the source does not sort by variants of a product that neither its pages nor its filters show"


class ShopAuditee:
    def __init__(
        self, profile: Profile, private: Profile | None = None, http: httpx.Client | None = None
    ) -> None:
        """`profile` is the one that is recorded. `private` is the user's own, which a replay lacks."""
        self._profile = profile
        self._channels: dict[str, ShopChannel] = {}
        for name in (name for name, table in profile.tables.items() if table.api):
            api = private.tables[name].api if private else None
            self._channels[name] = ShopChannel(api, http)
        self._learned = {name: Learned() for name in self._channels}
        self._examined: dict[str, Examined] = {}
        self._added = dict.fromkeys(self._channels, 0)
        """For each table, the most rows that one of its pages so far had too many."""
        self._counter = MatchCounter()

    def prepare(self, statement: str, question: Question) -> Asked:
        asked = widen(statement, question, DUCKDB, self._profile)
        self._plan(asked)
        return asked

    def examine(self, asked: Asked, recorder: Recorder) -> PageEvidence:
        plan = self._plan(asked)
        if plan.wanted.is_empty:
            raise NotEvidence("no row can pass the statement's filter")
        steps = self._steps(plan, recorder)
        listing = plain_listing(steps.fetcher(), sorted=asked.is_sorted)
        keys = _keys_asked(listing, plan) if asked.is_sorted else len(asked.keys)
        page = _own_page("page", steps, listing)
        if asked.is_sorted and is_reversed(rows_of(page.records, plan)):
            raise NotEvidence("the page is in the opposite order: check `asc` and `desc`", "wrong direction")
        examined = self._examined[asked.statement] = self._certify(plan, steps, page)
        conclusion = examined.conclusion
        advertised = advertisements_on(page, plan)
        # A best row that the page has as an advertisement was not left out.
        apart = {record[plan.key_index] for record in advertised} - set(page.keys)
        sides = Sides(plan, listing, keys, conclusion.rows[: conclusion.certified], apart)
        shown, best = sides.of(page.records)
        unsteady: set[Hashable] = set()
        added, table = rows_too_many(page), self._table(plan)
        self._added[table] = max(self._added[table], added)
        if not sides.agree(shown, best):
            steady, others = sides.steady_part(page, _own_page("page again", steps, listing))
            added = max(added, len(page.keys) - len(steady) if others else 0)
            others |= listed_twice(read_pages(steps.plan, steps.received))
            if not asked.is_sorted:  # There is no order here to test a pair by.
                others |= uninvited_keys(examined.evidence, conclusion)
            unsteady = others & {row.identity for row in shown}
            shown, best = sides.of(steady, without=others)

        compared = frozenset(row.identity for row in shown)
        self._examined[asked.statement] = replace(examined, compared=compared)

        cause, assumptions = None, list(conclusion.assumptions)
        if asked.is_sorted and worst_pair(shown[: len(best)], best, keys):
            # Where advertisements come and go, one may be on both fetches by chance.
            hidden = max(max(added, self._added[table]) - len(unsteady), 1 if unsteady else 0)
            cause = cause_of(steps, listing, shown[: len(best)], best, keys, hidden)
            if cause is None:
                assumptions.append(_NO_VARIANTS if opposite_of(listing, steps) else _SAME_VALUE)

        return PageEvidence(
            [column[0] for column in plan.statement.description],
            _ranked(shown, asked, plan, keys),
            _ranked(best, asked, plan, keys),
            keys,
            conclusion.basis,
            assumptions,
            cause,
            groups_of(advertised, asked, plan, self._profile),
            len(unsteady),
            added,
        )

    def later_doubt(self, asked: Asked) -> NotEvidence | None:
        """A sale price may first show in a later statement, after this one's filter passed its tests."""
        if (examined := self._examined.get(asked.statement)) is None:
            return None
        evidence, then = examined.evidence, examined.conclusion.learned
        now = self._learned[self._table(evidence.plan)]
        new = {
            name: gap
            for name, gap in now.gaps.items()
            if name not in then.gaps or (then.gaps[name].is_rounding and not gap.is_rounding)
        }
        hindsight = replace(evidence.learned, gaps={**evidence.learned.gaps, **new})
        if not new or check(replace(evidence, learned=hindsight)).exact:
            return None
        return NotEvidence(
            f"later statements showed that the filter on {min(new)} has another value than is shown"
        )

    def count_matches(self, asked: Asked, groups: Sequence[Any], recorder: Recorder) -> Matches | None:
        examined = self._examined[asked.statement]
        plan = examined.evidence.plan
        grouping = partial(groups_of, asked=asked, plan=plan, profile=self._profile)
        return self._counter.count(examined, self._steps(plan, recorder), asked.by, groups, grouping)

    def close(self) -> None:
        for channel in self._channels.values():
            if channel.client:
                channel.client.close()

    def _certify(self, plan: ApiPlan, steps: AuditSteps, page: Page) -> Examined:
        """The search only makes requests. The checker judges them as they were recorded."""
        table, source = self._table(plan), self._profile.source
        learned = self._learned[table]
        exchanges = steps.exchanges("search", lambda: find_answer(plan, source, learned=learned))
        evidence = WebEvidence(plan, source, exchanges, learned)
        conclusion = check(evidence)
        if conclusion.blocked and not conclusion.exact:
            steps.stop_if_blocked()
        self._learned[table] = conclusion.learned
        if not conclusion.exact:
            spent = (
                ["all of max_queries were spent"] if len(exchanges) >= most_queries(plan.api, source) else []
            )
            reason = "; ".join([*spent, *conclusion.obstacles]) or "the search could go no further"
            raise NotEvidence(f"the answer is not certified: {reason}")
        return Examined(page, evidence, conclusion)

    def _plan(self, asked: Asked) -> ApiPlan:
        return ApiPlan(read_statement(asked.sql, None, self._profile))

    def _table(self, plan: ApiPlan) -> str:
        return next(name for name, table in self._profile.tables.items() if table.api is plan.api)

    def _steps(self, plan: ApiPlan, recorder: Recorder) -> AuditSteps:
        return AuditSteps(plan, self._profile.source, self._channels[self._table(plan)], recorder)


def _keys_asked(listing: Listing, plan: ApiPlan) -> int:
    """A source answers only for the sort that it was sent. Its own order of text is not known."""
    types = [plan.axes[index].type for index, _ in listing.sort]
    if keys := [*types, "text"].index("text"):
        return keys
    raise NotEvidence(
        "the API cannot be asked for this order, or it is an order of text; it can still be the yardstick "
        "for an audit of the default page, with `--page default`"
    )


def _ranked(rows: Sequence[Row], asked: Asked, plan: ApiPlan, keys: int) -> list[Ranked]:
    """The statement puts the rows in its own order, so each finds its cells by its key."""
    selected = plan.statement.over(plan.fields, [row.content for row in rows])
    by_key, key = {asked.parts(cells)[1]: cells for cells in selected}, plan.fields[plan.key_index]
    return [Ranked(by_key[key.python(row.identity)], row.rank[:keys]) for row in rows]


def _own_page(purpose: str, steps: AuditSteps, listing: Listing) -> Page:
    pages = steps.pages(purpose, listing)
    if not pages or not pages[0].keys:
        raise NotEvidence("the page has no row to compare")
    if pages[0].reply.partial:
        raise NotEvidence("the API says that its page is incomplete")
    return pages[0]
