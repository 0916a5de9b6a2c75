"""Profiles for the indexes of Meilisearch and OpenSearch, from their settings and a sample of their rows."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from typing import Any

from coi_middleware.sources.drafting.presets import meilisearch, opensearch
from coi_middleware.sources.drafting.presets.index import Index, PresetDraft

__all__ = ["PresetDraft", "draft_preset"]

_ENGINES = {
    "meilisearch": ("/search", meilisearch.draft_index),
    "opensearch": ("/_search", opensearch.draft_index),
}


def draft_preset(name: str, url: str, headers: Mapping[str, str], document: Any = None) -> PresetDraft:
    """`url` is that of an index or of its search. With a saved reply as `document`, nothing is sent.

    Secrets in the URL and the headers are still in the draft.
    """
    endpoint, draft_index = _ENGINES[name]
    with closing(Index(url, endpoint, headers, document)) as index:
        draft = draft_index(index)
    if headers:
        draft.api["headers"] = dict(headers)
    return draft
