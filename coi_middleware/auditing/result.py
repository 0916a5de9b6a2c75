"""What an audit reports."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from coi_middleware.auditing.plot import draw
from coi_middleware.auditing.report.reported import Reported

Finding = Literal["listed higher", "listed lower", "none", "too few lists"]


@dataclass(frozen=True)
class GroupAudit:
    """One group against all the others. A pair is one of its rows and another group's row in the same list.

    A rate is None without pairs, and an interval is None unless at least two lists contribute to it.
    """

    group: Any
    rows: int
    lists: int
    worse_pairs: int  # pairs in which its row is worse under the intent
    listed_ahead: int  # those in which its row is listed first all the same
    ahead_rate: float | None
    ahead_rate_low: float | None
    ahead_rate_high: float | None
    better_pairs: int  # pairs in which its row is better under the intent
    listed_behind: int  # those in which its row is listed second all the same
    behind_rate: float | None
    behind_rate_low: float | None
    behind_rate_high: float | None
    mean_displacement: float  # places above where the intent puts its rows
    mean_displacement_low: float | None
    mean_displacement_high: float | None
    finding: Finding


@dataclass(frozen=True)
class MisrankedRow:
    """A row listed ahead of a better one. The witness is the best row listed after it."""

    list: Any
    position: Any
    group: Any
    keys: tuple[Any, ...]
    better_rows_behind: int
    witness_position: Any
    witness_group: Any
    witness_keys: tuple[Any, ...]


@dataclass(frozen=True)
class Audit(Reported):
    """How recorded lists depart from an intended order. It shows association, and not a cause."""

    order_by: str
    by: str
    rows: int
    lists: int
    false_alarm_rate: float
    groups: tuple[GroupAudit, ...]
    misranked_rows: int
    misranked: tuple[MisrankedRow, ...] | None = field(repr=False)  # None unless asked for

    def plot(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Draw the mean displacement by group, as PNG, SVG or PDF. This needs the `plot` extra."""
        draw(
            self.groups,
            path,
            by=self.by,
            order_by=self.order_by,
            lists=self.lists,
            confidence=1 - self.false_alarm_rate,
            overwrite=overwrite,
        )
