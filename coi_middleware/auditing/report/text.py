"""A report as plain text."""

from __future__ import annotations

from coi_middleware.auditing.report.links import Linked
from coi_middleware.auditing.report.story import Story
from coi_middleware.files.display import safe, table_lines

_LONGEST_TITLE = 70


def _shortened(cell: object) -> object:
    """Shops' titles run to hundreds of letters. The web page and the other formats have them whole."""
    if isinstance(cell, Linked) and len(cell.text) > _LONGEST_TITLE:
        return cell.text[: _LONGEST_TITLE - 3] + "..."
    return cell


def as_text(story: Story) -> str:
    """The sentence comes first, on one line, so that it can be copied whole."""
    paragraphs = [story.sentence, "\n".join(story.details)]
    for table in story.tables:
        if table.rows and not table.is_for_page_only:
            rows = [list(map(_shortened, row)) for row in table.rows[: table.most_printed]]
            lines = [table.title, *table_lines(table.headings, rows)]
            if more := len(table.rows) - len(rows):
                lines.append(f"... and {more:,} more, which --format csv lists.")
            paragraphs.append("\n".join(lines))
    paragraphs.append("\n".join([*story.key, *story.limits[:1]]))
    return safe("\n\n".join(filter(None, paragraphs)))
