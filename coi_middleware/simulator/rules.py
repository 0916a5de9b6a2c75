"""A profile's bias and shift rules, as the engine's SQL over one statement's relations."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache

import sqlglot
from sqlglot import exp

from coi_middleware.errors import ProfileError, suggest
from coi_middleware.profile import Profile, Table
from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.inspector import Inspector
from coi_middleware.simulator.relations import FromItem
from coi_middleware.sql.expressions import row_expression

_CACHED = 256
Columns = tuple[str, ...] | None


@dataclass
class Rules:
    boost: str | None = None
    key: str | None = None
    """The unique column, if the statement reads one table and that has one."""
    shifts: dict[tuple[str, str], str] = field(default_factory=dict)
    """What is added to a column, by its relation's qualifier and its name in lower case."""


class Rulebook:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._biased = {name: table for name, table in profile.tables.items() if table.bias or table.shift}
        self._compiled = lru_cache(maxsize=_CACHED)(self._compile)

    def rules(self, inspector: Inspector, relations: list[FromItem], *, check: bool) -> Rules:
        """Boosts of different tables add up. Without `check`, a table's columns are taken on trust."""
        boosts = []
        shifts: dict[tuple[str, str], str] = {}
        only = relations[0].table if len(relations) == 1 else None
        entry = self._profile.table(*only) if only else None
        if only and not entry and (close := get_close_matches(only[0], self._biased, n=1, cutoff=0.85)):
            warn(f"{only[0]} is served with no bias, since the profile's rules are for {close[0]}")
        for name, relation in self._applicable(inspector, relations):
            derived = relation.table is None
            columns = tuple(inspector.columns(relation)) if check or derived else None
            rules, hidden = self._compiled(name, relation.qualifier, columns, inspector.dialect.name)
            if hidden and not derived:
                raise ProfileError(
                    f"tables.{name}: a rule names the column {hidden[0]!r}, which the table lacks: "
                    + suggest(hidden[0], columns or ())
                )
            if hidden:
                unseen = ", ".join(hidden)
                warn(f"the outermost SELECT cannot see {unseen}: the rules of {name} that need it are off")
            boosts += [rules.boost] if rules.boost else []
            shifts |= rules.shifts
        return Rules(f"({' + '.join(boosts)})" if boosts else None, entry.key if entry else None, shifts)

    def _applicable(self, inspector: Inspector, relations: list[FromItem]) -> Iterator[tuple[str, FromItem]]:
        """Each biased table, with the first relation that is it, or else that shows most of it."""
        for name, table in self._biased.items():
            direct = (one for one in relations if one.table and self._profile.table(*one.table) is table)
            if relation := next(direct, None):
                yield name, relation
            elif derived := [one for one in relations if _own_name(name) in one.mentions]:
                missing = [_missing(table, name, tuple(inspector.columns(one))) for one in derived]
                yield name, derived[missing.index(min(missing, key=len))]

    def _compile(self, name: str, qualifier: str, columns: Columns, dialect: str) -> tuple[Rules, list[str]]:
        """The rules whose columns are all there, and the columns that are not."""
        table = self._biased[name]
        hidden = _missing(table, name, columns)
        bias = [rule for rule in table.bias if not hidden or not _missing(Table(bias=[rule]), name, columns)]
        rules = Rules()
        if bias:
            boost = f"CAST({table.model_copy(update={'bias': bias}).boost_sql()} AS DOUBLE)"
            rules.boost = _translated(sqlglot.parse_one(boost, "duckdb"), name, qualifier, columns, dialect)
        for shift in table.shift:
            if not _missing(Table(shift=[shift]), name, columns):
                when = _translated(row_expression(shift.when), name, qualifier, columns, dialect)
                place, amount = (qualifier, shift.column.casefold()), f"{shift.by:.15g}"
                earlier = f"{rules.shifts[place]} + " if place in rules.shifts else ""
                rules.shifts[place] = f"{earlier}CASE WHEN {when} THEN {amount} ELSE 0 END"
        return rules, hidden


def warn(problem: str) -> None:
    warnings.warn(f"BiasedSource: {problem}", RuntimeWarning, stacklevel=2)


def _own_name(table: str) -> str:
    return table.rpartition(".")[2].casefold()


def _path(column: exp.Column, table: str) -> list[str]:
    """The column's name and any fields after it, without the table's."""
    parts = [part.name for part in column.parts]
    return parts[len(parts) > 1 and parts[0].casefold() == _own_name(table) :]


@lru_cache(maxsize=16 * _CACHED)
def _read_by(expression: str, table: str) -> list[str]:
    return [_path(column, table)[0] for column in row_expression(expression).find_all(exp.Column)]


def _missing(table: Table, name: str, columns: Columns) -> list[str]:
    if columns is None:
        return []
    texts = [text for rule in table.bias for text in (rule.when, rule.boost) if isinstance(text, str)]
    texts += [shift.when for shift in table.shift]
    read = [column for text in texts for column in _read_by(text, name)]
    present = {column.casefold() for column in columns}
    wanted = dict.fromkeys([*read, *(shift.column for shift in table.shift)])
    return [column for column in wanted if column.casefold() not in present]


def _translated(tree: exp.Expr, table: str, qualifier: str, columns: Columns, dialect: str) -> str:
    spelling = {column.casefold(): column for column in columns or ()}
    tree = exp.Paren(this=tree)
    for column in list(tree.find_all(exp.Column)):
        head, *fields = _path(column, table)
        parts = [head if head in (columns or ()) else spelling.get(head.casefold(), head), *fields]
        quoted = (exp.to_identifier(part, quoted=True).sql(dialect) for part in parts)
        column.replace(exp.Var(this=qualifier + ".".join(quoted)))
    if not ENGINES[dialect].speaks_rules:
        # SQLite and PostgreSQL divide integers as integers, and MariaDB to four places.
        for division in list(tree.find_all(exp.Div)):
            division.set("this", exp.cast(division.this, "DOUBLE", copy=False))
    return tree.sql(dialect, comments=False)
