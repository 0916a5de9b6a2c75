"""Telling cheaply whether a catalog's files have changed."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress

from coi_middleware.errors import FileError
from coi_middleware.files.sources import find_files
from coi_middleware.profile import Table


def stamp(table: Table) -> Hashable:
    if table.data is None:
        return None
    with suppress(OSError, ValueError):
        status = table.data.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    with suppress(OSError, FileError):
        return tuple((path, path.stat().st_size, path.stat().st_mtime_ns) for path in find_files(table.data))
    return None
