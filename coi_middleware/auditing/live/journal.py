"""The recording of a live audit: JSON lines that are only ever added to, until a last one seals them."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO

from coi_middleware.errors import FileError
from coi_middleware.files.atomic import check_writable
from coi_middleware.files.text import reading

FORMAT, VERSION = "coi live audit", 1
_OPENING = json.dumps({"format": FORMAT}).removesuffix("}").encode()
_SEAL = re.compile(rb'\{"sha256": "[0-9a-f]{64}"\}')


@dataclass(frozen=True)
class Exchange:
    statement: str
    time: str
    request: Any
    reply: dict[str, Any]


class Journal:
    """`setup` is what must stay the same from run to run: the source, its profile and the groups."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.setup: dict[str, Any] = {}
        self.release = version("coi-middleware")
        self.statements: list[str] = []
        self.exchanges: dict[str, list[Exchange]] = defaultdict(list)
        """By statement, in the order sent."""
        self.proofs: dict[str, dict[str, Any]] = {}
        """For each statement that is done, what its replies came to."""
        self.is_sealed = False
        self._digest, self._length = hashlib.sha256(), 0
        """Of the whole lines before the seal."""
        self._file: BinaryIO | None = None

    @classmethod
    def finished(cls, path: Path) -> Journal:
        """Raises FileError unless the file is a whole recording."""
        journal = cls(str(path))
        with reading(path), path.open("rb") as file:
            journal._read(file)
        if not journal.is_sealed:
            raise FileError(
                f"{path} is cut short, so it cannot be replayed: get the whole file, "
                "or finish the audit by running it again with this recording"
            )
        return journal

    @classmethod
    def continued(cls, path: Path | None, setup: dict[str, Any], statements: Sequence[str]) -> Journal:
        """The recording at `path`, or a new one, open for more. With no path, nothing is written."""
        journal = cls(str(path or "the recording"))
        try:
            if path is not None:
                journal._open(path)
            journal._begin(json.loads(json.dumps(setup)), list(statements))
        except BaseException:
            journal.close()
            raise
        return journal

    def add(self, statement: str, request: Any, reply: dict[str, Any]) -> None:
        exchange = Exchange(statement, datetime.now(UTC).isoformat(timespec="seconds"), request, reply)
        self._append(vars(exchange))
        self.exchanges[statement].append(exchange)

    def conclude(self, statement: str, proof: dict[str, Any]) -> None:
        self._append({"statement": statement, "proof": proof})
        self.proofs[statement] = proof

    def seal(self) -> None:
        if not self.is_sealed:
            self._write(_line({"sha256": self._digest.hexdigest()}))
            self.is_sealed = True

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _open(self, path: Path) -> None:
        check_writable(path, overwrite=True)
        with reading(path):
            self._file = os.fdopen(
                os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666), "rb+"
            )
            _lock(self._file, path)
            self._read(self._file)

    def _begin(self, setup: dict[str, Any], statements: list[str]) -> None:
        if not self._length:
            self.setup = setup
            self._append({"format": FORMAT, "version": VERSION, "release": self.release, "setup": setup})
        if changed := [part for part in setup if setup[part] != self.setup.get(part)]:
            raise FileError(
                f"{self.name} records an audit with another {changed[0]!r}: "
                "give the same one to resume it, or record to another file"
            )
        if statements != self.statements:
            self.statements = statements
            self._append({"statements": statements})

    def _read(self, file: BinaryIO) -> None:
        if not _OPENING.startswith(file.read(len(_OPENING))):
            raise FileError(f"{self.name} is not the recording of a live audit")
        file.seek(0)
        for number, written in enumerate(file, 1):
            line = written.replace(b"\r\n", b"\n")  # as mail and version control may pass it on
            if not line.strip() and self.is_sealed:
                continue
            # An editor may drop the end of the last line, which the checksum does not cover.
            if not (line.endswith(b"\n") or self.is_sealed or _SEAL.fullmatch(line)):
                return  # A run was stopped in the middle of this line.
            try:
                self._take(json.loads(line), is_first=number == 1)
            except (ValueError, TypeError, KeyError, RecursionError):
                raise FileError(f"{self.name}, line {number}: the recording is damaged here") from None
            if not self.is_sealed:
                self._digest.update(line)
                self._length += len(written)

    def _take(self, entry: dict[str, Any], *, is_first: bool) -> None:
        if self.is_sealed:
            raise ValueError("a line follows the last")
        if is_first:
            if entry["version"] != VERSION:
                raise FileError(
                    f"{self.name} is a recording of format {entry['version']!r}, "
                    f"and this release reads format {VERSION}: upgrade it"
                )
            self.release, self.setup = str(entry["release"]), dict(entry["setup"])
        elif "statements" in entry:
            self.statements = [str(statement) for statement in entry["statements"]]
        elif "sha256" in entry:
            if entry["sha256"] != self._digest.hexdigest():
                raise FileError(f"{self.name} was changed after it was recorded: its checksum does not match")
            self.is_sealed = True
        elif "proof" in entry:
            self.proofs[entry["statement"]] = dict(entry["proof"])
        else:
            self.exchanges[entry["statement"]].append(Exchange(**entry))

    def _append(self, entry: dict[str, Any]) -> None:
        line = _line(entry)
        self._write(line)
        self._digest.update(line)
        self._length += len(line)
        self.is_sealed = False

    def _write(self, line: bytes) -> None:
        """In the place of any seal or torn line, and on the disk before the next request is sent."""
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


def _line(entry: dict[str, Any]) -> bytes:
    return json.dumps(entry).encode() + b"\n"


def _lock(file: BinaryIO, path: Path) -> None:
    if os.name == "posix":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(f"another audit is writing {path}: wait for it, or name another file") from None
