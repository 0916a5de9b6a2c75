"""The file that keeps one answer: a heading, the lines of its kind of source, and a checksum."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from contextlib import closing
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from coi_middleware.errors import ArgumentError, FileError
from coi_middleware.files.atomic import check_writable, write_atomically
from coi_middleware.files.sealed_lines import Entry, SealedLines

FORMAT, VERSION = "coi answer", 1
SourceKind = Literal["database", "shops"]


def as_path(recording: str | os.PathLike[str]) -> Path:
    if not isinstance(recording, str | os.PathLike):
        raise ArgumentError(f"a recording is named by its path, not by {type(recording).__name__}")
    return Path(recording)


def check_can_write(path: Path, *, overwrite: bool) -> None:
    """Only a file that is really made shows that its folder takes one."""
    target = check_writable(path, overwrite=overwrite)
    try:
        tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or error}") from None


def write_recording(path: Path, source: SourceKind, entries: Iterable[Entry], *, overwrite: bool) -> datetime:
    """Returns the time in its heading."""
    now = datetime.now(UTC).replace(microsecond=0)
    heading = {"version": VERSION, "release": version("coi-middleware"), "time": now.isoformat()}
    with write_atomically(path, overwrite=overwrite) as temporary, closing(_lines()) as lines:
        lines.open(temporary, lambda _: None)
        lines.name = str(path)
        for entry in (heading | {"source": source}, *entries):
            lines.append(entry)
        lines.seal()
    return now


def read_recording(path: Path) -> tuple[Entry, list[Entry]]:
    """The heading and the other lines. Raises FileError unless the file is whole and unchanged."""
    entries: list[Entry] = []

    def take(entry: Entry) -> None:
        # Before any other line is read, since a later format may write those in another way.
        if not entries and entry["version"] > VERSION:
            raise FileError(
                f"{path} is a recording of format {entry['version']!r}, "
                f"and this release reads format {VERSION}: upgrade it"
            )
        entries.append(entry)

    lines = _lines()
    lines.read(path, take)
    if not lines.is_sealed:
        raise FileError(f"{path} is cut short, so it cannot be replayed: get the whole file")
    return entries[0], entries[1:]


def _lines() -> SealedLines:
    return SealedLines(FORMAT, what="the recording of an answer", writer="statement")
