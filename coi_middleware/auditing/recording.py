"""Recorded lists, checked and reduced to arrays of ranks. DuckDB does the comparing of values."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import duckdb
import numpy as np

from coi_middleware.auditing.pairs import Integers
from coi_middleware.auditing.terms import Key, Term
from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.tables import Loaded

TABLE = "recorded"
_MOST_CATEGORIES = 20  # a number with more values than this is put in bands
_DEFAULT_BANDS = 5
_NUMERIC = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\)")


@dataclass(frozen=True)
class Ranks:
    """One element for each row, sorted by list and position."""

    rows: Integers  # where it stands in the file
    lists: Integers
    intent: Integers  # lower is better, and ties are equal
    groups: Integers  # an index into `labels`
    labels: list[Any]


class Recording:
    """The parts of a loaded file that an audit uses, in a table with the file's row order."""

    def __init__(
        self,
        connection: duckdb.DuckDBPyConnection,
        loaded: Loaded,
        lists: Sequence[Term],
        position: Term,
        by: Term,
        keys: Sequence[Key],
    ) -> None:
        self._connection, self._loaded = connection, loaded
        self._lists = {f"list{index}": term for index, term in enumerate(lists)}
        self._keys = {f"key{index}": key for index, key in enumerate(keys)}
        self._terms = {**self._lists, "place": position, "grp": by}
        self._terms |= {name: key.term for name, key in self._keys.items()}
        self._types = {name: self._type_of(term) for name, term in self._terms.items()}
        self._check_doubts()
        select = ", ".join(f"{self._value(name)} AS {name}" for name in self._terms)
        try:
            connection.execute(f"CREATE TABLE used AS SELECT {select} FROM {TABLE}")
        except (duckdb.DataError, duckdb.InvalidInputException) as error:
            if all(term.is_column for term in self._terms.values()):
                raise
            raise ArgumentError(f"an expression fails on {loaded.name}: {_brief(error)}") from None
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
        return Ranks(rows, lists[rows], self._rank(order)[rows], groups[rows], labels)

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

    def _type_of(self, term: Term) -> str:
        try:
            return str(self._query(f"DESCRIBE SELECT {term.sql} FROM {TABLE}")[0][1])
        except duckdb.ProgrammingError as error:
            self._refuse_doubt(term)
            raise ArgumentError(f"cannot work out {term.text!r}: {_brief(error)}") from None

    def _value(self, name: str) -> str:
        """NaN is how data frames write an empty cell."""
        sql = self._terms[name].sql
        return f"nullif({sql}, 'nan')" if self._types[name] in ("FLOAT", "DOUBLE") else sql

    def _shown(self, name: str) -> str:
        """Fetching a zoned time would need pytz."""
        return f"CAST({name} AS VARCHAR)" if "TIME ZONE" in self._types[name] else name

    def _check_doubts(self) -> None:
        """Text that should have been numbers sorts wrongly. It names a list or a category well enough."""
        for name, term in self._terms.items():
            if name not in self._lists and (name != "grp" or not term.is_column):
                self._refuse_doubt(term)

    def _refuse_doubt(self, term: Term) -> None:
        for column in term.uncast:
            if doubt := self._loaded.doubts.get(column):
                mend = "" if doubt.ambiguous else ", or CAST the column AS TEXT if it is text"
                raise FileError(self._loaded.explain(column) + mend)

    def _first(self, name: str, condition: str) -> tuple[str, Any] | None:
        """The place and value of the first row that meets a condition."""
        for row, value in self._query(
            f"SELECT rowid, {self._shown(name)} FROM used WHERE {condition} LIMIT 1"
        ):
            term = self._terms[name]
            return f"{self._loaded.place(row)}, {'column ' * term.is_column}{term.text!r}", value
        return None

    def _check_cells(self) -> None:
        for name, term in self._terms.items():
            key = self._keys.get(name)
            mend = "fill it in, or delete the row"
            if key:
                mend = "fill it in, or add NULLS FIRST or NULLS LAST to this sort key"
            elif name == "grp" and term.is_column:
                mend = f"fill it in, or group by coalesce(CAST({term.sql} AS TEXT), 'unknown')"
            is_text = self._types[name] == "VARCHAR"
            empty = f"{name} IS NULL" + f" OR trim({name}) = ''" * is_text
            if not (key and key.nulls) and (found := self._first(name, empty)):
                raise FileError(f"{found[0]}: the value is empty: {mend}")
            if key and is_text and term.is_column and (found := self._first(name, self._is_digits(name))):
                raise FileError(
                    f"{found[0]}: {found[1]!r} is stored as text, where '10' sorts before '9': "
                    f"order by CAST({term.sql} AS DOUBLE), or AS TEXT if that is meant"
                )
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
                    f"{self._loaded.place(row)}, {self._terms[name].text!r}: {both} count as two "
                    f"{'groups' if name == 'grp' else 'lists'}: spell them alike if they are one",
                    stacklevel=4,
                )
                return

    @staticmethod
    def _is_digits(name: str) -> str:
        number = f"TRY_CAST({name} AS DOUBLE)"
        return f"{number} IS NOT NULL AND (SELECT 2 * count({number}) > count({name}) FROM used)"

    def _repeated(self, first: int, second: int) -> FileError:
        name, position, _ = self.values(f"rowid = {second}")[0]
        return FileError(
            f"{self._loaded.place(second)}: list {name!r} already has position {position} "
            f"({self._loaded.place(first)}): delete one row or, if the list was recorded twice, "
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
        is_number = _NUMERIC.fullmatch(self._types["grp"])
        if bands is None:
            groups = self._rank("grp")
            if not is_number or groups.max() < _MOST_CATEGORIES:
                labels = self._query(f"SELECT {self._shown('grp')} FROM used GROUP BY grp ORDER BY used.grp")
                return groups, [label for (label,) in labels]
            bands = _DEFAULT_BANDS
        if not is_number:
            self._refuse_doubt(self._terms["grp"])
            raise ArgumentError(
                f"bands need a number, but {self._terms['grp'].text!r} is {self._types['grp']}"
            )
        # By way of text, a 32-bit 0.1 is not below or above the edge 0.1.
        number = "CAST(grp AS VARCHAR)" if self._types["grp"] == "FLOAT" else "grp"
        found = self._connection.execute(f"SELECT CAST({number} AS DOUBLE) AS v FROM used").fetchnumpy()
        return _in_bands(np.asarray(found["v"]), bands)


def _in_bands(values: Any, bands: int | Sequence[float]) -> tuple[Integers, list[Any]]:
    if isinstance(bands, int):
        ordered = np.sort(values)
        count = min(bands, len(values))
        cuts = ordered[np.arange(1, count) * len(values) // count]
        # A cut at the least value would leave an empty band, so it moves up to the next value.
        higher = ordered[ordered > ordered[0]]
        edges = np.unique(np.maximum(cuts, higher[0])) if len(higher) else higher
    else:
        edges = np.asarray(bands, np.float64)
    words = [repr(edge).removesuffix(".0") for edge in edges.tolist()]
    labels = ["all"]
    if words:
        between = [f"{low} to under {high}" for low, high in pairwise(words)]
        labels = [f"under {words[0]}", *between, f"{words[-1]} and over"]
    filled, groups = np.unique(np.searchsorted(edges, values, side="right"), return_inverse=True)
    return groups, [labels[band] for band in filled]


def _brief(error: duckdb.Error) -> str:
    return str(error).splitlines()[0]
