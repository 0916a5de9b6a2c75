"""A file of JSON lines that is only ever added to, until a last line seals it with a checksum.

The first line names the `format`. Each line is on the disk before `append` returns, so a run that is stopped
loses at most the line that it was writing.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from coi_middleware.errors import FileError
from coi_middleware.files.atomic import check_writable
from coi_middleware.files.text import reading

Entry = dict[str, Any]
Taker = Callable[[Entry], None]
"""Is given each line but the seal. A ValueError, TypeError or KeyError from it marks the line as damaged."""

_SEAL = re.compile(rb'\{"sha256": "[0-9a-f]{64}"\}')


def has_format(path: Path, format: str) -> bool:
    """Whether the file begins as one of this format does, however early it is cut short."""
    with reading(path), path.open("rb") as file:
        return _begins_as(file, format)


class SealedLines:
    def __init__(self, format: str, *, what: str, writer: str) -> None:
        """For messages, `what` is such as "the recording of a live audit", and `writer` such as "audit"."""
        self._format, self._what, self._writer = format, what, writer
        self.name = "the recording"
        self.is_sealed = False
        self._digest, self._length = hashlib.sha256(), 0
        """Of the whole lines before the seal."""
        self._file: BinaryIO | None = None

    @property
    def is_empty(self) -> bool:
        return not self._length

    def read(self, path: Path, take: Taker) -> None:
        """Raises FileError if the file is of another format, damaged or changed. It may lack its seal."""
        self.name = str(path)
        with reading(path), path.open("rb") as file:
            self._read(file, take)

    def open(self, path: Path, take: Taker) -> None:
        """Read the file, or make it, and hold it for writing. Until this is called, nothing is written."""
        self.name = str(path)
        check_writable(path, overwrite=True)
        with reading(path):
            flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
            self._file = os.fdopen(os.open(path, flags, 0o666), "rb+")
            self._lock(self._file)
            self._read(self._file, take)

    def append(self, entry: Entry) -> None:
        if self.is_empty:
            entry = {"format": self._format} | entry
        line = _line(entry)
        self._write(line)
        self._digest.update(line)
        self._length += len(line)
        self.is_sealed = False

    def seal(self) -> None:
        if not self.is_sealed:
            self._write(_line({"sha256": self._digest.hexdigest()}))
            self.is_sealed = True

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _read(self, file: BinaryIO, take: Taker) -> None:
        if not _begins_as(file, self._format):
            raise FileError(f"{self.name} is not {self._what}")
        file.seek(0)
        for number, written in enumerate(file, 1):
            line = written.replace(b"\r\n", b"\n")  # as mail and version control may pass it on
            if not line.strip() and self.is_sealed:
                continue
            # An editor may drop the end of the last line, which the checksum does not cover.
            if not (line.endswith(b"\n") or self.is_sealed or _SEAL.fullmatch(line)):
                return  # A run was stopped in the middle of this line.
            try:
                self._take(json.loads(line), take)
            except (ValueError, TypeError, KeyError, RecursionError):
                raise FileError(f"{self.name}, line {number}: the recording is damaged here") from None
            if not self.is_sealed:
                self._digest.update(line)
                self._length += len(written)

    def _take(self, entry: Any, take: Taker) -> None:
        if self.is_sealed or not isinstance(entry, dict):
            raise ValueError("the line follows the last, or is no object")
        if "sha256" not in entry:
            take(entry)
        elif entry["sha256"] == self._digest.hexdigest():
            self.is_sealed = True
        else:
            raise FileError(f"{self.name} was changed after it was recorded: its checksum does not match")

    def _write(self, line: bytes) -> None:
        """In the place of any seal or torn line."""
        if self._file is None:
            return
        try:
            self._file.seek(self._length)
            self._file.truncate()
            self._file.write(line)
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise FileError(f"cannot write {self.name}: {error.strerror}") from None

    def _lock(self, file: BinaryIO) -> None:
        if os.name != "posix":
            return
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(
                f"another {self._writer} is writing {self.name}: wait for it, or name another file"
            ) from None


def _begins_as(file: BinaryIO, format: str) -> bool:
    opening = json.dumps({"format": format}).removesuffix("}").encode()
    return opening.startswith(file.read(len(opening)))


def _line(entry: Entry) -> bytes:
    return json.dumps(entry).encode() + b"\n"
