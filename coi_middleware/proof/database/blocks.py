"""Reading the page of a tie: did it get past the wanted rows?

The two blocks of a tie lie half the list apart. While boosts differ by less than that, every wanted row comes
ahead of every other one. So a page that goes on to an unwanted row has shown all the wanted ones.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto

from coi_middleware.proof.database.evidence import ResultPage


class Blocks(Enum):
    ONLY_FIRST = auto()
    REACHED_SECOND = auto()
    MIXED = auto()
    """An unwanted row came ahead of a wanted one, which no spread below a half can bring about."""


def read_blocks(page: ResultPage, pages: Sequence[ResultPage], pinned: frozenset[int]) -> Blocks:
    """`pages` are all that were served, this one too. The `pinned` slots, from 1, are passed over."""
    if page.leaked:
        pinned |= _slots_that_never_change(page, pages)
    wanted = [label for slot, label in enumerate(page.wanted, 1) if slot not in pinned]
    if all(wanted):
        return Blocks.ONLY_FIRST
    if any(wanted[wanted.index(False) :]):
        return Blocks.MIXED
    return Blocks.REACHED_SECOND


def _slots_that_never_change(page: ResultPage, pages: Sequence[ResultPage]) -> set[int]:
    """A few slots that hold the same row whatever is asked are advertisements. Many are a coincidence.

    On a page with no other to compare it with, every slot is steady, and so none counts.
    """
    others = [other.slots for other in pages if len(other.slots) >= len(page.slots)]
    steady = {
        slot + 1
        for slot, identity in enumerate(page.slots)
        if all(slots[slot] == identity for slots in others)
    }
    return steady if 3 * len(steady) <= len(page.slots) else set()
