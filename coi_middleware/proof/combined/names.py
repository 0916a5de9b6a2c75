"""What the names in one SELECT stand for, in terms of the columns of what it reads."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sqlglot import exp

from coi_middleware.proof.combined.tree import has_only
from coi_middleware.sql.expressions import MULTIPLIES_ROWS, is_aggregate
from coi_middleware.sql.parameters import MARKER

WHOLE_LISTS_ONLY = "whole_lists_only"
"""Marks the call of a function that a statement on one table may not have."""

_NOT_OF_ONE_ROW = (exp.Query, exp.Window, exp.Star, exp.Columns, exp.PositionalColumn, *MULTIPLIES_ROWS)


class Unreadable(Exception):
    """A part of a statement is not of a form that saves requests. Listing more rows answers it."""


class SortTerm(NamedTuple):
    node: exp.Expr
    descending: bool = False
    nulls_first: bool = False


def is_column(node: exp.Expr) -> bool:
    """A parameter's marker is parsed as a column, and is none."""
    return isinstance(node, exp.Column) and not MARKER.fullmatch(node.name)


def column(name: str) -> exp.Column:
    return exp.column(name, quoted=True)


def bare(node: exp.Expr) -> exp.Expr:
    while isinstance(node, exp.Paren):
        node = node.this
    return node


def substituted(node: exp.Expr, replace: dict[str, exp.Expr]) -> exp.Expr:
    """A copy with each column replaced by the expression of its name."""

    def written_out(part: exp.Expr) -> exp.Expr:
        if not is_column(part):
            return part
        found = replace[part.name.casefold()].copy()
        return found if isinstance(found, exp.Column | exp.Literal | exp.Cast) else exp.Paren(this=found)

    return bare(node.transform(written_out))


class Names:
    """`columns` are those of the source that the SELECT calls `alias`, in lower case."""

    def __init__(self, select: exp.Select, alias: str, columns: Sequence[str]) -> None:
        self._select, self._alias, self._columns = select, alias.casefold(), list(columns)
        # In a join an alias may hide a column of another source, which is not known here.
        self._aliased = [] if select.args.get("joins") else [one for one in select.expressions if one.alias]

    def expression(self, node: exp.Expr, within: tuple[str, ...] = ()) -> exp.Expr:
        """An expression of one row, with nothing in it but the source's columns. Raises Unreadable."""
        meanings: dict[str, exp.Expr] = {}
        for part in node.walk():
            is_other_name = isinstance(part, exp.Identifier) and not isinstance(part.parent, exp.Column)
            if is_other_name or isinstance(part, _NOT_OF_ONE_ROW) or is_aggregate(part):
                raise Unreadable
            if isinstance(part, exp.Anonymous) and part.meta.get(WHOLE_LISTS_ONLY):
                raise Unreadable
            if is_column(part):
                meanings[part.name.casefold()] = self._meaning(part, within)
        return substituted(node, meanings)

    def _meaning(self, node: exp.Expr, within: tuple[str, ...]) -> exp.Expr:
        name = node.name.casefold()
        if self.is_source_column(node):
            return column(name)
        item = self.aliased(node)
        if item is None or name in within:
            raise Unreadable
        return self.expression(item, (*within, name))

    def is_source_column(self, node: exp.Expr) -> bool:
        if not is_column(node) or not has_only(node, "this", "table"):
            return False
        return node.text("table").casefold() in ("", self._alias) and node.name.casefold() in self._columns

    def aliased(self, node: exp.Expr) -> exp.Expr | None:
        """The selected expression that has this name for its alias."""
        if not is_column(node) or node.text("table"):
            return None
        found = [item.this for item in self._aliased if item.alias.casefold() == node.name.casefold()]
        if len(found) > 1:
            raise Unreadable
        return bare(found[0]) if found else None

    def items(self) -> list[exp.Expr]:
        """The select list, without aliases and with stars written out."""
        found: list[exp.Expr] = []
        for item in self._select.expressions:
            if item.is_star and isinstance(item, exp.Star | exp.Column):
                found += self._star(item)
            elif item.find(exp.Columns) or (isinstance(item, exp.Binary) and item.this.is_star):
                raise Unreadable
            else:
                found.append(bare(item.unalias()))
        return found

    def _star(self, item: exp.Expr) -> list[exp.Expr]:
        star = item if isinstance(item, exp.Star) else item.this
        is_of_source = item.text("table").casefold() in ("", self._alias)
        if not is_of_source or not has_only(star, "except_", "replace"):
            raise Unreadable
        left_out = {one.name.casefold() for one in star.args.get("except_") or ()}
        replaced = {one.alias.casefold(): bare(one.this) for one in star.args.get("replace") or ()}
        return [replaced.get(name, column(name)) for name in self._columns if name not in left_out]

    def selected(self, node: exp.Expr) -> exp.Expr:
        """What a term of ORDER BY or DISTINCT ON means. A lone name is an alias before it is a column."""
        node = bare(node)
        if isinstance(node, exp.Literal) and node.is_int:
            return self.items()[int(node.name) - 1]
        if not is_column(node) and not node.find(exp.Column, exp.Func):
            raise Unreadable
        stars = [item for item in self._select.expressions if item.is_star]
        renames = any(not has_only(star, "except_") for item in stars for star in item.find_all(exp.Star))
        if (
            renames
            or self._select.find(exp.Columns)
            or (isinstance(node, exp.Column) and not is_column(node))
        ):
            raise Unreadable
        item = self.aliased(node)
        is_selected_too = stars or any(
            one.name.casefold() == node.name.casefold() for one in self._select.expressions if is_column(one)
        )
        if item is not None and is_selected_too and self.is_source_column(node):
            excluded = [one.name.casefold() for star in stars for one in star.args.get("except_") or ()]
            if len(stars) != 1 or node.name.casefold() not in excluded:
                raise Unreadable  # Two of the result's columns have this name.
        return node if item is None else item

    def order(self) -> list[SortTerm]:
        """The terms of the SELECT's ORDER BY, with aliases and positions looked up."""
        clause = self._select.args.get("order")
        terms = []
        for ordered in clause.expressions if clause else ():
            is_all = isinstance(ordered.this, exp.Var) and ordered.this.name.upper() == "ALL"
            for node in self.items() if is_all else [self.selected(ordered.this)]:
                terms.append(sort_term(node, ordered))
        return terms


def sort_term(node: exp.Expr, ordered: exp.Expr) -> SortTerm:
    return SortTerm(node, bool(ordered.args.get("desc")), bool(ordered.args.get("nulls_first")))
