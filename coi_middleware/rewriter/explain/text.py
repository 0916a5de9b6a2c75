"""An explanation, for reading."""

from __future__ import annotations

from typing import Any

_CELLS_SHOWN = 12
_CONSTRAINTS_SHOWN = 6


def explanation_text(parts: dict[str, Any]) -> str:
    verdict = parts["influence"]
    sections = {
        "Intent": parts["intent"] and _intent(parts["intent"]),
        "Domains": parts["domains"] and list(map(_domain, parts["domains"])),
        "Cells": parts["cells"] and _cells(parts["cells"]),
        "Influence": [f"{verdict['verdict']} ({verdict['result']}). {verdict['reason']}"],
        "δ-constraints": parts["constraints"] and _constraints(parts["constraints"]),
        "Blocks": [_block(number, block) for number, block in enumerate(parts["blocks"], 1)],
        "Predicted recall": parts["recall_before"] is not None
        and [f"{parts['recall_before']:.2f} before, {parts['recall_after']:.2f} after"],
        "Rewritten" if parts["changed"] else "Unchanged": parts["sql"].strip().splitlines()
        if parts["changed"]
        else [parts["reason"]],
    }
    return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)


def _intent(intent: dict[str, Any]) -> list[str]:
    keys = [
        f"{key['sql']} {'descending' if key['descending'] else 'ascending'}, "
        f"NULL {'first' if key['nulls_first'] else 'last'}"
        for key in intent["keys"]
    ]
    count = "all" if intent["limit"] is None else f"the top {intent['limit']}"
    rows = f"{count} {'distinct ' * intent['distinct']}rows of {intent['table'] or 'its FROM clause'}"
    return [
        rows + (f", after the first {intent['offset']}" if intent["offset"] else ""),
        *([f"where {intent['filter']}"] if intent["filter"] else []),
        "by " + "; then ".join(keys),
    ]


def _domain(domain: dict[str, Any]) -> str:
    return "{key}: {values:,} values in the catalog, from {min} to {max}".format(**domain)


def _cells(cells: list[dict[str, Any]]) -> list[str]:
    about = "about " if any(cell["estimated"] for cell in cells) else ""
    lines = [f"{len(cells)} cells hold {about}{sum(cell['rows'] for cell in cells):,.0f} rows"]
    for number, cell in enumerate(cells[:_CELLS_SHOWN], 1):
        through = ", ".join("NULL" if value is None else str(value) for value in cell["through"])
        boosts = " to ".join(dict.fromkeys(f"{boost:.3g}" for boost in cell["boosts"] or ()))
        notes = [
            f"{cell['rows']:,.0f} row{'s' * (round(cell['rows']) != 1)}",
            boosts and f"boost {boosts}",
            cell["block"] and f"block {cell['block']}",
        ]
        lines.append(f"{number:>2}. through {through}: {', '.join(filter(None, notes))}")
    return lines + [f"    and {len(cells) - _CELLS_SHOWN} more"] * (len(cells) > _CELLS_SHOWN)


def _constraints(found: dict[str, Any]) -> list[str]:
    count = found["forward"] + found["complementary"]
    lines = [
        f"{count:,} in all: {found['forward']:,} forward and {found['complementary']:,} complementary; "
        f"{found['pairs_without']:,} pairs have no δ*"
    ]
    if found["delta_range"]:
        lines.append("δ* runs from {:,} to {:,}".format(*found["delta_range"]))
    met = (
        "satisfies them all"
        if found["base_satisfies"]
        else "departs from some by splitting the tie at the cut"
    )
    lines.append(f"the base ranking {met}")
    shown = found["listed"][:_CONSTRAINTS_SHOWN]
    for one in shown:
        first, second = (
            f"r(cell {one[end]['cell']}, boost {one[end]['boost']:.3g})" for end in ("first", "second")
        )
        lines.append(f"{second} − {first} ≥ {one['delta']}")
    return lines + [f"and {count - len(shown):,} more"] * (count > len(shown))


def _block(number: int, block: dict[str, Any]) -> str:
    return f"{number}. {block['rows']:,.0f} rows: {block['condition'] or 'all the others'}"
