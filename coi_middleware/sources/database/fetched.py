"""What the backend is sent for each statement that it yields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from coi_middleware.sources.database.rows import cells_of, without_hidden

Arguments = tuple[Any, ...]
"""The arguments of one call of `execute`: a statement, and its parameters if it has any."""


@dataclass
class Fetched:
    """One statement's whole result."""

    rows: Sequence[Any]
    description: Sequence[Sequence[Any]]
    native: Any = None
    """The driver's own result, where its row factories need it."""
    flags: Sequence[int] = ()
    """MySQL's flags for each column, which a description leaves out.

    Empty if the driver does not give them.
    """
    _set_aside: Sequence[Sequence[Any]] = ()
    """The columns that `cut_to` took off the rows."""

    def cells(self) -> Sequence[Sequence[Any]]:
        """Each row as a sequence of all its values, whatever the driver made of it."""
        rows = self.rows
        if rows and type(rows[0]) is not tuple:
            names = [column[0] for column in self.description[: len(self.description) - len(self._set_aside)]]
            rows = [cells_of(row, names) for row in rows]
        if self._set_aside:
            return [(*row, *rest) for row, *rest in zip(rows, *self._set_aside, strict=True)]
        return rows

    def cut_to(self, width: int) -> tuple[Sequence[Any], Sequence[Any]]:
        """The rows and their description, with the first columns alone.

        Each row takes the place of the wider one, so that memory does not hold a long result twice.
        """
        cells, description = self.cells(), self.description[:width]
        self._set_aside = [list(map(itemgetter(at), cells)) for at in range(width, len(self.description))]
        if type(self.rows) is list and cells is self.rows:
            for index, row in enumerate(cells):
                self.rows[index] = row[:width]
        else:
            self.rows, _ = without_hidden(self.rows, description, width)
        return self.rows, description
