"""What a report says, apart from how it is laid out. Both kinds of audit fill in the same parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from coi_middleware.auditing.report.links import Linked

MOST_EXAMPLES = 5
MOST_BARS = 30

Tone = Literal["raised", "lowered", "plain", "faint"]
TONES: dict[str, Tone] = {"listed higher": "raised", "listed lower": "lowered"}


@dataclass(frozen=True)
class ReportTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    is_for_page_only: bool = False
    most_printed: int | None = None
    """How many rows the terminal shows, where `--format csv` gives them all."""


@dataclass(frozen=True)
class Bar:
    label: str
    value: float
    interval: tuple[float, float] | None
    text: str
    """The value and its interval in words."""
    tone: Tone


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    bars: Sequence[Bar]
    is_share: bool
    """A share's axis runs from 0 to 100%. Any other is centred on 0."""
    is_filled: bool = False
    """Whether values are drawn as bars, and not as dots."""


@dataclass(frozen=True)
class Example:
    """A result that was put first, beside the better one that it displaced."""

    title: str
    favoured_heading: str
    displaced_heading: str
    fields: Sequence[tuple[str, Linked | str, Linked | str]]
    """A name, the favoured result's value and the displaced one's."""
    remark: str = ""


@dataclass(frozen=True)
class Story:
    title: str = ""
    sentence: str = ""
    """The finding, in one sentence that can be quoted alone."""
    details: Sequence[str] = ()
    orders: Sequence[str] = ()
    """Each order that was audited, in words."""
    order_heading: str = "The order"
    charts: Sequence[Chart] = ()
    tables: Sequence[ReportTable] = ()
    key: Sequence[str] = ()
    """How to read the tables."""
    examples: Sequence[Example] = ()
    method: Sequence[str] = ()
    notes: Sequence[str] = ()
    """How the evidence was read."""
    limits: Sequence[str] = ()
    """What the finding does not show. The first matters most, and is printed in the terminal too."""
