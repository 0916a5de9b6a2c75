"""Answers the search's requests by statements. It yields each, and whoever drives it does the I/O."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls
from coi_middleware.search.seams import Abilities, OutOfQueries, Page, Request
from coi_middleware.search.spans.span import EVERYTHING, Cut, Span
from coi_middleware.sources.database.budget import Budget
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_types import KEY_TYPES
from coi_middleware.sources.database.key_types.form import KeyForm
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.pages import PageReader
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.statements import Columns, write_statement
from coi_middleware.sources.database.terms import Terms
from coi_middleware.sql.followup import can_drop_items, twice_the_rows
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

log = logging.getLogger("coi_middleware")

_LONG_RESULT = 1000


class Outdated(Exception):
    """What was remembered of the keys from an earlier execution no longer holds."""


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
        self.ordering = known or Ordering([self.types.general_form(key) for key in intent.keys])
        self._is_remembered, self._is_settled = known is not None, False
        self.ranks_only = False
        """Whether the source's own answer is only being checked, so that no other row's columns are needed.
        """
        self.rows_fetched = 0
        self.boosts = {0.0}
        """The profile's boost for each row served in a tie.

        The least promoted are the last to be seen, hence 0.
        """
        self.sample: Served | None = None
        """A result that has the user's columns."""
        self.own: Served | None = None
        """The result of the user's own filter, order, LIMIT and OFFSET."""
        self.head: Served | None = None
        """The first rows under the user's own filter and order, with the user's columns."""
        self.listed: Page[Span] | None = None
        """The last page that was read of those first rows."""
        self._has_found_rows = False
        self._head_will_do = False
        self.has_seen_bias = False
        self.has_ignored_a_cut = False
        """Whether a row was served that fails a condition which we added to WHERE."""
        self._longest = 0
        self._has_tuples = True

    @property
    def abilities(self) -> Abilities:
        return self.terms.abilities

    @property
    def reader(self) -> PageReader:
        return PageReader(self.ordering, self.types, self.terms.detail_sql)

    def ask(self, request: Request[Span]) -> Calls[Page[Span]]:
        if not request.regions:
            fetched = yield from self.execute(twice_the_rows(self.intent, request.size or 1))
            return Page(request, (), len(fetched.rows), len(fetched.rows))
        if self._should_settle_first(request):
            yield from self._fetch(Request((EVERYTHING,), 1), Columns(items=False))
        served = yield from self._fetch(request, self._columns_for(request))
        if request.skip:
            return Page(request, (), served.length, served.length)
        if request.regions != (EVERYTHING,):
            self.has_ignored_a_cut |= not all(served.holds(served.statement.inside))
        if served.statement.boost is not None:
            self.boosts.update(map(self.types.read_number, served.hidden(served.statement.boost)))
        read = self.reader.by_rank if self.ranks_only else self.reader.in_full
        page = read(request, served)
        if self._is_plain(request):
            self.listed = page
        self.has_seen_bias |= self.reader.shows_bias(page)
        self._has_found_rows |= bool(page.rows) and not self.ranks_only
        return page

    def ask_own(self) -> Calls[Served]:
        """The user's own statement, with the hidden columns that show whether its answer is right."""
        if self.own is not None:
            return self.own
        return (yield from self._fetch(Request((EVERYTHING,), None), Columns(own_paging=True)))

    @property
    def is_spent(self) -> bool:
        return self._budget.why_spent(len(self.sent), self._page_length) is not None

    @property
    def _page_length(self) -> int | None:
        """A page longer than the stated one must not shrink a budget that is partly spent."""
        return min(filter(None, [self._longest, self.abilities.page_size]), default=None)

    def send_own(self) -> Calls[Served]:
        """The user's own statement with its flags, once, whatever the budget."""
        request = Request((EVERYTHING,), None)
        statement = write_statement(request, self.ordering.forms, self.types, Columns(own_paging=True))
        return Served(statement, (yield from self._send(statement.text)))

    @property
    def can_send_one_more(self) -> bool:
        """Only a limit that the user stated keeps their own statement from being sent."""
        return not (self._budget.is_stated and self.is_spent)

    def send_as_written(self) -> Calls[Fetched]:
        return (yield from self._send(self.intent.masked.text))

    def execute(self, text: str, *, gives_answer: bool = False) -> Calls[Fetched]:
        """The budget's last statement is kept for the user's own, until there is an answer to give them."""
        kept = 0 if gives_answer or self._has_an_answer else 1
        if reason := self._budget.why_spent(len(self.sent) + kept, self._page_length):
            raise OutOfQueries(reason)
        return (yield from self._send(text))

    @property
    def _has_an_answer(self) -> bool:
        """Some of the rows will do only for a biased source. An honest one might have given them all."""
        return self.own is not None or self._head_will_do or (self.has_seen_bias and self._has_found_rows)

    def _covers_window(self, request: Request[Span]) -> bool:
        offset, limit = self.intent.window(self.params)
        return request.size is None or (limit is not None and offset + limit <= request.size)

    def _send(self, text: str) -> Calls[Fetched]:
        arguments = self.intent.masked.bind(text, self.params)
        self.sent.append(arguments[0])
        log.debug("query %d: %s", len(self.sent), arguments[0])
        fetched: Fetched = yield arguments
        self.rows_fetched += len(fetched.rows)
        self._longest = max(self._longest, len(fetched.rows))
        return fetched

    def forget(self) -> None:
        """Start again from what any statement knows of its keys."""
        self.ordering = Ordering([self.types.general_form(key) for key in self.intent.keys])
        self._is_remembered = self._is_settled = False
        self.own = self.listed = None

    def _is_plain(self, request: Request[Span]) -> bool:
        return request.regions == (EVERYTHING,) and not (request.first or request.untied)

    def _should_settle_first(self, request: Request[Span]) -> bool:
        """A long result is then narrower, and is not fetched again if a key needs another form."""
        may_be_long = request.size is None or request.size > _LONG_RESULT
        if self._is_settled or not (self.ranks_only and may_be_long) or self._budget.is_stated:
            return False
        return self.types.settles_apart() and can_drop_items(self.intent)

    def _columns_for(self, request: Request[Span]) -> Columns:
        is_own = self._is_plain(request) and (0, request.size) == self.intent.window(self.params)
        if self.ranks_only:
            return Columns(items=is_own or not can_drop_items(self.intent), own_paging=is_own)
        return Columns(
            detail=self._detail(request),
            boost=self.terms.boost if request.first else None,
            doubted=self._first_doubt(),
            own_paging=is_own,
        )

    def _detail(self, request: Request[Span]) -> str | None:
        terms = self.terms
        # With no sign of a cap this may be an ordinary database, where the user may not read other columns.
        may_be_capped = terms.abilities.page_size or self._longest < (request.size or 0)
        if terms.detail_sql and (request.with_detail or terms.always_detail):
            return f"{terms.detail_sql} AS coi__key"
        # Rows that are read by name cannot hold a column twice.
        if request.with_detail and may_be_capped and self._has_tuples:
            return terms.all_columns
        return None

    def _first_doubt(self) -> Cut | None:
        """Just before the first row of the source's list that a better row follows, or else before its last.

        Any row ahead of that cut and not listed ahead of it overrules the source, so the engine must agree.
        """
        rows: Sequence[Row] = self.listed.rows if self.listed else ()
        if not rows:
            return None
        doubted = best_later = rows[-1]
        for row in reversed(rows):
            if row.rank > best_later.rank:
                doubted = row
            else:
                best_later = row
        return Cut.before(doubted)

    def _fetch(self, request: Request[Span], columns: Columns) -> Calls[Served]:
        """Send the statement, and again while its keys need another form or their text has no known order."""
        # A check expects only values that the engine has already placed.
        with_ladders = not (self.ranks_only and self.listed is not None)
        while True:
            ladders = self.ordering.ladders if with_ladders else ()
            columns = replace(columns, types=not self._is_settled, ladders=ladders)
            statement = write_statement(request, self.ordering.forms, self.types, columns)
            is_head = columns.items and self._is_plain(request) and not columns.own_paging
            will_do = is_head and (self.has_seen_bias or self._covers_window(request))
            fetched = yield from self.execute(statement.text, gives_answer=will_do or columns.own_paging)
            served = Served(statement, fetched)
            if is_head:
                self.head, self._head_will_do = served, will_do
            if columns.items:
                self.sample = served
                self._has_tuples = self._has_tuples and served.cells is served.fetched.rows
            if columns.own_paging or (is_head and self._is_all_of_own(served)):
                self.own = served
            if served.length and not self._is_settled and self._settle_keys(served):
                continue
            served.parse(self.ordering.forms)
            if request.skip or self._place_text(served):
                return served
            with_ladders = True

    def _is_all_of_own(self, head: Served) -> bool:
        """A list of one row is the same under any LIMIT, and asking again may not bring it back.

        MariaDB's `id IS NULL` finds the row just inserted only once.
        """
        return head.length == 1 and not self.intent.window(self.params)[0]

    def _settle_keys(self, served: Served) -> bool:
        """Choose each key's form by its type. Returns whether the statement must be sent again."""
        probed = served.probed()
        forms = [
            replace(self.types.settle(index, column, probed), type_code=str(column.type_code))
            for index, column in enumerate(map(served.described, served.statement.typed))
        ]
        before = self.ordering.forms
        if self._is_remembered and list(map(_outline, forms)) != list(map(_outline, before)):
            raise Outdated
        self.ordering.forms, self._is_settled = forms, True
        return [form.read for form in forms] != [form.read for form in before]

    def _place_text(self, served: Served) -> bool:
        """Learn what the page says of the order of text. Returns whether every row asked for has a rank."""
        statement, placed = served.statement, True
        wanted = None
        for index, column in enumerate(served.values):
            if not self.ordering.needs_ladder(index, column):
                continue
            ladder = self.ordering.ladders[index]
            if wanted is None:
                flags = zip(served.holds(statement.matches), served.holds(statement.inside), strict=True)
                wanted = [matches and inside for matches, inside in flags]
            if not statement.columns.ladders:
                placed &= all(value in ladder.positions for value in column if type(value) is str)
                continue
            places = self._numbers(served, statement.places.get(index))
            levels = self._numbers(served, statement.levels.get(index))
            answers = [
                (value, place, level)
                for value, place, level, is_wanted in zip(column, places, levels, wanted, strict=True)
                if type(value) is str and (is_wanted or place % 2)
            ]
            if not all(ladder.agrees_with(value, place) for value, place, _ in answers):
                if self._is_remembered:
                    raise Outdated
                raise Declined("the engine does not recognise its own value of a sort key")
            ladder.learn(answers)
            placed &= not ladder.asked
        return placed

    def _numbers(self, served: Served, index: int | None) -> list[int]:
        if index is None:
            return [0] * served.length
        try:
            return [int(self.types.read_number(cell)) for cell in served.hidden(index)]
        except (ValueError, TypeError):
            raise Declined("the driver changed the value of a hidden column") from None


def _outline(form: KeyForm) -> tuple[object, ...]:
    return (
        form.key.sql,
        form.key.descending,
        form.key.nulls_first,
        form.read,
        form.engine_sorts_text,
        form.type_code,
    )
