"""Where a ranked statement enters the backend."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from coi_middleware.profile import Profile
from coi_middleware.search.loop import Calls
from coi_middleware.sources.database.memory import SourceMemory, StatementMemory
from coi_middleware.sources.database.outcome import Answer, algorithm_1, values_as_written
from coi_middleware.sources.database.rerun import Heard, Rerun, using_heard
from coi_middleware.sources.database.searching import Searching
from coi_middleware.sql.intent import Intent


@dataclass
class Answering:
    intent: Intent
    params: Any
    profile: Profile
    sent: list[str]
    """Gathers the statements."""
    source: SourceMemory
    """It is brought up to date."""
    last_time: StatementMemory | None
    quota_left: int | None
    next_time: StatementMemory | None = None

    def run(self) -> Calls[Answer]:
        """Raises Declined only if the user's statement must still be sent as it is."""
        heard: list[Heard] = []
        if rerun := self._usable_rerun():
            answer = yield from rerun.answer(heard, self.sent)
            if answer:
                self.next_time = self.last_time
                return answer
        searching = Searching(
            self.intent,
            self.params,
            self.profile,
            self.sent,
            source=self.source,
            last_time=self.last_time,
            quota_left=self.quota_left,
        )
        answer = yield from using_heard(searching.run(), heard, self.sent)
        self.next_time = searching.next_time
        # The statement is being repeated, so it is worth noting how its check went.
        transcript = answer.report._transcript
        if self.last_time and self.next_time and searching.own and transcript and answer.report.exact:
            values = values_as_written(self.intent, self.next_time.ordering.forms, searching.own.values)
            flags = partial(algorithm_1, self.intent, self.params, self.profile, key_values=values)
            self.next_time = replace(self.next_time, rerun=Rerun.of(transcript(), flags))
        return answer

    def _usable_rerun(self) -> Rerun | None:
        rerun = self.last_time.rerun if self.last_time else None
        if rerun is None or self.source.is_biased:
            return None
        # If its pages differ, the search needs room for statements of its own.
        for limit in (self.quota_left, self.profile.source.max_queries):
            if limit is not None and limit < 3 * len(rerun.expected):
                return None
        return rerun
