"""Recorded lists, checked and reduced to arrays of ranks. DuckDB does the comparing of values."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coi_middleware.auditing.audited_values import AuditedValues
from coi_middleware.auditing.bands import DEFAULT_BANDS, in_bands
from coi_middleware.auditing.pairs import Integers
from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.typed import NUMERIC
from coi_middleware.values.columns import MOST_CATEGORIES


@dataclass(frozen=True)
class Ranks:
    """One element for each row, sorted by list and position."""

    rows: Integers  # where it stands in the file
    lists: Integers
    intent: Integers  # lower is better, and ties are equal
    groups: Integers  # an index into `labels`
    labels: list[Any]

    def only(self, kept: NDArray[np.bool_]) -> Ranks:
        """These rows, with the lists and groups that still have any."""
        _, lists = np.unique(self.lists[kept], return_inverse=True)
        present, groups = np.unique(self.groups[kept], return_inverse=True)
        return Ranks(
            self.rows[kept], lists, self.intent[kept], groups, [self.labels[each] for each in present]
        )


class RankReader:
    """The values that an audit uses, checked."""

    def __init__(self, used: AuditedValues) -> None:
        self._used, self._connection = used, used.connection
        self._lists, self._keys, self._terms, self._types = used.lists, used.keys, used.terms, used.types
        self._optional = [
            name for name, key in self._keys.items() if used.has_missing(name) and not key.nulls
        ]
        """The keys whose missing values the order gives no place."""
        self._check_cells()
        for name in (*self._lists, "grp"):
            if self._types[name] == "VARCHAR":
                self._warn_of_lookalikes(name)

    def ranks(self, bands: int | Sequence[float] | None) -> Ranks:
        order = ", ".join(
            f"{name} {'DESC' if key.descending else 'ASC'} NULLS {key.nulls or 'LAST'}"
            for name, key in self._keys.items()
        )
        lists = self._rank(", ".join(self._lists))
        places = self._rank("CAST(place AS DOUBLE)" if self._types["place"] == "VARCHAR" else "place")
        rows = np.lexsort((places, lists))
        repeats = np.flatnonzero((np.diff(lists[rows]) == 0) & (np.diff(places[rows]) == 0))
        if len(repeats):
            first = repeats[np.argmin(rows[repeats + 1])]
            raise self._repeated(int(rows[first]), int(rows[first + 1]))
        groups, labels = self._groups(bands)
        ranks = Ranks(rows, lists[rows], self._rank(order)[rows], groups[rows], labels)
        return self._without_missing(ranks) if self._optional else ranks

    def _without_missing(self, ranks: Ranks) -> Ranks:
        """To put such rows last would accuse a shop that puts them first."""
        is_whole = " AND ".join(f"{name} IS NOT NULL" for name in self._optional)
        found = self._connection.execute(f"SELECT {is_whole} AS kept FROM used").fetchnumpy()
        kept = np.asarray(found["kept"])[ranks.rows]
        if not kept.any():
            raise FileError(f"{self._used.gathered.name}: every row's sort key is missing")
        self._used.notes.append(
            f"{np.count_nonzero(~kept):,} rows were left out, since a sort key is missing: "
            "add NULLS FIRST or NULLS LAST to the key to count them"
        )
        return ranks.only(kept)

    def values(self, where: str = "true") -> list[tuple[Any, Any, tuple[Any, ...]]]:
        """Each row's list, position and sort keys, in the file's order."""
        select = ", ".join(self._shown(name) for name in (*self._lists, "place", *self._keys))
        count = len(self._lists)
        return [
            (row[0] if count == 1 else row[:count], row[count], row[count + 1 :])
            for row in self._query(f"SELECT {select} FROM used WHERE {where}")
        ]

    def _query(self, sql: str) -> list[tuple[Any, ...]]:
        return self._connection.execute(sql).fetchall()

    def _shown(self, name: str) -> str:
        """A zoned time is given as text, as it always prints."""
        return f"CAST({name} AS VARCHAR)" if "TIME ZONE" in self._types[name] else name

    def _first(self, name: str, condition: str) -> tuple[str, Any] | None:
        """The place and value of the first row that meets a condition."""
        for row, value in self._query(
            f"SELECT rowid, {self._shown(name)} FROM used WHERE {condition} LIMIT 1"
        ):
            term = self._terms[name]
            return f"{self._used.gathered.place(row)}, {'column ' * term.is_column}{term.text!r}", value
        return None

    def _check_cells(self) -> None:
        for name, term in self._terms.items():
            key = self._keys.get(name)
            advice = "fill it in, or delete the row"
            if key:
                advice = "fill it in, or add NULLS FIRST or NULLS LAST to this sort key"
            elif name == "grp" and term.is_column:
                advice = f"fill it in, or group by coalesce(CAST({term.sql} AS TEXT), 'unknown')"
            is_text = self._types[name] == "VARCHAR"
            # Trimming is slow, so it is spared text that starts with plain ASCII.
            is_blank = f"CASE WHEN ascii({name}) NOT BETWEEN 33 AND 126 THEN trim({name}) = '' END"
            empty = f"{name} IS NULL" + f" OR {is_blank}" * is_text
            may_be_empty = (key and key.nulls) or name in self._optional
            if not may_be_empty and (found := self._first(name, empty)):
                raise FileError(f"{found[0]}: the value is empty: {advice}")
        if found := self._first("place", "TRY_CAST(place AS DOUBLE) IS NULL OR typeof(place) = 'BOOLEAN'"):
            raise FileError(f"{found[0]}: a position must be a number, not {found[1]!r}")

    def _warn_of_lookalikes(self, name: str) -> None:
        """Two spellings of one name split a list or a group. They are not joined, for they may be two ids."""
        seen: dict[str, str] = {}
        for value, row in self._query(f"SELECT {name}, min(rowid) FROM used GROUP BY 1 ORDER BY 2"):
            plain = " ".join(unicodedata.normalize("NFKC", value).casefold().split()).rstrip(".")
            if (other := seen.setdefault(plain, value)) != value:
                print_alike = len({unicodedata.normalize("NFC", text) for text in (value, other)}) == 1
                both = " and ".join(map(ascii if print_alike else repr, (value, other)))
                warnings.warn(
                    f"{self._used.gathered.place(row)}, {self._terms[name].text!r}: {both} count as two "
                    f"{'groups' if name == 'grp' else 'lists'}: spell them alike if they are one",
                    stacklevel=4,
                )
                return

    def _repeated(self, first: int, second: int) -> FileError:
        name, position, _ = self.values(f"rowid = {second}")[0]
        return FileError(
            f"{self._used.gathered.place(second)}: list {name!r} already has position {position} "
            f"({self._used.gathered.place(first)}): delete one row or, if the list was recorded twice, "
            "name a further list column that tells the two apart"
        )

    def _rank(self, order: str) -> Integers:
        """Each row's dense rank from 0, in the file's order."""
        sql = f"SELECT rowid AS row, dense_rank() OVER (ORDER BY {order}) - 1 AS rank FROM used"
        found = self._connection.execute(sql).fetchnumpy()
        ranks = np.empty(len(found["row"]), np.int64)
        ranks[np.asarray(found["row"])] = found["rank"]
        return ranks

    def _groups(self, bands: int | Sequence[float] | None) -> tuple[Integers, list[Any]]:
        is_number = NUMERIC.fullmatch(self._types["grp"])
        if bands is None:
            groups = self._rank("grp")
            if not is_number or groups.max() < MOST_CATEGORIES:
                labels = self._query(f"SELECT {self._shown('grp')} FROM used GROUP BY grp ORDER BY used.grp")
                return groups, [label for (label,) in labels]
            bands = DEFAULT_BANDS
        if not is_number:
            self._used.refuse_doubt(self._terms["grp"])
            raise ArgumentError(
                f"bands need a number, but {self._terms['grp'].text!r} is {self._types['grp']}"
            )
        # By way of text, a 32-bit 0.1 is not below or above the edge 0.1.
        number = "CAST(grp AS VARCHAR)" if self._types["grp"] == "FLOAT" else "grp"
        found = self._connection.execute(f"SELECT CAST({number} AS DOUBLE) AS v FROM used").fetchnumpy()
        return in_bands(np.asarray(found["v"]), bands)
