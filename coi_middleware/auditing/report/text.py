"""A report as plain text."""

from __future__ import annotations

from coi_middleware.auditing.report.story import Story
from coi_middleware.files.display import safe, table_lines


def as_text(story: Story) -> str:
    """The sentence comes first, on one line, so that it can be copied whole."""
    paragraphs = [story.sentence, "\n".join(story.details)]
    for table in story.tables:
        if table.rows and not table.is_for_page_only:
            paragraphs.append("\n".join([table.title, *table_lines(table.headings, table.rows)]))
    paragraphs.append("\n".join([*story.key, *story.limits[:1]]))
    return safe("\n\n".join(filter(None, paragraphs)))
