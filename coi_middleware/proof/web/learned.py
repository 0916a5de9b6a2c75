"""What earlier statements showed of a table. A connection keeps it, and a recording stores it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Gap:
    """How far the value that a column's filters compare was seen to lie from the value shown.

    A page only shows that a row lies beyond a bound, so the true gaps may be larger.
    """

    above: float = 0.0
    """The most by which the filter's value was greater, as a share of the smaller of the two."""
    below: float = 0.0
    rows_above: int = 0
    """How many rows showed a gap in that direction."""
    rows_below: int = 0
    is_rounding: bool = True
    """Whether every gap was as small as rounding, or an exclusive bound, would make it."""
    loses_rows: bool = False
    """Whether a row was lost that no margin would bring back. Then the filter proves nothing."""

    def joined(self, other: Gap) -> Gap:
        return Gap(
            max(self.above, other.above),
            max(self.below, other.below),
            self.rows_above + other.rows_above,
            self.rows_below + other.rows_below,
            self.is_rounding and other.is_rounding,
            self.loses_rows or other.loses_rows,
        )


@dataclass(frozen=True)
class Learned:
    page_length: int = 1
    """The longest page that the shop is sure to serve. Any can serve one row."""
    drops_rows: bool = False
    """Whether it drops rows from a page once that is cut, so that a short page may not be the last."""
    skips_replies: bool = False
    """Whether it has answered one request both with rows and with none."""
    uninvited: int = 0
    """The most rows on one page that came whatever the filters, and were not flagged as advertisements."""
    gaps: Mapping[str, Gap] = field(default_factory=dict)
    working: frozenset[str] = frozenset()
    """The filters that have returned a row, such as "price high"."""
    inclusive: frozenset[str] = frozenset()
    """Those that have returned a row at the very bound."""
    tested: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each column, the bounds across which a page showed nothing amiss."""
    placed: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """For each column, the values of rows that were listed out of order, and that the filter had in place."""
    doubted: frozenset[str] = frozenset()
    """The columns whose `values`, `at_least` or `at_most` rows have contradicted."""

    def with_warnings_of(self, other: Learned) -> Learned:
        """This, and whatever a search that ran at the same time found against the shop."""
        gaps = dict(self.gaps)
        for name, gap in other.gaps.items():
            own = gaps.get(name, gap)
            # The two may have counted the same rows.
            rows_above, rows_below = max(own.rows_above, gap.rows_above), max(own.rows_below, gap.rows_below)
            gaps[name] = replace(own.joined(gap), rows_above=rows_above, rows_below=rows_below)
        return replace(
            self,
            drops_rows=self.drops_rows or other.drops_rows,
            skips_replies=self.skips_replies or other.skips_replies,
            uninvited=max(self.uninvited, other.uninvited),
            gaps=gaps,
            doubted=self.doubted | other.doubted,
        )

    def to_json(self) -> dict[str, Any]:
        sets: dict[str, Any] = {
            name: sorted(getattr(self, name)) for name in ("working", "inclusive", "doubted")
        }
        for name in ("tested", "placed"):
            sets[name] = {column: sorted(values) for column, values in getattr(self, name).items()}
        return asdict(self) | sets

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Learned:
        values = dict(stored)
        for name in ("working", "inclusive", "doubted"):
            values[name] = frozenset(stored[name])
        values["gaps"] = {name: Gap(**gap) for name, gap in stored["gaps"].items()}
        for name in ("tested", "placed"):
            values[name] = {column: frozenset(found) for column, found in stored.get(name, {}).items()}
        return cls(**values)
