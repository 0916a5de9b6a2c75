"""A picture of a plan: its blocks along the user's order, and the boosts of the rows in them."""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import numpy as np

from coi_middleware.files.plots import new_figure
from coi_middleware.rewriting.rewriter.case import Written
from coi_middleware.rewriting.rewriter.explain.text import row_count

_FEW_ROWS = 40
_BLOCKS_NAMED = 8


def plot_blocks(written: Written, path: Path, *, overwrite: bool) -> None:
    cells, plan = written.cells, written.plan
    edges = np.concatenate([[0], cells.rows.cumsum()]) + 0.5
    present = cells.part_rows > 0
    cell = cells.part_cell[present]
    with new_figure(path, size=(8, 4.2), overwrite=overwrite) as figure:
        axes = figure.subplots()
        for number, (start, end) in enumerate(pairwise((0, *written.winner.layout.ends)), 1):
            if plan.blocks:
                block = plan.blocks[number - 1]
                name = f"block {number}: {row_count(block.rows, exact=block.exact)}"
                if number > _BLOCKS_NAMED:
                    name = ""
                axes.axvspan(edges[start], edges[end], color=f"C{number - 1}", alpha=0.18, lw=0, label=name)
        share = cells.part_rows[present] / cells.rows[cell]
        axes.hlines(cells.part_boost[present], edges[cell], edges[cell + 1], "0.15", lw=0.8 + 6 * share)
        axes.axvline(written.depth + 0.5, color="C3", linestyle="--", label="end of the wanted rows")
        unit = "ranks" if written.in_ranks else "share of the list"
        axes.set(
            xscale="log",
            xlim=(edges[0], max(edges[-1], written.depth + 1)),
            xlabel="position in your order (a thicker line holds more of its cell's rows)",
            ylabel=f"boost ({unit})" if written.local.knows_bias else "boost (unknown)",
            title=f"Predicted recall: {written.before:.2f} as written, "
            + (f"{written.winner.recall:.2f} rewritten" if plan.blocks else "and no rewrite does better"),
        )
        if edges[-1] <= _FEW_ROWS:
            axes.set_xscale("linear")
            axes.locator_params(axis="x", integer=True)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        # The labels that a logarithmic axis gives its minor ticks are TeX.
        axes.xaxis.set_minor_formatter("")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
