"""A draft as TOML that is meant to be read and amended by hand."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomli_w

from coi_middleware.files.display import one_line
from coi_middleware.profile import Api

_FIRST_KEYS = ("url", "method", "body", "graphql", "params", "headers", "format", "embedded", "rows")


def draft_text(table: str, key: str, page_size: int, api: Mapping[str, Any], notes: Sequence[str]) -> str:
    lines = ["# Drafted by `coi init`. `coi check` tests it again."]
    for note in notes:
        lines += textwrap.wrap(one_line(note), 108, initial_indent="# - ", subsequent_indent="#   ")
    section = f"tables.{toml_key(table)}"
    lines += ["", "version = 1", "", "[source]", f"page_size = {page_size}", ""]
    lines += [f"[{section}]", f"key = {toml_value(key)}", "", f"[{section}.api]"]
    names = [name for name in dict.fromkeys((*_FIRST_KEYS, *Api.model_fields)) if name != "columns"]
    lines += [f"{name} = {toml_value(api[name])}" for name in names if name in api]
    for name, column in api["columns"].items():
        lines += ["", f"[{section}.api.columns.{toml_key(name)}]"]
        for one, value in column.items():
            if one == "bands":
                lines += ["bands = [", *(f"  {toml_value(band)}," for band in value), "]"]
            else:
                lines.append(f"{one} = {toml_value(value)}")
    return "\n".join(lines) + "\n"


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else toml_value(name)


def toml_value(value: Any) -> str:
    """On one line, where tomli_w would give each nested table a section of its own."""
    if value == {}:
        return "{}"
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{toml_key(name)} = {toml_value(item)}" for name, item in value.items()) + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, str) and {'"', "\\"} & set(value) and "'" not in value and value.isprintable():
        return f"'{value}'"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
