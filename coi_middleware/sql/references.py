"""Which selected item, or which expression, an ORDER BY term refers to. Where in doubt, it declines."""

from __future__ import annotations

from dataclasses import replace

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.sql.clauses import Clauses
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.items import Item, expand_star
from coi_middleware.sql.names import fold, fold_text
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined

_BRACKETS = (TokenType.L_PAREN, TokenType.R_PAREN)


class NeedsColumns(Declined):
    """A sort key cannot be resolved without the engine's names for the result's columns."""


def operand(sql: str, node: exp.Expr) -> str:
    call = isinstance(node, exp.Func) and sql.endswith(")") and sql.partition("(")[0].isidentifier()
    bare = isinstance(node, exp.Column | exp.Paren) and not sql.startswith("+")
    return sql if bare or (call and sql.count("(") == 1) else f"({sql})"


def bare_columns(node: exp.Expr) -> list[exp.Column]:
    return [
        column
        for column in node.find_all(exp.Column)
        if not column.table and not column.is_star and not MARKER.fullmatch(column.name)
    ]


def shadowed_names(node: exp.Expr, items: list[Item], dialect: Dialect) -> list[Item]:
    """The aliases that the expression may be referring to."""
    used = {fold(column.this, dialect) for column in bare_columns(node)}
    return [item for item in items if item.renames and item.name in used]


def surely_a_column(item: Item, dialect: Dialect) -> bool:
    """In `round(price) AS price` the table must have a price, and an expression prefers it to the alias."""
    own = item.node.walk(prune=lambda node: isinstance(node, exp.Query))
    return any(isinstance(node, exp.Column) and fold(node.this, dialect) == item.name for node in own)


