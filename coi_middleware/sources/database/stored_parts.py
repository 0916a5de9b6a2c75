"""The parts of a transcript as JSON: a request, a result, and what was known of the sort keys."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from coi_middleware.proof.database.span import Among, Cut, Span
from coi_middleware.search.spans.request import AdvisedQuery
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.key_types.form import Described, KeyTypes
from coi_middleware.sources.database.ordering import KeyFacts, Ordering
from coi_middleware.sources.database.statements import Columns, FollowUp
from coi_middleware.sources.database.stored_values import from_json, to_json
from coi_middleware.sources.database.text_order import TextOrder
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parameters import MARKER

_OF_REQUEST = ("size", "skip", "ranked", "untied", "likely_short")
_OF_COLUMNS = ("items", "detail", "text_orders", "boost", "own_paging")


def write_result(fetched: Fetched) -> dict[str, Any]:
    # Of a column's description, only its name, type and scale are ever read.
    columns = [
        [column[0], to_json(column[1]), column[5] if len(column) > 5 else None]
        for column in fetched.description
    ]
    return {"columns": columns, "flags": list(fetched.flags), "rows": list(map(to_json, fetched.cells()))}


def read_result(stored: dict[str, Any]) -> Fetched:
    description = [(name, kind, None, None, None, scale, None) for name, kind, scale in stored["columns"]]
    rows = [tuple(from_json(row)) for row in stored["rows"]]
    if any(len(row) != len(description) for row in rows):
        raise ValueError("a row does not have a value for each column")
    return Fetched(rows, description, flags=stored["flags"])


def write_request(statement: FollowUp) -> dict[str, Any]:
    request, columns = statement.request, statement.columns
    return {
        "regions": list(map(_write_span, request.regions)),
        "first": list(map(_write_span, request.first)),
        "doubted": columns.doubted and to_json(columns.doubted.values),
        **{name: getattr(request, name) for name in _OF_REQUEST},
        **{name: getattr(columns, name) for name in _OF_COLUMNS},
    }


def read_request(stored: dict[str, Any], intent: Intent, ordering: Ordering) -> tuple[AdvisedQuery, Columns]:
    request = AdvisedQuery(
        tuple(_read_span(span, intent) for span in stored["regions"]),
        first=tuple(_read_span(span, intent) for span in stored["first"]),
        **{name: stored[name] for name in _OF_REQUEST},
    )
    doubted = stored["doubted"] and ordering.cut_before(tuple(from_json(stored["doubted"])))
    return request, Columns(doubted=doubted, **{name: stored[name] for name in _OF_COLUMNS})


def write_ordering(ordering: Ordering) -> dict[str, Any]:
    facts = ordering.facts
    assert facts is not None  # Nothing is remembered of a statement that brought no row.
    return {
        "types": [[to_json(column.type_code), column.scale, column.flags] for column in facts.columns],
        "settings": to_json(facts.probed),
        "text": [
            {"placed": order.placed, "positions": [[text, str(at)] for text, at in order.positions.items()]}
            for order in ordering.text_orders
        ],
    }


def read_ordering(stored: dict[str, Any], types: KeyTypes) -> Ordering:
    facts = KeyFacts([Described(*column) for column in stored["types"]], from_json(stored["settings"]))
    orders = [
        TextOrder(order["placed"], [], {text: Fraction(at) for text, at in order["positions"]})
        for order in stored["text"]
    ]
    return Ordering(facts.forms(types), orders, facts)


def _write_span(span: Span) -> dict[str, Any]:
    # A parameter's marker differs from run to run, so a column is stored as its text around their numbers.
    tests = [[MARKER.split(test.column), to_json(test.values), test.negated] for test in span.tests]
    return {"low": _write_cut(span.low), "high": _write_cut(span.high), "tests": tests}


def _read_span(stored: dict[str, Any], intent: Intent) -> Span:
    markers = {found[1]: found[0] for found in MARKER.finditer(intent.masked.text)}
    tests = []
    for pieces, values, negated in stored["tests"]:
        column = "".join(markers[piece] if index % 2 else piece for index, piece in enumerate(pieces))
        tests.append(Among(column, tuple(from_json(values)), negated))
    return Span(_read_cut(stored["low"]), _read_cut(stored["high"]), tuple(tests))


def _write_cut(cut: Cut | None) -> dict[str, Any] | None:
    """As {"after": [57]}: the side of the rows that have these sort values."""
    if cut is None:
        return None
    if cut.is_guess:
        return {"guess": to_json(cut.values)}
    return {"after" if cut.is_after else "before": to_json(cut.values)}


def _read_cut(stored: dict[str, Any] | None) -> Cut | None:
    """It gets its rank when the statement is written."""
    if stored is None:
        return None
    ((side, values),) = stored.items()
    if side == "guess":
        return Cut.guessed(tuple(from_json(values)))
    return Cut(tuple(from_json(values)), {"before": False, "after": True}[side], ())
