"""The select list: what each item is called, and its text without the alias."""

from __future__ import annotations

from collections.abc import Container
from copy import deepcopy
from dataclasses import dataclass

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.sql.clauses import Clauses
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.names import fold, implicit_name, possible_names
from coi_middleware.sql.parse import Declined


@dataclass(frozen=True)
class Item:
    sql: str
    node: exp.Expr
    name: str | None
    """The folded name by which ORDER BY can refer to it."""
    aliased: bool = False
    from_star: bool = False
    renames: bool = False
    """Whether its name stands for something other than the column of that name."""
    possible_names: Container[str] = ()
    """What the engine may call it, where the text alone does not tell."""

    @property
    def is_star(self) -> bool:
        if isinstance(self.node, exp.Dot):  # PostgreSQL's `(sale).*`
            return isinstance(self.node.expression, exp.Star)
        star = self.node.this if isinstance(self.node, exp.Column) else self.node
        return isinstance(star, exp.Star)


def _renames(node: exp.Expr, name: str | None, dialect: Dialect) -> bool:
    return name is not None and not (isinstance(node, exp.Column) and fold(node.this, dialect) == name)


def read_items(select: exp.Select, clauses: Clauses, dialect: Dialect) -> list[Item]:
    return [
        _item(node, tokens, clauses, dialect)
        for node, tokens in zip(select.expressions, clauses.items, strict=True)
    ]


def _item(node: exp.Expr, tokens: list[Token], clauses: Clauses, dialect: Dialect) -> Item:
    if not isinstance(node, exp.Alias):
        name = implicit_name(node, tokens, dialect)
        return Item(
            clauses.slice(tokens),
            node,
            name,
            renames=_renames(node, name, dialect),
            possible_names=() if name else possible_names(node, tokens, dialect),
        )
    if len(tokens) > 2 and tokens[0].text == node.alias and tokens[1].text in (":", "="):
        leads = tokens[-2].token_type is not TokenType.ALIAS and (
            tokens[1].text == ":" or dialect.naming.assigns_aliases
        )
    else:
        leads = False
    if leads:
        body = tokens[2:]
    elif len(tokens) > 1 and tokens[-1].text.casefold() == node.alias.casefold():
        body = tokens[: -2 if tokens[-2].token_type is TokenType.ALIAS else -1]
    else:
        raise Declined(f"the alias {node.alias} could not be told from its expression")
    name = fold(node.args["alias"], dialect)
    return Item(
        clauses.slice(body), node.this, name, aliased=True, renames=_renames(node.this, name, dialect)
    )


def expand_star(items: list[Item], columns: list[str], dialect: Dialect) -> list[Item | None]:
    """One item for each of the result's `columns`; None where a star's column cannot be named alone."""
    stars = [index for index, item in enumerate(items) if item.is_star]
    if not stars:
        return list(items)
    before, after = items[: stars[0]], items[stars[-1] + 1 :]
    hidden = columns[len(before) : len(columns) - len(after)]
    if len(stars) > 1:
        return [*before, *[None] * len(hidden), *after]
    star = items[stars[0]]
    qualifier = ""
    if isinstance(star.node, exp.Column):
        qualifier = star.sql[: star.sql.index("*")]
    elif isinstance(star.node, exp.Dot):
        qualifier = star.sql.removesuffix("*")
    folded = [name.casefold() for name in hidden]

    def column(name: str) -> Item | None:
        if folded.count(name.casefold()) > 1:
            return None
        quoted = exp.to_identifier(name, quoted=True)
        node: exp.Expr = exp.Column(this=quoted, table=deepcopy(star.node.args.get("table")))
        if isinstance(star.node, exp.Dot):
            node = exp.Dot(this=star.node.this.copy(), expression=quoted)
        return Item(qualifier + identifier(name, dialect), node, fold(quoted, dialect), from_star=True)

    return [*before, *map(column, hidden), *after]
