"""The rows of a JSON or JSON lines file."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import duckdb

from coi_middleware.errors import FileError
from coi_middleware.files.sources import plain_copy, text_of
from coi_middleware.quoting import literal

# Take nothing but ISO 8601 for a date, look at every row, and keep rare keys as columns.
_OPTIONS = "records = true, dateformat = '%Y-%m-%d', timestampformat = 'iso', hive_partitioning = false"
_DETECTION = "sample_size = -1, field_appearance_threshold = 0, map_inference_threshold = -1"
_TIME = re.compile(r'"(?:[^"]|"")*"|\bTIME\b(?=[,)\[]|$)')  # a quoted name is passed over
_TOKEN = re.compile(r'(?P<string>"(?:[^"\\]|\\.)*+")(?P<colon>\s*:)?|[{}]')
_BLANK = re.compile(r"\s*")


@dataclass(frozen=True)
class Document:
    """A JSON file that has been read. `records` is the path of the objects that are its rows."""

    path: Path
    encoding: str | None
    records: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        text = "".join(text_of(self.path, self.encoding))
        start = next(islice(_object_starts(text, self.records), row, None), None)
        if start is None:
            return f"{self.path}, row {row + 1}"
        line = text.count("\n", 0, start) + 1
        return f"{self.path}, line {line}, row {row + 1}"


def read_document(
    connection: duckdb.DuckDBPyConnection, table: str, path: Path, encoding: str | None
) -> None:
    """Create the temporary `table` from one object, a list of objects, or one object a line."""
    with plain_copy(path, encoding) as copy:
        source = literal(str(copy))
        try:
            detected = connection.sql(f"FROM read_json({source}, {_OPTIONS}, {_DETECTION})")
            # DuckDB takes "9:15" beside "1:02:03" for times of day, so we read such strings ourselves.
            columns = ", ".join(
                f"{literal(name)}: {literal(_TIME.sub(_as_text, str(kind)))}"
                for name, kind in zip(detected.columns, detected.types, strict=True)
            )
            scan = f"read_json({source}, {_OPTIONS}, format = 'auto', columns = {{{columns}}})"
            connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS FROM {scan}")
        except (duckdb.InvalidInputException, duckdb.BinderException) as error:
            detail = str(error).splitlines()[0].replace(str(copy), str(path))
            raise _fault(path, copy.read_text(encoding="utf-8"), detail) from None


def _as_text(found: re.Match[str]) -> str:
    return "VARCHAR" if found[0] == "TIME" else found[0]


def _object_starts(text: str, path: tuple[str, ...]) -> Iterator[int]:
    """Where each object under this path of keys opens."""
    keys: list[str] = []  # the latest key of each open object
    for token in _TOKEN.finditer(text):
        if token[0] == "{":
            if tuple(keys) == path:
                yield token.start()
            keys.append("")
        elif token[0] == "}":
            keys.pop()
        elif token["colon"] and len(keys) <= len(path):
            keys[-1] = json.loads(token["string"])


def _fault(path: Path, text: str, detail: str) -> FileError:
    """DuckDB counts bytes within a value, so parse again for the line."""
    decoder, end = json.JSONDecoder(), 0
    while (blank := _BLANK.match(text, end)) and (start := blank.end()) < len(text):
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            return FileError(f"{path}, line {error.lineno}, column {error.colno}: invalid JSON: {error.msg}")
        except (RecursionError, ValueError):
            break
        rows = value if isinstance(value, list) else [value]
        if not any(rows) or not all(isinstance(row, dict) for row in rows):
            line = text.count("\n", 0, start) + 1
            return FileError(f'{path}, line {line}: expected rows, each an object such as {{"price": 5}}')
    return FileError(f"cannot read {path} as JSON: {detail}")
