"""What a connection keeps from one statement to the next.

None of it can make a proof bolder than a page did.
"""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.proof.database.span import Cut
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.rerun import Rerun


@dataclass
class SourceMemory:
    """What the pages of some tables have shown. Threads may share it, since each field only ever grows."""

    longest: int = 1
    """The longest page served."""
    may_not_decode: bool = False
    """Whether some rows may have text that the connection's encoding lacks, so that sending them fails."""
    is_biased: bool = False
    """Whether a page was out of order, let a row leak, or stopped short of the rows that there are."""


@dataclass(frozen=True)
class StatementMemory:
    """How one statement with its parameters was last answered.

    The next execution starts from it and checks it.
    """

    ordering: Ordering
    was_right: bool
    """Whether the source's own answer was the true one."""
    cut: Cut | None
    """Just after the last row needed, if a page can hold them all."""
    rerun: Rerun | None = None
