"""What the cursors of one connection share, and the way of one statement through the middleware."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Callable
from typing import Any

from coi_middleware.backends.sql.answer import Answer, find_answer
from coi_middleware.backends.sql.exchange import Exchange
from coi_middleware.backends.sql.rows import plain_rows
from coi_middleware.backends.sql.terms import read_terms
from coi_middleware.cache import Cache
from coi_middleware.errors import CatalogError, CatalogWarning, LimitError, ProfileError, SqlError
from coi_middleware.profile import Profile
from coi_middleware.profile.lookup import table_entry
from coi_middleware.search.pages import Bound
from coi_middleware.search.proof import Proof
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.followup import HIDDEN
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.keys import NeedsColumns
from coi_middleware.sql.parse import Declined

log = logging.getLogger("coi_middleware")

_ORDER_BY = re.compile(r"order\s+by", re.IGNORECASE)
_MAY_CHANGE_TYPES = re.compile(r"\b(create|alter|drop|attach|detach|use|rename|rollback)\b|^\s*set\b", re.I)
_USUAL_ROOM = 49


class Session:
    """Threads may share it: the caches lock, and `longest` only ever holds a page that was seen."""

    def __init__(self, profile: Profile, dialect: Dialect) -> None:
        self.profile, self.dialect = profile, dialect
        self.longest = 0
        self._expects_bias = True
        self._intents: Cache[Intent | str] = Cache()
        self._cuts: Cache[list[Bound]] = Cache()

    def read(self, sql: str, *, percent: bool) -> Intent | str | None:
        """The intent, or the reason for passing the statement on, or None if a star stands in the way."""
        found: Intent | str | None = "it has no ORDER BY"
        if _ORDER_BY.search(sql) and (found := self._intents.get((sql, percent))) is None:
            found = self.read_with(sql, percent, None)
            if found is not None:
                self._intents.put((sql, percent), found, len(sql))
        if self._cuts and isinstance(found, str) and _MAY_CHANGE_TYPES.search(sql):
            self.forget_cuts()
        return found

    def read_with(self, sql: str, percent: bool, columns: list[str] | None) -> Intent | str | None:
        if not self.dialect.follow_ups:
            return f"follow-ups are not supported for {self.dialect.name}; rewrite() is"
        if HIDDEN in sql:
            return f"it uses {HIDDEN}, the prefix of hidden columns"
        pure = self.profile.source.pure_functions
        try:
            return read_intent(sql, self.dialect, percent=percent, pure=pure, columns=columns)
        except NeedsColumns as declined:
            return None if columns is None else str(declined)
        except (Declined, LimitError) as declined:
            return str(declined)
        except SqlError as error:
            return f"it could not be parsed ({error})"

    def forget_cuts(self) -> None:
        """A cut is written for the type that its column had."""
        self._cuts.clear()

    def answer(
        self, cursor: Any, execute: Callable[..., Any], intent: Intent, params: Any, sent: list[str]
    ) -> Answer:
        """Raises Declined if the statement is to be sent as it is. `sent` gathers the statements."""
        intent.masked.check(params)
        offset, limit = intent.window(params)
        terms = read_terms(intent, params, self.profile)
        key = (intent.masked.text, repr(params))
        hints = self._cuts.get(key) or self._catalog_hints(intent, params, limit and offset + limit)
        # If a hint's page is of no use, the user's own page must still be had.
        hints = [] if terms.futile or terms.unprovable or terms.max_queries == 1 else hints
        self._cuts.discard(key)
        exchange, proof = Exchange(cursor, execute, intent, params, terms), Proof(terms, self.longest)
        exchange.sent = sent
        with plain_rows(cursor):
            answer = find_answer(exchange, proof, self.profile, hints, expects_bias=self._expects_bias)
        if exchange.plain:
            self._expects_bias = not answer.unmoved
        self.longest = max(self.longest, proof.longest)
        if answer.cuts:
            self._cuts.put(key, answer.cuts, sum(map(len, key)) + len(repr(answer.cuts)))
        log.debug("%s", answer.report)
        return answer

    def _catalog_hints(self, intent: Intent, params: Any, need: int | None) -> list[Bound]:
        table, source = table_entry(intent, self.profile), self.profile.source
        if not need or not table or not table.data:
            return []
        from coi_middleware.backends.sql.hints import catalog_hints

        room = source.page_size - 1 - len(source.pinned_slots) if source.page_size else max(need, _USUAL_ROOM)
        try:
            return catalog_hints(intent, params, self.profile, need, room)
        except Declined as declined:
            log.debug("no help from the catalog: %s", declined)
        except (CatalogError, ProfileError) as error:
            warnings.warn(f"going on without the catalog: {error}", CatalogWarning, stacklevel=5)
        return []
