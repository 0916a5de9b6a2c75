"""The order of a key's text values, as the engine gives it.

Collations and enums are the engine's business. So each text value gets a position only once the engine has
compared it with the others, which it does in two hidden columns of the statements that are sent anyway.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from coi_middleware.sql.parse import Declined
from coi_middleware.sql.ranges import flat_sum

MAX_LEARNED = 2_000


@dataclass
class TextOrder:
    """The text values of one key whose order the engine has given, and those it is asked about next."""

    placed: list[str] = field(default_factory=list)
    """In ascending order, one for each set of values that the engine holds equal."""
    asked: list[str] = field(default_factory=list)
    positions: dict[str, Fraction] = field(default_factory=dict)

    def place_sql(self, key: str, literal: Callable[[str], str]) -> str | None:
        """The first answer that `learn` takes; None where it is 0 for every row."""
        arms = [
            f"WHEN {key} < {value} THEN {2 * index} WHEN {key} = {value} THEN {2 * index + 1}"
            for index, value in enumerate(map(literal, self.placed))
        ]
        return f"CASE {' '.join(arms)} ELSE {2 * len(arms)} END" if arms else None

    def level_sql(self, key: str, literal: Callable[[str], str]) -> str | None:
        """The second answer that `learn` takes; None where it is 0 for every row."""
        values = map(literal, self.asked)
        return (
            flat_sum([f"CASE WHEN {key} > {v} THEN 2 WHEN {key} = {v} THEN 1 ELSE 0 END" for v in values])
            or None
        )

    def agrees_with(self, value: str, place: int) -> bool:
        """Whether the engine puts a value that has a position where it did before."""
        if value not in self.positions:
            return True
        return place % 2 == 1 and self.positions[self.placed[place // 2]] == self.positions[value]

    def only(self, values: Collection[object]) -> TextOrder:
        """The order of these values alone."""
        positions = {value: position for value, position in self.positions.items() if value in values}
        by_position = {position: value for value, position in positions.items()}
        return TextOrder([by_position[position] for position in sorted(by_position)], [], positions)

    def learn(self, answers: Iterable[tuple[str, int, int]]) -> None:
        """Place values, given for each the engine's two answers, and ask next about those left over.

        The first answer is 2i + 1 for a value equal to `placed[i]`, and 2i for one just below it. The second
        counts 2 for each value asked about that is below it, and 1 for each that is equal.
        """
        gaps: dict[int, dict[int, set[str]]] = {}
        for value, place, level in answers:
            if value not in self.positions:
                gaps.setdefault(place, {}).setdefault(level, set()).add(value)
        asked, self.asked = set(self.asked), []
        for place, levels in sorted(gaps.items(), reverse=True):
            sets = [levels[level] for level in sorted(levels)]
            if place % 2:
                self.positions |= dict.fromkeys(set().union(*sets), self.positions[self.placed[place // 2]])
                continue
            # Values with one answer are equal only if the engine compared them with one of their number.
            self._insert(place // 2, [values for values in sets if len(values) == 1 or values & asked])
            self.asked += sorted(value for values in sets for value in values if value not in self.positions)
        if len(self.positions) + len(self.asked) > MAX_LEARNED:
            raise Declined(f"the engine's order of over {MAX_LEARNED:,} text values would have to be learned")

    def _insert(self, index: int, sets: list[set[str]]) -> None:
        neighbours = self.placed[max(index - 1, 0) : index + 1]
        known = [self.positions[value] for value in neighbours] or [Fraction(0)]
        low = known[0] if index else known[0] - 1
        high = known[-1] if index < len(self.placed) else known[-1] + 1
        for step, values in enumerate(sets, 1):
            self.positions |= dict.fromkeys(values, low + (high - low) * step / (len(sets) + 1))
        self.placed[index:index] = map(min, sets)
