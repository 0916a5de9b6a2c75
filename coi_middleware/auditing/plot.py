"""The picture of an audit: each group's mean displacement, with its interval."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from coi_middleware.files.plots import label, new_figure

_MOST_GROUPS = 30
_STYLES = {
    "listed higher": ("#D55E00", ">"),
    "listed lower": ("#0072B2", "<"),
    "none": ("#666666", "o"),
    "too few lists": ("#AAAAAA", "x"),
}


class Group(Protocol):
    @property
    def group(self) -> object: ...
    @property
    def rows(self) -> int: ...
    @property
    def finding(self) -> str: ...
    @property
    def mean_displacement(self) -> float: ...
    @property
    def mean_displacement_low(self) -> float | None: ...
    @property
    def mean_displacement_high(self) -> float | None: ...


def draw(
    groups: Sequence[Group],
    path: str | Path,
    *,
    by: str,
    order_by: str,
    lists: int,
    confidence: float,
    overwrite: bool,
) -> None:
    """Where there are too many groups to read, those with findings are kept first, and then the largest."""
    by_interest = sorted(
        range(len(groups)), key=lambda i: (not groups[i].finding.startswith("listed"), -groups[i].rows)
    )
    shown = [groups[index] for index in sorted(by_interest[:_MOST_GROUPS])]
    with new_figure(path, size=(8, 2.2 + 0.3 * len(shown)), overwrite=overwrite) as figure:
        axes = figure.subplots()
        axes.axvline(0, color="black", linewidth=0.8)
        for finding, (colour, marker) in _STYLES.items():
            members = {row: group for row, group in enumerate(shown) if group.finding == finding}
            for row, group in members.items():
                if group.mean_displacement_low is not None and group.mean_displacement_high is not None:
                    axes.hlines(row, group.mean_displacement_low, group.mean_displacement_high, colour)
            if members:
                means = [group.mean_displacement for group in members.values()]
                name = "no finding" if finding == "none" else finding
                axes.plot(means, list(members), marker, color=colour, label=name)
        axes.set_yticks(range(len(shown)), [label(group.group) for group in shown])
        axes.set_ylim(len(shown) - 0.5, -0.5)
        some = f" ({len(shown)} of {len(groups):,} groups)" if len(shown) < len(groups) else ""
        axes.set_title(f"Displacement by {label(by)}{some}")
        axes.set_xlabel(
            f"Mean places above the order by {label(order_by)}\n"
            f"{100 * confidence:g}% intervals over {lists:,} lists"
        )
        axes.grid(axis="x", alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        figure.legend(loc="outside lower center", ncols=len(_STYLES), frameon=False)
