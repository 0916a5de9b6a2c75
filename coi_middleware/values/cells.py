"""What every reader of values takes and gives."""

from __future__ import annotations

import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

MISSING = r"(?i)na|n/a|#n/a|null|none|\\N|-|–|—|\?"
"""The words that stand for no value. DuckDB and Python both read this pattern."""
_LONGEST_SHOWN = 60
# Browsers write narrow spaces before PM and between thousands, and marks of direction around prices.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009\u2007\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u202a\u202c", "")
    | {"−": "-", "，": ",", "．": ".", "％": "%", "（": "(", "）": ")"}
)


class Cell(NamedTuple):
    """A value, and the first row that has it, counting from 0."""

    row: int
    text: str

    def __str__(self) -> str:
        if len(self.text) > _LONGEST_SHOWN:
            return repr(self.text[:_LONGEST_SHOWN] + "…")
        return repr(self.text)


class Doubt(Exception):
    """Why a column that holds numbers or dates cannot be read as such."""

    def __init__(
        self, cell: Cell, problem: str, *, ambiguous: bool = False, may_be_text: bool = False
    ) -> None:
        super().__init__(f"{cell} {problem}")
        self.cell, self.problem = cell, problem
        self.ambiguous = ambiguous
        """Whether it is a column of plain numbers or dates that has two readings."""
        self.may_be_text = may_be_text
        """Whether to advise calling the column text. For prices, that advice leads to a false finding."""


@dataclass(frozen=True)
class Parsed:
    """A number for each cell that a reader was given."""

    values: Sequence[int] | Sequence[float]
    kind: str
    """The DuckDB type. Dates and times are given in microseconds."""
    description: str


def tidy(text: str) -> str:
    """The text with single plain spaces, and with the digits of any script as 0 to 9."""
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(letter, letter)) for letter in text.translate(_PLAIN))
    return " ".join(text.split())


def option(name: str, value: str) -> str:
    """An option as it is typed in a shell."""
    return f"--{name} {shlex.quote(value)}"


def stray_word(cell: Cell, expected: str) -> Doubt:
    declare = "name it with --missing"
    if cell.text.isprintable() and len(cell.text) <= _LONGEST_SHOWN:
        declare = f"give {option('missing', cell.text)}"
    return Doubt(
        cell,
        f"is not a plain {expected}: if it means that there is no value, {declare}; "
        f"if it stands for a {expected}, write that in the file",
    )
