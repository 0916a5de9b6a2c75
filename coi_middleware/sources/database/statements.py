"""A request of the search, as a statement."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from coi_middleware.proof.database.span import EVERYTHING, Cut, Span
from coi_middleware.search.spans.request import AdvisedQuery
from coi_middleware.sources.database.conditions import condition_for
from coi_middleware.sources.database.key_types.form import KeyTypes, unless
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sql import ranges
from coi_middleware.sql.followup import HIDDEN, can_narrow, followup, twice_the_rows
from coi_middleware.sql.parse import Declined


@dataclass(frozen=True)
class Columns:
    """What a statement selects besides its keys, and whether it pages as the user's does."""

    items: bool = True
    """The user's own select list."""
    detail: str | None = None
    """Further columns, which tell tied rows apart."""
    types: bool = False
    """The columns that settle each key's form."""
    text_orders: bool = False
    """The columns by which the engine places each text value among those seen before."""
    boost: str | None = None
    doubted: Cut | None = None
    """A cut on whose side the engine is asked to put each row, to confirm that the source is out of order."""
    own_paging: bool = False


@dataclass
class FollowUp:
    """Masked text, and which of its hidden columns holds what. A flag is NULL where its condition holds."""

    request: AdvisedQuery
    """What the text asks for."""
    columns: Columns
    text: str = ""
    hidden: list[str] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    typed: list[int] = field(default_factory=list)
    probes: dict[str, int] = field(default_factory=dict)
    matches: int | None = None
    """A flag for passing the user's filter."""
    inside: int | None = None
    """A flag for lying in the spans that were asked for."""
    ahead_of_doubted: int | None = None
    places: dict[int, int] = field(default_factory=dict)
    levels: dict[int, int] = field(default_factory=dict)
    """For each key that has them, the two answers that its text order takes."""
    boost: int | None = None

    def select(self, sql: str) -> int:
        if sql not in self.hidden:
            self.hidden.append(sql)
        return self.hidden.index(sql)


def write_statement(request: AdvisedQuery, ordering: Ordering, types: KeyTypes, columns: Columns) -> FollowUp:
    request = replace(
        request,
        regions=tuple(map(ordering.as_written, request.regions)),
        first=tuple(map(ordering.as_written, request.first)),
    )
    intent, forms = types.intent, ordering.forms
    if not request.regions:
        request = AdvisedQuery((), request.size or 1)
        return FollowUp(request, columns, twice_the_rows(intent, request.size or 1))
    if request.regions != (EVERYTHING,) and not can_narrow(intent):
        raise Declined("its WHERE cannot be narrowed without changing its rows")
    statement = FollowUp(request, columns)
    statement.keys = [statement.select(form.read) for form in forms]
    keys = [form.key for form in forms]
    judged = [types.judged(key) for key in keys]

    own_filter = f"({intent.filter_sql})" if intent.filter_is_portable else None
    if own_filter:
        statement.matches = statement.select(unless(own_filter))
    inside = condition_for(request.first or request.regions, judged, types)
    if inside:
        statement.inside = statement.select(unless(inside))
    if columns.doubted:
        ahead = condition_for([Span(None, columns.doubted)], judged, types)
        statement.ahead_of_doubted = statement.select(unless(ahead or ""))
    _select_for_learning(statement, ordering, types)

    order = types.order_of_few(keys) if request.likely_short and not intent.distinct else None
    if request.first:
        wanted = " AND ".join(filter(None, [own_filter, inside])) or "1 = 1"
        # A session may have made DESC the default.
        order = [f"CASE WHEN {wanted} THEN 1 ELSE 2 END" + " ASC" * intent.dialect.settable_direction]
        if request.ranked:
            order += ranges.ranked_within(keys, wanted, intent.dialect)
        # Elsewhere the terms stay unselected: without its collation, a selected key would split equal rows.
        if intent.distinct and intent.dialect.distinct_sorts_by_output:
            order = [_by_name(statement, term) for term in order]
    if request.untied and not intent.distinct:
        order = [*(order or [intent.order_sql]), types.shuffle]
    statement.text = followup(
        intent,
        hidden=statement.hidden,
        extra=columns.detail,
        with_items=columns.items,
        condition=condition_for(
            request.regions, types.for_ranges(keys, request.regions), types, likely_short=request.likely_short
        ),
        filter_form=types.filter_beside_rare() if request.likely_short else "({})",
        order=order,
        paging=None if columns.own_paging else _paging(request),
    )
    return statement


def _select_for_learning(statement: FollowUp, ordering: Ordering, types: KeyTypes) -> None:
    columns, forms = statement.columns, ordering.forms
    if columns.types:
        for key in types.intent.keys:
            statement.typed.append(statement.select(types.typed(key) or types.general_form(key).read))
        statement.probes = {name: statement.select(sql) for name, sql in types.probes().items()}
    for index, text_order in enumerate(ordering.text_orders if columns.text_orders else ()):
        sql = types.judged(forms[index].key).sql
        if place := text_order.place_sql(sql, types.literal):
            statement.places[index] = statement.select(types.hide_number(place))
        if level := text_order.level_sql(sql, types.literal):
            statement.levels[index] = statement.select(types.hide_number(f"({level})"))
    if columns.boost:
        statement.boost = statement.select(types.hide_number(f"({columns.boost})"))


def _paging(request: AdvisedQuery) -> str:
    if request.size is None:
        if request.skip:
            raise Declined("a follow-up cannot have an OFFSET without a LIMIT")
        return ""
    return f"LIMIT {request.size} OFFSET {request.skip}" if request.skip else f"LIMIT {request.size}"


def _by_name(statement: FollowUp, term: str) -> str:
    """PostgreSQL sorts DISTINCT rows only by what is selected, and a copy of a parameter is not the same."""
    case, end, direction = term.rpartition(" END")
    return f"{HIDDEN}{statement.select(case + end)}{direction}"
