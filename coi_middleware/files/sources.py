"""Which files a path or glob names, what they hold, and their text."""

from __future__ import annotations

import glob
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from io import IncrementalNewlineDecoder
from pathlib import Path
from tempfile import TemporaryDirectory

from coi_middleware.errors import FileError
from coi_middleware.files.text import decode_chunks, reading, signature

_CHUNK = 1 << 22
_HIDDEN = (".", "~$")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")  # one slash, since a Path folds the two into one
_JSON = re.compile(r'\s*(\[\s*[{\]]|\{\s*["}])')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


class Kind(StrEnum):
    PARQUET = "Parquet"
    CSV = "CSV"
    JSON = "JSON"
    XLSX = "an Excel workbook"


_SUFFIXES = {
    **dict.fromkeys((".parquet", ".parq", ".pq"), Kind.PARQUET),
    **dict.fromkeys((".csv", ".tsv", ".tab"), Kind.CSV),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), Kind.JSON),
    **dict.fromkeys((".xlsx", ".xlsm"), Kind.XLSX),
}


def find_files(path: str | Path) -> list[Path]:
    """The local files that `path` names, in order. A file of exactly that name outranks a glob."""
    if _URL.match(str(path)):  # the rest of it may hold a password
        scheme = str(path).partition(":")[0]
        raise FileError(f"{scheme}://... is a URL, and only local files are read: download it first")
    file = Path(path)
    with reading(file):
        if file.is_dir():
            raise FileError(f"{file} is a folder: name a file in it, or a glob such as {file / '*.parquet'}")
        if file.is_file():
            return [file]
        if file.exists():
            raise FileError(f"{file} is a pipe or a device: save the data to a file first")
        if glob.escape(str(file)) == str(file):
            raise FileError(f"{file} does not exist")
        # Folders that exist as written are not patterns, whatever their names hold.
        root = next(parent for parent in file.parents if parent.is_dir())
        try:
            matches = sorted(match for match in root.glob(str(file.relative_to(root))) if match.is_file())
        except ValueError as error:
            raise FileError(f"{file} is not a valid glob: {error}") from None
    # As in a shell, a wildcard passes over hidden files. Excel hides a ~$ file beside an open workbook.
    matches = [
        match for match in matches if file.name.startswith(_HIDDEN) or not match.name.startswith(_HIDDEN)
    ]
    if not matches:
        raise FileError(f"no file matches {file}")
    return matches


def kind_of(path: Path, encoding: str | None) -> Kind:
    """What the file holds, which must agree with its extension if that is a known one."""
    with reading(path), path.open("rb") as file:
        head = file.read(32)
    named = _SUFFIXES.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    if head.startswith(b"PAR1") and (named is Kind.PARQUET or signature(head)):
        found = Kind.PARQUET
    elif head.startswith(_ZIP) and named in (None, Kind.XLSX):
        found = Kind.XLSX
    elif head.startswith(_OLD_OFFICE):
        raise FileError(f"{path} is in an old format of Excel's, or has a password: save it as plain .xlsx")
    elif named in (Kind.PARQUET, Kind.XLSX) and head:
        raise FileError(
            f"{path} is {signature(head) or f'not {named}'}, despite its name: give it the right extension"
        )
    else:
        text = next((chunk for chunk in text_of(path, encoding) if chunk.strip()), None)
        if text is None:
            raise FileError(f"{path} is empty: export it again")
        if _MARKUP.match(text):
            raise FileError(f"{path} is a web page or XML: export the data as CSV, JSON or Parquet")
        is_json = _JSON.match(text) or (named is Kind.JSON and text.lstrip()[0] in "[{")
        if named is Kind.JSON and not is_json:
            raise FileError(
                f"{path} starts with {text.strip().splitlines()[0][:40]!r}, which is not JSON: "
                "delete what comes before the first [ or {, or name the file .csv if it is CSV"
            )
        found = Kind.JSON if is_json else Kind.CSV
    if named not in (None, found):
        raise FileError(f"{path} holds {found}, not {named}: rename it to end in .{found.name.lower()}")
    return found


def text_of(path: Path, encoding: str | None) -> Iterator[str]:
    """The file's text in pieces: unzipped, decoded, and with every line ending in LF."""
    newlines = IncrementalNewlineDecoder(None, translate=True)
    for text in decode_chunks(_bytes_of(path), str(path), encoding):
        yield newlines.decode(text)
    yield newlines.decode("", final=True)


@contextmanager
def plain_copy(path: Path, encoding: str | None) -> Iterator[Path]:
    """A temporary copy of `text_of` in UTF-8, the one form that DuckDB reads without an extension."""
    with working_file(path) as copy:
        with copy.open("w", encoding="utf-8", newline="") as file:
            file.writelines(text_of(path, encoding))
        yield copy


@contextmanager
def working_file(path: Path) -> Iterator[Path]:
    """A temporary name for a copy of `path`."""
    try:
        with TemporaryDirectory(prefix="coi-") as folder:
            yield Path(folder, "copy")
    except OSError as error:
        raise FileError(f"cannot make a working copy of {path}: {error.strerror}. Set TMPDIR") from None


def absolute(path: Path) -> str:
    name = os.path.realpath(path)
    try:
        name.encode()
    except UnicodeEncodeError:
        raise FileError(f"the name {name!r} is not valid UTF-8: rename the file") from None
    return name


def _bytes_of(path: Path) -> Iterator[bytes]:
    with reading(path), path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        try:
            while chunk := stream.read(_CHUNK):
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise FileError(f"{path} is a damaged or unfinished gzip file: copy it again") from None
