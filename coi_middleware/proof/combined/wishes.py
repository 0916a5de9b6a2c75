"""Which rows of its source one SELECT depends on: the first few in some order, or those of each group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from sqlglot import exp

from coi_middleware.proof.combined.branches import Flattener
from coi_middleware.proof.combined.names import Names, SortTerm, Unreadable, bare, is_column, sort_term
from coi_middleware.proof.combined.tree import conjuncts, has_only, own_nodes
from coi_middleware.sql.expressions import is_aggregate

Numbering = Literal["row_number", "rank", "dense_rank"]

_NUMBERINGS: dict[type[exp.Expr], Numbering] = {
    exp.RowNumber: "row_number",
    exp.Rank: "rank",
    exp.DenseRank: "dense_rank",
}
_DESCENDS: dict[type[exp.Expr], bool] = {exp.Min: False, exp.Max: True, exp.ArgMin: False, exp.ArgMax: True}
_USUAL = ("expressions", "from_", "where", "order", "limit", "offset")
_ENDLESS = 2**48


@dataclass(frozen=True)
class Wish:
    """The default is every row. Its expressions are of the source's columns."""

    keys: Sequence[SortTerm] = ()
    groups: Sequence[exp.Expr] | None = None
    """If not None, the *winners* are the first `each` rows of each group. Otherwise every row is one."""
    each: int = 1
    numbering: Numbering = "row_number"
    conditions: Sequence[exp.Expr] = ()
    shared_keys: int | None = None
    """If the result has a row for each winner, by how many of `keys` it is sorted first. Otherwise None."""
    has_further_keys: bool = False
    offset: int = 0
    need: int | None = None
    """How many of the first winners decide the result. None for all."""


