"""All that one statement asks of one table. Its searches share their pages and their budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api, Source
from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.check import check
from coi_middleware.proof.combined.evidence import TableEvidence
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence
from coi_middleware.proof.web.exchange import Call, Exchange, Reply
from coi_middleware.proof.web.learned import Learned
from coi_middleware.search.boxes.goal import Cut, Goal
from coi_middleware.search.boxes.list_costs import pages_in
from coi_middleware.search.boxes.open_boxes import OpenBoxes
from coi_middleware.search.loop import Calls, OutOfQueries, relay
from coi_middleware.search.shops.share_search import Until
from coi_middleware.sources.web.answer import fetcher_for, find_answer, most_queries


class TableSearch:
    """`recent` are exchanges of earlier statements that may be used again. `hide` masks secrets."""

    def __init__(
        self,
        api: Api,
        source: Source,
        learned: Learned,
        recent: Sequence[Exchange],
        hide: Callable[[str], str],
    ) -> None:
        self._source, self._most, self._hide = source, most_queries(api, source), hide
        self._learned, self._recent = learned, list(recent)
        self._reused: set[int] = set()
        self._stopped: str | None = None
        self._last_evidence: WebEvidence | None = None
        self.sent: list[Exchange] = []
        self.error: ApiError | None = None
        self.last: ShopConclusion | None = None
        """What the checker made of the last search."""
        self.learned = learned
        """What later statements should know of the table."""
        self.has_changed = False
        """Whether the shop's rows are no longer those of the recent pages."""

    @property
    def spent(self) -> int:
        return len(self.sent)

    @property
    def left(self) -> int:
        return self._most - self.spent

    @property
    def is_over(self) -> bool:
        return bool(self.error or self._stopped or (self.last and self.last.blocked))

    @property
    def has_recent_pages(self) -> bool:
        return bool(self._recent)

    @property
    def evidence(self) -> TableEvidence:
        reused = [exchange for exchange in self._recent if id(exchange) in self._reused]
        failure = str(self.error) if self.error else None
        return TableEvidence([*reused, *self.sent], self._learned, len(reused), failure, self._stopped)

    def search(
        self, plan: ApiPlan, cut: Cut | None = None, until: Until | None = None, *, is_scouting: bool = False
    ) -> Calls[bool]:
        """False if `until` broke it off. The API's error is kept, since other shops may still answer."""
        answered: list[Exchange] = []
        is_broken_off = False

        def send(call: Call) -> Calls[Reply]:
            nonlocal is_broken_off
            if is_broken_off or (until and until(len(answered))):
                is_broken_off = True
                raise OutOfQueries("the search was broken off")
            reply: Reply = yield call
            answered.append(Exchange(call, reply))
            return reply

        earlier, budget = [*self._recent, *self.sent], self._most - self.spent
        work = find_answer(
            plan,
            self._source,
            learned=self._learned,
            earlier=earlier,
            cut=cut,
            budget=budget,
            is_scouting=is_scouting,
        )
        try:
            answer = yield from relay(work, send)
        except ApiError as error:
            self._fail(error)
            self.sent += answered
            return True
        self.last, self._last_evidence = answer.conclusion, answer.evidence
        self.learned = self.last.learned.with_warnings_of(self.learned)
        self._reused.update(map(id, answer.evidence.exchanges[: answer.notes.reused]))
        self.sent += answer.evidence.exchanges[answer.notes.reused :]
        if answer.notes.has_changed:
            self._recent, self.has_changed = [], True
        if answer.notes.stopped and not is_broken_off:
            self._stopped = f"all {self._most} of max_queries were spent first"
        return not is_broken_off

    def conclude(self, plan: ApiPlan) -> ShopConclusion | None:
        """What the pages so far prove of another plan. None if they have values that it cannot read."""
        evidence = WebEvidence(plan, self._source, self.evidence.exchanges, self._learned)
        if evidence == self._last_evidence:
            return self.last
        try:
            return check(evidence)
        except ApiError as error:
            self._fail(error)
            return None

    def unscouted(self, plan: ApiPlan) -> list[Box]:
        """Where a plan's rows could still lie, if every filter passes its tests."""
        fetcher = fetcher_for(plan, self._source, self._learned, self.evidence.exchanges)
        boxes = OpenBoxes(fetcher, Goal(None))
        return [boxes.shown(box) for box in boxes.unlisted()]

    def pages_of(self, plan: ApiPlan) -> float:
        """How many pages a plan's rows fill. Infinite if no total tells, or the budget would not do."""
        fetcher = fetcher_for(plan, self._source, self._learned, self.evidence.exchanges)
        pages = pages_in(plan.wanted.reach, fetcher) if fetcher.can_page else math.inf
        return pages if pages < self._most - self.spent else math.inf

    def _fail(self, error: ApiError) -> None:
        error.args = (self._hide(str(error)),)  # It may quote a row in which the API has repeated a secret.
        self.error = self.error or error
