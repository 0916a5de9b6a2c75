"""Checking a recording of either kind: an answer's or an audit's."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from coi_middleware.auditing.live.journal import FORMAT as AUDIT_FORMAT
from coi_middleware.errors import ArgumentError, CoiError, FileError
from coi_middleware.files.sealed_lines import has_format
from coi_middleware.files.text import reading
from coi_middleware.recording.answer import RecordedAnswer
from coi_middleware.recording.database import replay_database
from coi_middleware.recording.file import FORMAT, as_path, read_recording
from coi_middleware.recording.shops import Functions, functions_called, replay_shops

if TYPE_CHECKING:
    from coi_middleware.auditing.live.result import LiveAudit

_HEAD = 4096
# What a part of the wrong type or size may raise, wherever the checker comes upon it.
_MALFORMED = (
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    AssertionError,
    RecursionError,
    OSError,
)


def replay(
    recording: str | os.PathLike[str], *, functions: Functions | None = None
) -> RecordedAnswer | LiveAudit:
    """Give a recording's requests and replies to the checker, with no source and no search.

    For a file from `record`, the result has the `statement`, its `parameters`, the `columns`, the `rows` and
    the `report`. For one from `audit_live`, it is the audit. Each of those two has an example.

    That shows that the result follows from the recording. It does not show that the recording is true.

    Args:
        recording: The file.
        functions: By name, those of `create_function` that a statement on shops calls. A file holds no code.

    Raises:
        FileError: The file is cut short, was changed, or is no recording.
        ArgumentError: The statement calls a function that was not given.
    """
    path = as_path(recording)
    if is_audit(path):
        from coi_middleware.auditing.live.run import replay as replay_audit

        return replay_audit(recording)
    return replay_answer(path, functions or {})


def is_audit(path: Path) -> bool:
    """Raises FileError if the file is no recording of either kind."""
    if has_format(path, AUDIT_FORMAT):
        return True
    if has_format(path, FORMAT):
        return False
    with reading(path), path.open("rb") as file:
        head = file.read(_HEAD).replace(b"\0", b"")  # as in UTF-16
    if any(f'"{format}"'.encode() in head for format in (FORMAT, AUDIT_FORMAT)):
        raise FileError(
            f"{path} seems to be a recording that was saved again in another form, "
            "so its checksum cannot be tested: get the file as it was written"
        )
    raise FileError(f"{path} is not the recording of a live audit or of an answer")


def replay_answer(path: Path, functions: Functions) -> RecordedAnswer:
    heading, lines = read_recording(path)
    with _naming_damage(path):
        recorded_at = datetime.fromisoformat(heading["time"])
        if heading["source"] == "database":
            return replay_database(lines, recorded_at)
        if heading["source"] != "shops":
            raise ValueError(f"its source is {heading['source']!r}")
        called = functions_called(lines)
    given = _pick_functions(path, called, functions)
    with _naming_damage(path):
        return replay_shops(lines, given, recorded_at)


def _pick_functions(path: Path, called: list[str], functions: Functions) -> Functions:
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise ArgumentError('functions has each function under its name, as in {"score": score}')
    given = {str(name).lower(): function for name, function in functions.items()}
    if missing := [name for name in called if name not in given]:
        pairs = ", ".join(f"{name!r}: ..." for name in called)
        raise ArgumentError(
            f"the statement in {path} calls {' and '.join(f'{name}()' for name in missing)}, and a recording "
            f"holds no code: replay it from Python, with coi.replay({str(path)!r}, functions={{{pairs}}})"
        )
    return {name: given[name] for name in called}


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (CoiError, ValueError) as error:
        raise FileError(f"{path} cannot be checked: {error}") from error
    except _MALFORMED as error:
        raise FileError(
            f"{path} cannot be checked: a part of it is missing or malformed ({error!r})"
        ) from error
