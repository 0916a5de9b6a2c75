"""Check the source's own answer to a statement, and search for the true one if that fails."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from coi_middleware.profile import Profile
from coi_middleware.proof.check import check
from coi_middleware.proof.conclusion import BOUNDED_BIAS, COMPLETE_PAGES
from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.database.span import Cut
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.search.spans.confirm import confirm
from coi_middleware.search.spans.narrow import Narrow
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.budget import Budget
from coi_middleware.sources.database.check_source_answer import OwnAnswer, Unproved
from coi_middleware.sources.database.hints import catalog_cut
from coi_middleware.sources.database.key_learning import Outdated
from coi_middleware.sources.database.memory import SourceMemory, StatementMemory
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.outcome import Answer, Outcome
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.terms import read_terms
from coi_middleware.sources.database.transcript import Transcript
from coi_middleware.sql.followup import can_drop_items, followup, items_may_fail
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined
from coi_middleware.sql.ranges import NEVER

_MOST_REMEMBERED = 100


class Searching:
    def __init__(
        self,
        intent: Intent,
        params: Any,
        profile: Profile,
        sent: list[str],
        *,
        source: SourceMemory,
        last_time: StatementMemory | None,
        quota_left: int | None,
    ) -> None:
        """`sent` gathers the statements, and `source` is brought up to date."""
        self._intent, self._params, self._profile = intent, params, profile
        self._source, self._last_time = source, last_time
        self._offset, limit = intent.window(params)
        self._need = None if limit is None else self._offset + limit
        self._terms = read_terms(intent, params, profile)
        budget = Budget(self._need, profile.source.max_queries, quota_left)
        self._backend = SqlBackend(
            intent, params, self._terms, budget, sent, last_time.ordering if last_time else None
        )
        self._backend.has_seen_bias = source.is_biased
        self._closed: ClosedRanges
        self._outcome = Outcome(self._backend, profile, slice(self._offset, self._need))
        self.next_time: StatementMemory | None = None

    @property
    def own(self) -> Served | None:
        return self._backend.own

    def run(self) -> Calls[Answer]:
        """Raises Declined only if the user's statement must still be sent as it is."""
        was_biased = self._source.is_biased
        try:
            try:
                return (yield from self._answer())
            except Outdated:
                self._last_time = None
                self._backend.forget()
                return (yield from self._answer())
        except (Declined, OutOfQueries) as stop:
            if isinstance(stop, Declined):  # We may have misread its pages, so they are no sign of bias.
                self._source.is_biased = was_biased
            worrying = isinstance(stop, Unproved | OutOfQueries)
            if self._backend.own is None and not worrying and not self._backend.is_spent:
                raise
            return (yield from self._outcome.passed_on(str(stop), worrying=worrying))

    def _answer(self) -> Calls[Answer]:
        if self._source.may_not_decode and self._offset and not can_drop_items(self._intent):
            raise Declined("the connection's encoding may not hold the rows that its OFFSET skips")
        first_cut = self._last_time.cut if self._last_time else None
        if self._should_check_first():
            if proved := (yield from self._check_own_answer()):
                self._remember(was_right=True)
                return (yield from self._outcome.own_answer(proved))
            if self._source.may_not_decode and self._only_profile_doubts():
                raise Unproved(
                    "the profile doubts its page, and other rows may not fit the connection's encoding"
                )
            first_cut = self._cut_from_check()
        searched, reason = yield from self._narrow(first_cut)
        if not reason and (proved := (yield from self._weighed().proved_too())):
            self._remember(was_right=True)
            return (yield from self._outcome.own_answer(proved))
        if reason and (yield from self._weighed().is_no_worse()):
            raise Unproved(reason)
        answer = self._outcome.found(searched, reason)
        if not reason:
            self._remember(was_right=answer.unmoved and not self._source.is_biased)
        return answer

    def _only_profile_doubts(self) -> bool:
        """Whether the check failed by the profile's caution alone, and met no row that was not listed."""
        is_cautious = bool(self._terms.caution.against_complete_pages or self._profile.source.pinned_slots)
        return is_cautious and not self._source.is_biased and self._first_page_stands()

    def _first_page_stands(self) -> bool:
        """Whether the check found no row that belongs on it. The page of a tie also brings worse rows."""
        first, found = self._closed.pages[0], self._closed.pool.rows
        if not first.in_order or first.leaked:
            return False
        if len(found) == first.length:
            return True
        return [row.rank for row in found[: self._need]] == [row.rank for row in first.rows]

    def _should_check_first(self) -> bool:
        """Until there is a sign of bias or a stated page size, no row but the user's own is computed."""
        page_size = self._profile.source.page_size
        if self._source.is_biased:
            return False
        if items_may_fail(self._intent) or self._source.may_not_decode:
            return True
        if self._terms.caution.against_complete_pages:
            return False
        if page_size and (self._need is None or self._need > page_size):
            return False
        return not page_size or bool(self._last_time and self._last_time.was_right)

    def _check_own_answer(self) -> Calls[Transcript | None]:
        """None unless the source's own answer is proved right."""
        backend = self._backend
        self._closed = closed = backend.start_evidence(self._source.longest, ranks_only=True)
        abilities = backend.abilities
        if self._terms.caution.against_complete_pages:  # Only a tie can prove anything then.
            abilities = replace(abilities, ranges=False)
        try:
            yield from backend.follow(confirm(closed, abilities, self._need))
        finally:
            self._learn_of_source()
        # Under OFFSET the user's own statement has yet to be sent, which is of use only if it can be proved.
        if not self._first_page_stands() or (self._offset and not check(backend.transcript().evidence).exact):
            return None
        return (yield from self._weighed().proved())

    def _cut_from_check(self) -> Cut | None:
        """Under OFFSET the check read only ranks. So the search starts again, from a cut among them."""
        rows = self._closed.pool.rows
        if self._offset and self._need and len(rows) >= self._need:
            return Cut.after(rows[self._need - 1])
        return None

    def _narrow(self, first_cut: Cut | None) -> Calls[tuple[Transcript, str | None]]:
        """Search for the true rows. Also returns why they are not certified, if they are not."""
        backend = self._backend
        self._closed = closed = backend.start_evidence(self._source.longest, ranks_only=False)
        if backend.own is not None and not self._offset:
            backend.add_own_page()
        elif self._profile.source.max_queries == 1:
            first_cut = None
        else:
            backend.listed = None
            first_cut = first_cut or catalog_cut(self._intent, self._params, self._profile, self._need)
        policy = Narrow(
            closed,
            backend.abilities,
            self._need,
            backend.ordering.cut_before,
            first_cut=first_cut,
            expects_leaks=self._terms.caution.expects_leaks,
        )
        spent = None
        try:
            yield from backend.follow(policy)
            yield from self._confirm_leaks()
        except OutOfQueries as stop:
            if not closed.pool.rows:
                raise
            spent = str(stop)
        finally:
            self._learn_of_source()
        transcript = backend.transcript()
        if check(transcript.evidence).exact:
            return transcript, None
        if len(closed.refuted) > 1 and not self._has_biased_page():
            # The pages disagree about which rows there are, so mixing them could repeat a row.
            raise Unproved(policy.why_unproved())
        more_queries_could_prove_it = not (closed.why_not(COMPLETE_PAGES) and closed.why_not(BOUNDED_BIAS))
        if spent and more_queries_could_prove_it:
            return transcript, spent
        return transcript, policy.why_unproved()

    def _confirm_leaks(self) -> Calls[None]:
        """A row may only seem to fail the user's filter, where that means something else in the select list.

        A source that really leaks also lets rows past a condition of ours.
        """
        pages, intent = self._closed.pages, self._intent
        if not intent.dialect.filters_read_otherwise or self._terms.caution.expects_leaks:
            return
        if any(page.leaked for page in pages) and not self._backend.has_ignored_a_range:
            text = followup(intent, hidden=["NULL"], condition=NEVER, paging="LIMIT 1")
            if not (yield from self._backend.execute(text)).rows:
                raise Declined("its WHERE means something else in the select list, so rows cannot be checked")

    def _weighed(self) -> OwnAnswer:
        return OwnAnswer(self._backend, self._closed, self._source.is_biased, self._offset, self._need)

    def _learn_of_source(self) -> None:
        pages = self._backend.transcript().evidence.pages
        self._source.longest = max([self._source.longest, *(page.length for page in pages)])
        self._source.is_biased |= self._has_biased_page()

    def _has_biased_page(self) -> bool:
        return any(map(self._backend.reader.shows_bias, self._closed.pages))

    def _remember(self, *, was_right: bool) -> None:
        closed, ordering = self._closed, self._backend.ordering
        if not closed.pool.rows or (self._need or len(closed.pool.rows)) > _MOST_REMEMBERED:
            return
        rows = list(closed.pool.rows[: self._need])
        text_orders = [
            text_order.only({row.values[at] for row in rows})
            for at, text_order in enumerate(ordering.text_orders)
        ]
        cut = Cut.after(rows[-1]) if len(rows) == self._need and self._need < closed.longest else None
        self.next_time = StatementMemory(
            Ordering(ordering.forms, text_orders, ordering.facts), was_right, cut
        )
