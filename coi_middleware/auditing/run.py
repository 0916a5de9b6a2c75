"""Auditing recorded result lists against the order that the user meant."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import numpy as np

from coi_middleware.auditing.audited_values import AuditedValues
from coi_middleware.auditing.bands import check_bands
from coi_middleware.auditing.groups import summarize
from coi_middleware.auditing.intervals import check_rate
from coi_middleware.auditing.misranked import misranked_rows, worst_pairs
from coi_middleware.auditing.narrate import narrate
from coi_middleware.auditing.pairs import Pairs, count_pairs
from coi_middleware.auditing.ranks import RankReader
from coi_middleware.auditing.result import Audit
from coi_middleware.auditing.terms import Wording
from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.checks import check_text_columns, refuse_totals
from coi_middleware.files.gather import Gathered, gather
from coi_middleware.files.options import ReadOptions, texts
from coi_middleware.files.tables import announce, reporting

_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def audit(
    path: str | Path,
    *,
    list: str | Sequence[str] = (),
    position: str | None = None,
    order_by: str | Sequence[str],
    by: str,
    bands: int | Sequence[float] | None = None,
    false_alarm_rate: float = 0.05,
    misranked: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    missing: str | Sequence[str] = (),
    text: str | Sequence[str] = (),
    sheet: str | None = None,
    records: str | None = None,
) -> Audit:
    """Compare recorded result lists with the order that was meant, for each group of rows.

    Args:
        path: A CSV, JSON, Parquet or Excel file, or a glob.
        list: The column, or columns, that tell lists apart. Without it, a file is one list.
        position: The column with a row's place in its list. Without it, the file's order is the page's.
        order_by: The intended order, as in DuckDB's ORDER BY.
        by: The column or expression that puts rows in groups.
        bands: Splits a numeric `by`: a number of equally full bands, or the edges between them.
        false_alarm_rate: The most chance of any finding where position has nothing to do with group.
            Intervals have a confidence of one minus it.
        misranked: Also collect each row that is listed ahead of a better one.
        encoding: The code page of a file that is not Unicode.
        decimal: The decimal mark, "." or ",", where the file leaves it open.
        date_order: "dmy", "mdy" or "ymd", where the file leaves it open.
        missing: Words that stand for no value, such as "Sold out".
        text: Columns that are text, whatever they look like.
        sheet: A workbook's sheet, by name or by number from 1.
        records: The path of the list of results in nested JSON, such as "data.results".

    Raises:
        FileError: The file cannot be read, or a value in a sort key cannot be read for certain.
        ArgumentError: An argument names no column, or makes no sense.

    Example:
        >>> rows = "".join(f"{n},1,own,$20\\n{n},2,other,$9.50\\n" for n in range(30))
        >>> _ = Path("results.csv").write_text("search,rank,brand,price\\n" + rows)
        >>> found = audit("results.csv", list="search", position="rank", order_by="price", by="brand")
        >>> [(group.group, group.finding) for group in found.groups]
        [('other', 'listed lower'), ('own', 'listed higher')]
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"expected the path of a file, not a {type(path).__name__}: save it as Parquet")
    if not isinstance(position, str | None) or not isinstance(by, str):
        raise ArgumentError("position and by each take one column or expression, such as \"a || '/' || b\"")
    question = Wording(texts("list", list), position, by, ", ".join(texts("order_by", order_by)))
    check_rate(false_alarm_rate)
    check_bands(bands)
    options = ReadOptions(
        encoding, decimal, date_order, texts("missing", missing), texts("text", text), sheet, records
    )
    with _opened(path, options, question) as gathered:
        terms = question.read([*gathered.types()], gathered.name)
        check_text_columns(gathered, options, tuple(key.term.text for key in terms.keys))
        used = AuditedValues(gathered, options, terms, has_bands=bands is not None)
        recording = RankReader(used)
        ranks = recording.ranks(bands)
        pairs = count_pairs(ranks.lists, ranks.intent)
        if _is_reversed(pairs):
            used.notes.append("nearly every pair is in the opposite order: check ASC and DESC in the order")
        announce(used.notes)
        found = Audit(
            order_by=question.order_by,
            by=by,
            rows=len(ranks.rows),
            lists=int(ranks.lists[-1]) + 1,
            false_alarm_rate=false_alarm_rate,
            groups=summarize(ranks, pairs, false_alarm_rate),
            misranked_rows=int(np.count_nonzero(pairs.ahead)),
            misranked=misranked_rows(recording, ranks, pairs) if misranked else None,
        )
        return replace(found, _story=narrate(found, used, worst_pairs(ranks, pairs, found.groups)))


def _is_reversed(pairs: Pairs) -> bool:
    """Whether the user may have meant the opposite order. In lists of two, a bias can look like that."""
    return bool(pairs.ahead.max() > 1 and pairs.ahead.sum() > max(0.9 * pairs.worse.sum(), 20))


@contextmanager
def _opened(path: str | Path, options: ReadOptions, question: Wording) -> Iterator[Gathered]:
    """The file in a DuckDB that can read no other, since the user's expressions run there."""
    with (
        TemporaryDirectory(prefix="coi-") as spill,
        duckdb.connect(config={**_OFFLINE, "temp_directory": spill}) as connection,
        reporting(path),
    ):
        connection.execute("SET enable_progress_bar = false")
        with gather(connection, path, options, question.fit) as gathered:
            connection.execute("SET allowed_paths = ?", [gathered.needed])
            connection.execute("SET enable_external_access = false")
            if not connection.execute(f"SELECT 1 FROM {gathered.relation} LIMIT 1").fetchall():
                raise FileError(f"{path} has column names but no rows")
            refuse_totals(gathered, options)
            yield gathered
