"""The choices that a caller has in how a statement is planned."""

from __future__ import annotations

from dataclasses import dataclass

from coi_middleware.errors import ArgumentError, suggest

STRATEGIES = ("auto", "paper", "filter")
SCORES = ("recovered", "quadratic")


@dataclass(frozen=True)
class Options:
    strategy: str = "auto"
    score: str = "recovered"
    """What the merge DP maximises."""

    def __post_init__(self) -> None:
        for name, value, known in (("strategy", self.strategy, STRATEGIES), ("score", self.score, SCORES)):
            if value not in known:
                raise ArgumentError(f"unknown {name} {value!r}: {suggest(str(value), known)}")
