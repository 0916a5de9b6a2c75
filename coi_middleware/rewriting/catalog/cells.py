"""Cells: runs of sort values that a plan keeps together. They are fine near the top and coarse below."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coi_middleware.core import buckets
from coi_middleware.errors import ProfileError
from coi_middleware.profile import Buckets
from coi_middleware.rewriting.catalog.groups import Floats, Ints, ValueGroups, Values, sums
from coi_middleware.rewriting.catalog.split import TieSplit

Flags = NDArray[np.bool_]

_GROWTH = 1.2
_MOST_SINGLE = 200
_BOOST_BINS = 16
_TOP_VALUES = 10
DEFAULT_BUCKETS = 16


@dataclass(frozen=True)
class Cells:
    last: list[Values]
    """The leading sort values at which each cell ends."""
    rows: Floats
    estimated: Floats
    seen: Floats
    counted: Flags
    """Whether each of the catalog's rows in the cell was read, and none only sampled."""
    tied: Flags
    """Whether the intent ties all of the cell's rows."""
    cuttable: Flags
    """Whether a block may end with the cell."""
    part_cell: Ints
    part_boost: Floats
    part_rows: Floats
    """The parts: each cell's rows, divided by boost."""
    split: TieSplit | None = None
    split_cell: int = -1
    """The cell that holds the split's rows. The next cell holds the rest of their tie."""

    def __len__(self) -> int:
        return len(self.rows)

    def cell_of(self, position: float) -> int:
        """The cell of the row at this position, counted from 1."""
        return min(int(self.rows.cumsum().searchsorted(position - 1e-6)), len(self) - 1)


def make_cells(groups: ValueGroups, offset: int, depth: int, bucketing: Mapping[int, Buckets]) -> Cells:
    """`bucketing` maps the index of a sort key to the buckets that the user chose for it."""
    rows = sums(groups.rank, groups.weight)
    last_entry = np.flatnonzero(np.diff(groups.rank, append=len(rows)))
    allowed = _bucket_ends(groups, last_entry, bucketing) if bucketing else np.ones(len(rows), dtype=bool)
    ends = _cell_ends(rows, offset, depth, np.flatnonzero(allowed))
    cell = ends.searchsorted(groups.rank)
    single = np.diff(ends, prepend=-1) == 1
    seen = sums(cell, groups.seen)
    estimated = sums(cell, groups.estimated)
    # One sampled row stands for its unseen neighbours, whose values are probably other than its own.
    stands_in = (sums(cell, groups.thinned) > 0) | (estimated > 0)
    repeats = _seems_one_value(groups, seen, estimated)
    spread = np.ptp(groups.boost) or 1.0
    bins = ((groups.boost - groups.boost.min()) / spread * (_BOOST_BINS - 1)).round().astype(np.intp)
    parts, part_of = np.unique(cell * _BOOST_BINS + bins, return_inverse=True)
    part_rows = sums(part_of, groups.weight)
    return Cells(
        last=[_last_values(groups, last_entry[end], whole=bool(stands_in[i])) for i, end in enumerate(ends)],
        rows=sums(cell, groups.weight),
        estimated=estimated,
        seen=seen,
        counted=sums(cell, ~groups.in_head) == 0,
        tied=single & (~stands_in | repeats),
        cuttable=allowed[ends],
        part_cell=parts // _BOOST_BINS,
        part_boost=sums(part_of, groups.weight * groups.boost) / part_rows,
        part_rows=part_rows,
    )


def _seems_one_value(groups: ValueGroups, seen: Floats, estimated: Floats) -> Flags:
    """Whether a cell's unseen rows probably have the value of its sampled ones.

    Values that a sample holds only once are a sign of others that it missed (Good and Turing). Where there
    are such near the top, the wanted rows may all lie ahead of a value, however often that was seen.
    """
    times_seen = sums(groups.rank, groups.seen)[:_TOP_VALUES]
    missed_values = bool((times_seen == 1).any())
    repeats: Flags = (seen > 2) & ~(missed_values & (estimated > 0))
    return repeats


