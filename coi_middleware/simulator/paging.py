"""Which positions of the ranked list a statement gets."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral

from coi_middleware.simulator.inspector import Inspector
from coi_middleware.simulator.tokens import Tokens, outermost, split, unbracketed, word_at
from coi_middleware.sql.parameters import MARKER

_ALL_ROWS = 2**62


@dataclass(frozen=True)
class PageWindow:
    offset: int
    limit: int | None

    @property
    def sql(self) -> str:
        if self.offset:
            return f"LIMIT {_ALL_ROWS if self.limit is None else self.limit} OFFSET {self.offset}"
        return "" if self.limit is None else f"LIMIT {self.limit}"


def page_of(inspector: Inspector, page_size: int | None) -> PageWindow:
    asked = _asked(inspector)
    if page_size is None:
        return asked
    room = max(page_size - asked.offset, 0)
    return PageWindow(asked.offset if room else 0, room if asked.limit is None else min(asked.limit, room))


def _asked(inspector: Inspector) -> PageWindow:
    tokens = inspector.query.clauses.get("paging")
    if not tokens:
        return PageWindow(0, None)
    if tokens[0].word == "LIMIT":
        counts = [_count(inspector, part) for part in split(tokens[1:], "OFFSET")]
        if len(counts) <= 2 and None not in counts:
            return PageWindow(sum(filter(None, counts[1:])), counts[0])
    # The engine knows best what a percentage, WITH TIES or an expression comes to, and whether it is valid.
    with inspector.run(inspector.masked.text) as cursor:
        limit = sum(map(len, iter(lambda: list(cursor.fetchmany(4096)), [])))
    skipped = _offset_tokens(tokens)
    offset = _count(inspector, skipped) if skipped else 0
    if offset is None:
        prefix = inspector.query.slice(inspector.query.prefix)
        offset = max(int(inspector.fetch(f"{prefix} SELECT {inspector.query.slice(skipped)}")[0][0] or 0), 0)
    return PageWindow(offset, limit)


def _offset_tokens(tokens: Tokens) -> Tokens:
    if len(parts := split(tokens[1:])) == 2:
        return parts[0]
    after = [part for part in split(tokens, "OFFSET")[1:] if part]
    if not after:
        return ()
    ends = (i for i in outermost(after[0]) if after[0][i].word in ("ROW", "ROWS", "LIMIT", "FETCH"))
    return after[0][: next(ends, None)]


def _count(inspector: Inspector, tokens: Tokens) -> int | None:
    """A whole number that is written out or bound, or None for anything else."""
    if len(tokens) == 3 and word_at(tokens, 1) == "::" and tokens[2].word in ("INTEGER", "BIGINT"):
        tokens = tokens[:1]
    tokens = unbracketed(tokens)
    text = tokens[0].text if len(tokens) == 1 else ""
    if MARKER.fullmatch(text):
        value = inspector.masked.value(text, inspector.params)
        text = str(value) if isinstance(value, Integral) else ""
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 19 else None
