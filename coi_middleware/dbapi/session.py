"""What the cursors of one connection share, and the way of one statement through the middleware."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from threading import Lock
from typing import Any

from coi_middleware.cache import Cache
from coi_middleware.errors import LimitError, SqlError, UncertifiedError
from coi_middleware.profile import Profile
from coi_middleware.search.loop import Calls
from coi_middleware.sources.database.answer import Answering
from coi_middleware.sources.database.memory import SourceMemory, StatementMemory
from coi_middleware.sources.database.outcome import Answer
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.followup import HIDDEN
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.parse import MAX_CHARACTERS, Declined, NothingToRank, too_long
from coi_middleware.sql.ranked import MAY_SORT, QUERY, is_ranked

log = logging.getLogger("coi_middleware")

_UNSORTED = NothingToRank("it has no ORDER BY")
_MAY_CHANGE_TYPES = re.compile(r"\b(create|alter|drop|attach|detach|use|rename|rollback)\b|^\s*set\b", re.I)


class Session:
    """Threads may share it: the caches lock."""

    def __init__(self, profile: Profile, dialect: Dialect) -> None:
        self.profile, self.dialect = profile, dialect
        self._queries_sent, self._lock = 0, Lock()
        self._intents: Cache[Intent | Declined] = Cache()
        self._statements: Cache[StatementMemory] = Cache()
        self._sources: Cache[SourceMemory] = Cache()
        self._has_told_condition = False

    def read(self, sql: str, *, percent: bool) -> Intent | Declined:
        """The intent, or why the statement is to be passed on. NeedsColumns asks for `read_with`."""
        if len(sql) > MAX_CHARACTERS:  # Even a search of its text would take long.
            self.forget_cuts()
            return Declined(too_long(sql))
        found: Intent | Declined | None = _UNSORTED
        if MAY_SORT.search(sql) and (found := self._intents.get((sql, percent))) is None:
            found = self.read_with(sql, percent, None)
            self._intents.put((sql, percent), found, len(sql))
        assert found is not None
        if self._statements and isinstance(found, Declined) and _MAY_CHANGE_TYPES.search(sql):
            self.forget_cuts()
        return found

    def read_with(self, sql: str, percent: bool, columns: list[str] | None) -> Intent | Declined:
        """`columns` are the engine's names for the result's columns."""
        if not self.dialect.follow_ups:
            return Declined(f"follow-ups are not supported for {self.dialect.name}; rewrite() is")
        if HIDDEN in sql:
            return Declined(f"it uses {HIDDEN}, the prefix of hidden columns")
        pure = self.profile.source.pure_functions
        try:
            return read_intent(
                sql, self.dialect, percent=percent, pure=pure, columns=columns, can_describe=True
            )
        except Declined as declined:
            return type(declined)(str(declined))  # A fresh one holds no frames for the cache to keep alive.
        except LimitError as error:
            return Declined(str(error))
        except SqlError as error:
            return Declined(f"it could not be parsed ({error})")

    def check_protection(self, sql: str, reason: str) -> None:
        """Raise if this statement, which is to be passed on for that reason, must not be."""
        if self.profile.source.require_protection and is_ranked(sql, self.dialect):
            raise UncertifiedError(
                f"require_protection is set, and the statement cannot be protected: {reason}"
            )

    def is_first_condition(self) -> bool:
        """True once. The same condition would hold for most answers, and the user need hear it only once."""
        with self._lock:
            is_first, self._has_told_condition = not self._has_told_condition, True
        return is_first

    def forget_cuts(self) -> None:
        """A cut is written for the type that its column had."""
        self._statements.clear()

    def count_sent(self, statements: Iterable[str]) -> None:
        """Note statements that reached the source, of which the queries count against a stated quota."""
        if self.profile.source.quota:
            with self._lock:
                self._queries_sent += sum(bool(QUERY.match(sql)) for sql in statements)

    def answer(
        self, intent: Intent, params: Any, sent: list[str], *, may_not_decode: bool = False
    ) -> Calls[Answer]:
        """Yields the arguments of each call of `execute`, and is sent its result as a `Fetched`.

        Raises Declined if the statement is to be sent as it is. `sent` gathers the statements.
        """
        intent.masked.check(params)
        key, quota = (intent.masked.text, repr(params)), self.profile.source.quota
        last_time = self._statements.get(key)
        source = self._source_of(intent)
        source.may_not_decode |= may_not_decode
        answering = Answering(
            intent,
            params,
            self.profile,
            sent,
            source=source,
            last_time=last_time,
            quota_left=quota and quota - self._queries_sent,
        )
        try:
            answer = yield from answering.run()
        finally:
            # If the statement fails, what was remembered of it may be the cause.
            if answering.next_time is None:
                self._statements.pop(key)
            elif answering.next_time is not last_time:
                self._statements.put(key, answering.next_time, sum(map(len, key)))
        log.debug("%s", answer.report)
        return answer

    def _source_of(self, intent: Intent) -> SourceMemory:
        """One table's page length says nothing of another's."""
        tables = intent.table_names
        memory = self._sources.get(tables)
        if memory is None:
            self._sources.put(tables, memory := SourceMemory())
        return memory
