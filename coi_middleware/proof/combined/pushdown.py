"""The conditions that can be applied to one source of a SELECT before its rows are listed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from sqlglot import exp

from coi_middleware.proof.combined.branches import Flattener, Relation
from coi_middleware.proof.combined.names import Names, Unreadable, bare, is_column
from coi_middleware.proof.combined.tree import conjuncts, has_only

_AFTER_WHERE = ("group", "having", "qualify", "windows", "distinct", "order", "limit", "offset")


def filtered_sources(select: exp.Select, flattener: Flattener) -> Iterator[Relation]:
    """Each source that can be flattened, less the rows that cannot affect the SELECT."""
    clause, joins = select.args.get("from_"), select.args.get("joins") or []
    if not clause or not has_only(select, "expressions", "from_", "joins", "where", "with_", *_AFTER_WHERE):
        return
    # Under any other join, a row that fails a condition may still decide what another row is paired with.
    is_usual = all(_is_inner(join) or _is_left(join) for join in joins)
    shared = {name.name.casefold() for join in joins for name in join.args.get("using") or ()}
    everywhere = conjuncts(select.args.get("where"))
    for join in (clause, *joins):
        with suppress(Unreadable):
            relation = flattener.source(join.this)
            # A LEFT JOIN makes up rows of NULLs where it finds none, and these may pass WHERE.
            conditions = [] if _is_left(join) else list(everywhere)
            for other in joins:
                if other is join or (_is_inner(other) and not _is_left(join) and _is_before(join, other)):
                    conditions += conjuncts(other.args.get("on"))
            usable = [node for node in conditions if is_usual and not _names_any(node, shared)]
            yield relation.filtered(usable, Names(select, join.this.alias_or_name, list(relation.types)))


def qualify_from_outside(select: exp.Select, flattener: Flattener) -> None:
    """Copy `WHERE place <= 2` into the subquery that has `row_number() OVER (...) AS place`, as QUALIFY."""
    clause = select.args.get("from_")
    if not clause or select.args.get("joins") or not has_only(clause.this, "this", "alias"):
        return
    inner = clause.this.this
    if not isinstance(inner, exp.Select) or clause.this.alias_column_names or select.args.get("sample"):
        return
    if not has_only(inner, "expressions", "from_", "where", "windows"):
        return
    windows = {
        one.alias.casefold(): one.this for one in inner.expressions if isinstance(one.this, exp.Window)
    }
    for condition in conjuncts(select.args.get("where")):
        if not isinstance(condition, exp.EQ | exp.LT | exp.LTE) or not is_column(
            left := bare(condition.left)
        ):
            continue
        name = left.name.casefold()
        if name not in windows or left.text("table").casefold() not in ("", clause.this.alias.casefold()):
            continue
        with suppress(Unreadable):
            if f"{name}_1" not in flattener.types(inner):  # So DuckDB names a second column of one name.
                test = type(condition)(this=windows[name].copy(), expression=condition.right.copy())
                inner.set("qualify", exp.Qualify(this=test))
                return


def _is_inner(join: exp.Expr) -> bool:
    is_plain = isinstance(join, exp.Join) and has_only(join, "this", "on", "using", "kind")
    return is_plain and join.text("kind").upper() in ("", "INNER", "CROSS")


def _is_left(join: exp.Expr) -> bool:
    is_plain = isinstance(join, exp.Join) and has_only(join, "this", "on", "using", "kind", "side")
    return is_plain and join.text("side").upper() == "LEFT" and join.text("kind").upper() in ("", "OUTER")


def _is_before(source: exp.Expr, join: exp.Expr) -> bool:
    """Whether a join's ON can see the source. A comma between them hides it."""
    first = 0 if isinstance(source, exp.From) else (source.index or 0) + 1
    between = join.parent.args["joins"][first : (join.index or 0) + 1] if join.parent else []
    return bool(between) and all(one.args.get("on") or one.args.get("using") for one in between)


def _names_any(condition: exp.Expr, names: set[str]) -> bool:
    """A column that USING merges is not any one source's."""
    return any(not node.table and node.name.casefold() in names for node in condition.find_all(exp.Column))
