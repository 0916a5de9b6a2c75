"""A draft as TOML that is meant to be read and completed by hand."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import tomli_w

from coi_middleware.profile import Api
from coi_middleware.sources.drafting.draft import Draft

_NEXT_STEPS = """\
# A draft. Add each filter and sort that the API takes to its column, as in
#   min = "price_from"
#   max = { filter = "price <= {}" }
#   asc = { sort = "price:asc" }
# and the parameters for paging, as in size = "per_page" and page = "page". Then run `coi check`.
"""


def draft_text(draft: Draft, table: str) -> str:
    section = f"tables.{_key(table)}"
    lines = [_NEXT_STEPS, "version = 1", "", "[source]", f"page_size = {draft.page_size}", ""]
    lines += [f"[{section}]", f"key = {_value(draft.key)}", "", f"[{section}.api]"]
    lines += [
        f"{key} = {_value(draft.api[key])}"
        for key in Api.model_fields
        if key in draft.api and key != "columns"
    ]
    for name, column in draft.api["columns"].items():
        lines += ["", f"[{section}.api.columns.{_key(name)}]"]
        lines += [f"{key} = {_value(value)}" for key, value in column.items()]
    return "\n".join(lines) + "\n"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else _value(name)


def _value(value: Any) -> str:
    """On one line, where tomli_w would give each nested table a section of its own."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(name)} = {_value(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
