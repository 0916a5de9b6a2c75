"""The recording of a live audit: its setup, its statements, and each request with its reply."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from coi_middleware.errors import FileError
from coi_middleware.files.sealed_lines import Entry, SealedLines

FORMAT, VERSION = "coi live audit", 2
_STAGE, _COUNTING = "-- audit: ", "-- audit: counting "


@dataclass(frozen=True)
class RecordedRequest:
    statement: str
    time: str
    request: Any
    reply: dict[str, Any]
    purpose: str = ""
    """Which step of the audit sent it. Format 1 does not say."""


def counting_of(statement: str, groups: Sequence[Any]) -> str:
    """The name under which the requests that count a statement's matches are recorded."""
    return f"{_COUNTING}{groups!r}\n{statement}"


def second_look_at(statement: str) -> str:
    """The name for a statement that is audited once more, with what later ones showed of the source."""
    return f"{_STAGE}once more\n{statement}"


def statement_of(name: str) -> str:
    return name.partition("\n")[2] if name.startswith(_STAGE) else name


class Journal:
    """`setup` is what must stay the same from run to run: the source, its profile and the groups."""

    def __init__(self) -> None:
        self.setup: dict[str, Any] = {}
        self.statements: list[str] = []
        self.requests: dict[str, list[RecordedRequest]] = defaultdict(list)
        """By statement, in the order sent, since it was last begun."""
        self._sent = Counter[str]()
        self.endings: dict[str, dict[str, Any]] = {}
        """The last line of each statement that is done, in the order in which they were done."""
        self.format_1_proofs: dict[str, dict[str, Any]] = {}
        """The same, for those that were done under format 1."""
        self._version: int | None = None
        self._lines = SealedLines(FORMAT, what="the recording of a live audit", writer="audit")

    @property
    def name(self) -> str:
        return self._lines.name

    @property
    def is_format_1(self) -> bool:
        return all(statement in self.format_1_proofs for statement in self.statements)

    def audits_done(self) -> list[str]:
        """Statements, and second looks at them."""
        return [name for name in self.endings if not name.startswith(_COUNTING)]

    def statements_begun(self) -> set[str]:
        return set(self._sent)

    def requests_for(self, statement: str) -> int:
        """In all runs together, with those that were abandoned."""
        return self._sent[statement]

    @classmethod
    def finished(cls, path: Path) -> Journal:
        """Raises FileError unless the file is a whole recording."""
        journal = cls()
        journal._lines.read(path, journal._take)
        if not journal._lines.is_sealed:
            raise FileError(
                f"{path} is cut short, so it cannot be replayed: get the whole file, "
                "or finish the audit by running it again with this recording"
            )
        return journal

    @classmethod
    def continued(cls, path: Path | None, setup: dict[str, Any], statements: Sequence[str]) -> Journal:
        """The recording at `path`, or a new one, open for more. With no path, nothing is written."""
        journal = cls()
        try:
            if path is not None:
                journal._lines.open(path, journal._take)
            journal._begin(json.loads(json.dumps(setup)), list(statements))
        except BaseException:
            journal.close()
            raise
        return journal

    def add(self, statement: str, purpose: str, request: Any, reply: dict[str, Any]) -> None:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._append(vars(RecordedRequest(statement, now, request, reply, purpose)))

    def begin_again(self, statement: str, reason: str) -> None:
        """The statement's requests so far stay in the file, and are no longer evidence."""
        self._append({"statement": statement, "begun_again": reason})

    def end(self, statement: str, ending: dict[str, Any]) -> None:
        self._append({"statement": statement, "done": ending})

    def seal(self) -> None:
        self._lines.seal()

    def close(self) -> None:
        self._lines.close()

    def _begin(self, setup: dict[str, Any], statements: list[str]) -> None:
        if self._lines.is_empty:
            self._append(_heading(setup))
        if changed := [part for part in setup | self.setup if setup.get(part) != self.setup.get(part)]:
            raise FileError(
                f"{self.name} records an audit with another {changed[0]!r}: "
                "give the same one to resume it, or record to another file"
            )
        if statements != self.statements:
            self._append({"statements": statements})

    def _append(self, entry: Entry) -> None:
        if "version" not in entry and self._version != VERSION:
            # A recording of format 1 goes on in this format, under a second heading.
            self._append(_heading(self.setup))
        self._lines.append(entry)
        self._take(entry)

    def _take(self, entry: Entry) -> None:
        if not isinstance(entry.get("statement", ""), str):
            raise TypeError("a statement is text")
        if self._version is None or "version" in entry:
            self._take_heading(entry)
        elif "statements" in entry:
            self.statements = [str(statement) for statement in entry["statements"]]
        elif "proof" in entry and self._version == 1:
            self.format_1_proofs[entry["statement"]] = dict(entry["proof"])
        elif "done" in entry:
            self.endings[entry["statement"]] = dict(entry["done"])
        elif "begun_again" in entry:
            self._abandon(entry["statement"])
        else:
            self.requests[entry["statement"]].append(RecordedRequest(**entry))
            self._sent[statement_of(entry["statement"])] += 1

    def _take_heading(self, entry: Entry) -> None:
        if not isinstance(entry["version"], int):
            raise TypeError("a format is a whole number")
        if entry["version"] not in (1, VERSION):
            raise FileError(
                f"{self.name} is a recording of format {entry['version']!r}, "
                f"and this release reads formats 1 and {VERSION}: upgrade it"
            )
        if self._version is not None and (entry["version"] <= self._version or entry["setup"] != self.setup):
            raise ValueError("a later heading can only raise the format")
        self._version, self.setup = entry["version"], dict(entry["setup"])
        # Format 1 kept too little of a request for the checker to use it.
        for statement in set(self.requests).difference(self.format_1_proofs):
            self._abandon(statement)

    def _abandon(self, statement: str) -> None:
        self.requests.pop(statement, None)
        self.endings.pop(statement, None)


def _heading(setup: dict[str, Any]) -> Entry:
    return {"version": VERSION, "release": version("coi-middleware"), "setup": setup}
