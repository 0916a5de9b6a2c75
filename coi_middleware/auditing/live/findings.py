"""Which groups are named, and what would settle it where none is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, log
from typing import Literal

from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.gains import net_gains
from coi_middleware.auditing.live.overlap import independent_sets
from coi_middleware.auditing.live.rivals import (
    chance_from_matches,
    deeper_share,
    is_order_kept_otherwise,
    match_share,
    without_hidden,
)
from coi_middleware.auditing.live.significance import chance_of_lead, corrected_level, least_chance
from coi_middleware.auditing.result import Finding

Rival = Literal["disorder", "another value", "advertisements", "share of matches", "unknown matches"]

SUSPECTS_PART = 0.8
"""Of the false-alarm rate. The rest is for all other groups together."""
_WORTH_FOLLOWING = 0.3
_MOST_NEEDED = 500


@dataclass
class Findings:
    """Groups are told apart by their `repr`, since one may be NULL or a list."""

    named: dict[str, Finding] = field(default_factory=dict)
    """The strongest comes first."""
    withheld: dict[str, Rival] = field(default_factory=dict)
    """The groups whose gain is beyond chance, and has another explanation."""
    independent: int = 0
    needed: int | None = None
    """About how many independent statements would settle it, if there are too few."""


@dataclass(frozen=True)
class GroupTest:
    is_sorted: bool
    false_alarm_rate: float
    suspect: str | None
    groups: int

    def findings(self, counted: Sequence[Compared]) -> Findings:
        sets = independent_sets([each for each in counted if each.page.cause is None])
        found = Findings(independent=len(independent_sets(counted)))
        directions = self._beyond_chance(sets)
        for group, direction in directions.items():
            if rival := self._rival(counted, sets, directions, group):
                found.withheld[group] = rival
            else:
                found.named[group] = "listed higher" if direction > 0 else "listed lower"
        if not directions:
            found.needed = self._needed(counted, sets)
            if found.needed:  # Statements with an innocent cause will go on turning up too.
                found.needed = ceil(found.needed * found.independent / len(sets))
        elif not found.named and not self.is_sorted:
            found.needed = self._needed_against_matches(sets, directions)
        return found

    def _beyond_chance(self, sets: Sequence[Sequence[Compared]]) -> dict[str, int]:
        """Each group that moved, with 1 for up or -1 for down.

        When one group is raised, all the others fall. So the strongest is taken out before the rest are
        tested again.
        """
        directions: dict[str, int] = {}
        while True:
            gains = net_gains(sets, is_sorted=self.is_sorted, without=directions)
            if not (passed := self._passing(gains)):
                return directions
            strongest = max(passed, key=lambda group: (abs(sum(gains[group])), sum(gains[group])))
            directions[strongest] = 1 if sum(gains[strongest]) > 0 else -1

    def _passing(self, gains: Mapping[str, Sequence[int]]) -> list[str]:
        # Each group is tested in both directions. Two groups mirror each other, and so make one test.
        level = self._rate_for_others / 2
        if self.groups > 2:
            level = corrected_level(level, [least_chance(one) for one in gains.values()])
        passed = [group for group, one in gains.items() if _chance_either_way(one) <= level]
        if self.suspect and chance_of_lead(gains.get(self.suspect, [])) <= self._rate_for_suspect:
            passed.append(self.suspect)
        return passed

    @property
    def _rate_for_suspect(self) -> float:
        return 0 if self.suspect is None else self.false_alarm_rate * SUSPECTS_PART

    @property
    def _rate_for_others(self) -> float:
        return self.false_alarm_rate - self._rate_for_suspect

    def _rival(
        self,
        counted: Sequence[Compared],
        sets: Sequence[Sequence[Compared]],
        directions: Mapping[str, int],
        group: str,
    ) -> Rival | None:
        tested, direction = [each for one in sets for each in one], directions[group]
        if not self.is_sorted:
            return self._rival_on_default_pages(sets, group, direction)
        if _is_explained(counted, group, direction):
            return "another value"
        if any(each.hidden for each in tested):
            doubted = [[without_hidden(each, group, direction) for each in one] for one in sets]
            if self._beyond_chance(doubted).get(group) != direction:
                return "advertisements"
        return None if is_order_kept_otherwise(tested, directions) else "disorder"

    def _rival_on_default_pages(
        self, sets: Sequence[Sequence[Compared]], group: str, direction: int
    ) -> Rival | None:
        """With no evidence of the group's share of the matches, the chance is 1, and it is never named."""
        if self._passes_matches(sets, group, direction):
            return None
        at_face_value = chance_from_matches(sets, group, direction, allows_for_ads=False)
        if at_face_value <= self._level_for_matches(group, direction):
            return "advertisements"
        is_known = match_share([each for one in sets for each in one], group) is not None
        return "share of matches" if is_known else "unknown matches"

    def _passes_matches(self, sets: Sequence[Sequence[Compared]], group: str, direction: int) -> bool:
        return chance_from_matches(sets, group, direction) <= self._level_for_matches(group, direction)

    def _level_for_matches(self, group: str, direction: int) -> float:
        if group == self.suspect and direction > 0:
            return self._rate_for_suspect
        return self._rate_for_others / 2 / (self.groups if self.groups > 2 else 1)

    def _needed(self, counted: Sequence[Compared], sets: Sequence[Sequence[Compared]]) -> int | None:
        """How many statements would name a group if they went on like these, if any would."""
        gains = net_gains(sets, is_sorted=self.is_sorted)
        promising = [group for group in gains if self._stands_out(group, gains)]
        if self.is_sorted:
            promising = [group for group in promising if not _is_explained(counted, group, 1)]
        else:
            promising = [group for group in promising if _may_exceed_its_share(sets, group)]
        count = len(sets)
        fewest = ceil(-log(max(self._rate_for_suspect, self._rate_for_others / 2), 2))
        if not promising and count < fewest and not self.is_sorted and gains:
            return fewest  # No default pages at all could have led to a finding.
        while promising and count < _MOST_NEEDED:
            count += 1 + count // 10
            longer = {group: [one[at % len(one)] for at in range(count)] for group, one in gains.items()}
            if set(promising) & set(self._passing(longer)):
                return count
        return None

    def _stands_out(self, group: str, gains: Mapping[str, Sequence[int]]) -> bool:
        """Among dozens of groups one leads by luck. So the lead must be unlikely, or most of all gains."""
        own = gains[group]
        rivals = 1 if group == self.suspect else len(gains)
        all_gains = sum(max(gain, 0) for one in gains.values() for gain in one)
        is_unlikely = chance_of_lead(own) * rivals <= _WORTH_FOLLOWING
        return sum(own) > 0 and (is_unlikely or (min(own) >= 0 and 2 * sum(own) > all_gains))

    def _needed_against_matches(
        self, sets: Sequence[Sequence[Compared]], directions: Mapping[str, int]
    ) -> int | None:
        """The logarithm of a chance falls about in step with the number of statements."""
        for group in (group for group, direction in directions.items() if direction > 0):
            chance = chance_from_matches(sets, group, 1)
            if 0 < chance <= _WORTH_FOLLOWING / self.groups and not self._passes_matches(sets, group, 1):
                return ceil(len(sets) * log(self._level_for_matches(group, 1)) / log(chance))
        return None


def _may_exceed_its_share(sets: Sequence[Sequence[Compared]], group: str) -> bool:
    """Whether that share can be told, and the group seems to have more of the default pages."""
    pages = [each for one in sets for each in one]
    due, shown = deeper_share(pages, group), [row.group for each in pages for row in each.shown]
    if due is None:
        return False
    held = shown.count(group) - sum(each.hidden for each in pages)
    return held > 2 * due * len(shown) or chance_from_matches(sets, group, 1) <= _WORTH_FOLLOWING


def _chance_either_way(gains: Sequence[int]) -> float:
    return chance_of_lead(gains if sum(gains) > 0 else [-gain for gain in gains])


def _is_explained(counted: Sequence[Compared], group: str, direction: int) -> bool:
    """Whether the group moved as far on the pages with an innocent cause as on those with none."""
    explained = [each for each in counted if each.page.cause in ("another value", "advertisements")]
    unexplained = [each for each in counted if each.page.cause is None]
    return direction * _gain(explained, group) >= direction * _gain(unexplained, group)


def _gain(pages: Sequence[Compared], group: str) -> int:
    return sum(net_gains([pages], is_sorted=True).get(group, ()))
