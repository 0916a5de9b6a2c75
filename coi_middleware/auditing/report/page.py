"""A report as one web page, with no script and nothing to fetch."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

from coi_middleware.auditing.report.story import Chart, Story
from coi_middleware.errors import ArgumentError
from coi_middleware.files.atomic import check_writable, write_atomically
from coi_middleware.files.display import is_number, one_line

_MOST_TABLE_ROWS = 200


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: dict[float, str]

    def place(self, value: float) -> str:
        """As a share of the chart's width, so that the chart fits any screen and its text keeps its size."""
        return f"{(value - self.low) / (self.high - self.low):.2%}"


def check_report(path: str | Path, *, overwrite: bool) -> None:
    """Raise now, before any long work, if a report could not be written at `path`."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise ArgumentError(f"a report is a web page, so its name must end in .html, unlike {path}")
    check_writable(path, overwrite=overwrite)


def write_page(story: Story, path: str | Path, *, overwrite: bool) -> None:
    from importlib.metadata import version

    from jinja2 import Environment, PackageLoader, StrictUndefined

    check_report(path, overwrite=overwrite)
    environment = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_spelled_out,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        story=story,
        axis_of=_axis_of,
        is_number=is_number,
        most_rows=_MOST_TABLE_ROWS,
        version=version("coi-middleware"),
    )
    with write_atomically(path, overwrite=overwrite) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _spelled_out(value: object) -> object:
    """Escaping stops markup. This spells out what would reorder or hide text."""
    # Only the template's own macro gives markup, and it has been through here already.
    return value if hasattr(value, "__html__") else one_line(value)


def _axis_of(chart: Chart) -> Scale:
    if chart.is_share:
        return Scale(0, 1, {share: f"{share:.0%}" for share in (0, 0.25, 0.5, 0.75, 1)})
    reach = max(abs(end) for bar in chart.bars for end in (bar.value, *(bar.interval or ()))) or 1
    power = 10 ** math.floor(math.log10(reach))
    edge = next(step * power for step in (1, 2, 3, 5, 10) if step * power >= reach)
    ticks = {share * edge: f"{share * edge:+g}" if share else "0" for share in (-1, -0.5, 0, 0.5, 1)}
    return Scale(-edge, edge, ticks)
