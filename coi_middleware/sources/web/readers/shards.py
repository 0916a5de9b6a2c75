"""How search engines say that a part of their index did not answer. It counts with no key in the profile."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jmespath

# A shard that is unassigned is neither successful nor failed.
_IS_INCOMPLETE = jmespath.compile(
    "remoteErrors || (_shards && (timed_out || terminated_early || _shards.successful < _shards.total"
    " || _shards.failed > `0` || _clusters.skipped > `0`))"
)


def lacks_shards(document: Any) -> bool:
    if not isinstance(document, Mapping) or not ("_shards" in document or "remoteErrors" in document):
        return False
    try:
        return bool(_IS_INCOMPLETE.search(document))
    except TypeError:  # Another API uses these names, for values of other kinds.
        return False