class WishReader:
    """`value` gives the value of a constant expression."""

    def __init__(
        self, select: exp.Select, names: Names, flattener: Flattener, value: Callable[[exp.Expr], Any]
    ) -> None:
        self._select, self._names, self._flattener, self._value = select, names, flattener, value

    def wishes(self) -> list[Wish]:
        """Raises Unreadable if the SELECT may depend on every row."""
        select = self._select
        if select.args.get("qualify"):
            wishes = [self._qualified()]
        elif select.args.get("distinct"):
            wishes = [self._distinct()]
        elif select.args.get("group") or any(map(is_aggregate, _output_nodes(select))):
            wishes = self._extremes()
        else:
            self._check_rest(lambda _: None)
            keys = self._sort_terms(self._names.order())
            wishes = [self._in_order(Wish(keys), keys)]
        for wish in wishes:
            if any(
                node.find(exp.Collate) for node in (*(wish.groups or ()), *(key.node for key in wish.keys))
            ):
                raise Unreadable
            # With no order of its own, DuckDB keeps the order of a subquery.
            if not wish.keys and select.args["from_"].find(exp.Order):
                raise Unreadable
        return wishes

    def _qualified(self) -> Wish:
        """`QUALIFY row_number() OVER (PARTITION BY brand ORDER BY price) <= 2`"""
        conditions = conjuncts(self._select.args["qualify"])
        bounds = [bound for bound in map(self._bound_on_number, conditions) if bound]
        if not bounds:
            raise Unreadable
        window, each, keeps_all = bounds[0]
        self._check_rest(lambda node: exp.Literal.number(1) if node == window else None, "qualify", "windows")
        frame = self._definition(window)
        order = frame.args["order"].expressions if frame.args.get("order") else []
        wish = Wish(
            keys=self._sort_terms([sort_term(term.this, term) for term in order]),
            groups=[self._names.expression(node) for node in frame.args.get("partition_by") or ()],
            each=each,
            numbering=_NUMBERINGS[type(window.this)],
        )
        return self._in_order(wish, self._result_order()) if keeps_all and len(conditions) == 1 else wish

    def _bound_on_number(self, condition: exp.Expr) -> tuple[exp.Expr, int, bool] | None:
        """The window, the greatest number that passes, and whether all the numbers below it pass too."""
        if not isinstance(condition, exp.EQ | exp.LT | exp.LTE | exp.GT | exp.GTE):
            return None
        window, limit = bare(condition.left), condition.right
        if isinstance(condition, exp.GT | exp.GTE) or isinstance(window, exp.Literal):
            window, limit = bare(condition.right), condition.left
            if isinstance(condition, exp.LT | exp.LTE):
                return None
        if not self._names.is_source_column(window):
            window = self._names.aliased(window) or window
        if not isinstance(window, exp.Window) or type(window.this) not in _NUMBERINGS:
            return None
        if not has_only(window.this):
            return None
        most = self._count(limit) - isinstance(condition, exp.LT | exp.GT)
        if most < 1:
            return None
        return window, most, most == 1 or not isinstance(condition, exp.EQ)

    def _definition(self, window: exp.Expr) -> exp.Expr:
        if not window.args.get("alias"):
            return window
        for named in self._select.args.get("windows") or ():
            is_same = named.name.casefold() == window.alias.casefold()
            if is_same and not named.args.get("alias") and has_only(window, "this", "alias", "over"):
                found: exp.Expr = named
                return found
        raise Unreadable

    def _distinct(self) -> Wish:
        """`SELECT DISTINCT ON (brand) ... ORDER BY brand, price`. A plain DISTINCT is on every column."""
        self._check_rest(lambda _: None, "distinct")
        names, on = self._names, self._select.args["distinct"].args.get("on")
        if on is None:
            groups = [names.expression(item) for item in names.items()]
        else:
            terms = on.expressions if isinstance(on, exp.Tuple) else [on]
            groups = [names.expression(names.selected(term)) for term in terms]
        order = self._sort_terms(names.order())
        if on is None and any(term.node not in groups for term in order):
            raise Unreadable
        # Leading keys that are the same throughout a group do not choose its row.
        first = next((place for place, term in enumerate(order) if term.node not in groups), 0)
        return self._in_order(Wish(order[first:], groups), order)

    def _extremes(self) -> list[Wish]:
        """`SELECT brand, min(price), max(rating) ... GROUP BY brand`, with a wish for each aggregate."""
        self._check_rest(lambda node: node.this if _is_extreme(node) else None, "group", "having")
        groups = self._group_by()
        wishes: list[Wish] = []
        for node in filter(_is_extreme, _output_nodes(self._select)):
            found = [Wish([self._key_of(node)], groups)]
            if isinstance(
                node, exp.ArgMin | exp.ArgMax
            ):  # These pass over rows whose first argument is NULL.
                shown = exp.Paren(this=self._names.expression(node.this))
                found.append(replace(found[0], conditions=[exp.Is(this=shown, expression=exp.Null()).not_()]))
            wishes += [wish for wish in found if wish not in wishes]
        if len(wishes) != 1 or self._select.args.get("having"):
            return wishes or [Wish((), groups)]
        order = self._result_order()
        if order and type(order[0].node) in (exp.Min, exp.Max):
            order[0] = order[0]._replace(node=self._key_of(order[0].node).node)
            # Any other first key is a column of the group, which the winner's own value need not sort.
            return [self._in_order(wishes[0], order)]
        return wishes

    def _key_of(self, extreme: exp.Expr) -> SortTerm:
        compared = extreme.expression if isinstance(extreme, exp.ArgMin | exp.ArgMax) else extreme.this
        return SortTerm(self._names.expression(compared), descending=_DESCENDS[type(extreme)])

    def _group_by(self) -> list[exp.Expr]:
        names, clause = self._names, self._select.args.get("group")
        if clause is None:
            return []
        if clause.args.get("all"):
            terms = [item for item in names.items() if not item.find(*_DESCENDS)]
            mixed = [item for item in names.items() if item.find(*_DESCENDS)]
            if any(is_column(node) for item in mixed for node in item.walk(prune=_is_extreme)):
                raise Unreadable
        elif has_only(clause, "expressions") and not clause.find(exp.Rollup, exp.Cube, exp.GroupingSets):
            terms = [names.selected(term) if bare(term).is_int else term for term in clause.expressions]
        else:
            raise Unreadable
        return [names.expression(term) for term in terms]

    def _check_rest(self, stand_in: Callable[[exp.Expr], exp.Expr | None], *clauses: str) -> None:
        """Apart from the nodes that have a stand-in, nothing in the SELECT may look at more than one row."""
        if not has_only(self._select, *_USUAL, *clauses):
            raise Unreadable
        rest = self._select.copy()
        for node in list(_output_nodes(rest)):
            if (other := stand_in(node)) is not None:
                node.replace(exp.Paren(this=other.copy()))
        self._flattener.check_row_by_row(rest, _later_expressions(rest))

    def _sort_terms(self, terms: Sequence[SortTerm]) -> list[SortTerm]:
        return [term._replace(node=self._names.expression(term.node)) for term in terms]

    def _result_order(self) -> list[SortTerm]:
        """The SELECT's ORDER BY. A term that is not of the source's columns stays as it is written."""
        try:
            terms = self._names.order()
        except Unreadable:
            return []
        for place, term in enumerate(terms):
            try:
                terms[place] = term._replace(node=self._names.expression(term.node))
            except Unreadable:
                break
        return terms

    def _in_order(self, wish: Wish, order: Sequence[SortTerm]) -> Wish:
        """Where the result is sorted as the winners are, a LIMIT needs only the first of them."""
        shared = 0
        while shared < min(len(order), len(wish.keys)) and order[shared] == wish.keys[shared]:
            shared += 1
        if not shared and (wish.keys or self._select.args.get("order")):
            return wish
        try:
            offset, limit = self._window()
        except Unreadable:
            return wish
        need = None if limit is None or offset + limit >= _ENDLESS else offset + limit
        return replace(
            wish, shared_keys=shared, has_further_keys=shared < len(order), offset=offset, need=need
        )

    def _window(self) -> tuple[int, int | None]:
        limit, offset = self._select.args.get("limit"), self._select.args.get("offset")
        skipped = self._count(offset.expression) if offset else 0
        if limit is None:
            return skipped, None
        options = limit.args.get("limit_options")
        if options and not has_only(options, "rows"):
            raise Unreadable
        return skipped, self._count(limit.args.get("expression") or limit.args.get("count"))

    def _count(self, node: exp.Expr | None) -> int:
        if node is None or any(is_column(part) or isinstance(part, exp.Query) for part in node.walk()):
            raise Unreadable
        count = self._value(node)
        if type(count) is not int or count < 0:
            raise Unreadable
        return count


def _is_extreme(node: exp.Expr) -> bool:
    is_plain = has_only(node, "this", "expression") and not isinstance(node.parent, exp.Filter | exp.Window)
    return type(node) in _DESCENDS and is_plain and not isinstance(node.this, exp.Distinct | exp.Order)


def _later_expressions(select: exp.Select) -> list[exp.Expr]:
    """Those of HAVING, QUALIFY and ORDER BY."""
    found = [select.args[name].this for name in ("having", "qualify") if select.args.get(name)]
    order = select.args.get("order")
    return found + [term.this for term in (order.expressions if order else ())]


def _output_nodes(select: exp.Select) -> list[exp.Expr]:
    return [node for root in (*select.expressions, *_later_expressions(select)) for node in own_nodes(root)]
