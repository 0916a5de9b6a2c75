"""What was done for a statement, and how far its answer can be trusted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any, Literal, Self

from coi_middleware.proof.conclusion import Basis


class Verdict(str):
    """Equal to "certified", "misranked" or "unknown".

    A misranked row is an uncertified one that the source, asked in the user's own order, put ahead of a
    better row. That row is the `witness`.
    """

    witness: tuple[Any, ...] | None

    def __new__(
        cls, kind: Literal["certified", "misranked", "unknown"], witness: tuple[Any, ...] | None = None
    ) -> Self:
        verdict = super().__new__(cls, kind)
        verdict.witness = witness
        return verdict


@dataclass(frozen=True)
class Report:
    """What `cursor.report` holds. Printed, it is one line.

    Attributes:
        exact: Whether the rows are proved to be the true answer, given the `assumptions`.
        reason: Why they are not, or why the statement was passed on.
        statements: The statements sent to the source. `queries` counts them.
        rewritten: False if the statement was passed on, so that the rows are the source's own answer.
        rows_fetched: The rows of every page that was read in the search; 0 where there was none.
        verdicts: One for each row.
        assumptions: What the certified rows rest on, in words.
        basis: The kind of proof; None if no row is certified. "complete pages" holds under any bias.
        retries: Requests to an API that failed and were sent again. They are not among the `queries`.
        condition: What an exact answer needs that neither a page nor the profile vouches for, if anything.
        unusual: Short phrases on what sets this answer apart. They end the printed line.
        margins: By column, how far a shop's filter was allowed to be off from the value that it shows.
        as_of: When the oldest reply that the answer uses came from an API, in UTC. None for a database.
        parts: For a statement on APIs, a report on each table that it reads. A part is `exact` if that table
            stands in the way of no row. Parts have no verdicts.
    """

    exact: bool
    reason: str
    statements: list[str]
    rewritten: bool = False
    rows_fetched: int = 0
    verdicts: list[Verdict] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    _flags: Callable[[], list[bool] | None] | None = field(default=None, repr=False, compare=False)
    basis: Basis | None = field(default=None, kw_only=True)
    retries: int = field(default=0, kw_only=True)
    condition: str | None = field(default=None, kw_only=True)
    unusual: list[str] = field(default_factory=list, kw_only=True)
    margins: dict[str, Any] = field(default_factory=dict, kw_only=True)
    as_of: datetime | None = field(default=None, kw_only=True, compare=False)
    parts: dict[str, Report] = field(default_factory=dict, kw_only=True, repr=False)
    _is_part: bool = field(default=False, kw_only=True, repr=False, compare=False)
    _transcript: Callable[[], Any] | None = field(default=None, repr=False, compare=False, kw_only=True)
    """Gives what was sent and received, with the evidence that the checker saw."""

    def __getstate__(self) -> dict[str, Any]:
        """A transcript holds the driver's own objects, which cannot be copied or pickled."""
        return vars(self) | {"_transcript": None}

    @property
    def queries(self) -> int:
        return len(self.statements)

    @cached_property
    def trustworthy(self) -> list[bool] | None:
        """For each row, whether the paper's Algorithm 1 passes it. That is no guarantee; see `verdicts`.

        None unless the profile's bias rules can be applied to the rows.
        """
        return self._flags() if self._flags else None

    def __str__(self) -> str:
        return "; ".join([self._summary(), *self.unusual])

    def _summary(self) -> str:
        if not self.rewritten:
            return f"passed on: {self.reason}"
        cost = (
            f"{self.queries} {'query' if self.queries == 1 else 'queries'}, {self.rows_fetched} rows fetched"
        )
        basis = f" by {self.basis}" if self.basis else ""
        if self._is_part:
            return f"exact{basis} ({cost})" if self.exact else f"not certified: {self.reason} ({cost})"
        if self.exact:
            claim = f"exact if {self.condition}" if self.condition else "exact"
            return f"{claim}: {len(self.verdicts)} of {len(self.verdicts)} rows certified{basis} ({cost})"
        found = Counter[str](self.verdicts)
        counts = ", ".join(f"{found[kind]} {kind}" for kind in ("certified", "misranked", "unknown"))
        return f"not certified: {self.reason} (rows: {counts}; {cost})"
