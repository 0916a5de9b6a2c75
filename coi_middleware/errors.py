"""Everything that the package raises or warns of on its own account."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import get_close_matches


class CoiError(Exception):
    """The root of this package's exceptions. A driver's errors are never wrapped in it."""


class ArgumentError(CoiError, ValueError):
    """An argument makes no sense."""


class FileError(CoiError):
    """A file is missing, unreadable, ambiguous or in the way."""


class ProfileError(CoiError):
    """A profile is invalid."""


class CatalogError(CoiError):
    """A catalog cannot be read or built, or lacks what was asked of it."""


class SqlError(CoiError):
    """SQL is malformed. `line` and `column` count from 1."""

    def __init__(self, problem: str, line: int, column: int) -> None:
        super().__init__(problem, line, column)
        self.problem = problem
        self.line = line
        self.column = column

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {self.problem}"


class LimitError(CoiError):
    """An input is past one of the stated limits."""


class QuotaError(CoiError):
    """The simulated source has answered as many statements as its quota allows."""


class ApiError(CoiError):
    """A search API failed, or sent a reply that does not fit its profile. `status` is HTTP's, if it tells."""

    def __init__(self, problem: str, status: int | None = None) -> None:
        super().__init__(problem)
        self.status = status


class StatementError(CoiError):
    """A statement cannot be answered over a search API. The message says why."""


class UncertifiedError(CoiError):
    """An answer could not be proved exact, and the connection is strict."""


class UncertifiedWarning(UserWarning):
    """An answer is the best that was found, and could not be proved exact."""


class AssumptionWarning(UserWarning):
    """An answer is exact only under a bound on the bias that the profile does not state."""


class CatalogWarning(UserWarning):
    """A catalog could not be read, so a wrapped connection works without it."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else the first few."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(name.casefold(), by_folded, n=1):
        return f"did you mean {by_folded[close[0]]!r}?"
    names = list(by_folded.values())
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def is_ctrl_c(error: Exception) -> bool:
    """DuckDB turns Ctrl-C during a query into a plain RuntimeError."""
    return type(error) is RuntimeError and str(error) == "Query interrupted"
