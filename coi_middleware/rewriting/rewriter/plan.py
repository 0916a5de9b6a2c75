"""What `rewrite` returns."""

from __future__ import annotations

from dataclasses import InitVar, dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from coi_middleware.rewriting.planner.constraints import Constraints


@dataclass(frozen=True)
class Block:
    """Rows that the rewritten statement ties. The last block, which has the rest, has no condition."""

    condition: str | None
    rows: float
    """As the catalog estimates them."""
    exact: bool = False
    """Whether `rows` is a count of the table's rows, and no estimate."""


@dataclass(frozen=True)
class BaseRanking:
    """The paper's q^base: the order that the blocks are merged from. `str` gives its sort terms."""

    order_by: str
    split: str | None
    """The condition that puts some rows of the tie at the cut first, or None if the base is the intent."""
    ranks: tuple[int, ...] = field(repr=False)
    """The rank of each of `Plan.constraints.items`."""

    def __str__(self) -> str:
        return self.order_by


@dataclass(frozen=True)
class Plan:
    """A statement to send, and what produced it."""

    sql: str
    """The statement to send: the original, byte for byte, unless `changed`."""
    changed: bool
    reason: str
    blocks: tuple[Block, ...] = ()
    recall_before: float | None = None
    recall_after: float | None = None
    """The predicted share of the wanted rows on the page, where there is a catalog to predict from."""
    strategy: str | None = None
    """The candidate that won, such as "paper" or "unchanged". None if the statement could not be planned."""
    base: BaseRanking | None = None
    # It is no field, so that `dataclasses.asdict` of a plan stays plain data.
    delta_query: InitVar[Constraints | None] = None

    def __post_init__(self, delta_query: Constraints | None) -> None:
        object.__setattr__(self, "_constraints", delta_query)

    @property
    def constraints(self) -> Constraints | tuple[()]:
        """The paper's q^δ, which has a `len` and is listed lazily. Empty where there is no catalog."""
        found: Constraints | None = vars(self).get("_constraints")
        return () if found is None else found
