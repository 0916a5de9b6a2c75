"""What a Meilisearch index lets a field be asked, by its settings or else by trying."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from coi_middleware.sources.drafting.presets.index import Index


class Allowed(NamedTuple):
    equality: bool
    comparison: bool
    sort: bool


def allowed_by_settings(settings: Mapping[str, Any], field: str) -> Allowed:
    can_sort = "sort" in (settings.get("rankingRules") or ["sort"])
    sort = can_sort and any(_is_within(field, name) for name in settings.get("sortableAttributes") or ())
    # An entry is a name, or patterns with features. The first that fits the field decides.
    for entry in settings.get("filterableAttributes") or ():
        if not isinstance(entry, Mapping):
            if _is_within(field, entry):
                return Allowed(True, True, sort)
        elif any(_fits(field, pattern) for pattern in entry.get("attributePatterns") or ()):
            features = (entry.get("features") or {}).get("filter") or {}
            return Allowed(features.get("equality", True), features.get("comparison", False), sort)
    return Allowed(False, False, sort)


def allowed_by_trial(index: Index, field: str, *, is_number: bool) -> Allowed:
    """The engine refuses a filter or a sort that its settings do not allow."""
    if index.saved_reply is not None:
        return Allowed(True, True, is_number)

    def is_taken(**parameters: str) -> bool:
        return index.read("/search", parameters | {"limit": 1}) is not None

    comparison = is_number and is_taken(filter=f"{field} > 0")
    equality = not comparison and is_taken(filter=f"{field} = 0")
    return Allowed(equality, comparison, is_number and is_taken(sort=f"{field}:asc"))


def _is_within(field: str, name: str) -> bool:
    return field == name or field.startswith(f"{name}.")


def _fits(field: str, pattern: str) -> bool:
    text = pattern.strip("*")
    if pattern.startswith("*") and pattern.endswith("*"):
        return text in field
    if pattern.startswith("*"):
        return field.endswith(text)
    if pattern.endswith("*"):
        return field.startswith(text)
    return _is_within(field, pattern)
