"""Answers a policy's requests by statements, and keeps their pages as the evidence.

It yields each statement, and whoever drives it does the I/O. A policy can only propose a request: the page
that the checker gets describes the statement that was written here.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

from coi_middleware.proof.database.closed_ranges import ClosedRanges
from coi_middleware.proof.database.evidence import DatabaseEvidence, ResultPage
from coi_middleware.proof.database.span import EVERYTHING, Cut
from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.search.spans.request import Abilities, AdvisedQuery
from coi_middleware.sources.database.budget import Budget
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_learning import KeyLearner
from coi_middleware.sources.database.key_types import KEY_TYPES
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.pages import PageReader, blank_evidence
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.statements import Columns, FollowUp, write_statement
from coi_middleware.sources.database.terms import Terms
from coi_middleware.sources.database.transcript import Roles, Step, Transcript
from coi_middleware.sql.followup import can_drop_items
from coi_middleware.sql.intent import Intent

log = logging.getLogger("coi_middleware")

_LONG_RESULT = 1000


class SqlBackend:
    def __init__(
        self,
        intent: Intent,
        params: object,
        terms: Terms,
        budget: Budget,
        sent: list[str],
        known: Ordering | None,
    ) -> None:
        """`sent` gathers the statements. `known` is what an earlier execution learned of the keys."""
        self.intent, self.params, self.terms = intent, params, terms
        self._budget, self.sent = budget, sent
        self.types = KEY_TYPES[intent.dialect.name](intent)
        self._known, self._keys = known, KeyLearner(self.types, known)
        self._steps: list[Step] = []
        self._blank = blank_evidence(intent, params, terms.caution)
        self._pages: dict[int, ResultPage] = {}
        """The evidence so far, by the step that brought each page."""
        self._closed = ClosedRanges(self._blank)
        self._ranks_only = False
        self.rows_fetched = 0
        self.sample: Served | None = None
        """A result that has the user's columns."""
        self.own: Served | None = None
        """The result of the user's own filter, order, LIMIT and OFFSET."""
        self.head: Served | None = None
        """The first rows under the user's own filter and order, with the user's columns."""
        self.listed: ResultPage | None = None
        """The last page that was read of those first rows."""
        self._has_found_rows = False
        self._head_will_do = False
        self.has_seen_bias = False
        self.has_ignored_a_range = False
        """Whether a row was served that fails a condition which we added to WHERE."""
        self._longest = 0
        self._has_tuples = True

    @property
    def abilities(self) -> Abilities:
        return self.terms.abilities

    @property
    def ordering(self) -> Ordering:
        return self._keys.ordering

    @property
    def reader(self) -> PageReader:
        return PageReader(self.ordering, self.types, self.params, self.terms.detail_sql)

    def start_evidence(self, longest: int, *, ranks_only: bool) -> ClosedRanges:
        """Begin with no page. Returns what the pages close, which is kept up to date for a policy to read.

        With `ranks_only` the source's own answer is only checked, so that no other row's columns are needed.
        """
        self._blank = replace(self._blank, longest=longest, ignored_range=self.has_ignored_a_range)
        self._ranks_only, self._pages, self._closed = ranks_only, {}, ClosedRanges(self._blank)
        return self._closed

    def follow(self, policy: Iterable[AdvisedQuery]) -> Calls[None]:
        """Add a page to the evidence for each of the policy's requests."""
        for request in policy:
            self._add_page((yield from self.ask(request, ranks_only=self._ranks_only)))

    def add_own_page(self) -> None:
        assert self.own is not None
        self._add_page(self.own)

    def transcript(self, *, own: bool = False) -> Transcript:
        """With `own`, its evidence is for the source's own answer. Later statements still join its steps."""
        evidence: DatabaseEvidence = replace(self._blank, pages=tuple(self._pages.values()))
        roles = Roles(tuple(self._pages), self._ranks_only)
        if own:
            assert self.own is not None
            step = self.step_of(self.own.fetched)
            page = self._pages.get(step) or self.reader.read(self.own, ranks_only=True)
            evidence, roles = replace(evidence, own=page), replace(roles, own=step)
        detail_sql = self.terms.detail_sql
        return Transcript(self.intent, self.params, self._known, detail_sql, self._steps, roles, evidence)

    def step_of(self, fetched: Fetched) -> int:
        return next(at for at in reversed(range(len(self._steps))) if self._steps[at].fetched is fetched)

    def ask(self, request: AdvisedQuery, *, ranks_only: bool = False) -> Calls[Served]:
        if not request.regions:
            statement = write_statement(request, self.ordering, self.types, Columns(items=False))
            return Served(statement, (yield from self.execute(statement.text, statement)))
        if ranks_only and self._should_settle_first(request):
            yield from self._fetch(AdvisedQuery((EVERYTHING,), 1), Columns(items=False, text_orders=True))
        return (yield from self._fetch(request, self._columns_for(request, ranks_only=ranks_only)))

    def ask_own(self) -> Calls[Served]:
        """The user's own statement, with the hidden columns that show whether its answer is right."""
        if self.own is not None:
            return self.own
        columns = Columns(own_paging=True, text_orders=not self._ranks_only or self.listed is None)
        return (yield from self._fetch(AdvisedQuery((EVERYTHING,), None), columns))

    def send_own(self) -> Calls[Served]:
        """The user's own statement with its flags, once, whatever the budget."""
        request = AdvisedQuery((EVERYTHING,), None)
        statement = write_statement(request, self.ordering, self.types, Columns(own_paging=True))
        return Served(statement, (yield from self._send(statement.text)))

    def send_as_written(self) -> Calls[Fetched]:
        return (yield from self._send(self.intent.masked.text))

    def execute(
        self, text: str, statement: FollowUp | None = None, *, gives_answer: bool = False
    ) -> Calls[Fetched]:
        """The budget's last statement is kept for the user's own, until there is an answer to give them."""
        kept = 0 if gives_answer or self._has_an_answer else 1
        if reason := self._budget.why_spent(len(self.sent) + kept, self._page_length):
            raise OutOfQueries(reason)
        return (yield from self._send(text, statement))

    def forget(self) -> None:
        """Start again from what any statement knows of its keys."""
        self._known, self._keys = None, KeyLearner(self.types, None)
        self._steps = [replace(step, statement=None) for step in self._steps]
        self.own = self.listed = None

    @property
    def is_spent(self) -> bool:
        return self._budget.why_spent(len(self.sent), self._page_length) is not None

    @property
    def can_send_one_more(self) -> bool:
        """Only a limit that the user stated keeps their own statement from being sent."""
        return not (self._budget.is_stated and self.is_spent)

    @property
    def _page_length(self) -> int | None:
        """A page longer than the stated one must not shrink a budget that is partly spent."""
        return min(filter(None, [self._longest, self.abilities.page_size]), default=None)

    @property
    def _has_an_answer(self) -> bool:
        """Some of the rows will do only for a biased source. An honest one might have given them all."""
        return self.own is not None or self._head_will_do or (self.has_seen_bias and self._has_found_rows)

    def _add_page(self, served: Served) -> None:
        page = self.reader.read(served, ranks_only=self._ranks_only)
        self._pages[self.step_of(served.fetched)] = page
        self._closed.add(page)
        if page.query.is_plain:
            self.listed = page
        self.has_ignored_a_range |= page.ignored_range
        self.has_seen_bias |= self.reader.shows_bias(page)
        self._has_found_rows |= bool(page.rows) and not self._ranks_only

    def _covers_window(self, request: AdvisedQuery) -> bool:
        need = self._blank.need
        return request.size is None or (need is not None and need <= request.size)

    def _send(self, text: str, statement: FollowUp | None = None) -> Calls[Fetched]:
        arguments = self.intent.masked.bind(text, self.params)
        self.sent.append(arguments[0])
        log.debug("query %d: %s", len(self.sent), arguments[0])
        fetched: Fetched = yield arguments
        self._steps.append(Step(text, fetched, statement))
        self.rows_fetched += len(fetched.rows)
        self._longest = max(self._longest, len(fetched.rows))
        return fetched

    def _should_settle_first(self, request: AdvisedQuery) -> bool:
        """A long result is then narrower, and is not fetched again if a key needs another form."""
        may_be_long = request.size is None or request.size > _LONG_RESULT
        if self._keys.is_settled or not may_be_long or self._budget.is_stated:
            return False
        return self.types.settles_apart() and can_drop_items(self.intent)

    def _columns_for(self, request: AdvisedQuery, *, ranks_only: bool) -> Columns:
        is_own = request.is_plain and (0, request.size) == self.intent.window(self.params)
        if ranks_only:
            # After its first page, a check expects only values that the engine has already placed.
            items = is_own or not can_drop_items(self.intent)
            return Columns(items=items, own_paging=is_own, text_orders=self.listed is None)
        return Columns(
            text_orders=True,
            detail=self._detail(request),
            boost=self.terms.boost if request.first else None,
            doubted=_first_doubt(self.listed.rows if self.listed else ()),
            own_paging=is_own,
        )

    def _detail(self, request: AdvisedQuery) -> str | None:
        terms = self.terms
        # With no sign of a cap this may be an ordinary database, where the user may not read other columns.
        may_be_capped = terms.abilities.page_size or self._longest < (request.size or 0)
        if terms.detail_sql and (request.with_detail or terms.always_detail):
            return f"{terms.detail_sql} AS coi__key"
        # Rows that are read by name cannot hold a column twice.
        if request.with_detail and may_be_capped and self._has_tuples:
            return terms.all_columns
        return None

    def _fetch(self, request: AdvisedQuery, columns: Columns) -> Calls[Served]:
        """Send the statement, and again while its keys need another form or their text has no known order."""
        while True:
            columns = replace(columns, types=not self._keys.is_settled)
            statement = write_statement(request, self.ordering, self.types, columns)
            is_head = columns.items and request.is_plain and not columns.own_paging
            will_do = is_head and (self.has_seen_bias or self._covers_window(request))
            gives_answer = will_do or columns.own_paging
            fetched = yield from self.execute(statement.text, statement, gives_answer=gives_answer)
            served = Served(statement, fetched)
            if is_head:
                self.head, self._head_will_do = served, will_do
            if columns.items:
                self.sample = served
                self._has_tuples = self._has_tuples and served.cells is served.fetched.rows
            if columns.own_paging or (is_head and self._is_all_of_own(served)):
                self.own = served
            if not self._keys.settle(served):
                continue
            if self._keys.place_values(served):
                return served
            columns = replace(columns, text_orders=True)

    def _is_all_of_own(self, head: Served) -> bool:
        """A list of one row is the same under any LIMIT, and asking again may not bring it back.

        MariaDB's `id IS NULL` finds the row just inserted only once.
        """
        return head.length == 1 and not self._blank.offset


def _first_doubt(listed: Sequence[Row]) -> Cut | None:
    """Just before the first row of the source's list that a better row follows, or else before its last.

    Any row ahead of that cut and not listed ahead of it overrules the source, so the engine must agree.
    """
    if not listed:
        return None
    doubted = best_later = listed[-1]
    for row in reversed(listed):
        if row.rank > best_later.rank:
            doubted = row
        else:
            best_later = row
    return Cut.before(doubted)
