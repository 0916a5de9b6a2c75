"""An explanation, for reading, in the order of the pipeline's stages."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

_CELLS_SHOWN = 12
_CONSTRAINTS_SHOWN = 6


def explanation_text(parts: dict[str, Any], *, full: bool) -> str:
    sections: dict[str, list[str]] = {}
    verdict = parts["influence"]
    if parts["intent"]:
        sections["Intent"] = _intent(parts["intent"])
    if parts["cells"]:
        sections["Domains"] = [_domain(domain) for domain in parts["domains"]]
        sections["Cells"] = _cells(parts["cells"], parts["blocks"], full=full)
        sections["δ-constraints"] = _constraints(parts["constraints"], full=full)
    sections["Influence"] = [f"{verdict['verdict']} ({verdict['result']}). {verdict['reason']}"]
    if parts["cells"]:
        sections["Base ranking"] = _base(parts["base"])
        sections["Merge DP"] = _merge(parts["merge"], parts["sql"])
        sections["Candidates, by predicted recall"] = [_candidate(one) for one in parts["candidates"]]
    if parts["blocks"]:
        sections["Blocks"] = [_block(number, block) for number, block in enumerate(parts["blocks"], 1)]
    if parts["recall_before"] is not None:
        recalls = f"{parts['recall_before']:.2f} before, {parts['recall_after']:.2f} after"
        sections["Predicted recall"] = [recalls]
    if parts["changed"]:
        sections["Rewritten"] = parts["sql"].strip().splitlines()
    else:
        sections["Unchanged"] = [parts["reason"]]
    return "\n".join("\n  ".join([title, *lines]) for title, lines in sections.items())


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


def row_count(count: float, *, exact: bool) -> str:
    rows = f"{count:,.0f} row{'s' * (round(count) != 1)}"
    return rows if exact else f"about {rows}"


def _cells(cells: list[dict[str, Any]], blocks: list[dict[str, Any]], *, full: bool) -> list[str]:
    # A snapshot's total is a count, even where its lower cells are sampled.
    are_blocks_counted = bool(blocks) and all(block["exact"] for block in blocks)
    is_exact = are_blocks_counted or not any(cell["estimated"] for cell in cells)
    total = row_count(sum(cell["rows"] for cell in cells), exact=is_exact)
    lines = [f"{total} in {len(cells)} cell{'s' * (len(cells) > 1)}"]
    shown = cells if full else cells[:_CELLS_SHOWN]
    for number, cell in enumerate(shown, 1):
        through = ", ".join("NULL" if value is None else str(value) for value in cell["through"])
        notes = [row_count(cell["rows"], exact=not cell["estimated"])]
        if number > 1 and cell["rank"] == cells[number - 2]["rank"]:
            notes.append(f"tied with cell {number - 1}")
        if cell["boosts"]:
            notes.append("boost " + " to ".join(dict.fromkeys(f"{boost:.3g}" for boost in cell["boosts"])))
        if cell["block"]:
            notes.append(f"block {cell['block']}")
        lines.append(f"{number:>2}. through {through}: {', '.join(notes)}")
    if len(cells) > len(shown):
        lines.append(f"    and {len(cells) - len(shown)} more")
    return lines


def _constraints(found: dict[str, Any] | None, *, full: bool) -> list[str]:
    if found is None:
        return ["with no bias rules every δ* is taken to be 1, so they only keep each pair in order"]
    count = found["forward"] + found["complementary"]
    lines = [
        f"{count:,} in all: {found['forward']:,} forward and {found['complementary']:,} complementary; "
        f"{found['pairs_without']:,} pairs have no δ*"
    ]
    if found["delta_range"]:
        lines.append("δ* runs from {:,} to {:,}".format(*found["delta_range"]))
    shown = found["listed"] if full else found["listed"][:_CONSTRAINTS_SHOWN]
    for one in shown:
        first, second = (
            f"r(cell {one[end]['cell']}, boost {one[end]['boost']:.3g})" for end in ("first", "second")
        )
        lines.append(f"{second} − {first} ≥ {one['delta']}")
    if count > len(shown):
        lines.append(f"and {count - len(shown):,} more")
    return lines


def _base(base: dict[str, Any]) -> list[str]:
    if base["split"]:
        what = "your order with cell {} put ahead of cell {}, which satisfies every constraint"
    elif base["split_refused"]:
        what = "your own order: putting cell {} ahead of cell {} would break a constraint"
    else:
        what = "your own order, which satisfies every constraint"
    return [what.format(*base["tied_cells"] or ()), f"ORDER BY {base['order_by']}"]


def _merge(merge: dict[str, Any] | None, sent: str) -> list[str]:
    if merge is None:
        return ["not needed, since no order can do better than your own"]
    if merge["score"] == "quadratic":
        score = f"score {merge['value']:,.2f}: the quadratic utility"
    else:
        others = f"less {merge['penalty']:g} for each other row"
        if merge["penalty"] < 0.01:
            others = "with as few other rows as can be"
        score = f"score {merge['value']:,.2f}: the wanted rows placed by {merge['cutoff']:,.2f}, {others}"
    if not merge["ends"]:
        return ["no merge helps", score]
    spans = [_span(start + 1, end) for start, end in pairwise([0, *merge["ends"]])]
    lines = [f"cells {' | '.join(spans)}", score]
    if merge["sql"] != sent:
        lines += merge["sql"].strip().splitlines()
    return lines


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _candidate(candidate: dict[str, Any]) -> str:
    return f"{candidate['recall']:.2f} {candidate['name']}{' (chosen)' * candidate['chosen']}"


def _block(number: int, block: dict[str, Any]) -> str:
    rows = row_count(block["rows"], exact=block["exact"])
    return f"{number}. {rows}: {block['condition'] or 'all the others'}"