def _cell_ends(rows: Floats, offset: int, depth: int, allowed: Ints) -> Ints:
    """The index of the last sort value of each cell."""
    total = rows.cumsum()
    steps = np.arange(np.log(max(total[-1], len(rows), 2)) / np.log(_GROWTH) + 1)
    positions = np.concatenate([_GROWTH**steps, [offset, offset + 1, depth]])
    marked = total.searchsorted(positions - 1e-6)
    near_top = np.arange(min(_MOST_SINGLE, max(12, int(total.searchsorted(2 * depth)))))
    # A value that bears a wanted row, or a good share of the list, stands alone.
    alone = np.concatenate([marked[-3:], np.flatnonzero(rows > 0.1 * total)[:_MOST_SINGLE]])
    ends = np.concatenate([marked, near_top, alone, alone - 1, [len(rows) - 1]]).clip(0, len(rows) - 1)
    nearest = allowed.searchsorted(ends)
    return np.unique(np.concatenate([ends, allowed[nearest], allowed[(nearest - 1).clip(0)]]))


def _last_values(groups: ValueGroups, entry: int, *, whole: bool) -> Values:
    """As few of the entry's sort values as tell it from the next, which keeps the SQL short."""
    values = groups.values[entry]
    if whole or entry + 1 == len(groups.values) or groups.thinned[entry + 1]:
        return values
    # NaN differs from itself in Python alone, and text may differ there alone too.
    pairs = enumerate(zip(values, groups.values[entry + 1], strict=True))
    differs = next(
        (i for i, (one, other) in pairs if repr(one).casefold() != repr(other).casefold()), len(values)
    )
    return values[: differs + 1]


def _bucket_ends(groups: ValueGroups, last_entry: Ints, bucketing: Mapping[int, Buckets]) -> Flags:
    """After which sort values a bucket ends. A bucket of several values leaves later keys no say."""
    allowed = np.zeros(len(last_entry), dtype=bool)
    undecided = np.ones(len(last_entry), dtype=bool)
    for index, all_codes in enumerate(groups.codes):
        codes = all_codes[last_entry]
        ends = (
            _buckets(groups, index, bucketing[index])
            if index in bucketing
            else np.arange(codes.max() + 1) + 1
        )
        bucket = ends.searchsorted(codes, side="right")
        allowed |= undecided & (np.diff(bucket, append=-1) != 0)
        undecided &= (np.diff(codes, append=-1) == 0) & (np.diff(ends, prepend=0)[bucket] == 1)
    return allowed


def _buckets(groups: ValueGroups, index: int, choice: Buckets) -> Ints:
    codes = groups.codes[index]
    weights, count = sums(codes, groups.weight), choice.count or DEFAULT_BUCKETS
    if choice.method == "dyadic":
        return np.asarray(buckets.dyadic(len(weights), count))
    if choice.method != "equal_width":
        method = buckets.equal_count if choice.method == "equal_count" else buckets.top_values
        return np.asarray(method(weights, count))
    if groups.types[index].startswith(("VARCHAR", "DATE", "TIME", "UUID", "BLOB", "INTERVAL", "ENUM")):
        raise ProfileError(f"equal_width buckets need numbers, not {groups.types[index]}; use equal_count")
    firsts = np.unique(codes, return_index=True)[1]
    values = np.array([groups.values[entry][index] for entry in firsts], dtype=float)
    finite = np.flatnonzero(np.isfinite(values))
    ends = finite[0] + np.asarray(buckets.equal_width(values[finite], count)) if len(finite) else []
    return np.union1d(ends, [len(values)]).astype(np.intp)


def with_split(cells: Cells, cell: int, values: Values, split: TieSplit) -> Cells:
    """Divide a tied cell in two. The intent leaves the order of its rows open, so this tells no lie."""
    taken = split.weight.sum()
    rest = max(cells.rows[cell] - taken, 0.0)
    own = np.flatnonzero(cells.part_cell == cell)
    nearest = own[np.abs(cells.part_boost[own] - split.boost[:, None]).argmin(axis=1)]
    moved = sums(nearest, split.weight, len(cells.part_rows))

    rows = np.insert(cells.rows, cell, taken)
    rows[cell + 1] = rest
    return replace(
        cells,
        last=[*cells.last[:cell], values, *cells.last[cell:]],
        rows=rows,
        estimated=np.insert(cells.estimated, cell, 0),
        seen=np.insert(cells.seen, cell, len(split.weight)),
        counted=np.insert(cells.counted, cell, cells.counted[cell]),
        tied=np.insert(cells.tied, cell, True),
        cuttable=np.insert(cells.cuttable, cell, True),
        part_cell=np.concatenate([cells.part_cell + (cells.part_cell >= cell), np.full(len(own), cell)]),
        part_boost=np.concatenate([cells.part_boost, cells.part_boost[own]]),
        part_rows=np.concatenate([(cells.part_rows - moved).clip(0), moved[own]]),
        split=split,
        split_cell=cell,
    )
