"""The findings' advice, as lines of TOML."""

from __future__ import annotations

from collections.abc import Mapping

from coi_middleware.sources.drafting.check.findings import Advice, Finding
from coi_middleware.sources.drafting.draft_text import toml_key, toml_value


def advice_lines(advice: Advice | None) -> list[str]:
    if advice is None:
        return []
    added = [f"{key} = {toml_value(value)}" for key, value in advice.add.items()]
    return added + [f"# delete {key}" for key in advice.delete]


def advice_text(findings: Mapping[str, list[Finding]]) -> str:
    """The lines for each table, each once, under the headers of their sections."""
    sections: dict[str, list[str]] = {}
    for table, found in findings.items():
        for advice in (one.advice for one in found if one.advice):
            header = f"tables.{toml_key(table)}.api"
            if advice.column is not None:
                header += f".columns.{toml_key(advice.column)}"
            lines = advice_lines(advice)
            if advice.add == {"margin": 0}:
                lines = [f"{lines[0]}  # optional: it saves the tests, as long as the filter stays exact"]
            sections.setdefault(header, []).extend(lines)
    return "\n\n".join(
        "\n".join([f"[{header}]", *dict.fromkeys(lines)]) for header, lines in sections.items()
    )
