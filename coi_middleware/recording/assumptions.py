"""What a replay takes from the file or from its caller, and cannot check."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from coi_middleware.proof.report import Report
from coi_middleware.proof.web.learned import Learned

_OF_SHOP = {
    "page_length": "a page can hold {} rows",
    "drops_rows": "pages lose rows",
    "skips_replies": "some replies are empty for no reason",
    "uninvited": "a page can have {} rows that were not asked for",
    "gaps": "how far the filters on {} are off",
    "working": "which filters work ({})",
    "inclusive": "which bounds are inclusive ({})",
    "tested": "which bounds were tested ({})",
    "doubted": "which filters are in doubt ({})",
}


def with_assumptions(report: Report, more: Sequence[str]) -> Report:
    """A report that certifies nothing assumes nothing."""
    if not (report.exact or report.assumptions):
        return report
    return replace(report, assumptions=[*report.assumptions, *more])


def assumed_of_shop(table: str, learned: Learned) -> list[str]:
    nothing = Learned().to_json()
    facts = [
        _OF_SHOP.get(name, f"{name.replace('_', ' ')} ({{}})").format(_listed(value))
        for name, value in learned.to_json().items()
        if value != nothing[name]
    ]
    return _shown_earlier(table, facts)


def assumed_of_database(earlier: Mapping[str, Any]) -> list[str]:
    facts = []
    if earlier["longest"] > 1:
        facts.append(f"a page can hold {earlier['longest']} rows")
    if earlier["keys"]:
        facts.append("the types of the sort keys and the order of their text")
    return _shown_earlier("the source", facts)


def assumed_of_functions(names: Iterable[str]) -> list[str]:
    return [f"{name}() is the function that the statement was run with" for name in names]


def _shown_earlier(source: str, facts: Sequence[str]) -> list[str]:
    if not facts:
        return []
    return [
        f"earlier queries on the connection showed of {source} what the recording says: {', '.join(facts)}"
    ]


def _listed(value: Any) -> str:
    if isinstance(value, list | dict):
        return ", ".join(map(str, value))
    return str(value)