class Resolver:
    """`columns` are the engine's names for the result's columns, where they are known."""

    def __init__(
        self,
        select: exp.Select,
        clauses: Clauses,
        items: list[Item],
        dialect: Dialect,
        columns: list[str] | None,
        *,
        can_describe: bool,
    ) -> None:
        self.clauses, self.dialect, self.naming = clauses, dialect, dialect.naming
        self.can_describe = can_describe
        self.columns = [fold_text(name, dialect, quoted=True) for name in columns or ()]
        self.listed: list[Item | None] = list(items)
        if columns is not None:
            self.listed = expand_star(items, columns, dialect)
            for place, (item, name) in enumerate(zip(self.listed, self.columns, strict=False)):
                if item and item.possible_names:
                    self.listed[place] = replace(item, name=name, renames=True, possible_names=())
        self.items = [item for item in self.listed if item]
        source = select.args["from_"]
        self.joins = [*source.find_all(exp.Join), *(select.args.get("joins") or ())]
        self.relations = {
            relation.alias_or_name.casefold()
            for part in (source, *self.joins)
            for relation in (part.this, *part.find_all(exp.Table, exp.Subquery))
        }

    def resolve(self, node: exp.Expr, tokens: list[Token]) -> list[Item]:
        if isinstance(node, exp.Var) and node.name.upper() == "ALL":
            return [self._at(position + 1) for position in range(len(self.listed))]
        if item := self._reference(node, tokens):
            self._check_substitute(item)
            return [item]
        if item := self._collated_reference(node.unnest(), tokens):
            return [item]
        self._check_aliases(node)
        return [Item(self.clauses.slice(tokens), node, None)]

    def _reference(self, node: exp.Expr, tokens: list[Token]) -> Item | None:
        """The selected item that a term names by its position or its name."""
        ignored = (*_BRACKETS, TokenType.PLUS) if self.naming.sees_through_plus else _BRACKETS
        words = [token for token in tokens if token.token_type not in ignored]
        node = node.unnest()
        if isinstance(node, exp.PositionalColumn) and len(words) == 2:
            return self._at(int(node.this.name))
        if len(words) != 1:
            return None
        if isinstance(node, exp.Literal) and node.is_int:
            return self._at(int(node.name))
        if not isinstance(node, exp.Column) or MARKER.fullmatch(node.name):
            return None
        return self._named(fold(node.this, self.dialect))

    def _collated_reference(self, node: exp.Expr, tokens: list[Token]) -> Item | None:
        """Some engines look through COLLATE for an alias or an ordinal."""
        if not isinstance(node, exp.Collate) or not self.naming.sees_through_collate:
            return None
        words = [token for token in tokens if token.token_type not in _BRACKETS]
        places = [place for place, token in enumerate(words) if token.token_type is TokenType.COLLATE]
        inner: exp.Expr = node
        while isinstance(inner, exp.Collate):
            inner = inner.this.unnest()
        item = self._reference(inner, words[: places[0]])
        if item is None:
            return None
        if len(places) > 1:
            raise Declined("a selected column is sorted under more than one COLLATE")
        sql = f"{operand(item.sql, item.node)} {self.clauses.slice(words[places[0] :])}"
        return Item(sql, exp.Collate(this=item.node.copy(), expression=node.expression.copy()), None)

    def _at(self, position: int) -> Item:
        if any(item and item.is_star for item in self.listed[:position]):
            raise NeedsColumns(f"sort column {position} depends on what * stands for; name the column")
        item = self.listed[position - 1] if 0 < position <= len(self.listed) else None
        if item is None:
            raise Declined(f"sort column {position} is not in the select list, or has no name of its own")
        return item

    def _named(self, name: str) -> Item | None:
        """The selected item of that name. None means that the name is left to the tables."""
        self._check_letter_case(name)
        if any(not item.is_star and name in item.possible_names for item in self.items):
            raise NeedsColumns(f"{name} may be the engine's own name for an expression; give it an alias")
        matches = [item for item in self.items if item.name == name]
        if None in self.listed and self.columns.count(name) > len(matches):
            raise Declined(f"{name} may belong to more than one table; qualify it")
        if not matches:
            self._check_unmatched(name)
            return None
        if self.naming.first_match_wins:
            matches = [item for item in matches if item.aliased or item.from_star][:1] or matches
        if len({self._spelling(item) for item in matches}) > 1:
            raise Declined(f"more than one selected column is called {name}")
        self._check_match(matches[0], name)
        return matches[0]

    def _spelling(self, item: Item) -> str:
        if isinstance(item.node, exp.Column):
            return ".".join(fold(part, self.dialect) for part in item.node.parts)
        return item.sql

    def _check_letter_case(self, name: str) -> None:
        if not self.naming.folding_varies:
            return
        for other in (item.name for item in self.items if item.renames and item.name):
            differs_past_ascii = other.encode().lower() != name.encode().lower()
            if differs_past_ascii and other.casefold() == name.casefold():
                raise Declined(
                    f"{name} and {other} differ only in letter case, which servers treat differently"
                )

    def _check_unmatched(self, name: str) -> None:
        for star in (item for item in self.items if item.is_star):
            picks_a_table = isinstance(star.node, exp.Column) or self.naming.first_match_wins
            if self.joins and picks_a_table:
                raise NeedsColumns(f"{name} may belong to more than one table; qualify it")
            if self._is_field(star):
                raise NeedsColumns(f"{name} may be one of the fields that {star.sql} selects")
        has_nameless = any(item.name is None and not item.is_star for item in self.items)
        if has_nameless and not name.isidentifier():
            raise Declined(f"{name} may be the engine's own name for an expression; give it an alias")

    def _check_match(self, item: Item, name: str) -> None:
        if self.naming.first_match_wins and item.aliased:
            follows_star = any(other.is_star for other in self.items[: self.items.index(item)])
            clash_is_sure = item.renames and surely_a_column(item, self.dialect)
            if follows_star and (self.can_describe or clash_is_sure):
                raise NeedsColumns(f"{name} may be the alias or one of the columns of *")
        if self.naming.struct_fields and self._is_field(item) and not item.aliased:
            raise Declined(f"{name} may be the selected field or a column; give the field an alias")
        if (
            self.naming.unaliased == "nothing"
            and item.node.text("table")
            and not (item.aliased or item.from_star)
        ):
            merges_columns = any(join.args.get("using") or join.method for join in self.joins)
            if merges_columns:
                raise Declined(f"{name} may belong to more than one table; qualify it")

    def _is_field(self, item: Item) -> bool:
        """Whether the item reads from a composite value, though it is written as if from a table."""
        if isinstance(item.node, exp.Dot):
            return True
        table = item.node.table if isinstance(item.node, exp.Column) else ""
        return bool(table) and table.casefold() not in self.relations

    def _check_substitute(self, item: Item) -> None:
        if self.dialect.aliases_in_order == "either" and shadowed_names(item.node, self.items, self.dialect):
            raise Declined("an alias hides a column that a sort key reads")

    def _check_aliases(self, node: exp.Expr) -> None:
        if self.dialect.aliases_in_order == "never":
            return
        if self.naming.aliases_in_items and "alias" not in self.relations:
            for column in node.find_all(exp.Column):
                if column.table.lower() == "alias":
                    raise Declined(f"alias.{column.name} means something else outside ORDER BY")
        for item in shadowed_names(node, self.items, self.dialect):
            if self.dialect.aliases_in_order == "fallback" and surely_a_column(item, self.dialect):
                continue
            if not self.naming.aliases_in_items or item.node.find(exp.AggFunc, exp.Window, exp.Query):
                raise Declined(
                    f"inside an expression, {item.name} may be the alias or a column; write it out"
                )
