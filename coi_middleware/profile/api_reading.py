"""How rows are read from a reply. The fields' docstrings become the schema's descriptions."""

from __future__ import annotations

from coi_middleware.profile.api_types import JmesPath
from coi_middleware.profile.section import Section


class ColumnReading(Section):
    """Where a row holds a column, and how it is written."""

    path: JmesPath | None = None
    """Where a row holds the value, as a JMESPath. By default, in the field of the column's name."""


class Reading(Section):
    """Where a reply holds its rows, and what it says of them."""

    rows: JmesPath
    """Where a reply holds its rows, as a JMESPath. "@" for a bare list."""
    total: JmesPath | None = None
    """Where a reply says how many rows match."""
    partial: JmesPath | None = None
    """What is true of a reply that is incomplete. Such a page proves nothing."""
    next: JmesPath | None = None
    """Where a reply holds the link to the next page, or its cursor. "Link" for the header of that name."""
    sponsored: JmesPath | None = None
    """What is true of a row that is an advertisement."""
