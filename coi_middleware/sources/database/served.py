"""One statement's result, read by the places of its hidden columns."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any

from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_types.form import Described, KeyForm
from coi_middleware.sources.database.statements import FollowUp
from coi_middleware.sql.followup import HIDDEN
from coi_middleware.sql.parse import Declined


class Served:
    def __init__(self, statement: FollowUp, fetched: Fetched) -> None:
        self.statement, self.fetched = statement, fetched
        self.names: list[str] = [column[0] for column in fetched.description]
        folded = [str(name).lower() for name in self.names]
        if f"{HIDDEN}0" not in folded:
            raise Declined("the driver does not name the columns of a result")
        self.width = folded.index(f"{HIDDEN}0")
        """How many of the columns are the user's."""
        self.values: list[list[Any]] = []
        """For each key, the sort value of each row. `parse` fills them in."""

    @property
    def length(self) -> int:
        return len(self.fetched.rows)

    @cached_property
    def cells(self) -> Sequence[Sequence[Any]]:
        return self.fetched.cells()

    def hidden(self, index: int) -> list[Any]:
        return list(map(itemgetter(self.width + index), self.cells))

    def holds(self, flag: int | None) -> list[bool]:
        """For each row, whether a flag's condition holds. One that was not selected holds for all."""
        if flag is None:
            return [True] * self.length
        return [cell is None for cell in self.hidden(flag)]

    def described(self, index: int) -> Described:
        at, flags = self.width + index, self.fetched.flags
        column = self.fetched.description[at]
        return Described(column[1], column[5] if len(column) > 5 else None, flags[at] if flags else None)

    def probed(self) -> dict[str, Any]:
        return {name: self.cells[0][self.width + index] for name, index in self.statement.probes.items()}

    def parse(self, forms: Sequence[KeyForm]) -> None:
        self.values = []
        for form, index in zip(forms, self.statement.keys, strict=True):
            column, parse = self.hidden(index), form.parse
            try:
                self.values.append(
                    [None if cell is None else parse(cell) for cell in column] if parse else column
                )
            except (ValueError, TypeError, ArithmeticError):
                raise Declined("a sort key holds a value that Python cannot compare") from None
