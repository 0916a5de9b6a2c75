"""All that an answer from shops rests on. The rows and the report follow from it alone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.profile import Profile
from coi_middleware.proof.combined.plan import CombinedPlan, read_plan
from coi_middleware.proof.question.engine import PLAIN, Engine
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.check_shop import WebEvidence
from coi_middleware.proof.web.exchange import Exchange
from coi_middleware.proof.web.learned import Learned


@dataclass(frozen=True)
class TableEvidence:
    exchanges: Sequence[Exchange] = ()
    learned: Learned = field(default_factory=Learned)
    """What the connection knew of the table before the statement."""
    reused: int = 0
    """So many of the first exchanges were made for earlier statements."""
    failure: str | None = None
    """The error that ended the search, if one did. Nothing is then proved of this table."""
    stopped: str | None = None
    """Why the search ended before it was done. It explains a missing certificate, and has no say in one."""


@dataclass(frozen=True)
class StatementEvidence:
    sql: str
    params: Any
    profile: Profile
    tables: Mapping[str, TableEvidence]
    """By the profile's name for each. A table that was not asked may be left out."""
    engine: Engine = PLAIN
    """It has the user's functions, if the statement calls any."""
    known_plan: ApiPlan | CombinedPlan | None = field(default=None, repr=False, compare=False)
    """What `read_plan` gives for the statement, if that is at hand. It only saves time."""

    def plan(self) -> ApiPlan | CombinedPlan:
        return self.known_plan or read_plan(self.sql, self.params, self.profile, self.engine)

    def of_table(self, name: str) -> TableEvidence:
        by_folded = {known.casefold(): evidence for known, evidence in self.tables.items()}
        return by_folded.get(name.casefold()) or TableEvidence()

    def for_plan(self, plan: ApiPlan) -> WebEvidence:
        """Exchanges say what they asked for, so any plan on a table can be checked against all of them."""
        table = self.of_table(plan.statement.table)
        return WebEvidence(plan, self.profile.source, table.exchanges, table.learned)
