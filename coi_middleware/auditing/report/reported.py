"""What both kinds of audit offer a reader."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from coi_middleware.auditing.report.page import write_page
from coi_middleware.auditing.report.story import Story
from coi_middleware.auditing.report.text import as_text


@dataclass(frozen=True)
class Reported:
    _story: Story = field(default=Story(), kw_only=True, repr=False, compare=False)

    @property
    def sentence(self) -> str:
        """The finding, in one sentence that can be quoted alone."""
        return self._story.sentence

    @property
    def notes(self) -> tuple[str, ...]:
        """How the evidence was read, and what was left out of it."""
        return tuple(self._story.notes)

    def report(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write the findings as one self-contained web page.

        Raises:
            ArgumentError: The name does not end in .html.
            FileError: The file cannot be written, or exists and `overwrite` is false.
        """
        write_page(self._story, path, overwrite=overwrite)

    def __str__(self) -> str:
        return as_text(self._story)
