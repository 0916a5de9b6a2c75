"""What `learn` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.profile import Profile

Interval = tuple[float, float]


@dataclass(frozen=True)
class Learned:
    """A group is a value of the column, a band of it, or a tuple of those where there are several columns."""

    profile: Profile
    """The given profile, with this table's bias rules replaced by estimates, if there are any."""
    columns: tuple[str, ...] = ()
    """The columns that were given, or else those that the bias was found to depend on."""
    intervals: dict[Any, Interval] = field(default_factory=dict)
    """Each group's boost above the least promoted group's, most promoted first. Empty without a catalog."""
    order: tuple[tuple[Any, ...], ...] = ()
    """Tiers of groups, most promoted first. No difference was proved within a tier."""
    biased: bool | None = None
    """False if the search finished and found no row preferred to another; None if it cannot say."""
    spread: Interval = (0.0, math.inf)
    spread_below_half: bool | None = None
    """What a rewrite, and a proof by a tie, rest on; None if it was proved neither way."""
    confidence: float = 1.0
    """The least chance that all the intervals hold together. Below 1 where the catalog is a sample."""
    conflicts: tuple[str, ...] = ()
    """Observations that fit no set of boosts. With any, all the rest is only a rough guide."""
    notes: tuple[str, ...] = ()
    queries: int = 0
    interrupted: bool = False
    """Whether Ctrl-C or an error of the source's cut the run short. What was learned until then holds."""
    error: BaseException | None = None
    """That error."""
    why_no_rules: str | None = None
    """Why no rule was learned for `profile`. None if some were, or if the source shows no bias."""

    @property
    def consistent(self) -> bool:
        return not self.conflicts
