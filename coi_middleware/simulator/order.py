"""What a statement's ORDER BY means: each term as an expression over the row, or an output column."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from sqlglot import Dialect, exp

from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.inspector import Inspector
from coi_middleware.simulator.rules import Rules
from coi_middleware.simulator.statement import SelectParts
from coi_middleware.simulator.tokens import (
    Tokens,
    closing,
    dotted,
    outermost,
    outside_subqueries,
    scan,
    split,
    unbracketed,
    word_at,
)
from coi_middleware.sql.literals import identifier

_MORE_AGGREGATES = """
    ARBITRARY BIT_AND BIT_OR BIT_XOR BITSTRING_AGG COUNT_STAR ENTROPY EVERY FAVG FSUM GEOMEAN HISTOGRAM
    JSON_AGG JSON_ARRAYAGG JSON_GROUP_ARRAY JSON_GROUP_OBJECT JSON_OBJECT_AGG JSON_OBJECTAGG JSONB_AGG
    JSONB_OBJECT_AGG LIST LISTAGG MAD MEAN PRODUCT STD STRING_AGG TOTAL XMLAGG
"""
_SYNTAX = frozenset({"CASE", "WHEN", "THEN", "ELSE", "END", "AND", "OR", "NOT", "IS", "NULL", "IN", "LIKE"})


@dataclass(frozen=True)
class OrderTerm:
    expression: str
    suffix: str
    """Its collation, direction and place for NULL, as they were written."""
    output: int | None = None
    """The output column that holds the same value, if one is known to."""


@dataclass(frozen=True)
class Output:
    name: str | None
    expression: Tokens
    """Empty for a column that comes from a star."""
    aliased: bool = False


@cache
def _aggregates(dialect: str) -> frozenset[str]:
    functions = Dialect.get_or_raise(dialect).parser_class.FUNCTIONS
    kinds = (kind for kind in exp.ALL_FUNCTIONS if issubclass(kind, exp.AggFunc))
    known = {name for kind in kinds for name in kind.sql_names() if name in functions}
    known |= ENGINES[dialect].more_aggregates
    return frozenset(known | set(_MORE_AGGREGATES.split()))


def aggregate_spans(tokens: Tokens, dialect: str) -> list[range]:
    """Where the tokens call an aggregate of this SELECT."""
    spans = []
    names = _aggregates(dialect)
    if not any(token.word in names for token in tokens):
        return []
    for index in outside_subqueries(tokens):
        if tokens[index].word not in names or word_at(tokens, index + 1) != "(":
            continue
        end = closing(tokens, index + 1)
        scalar = ENGINES[dialect].scalar_min_max and len(split(tokens[index + 2 : end])) > 1
        if word_at(tokens, end + 1) == "FILTER" and word_at(tokens, end + 2) == "(":
            end = closing(tokens, end + 2)
        if word_at(tokens, end + 1) != "OVER" and not (scalar and tokens[index].word in ("MIN", "MAX")):
            spans.append(range(index, end))
    return spans


def _is_star(item: Tokens) -> bool:
    return item[-1].word == "*" and (len(item) == 1 or item[-2].word == ".")


def _expands(item: Tokens) -> bool:
    stars = (i for i in outermost(item) if item[i].word == "*" and word_at(item, i - 1) in ("", "."))
    return next(stars, None) is not None or any(token.word in ("COLUMNS", "UNNEST") for token in item)


def _output(item: Tokens, name: str | None) -> Output:
    """`name` is the engine's name for the item, where it has been asked."""
    last = item[-1].name or item[-1].text.strip("'\"")
    if word_at(item, len(item) - 2) == "AS":
        return Output(name or last, item[:-2], aliased=True)
    if dotted(item):
        return Output(name or last, item)
    if word_at(item, 1) == ":" and item[0].name == name:
        return Output(name, item[2:], aliased=True)
    if name and len(item) > 1 and last.casefold() == name.casefold() and item[-2].word not in ("::", "."):
        return Output(name, item[:-1], aliased=True)
    return Output(name, item)


def evident_outputs(query: SelectParts) -> list[Output] | None:
    """The items other than stars, if the text alone shows their names and what each ordinal means."""
    outputs = [_output(item, None) for item in query.items if not _is_star(item)]
    if any(output.name is None or _expands(output.expression) for output in outputs):
        return None
    whole = bool(query.items) and len(outputs) == len(query.items)
    terms = [unbracketed(_parted(term)[0]) for term in query.terms]
    if any(not term or term[0].word == "ALL" for term in terms):
        return None
    ordinals = [place for term in terms if (place := _ordinal(term)) is not None]
    return outputs if all(whole and 0 <= place < len(outputs) for place in ordinals) else None


def described_outputs(query: SelectParts, names: list[str]) -> list[Output]:
    """One for each of the engine's names. Items are matched to them from both ends, up to a star."""
    outputs = [Output(name, ()) for name in names]
    for step in (1, -1):
        for item, index in zip(query.items[::step], range(len(names))[::step], strict=False):
            if _expands(item):
                break
            outputs[index] = _output(item, names[index])
    return outputs


def _parted(term: Tokens) -> tuple[Tokens, Tokens]:
    """A term's expression, and the words that follow it."""
    end = len(term)
    if word_at(term, end - 2) == "NULLS":
        end -= 2
    if word_at(term, end - 1) in ("ASC", "DESC"):
        end -= 1
    end = next((index for index in outermost(term) if term[index].word == "USING"), end)
    if word_at(term, 1) == "COLLATE" and dotted(term[2:end]):
        end = 1
    return term[:end], term[end:]


def _ordinal(term: Tokens) -> int | None:
    digits = term[word_at(term, 0) == "#" :]
    return int(digits[0].text) - 1 if len(digits) == 1 and digits[0].text.isdecimal() else None


@dataclass
class Order:
    inspector: Inspector
    outputs: list[Output]
    rules: Rules

    def keys(self, terms: list[Tokens]) -> list[OrderTerm]:
        keys = []
        for term in terms:
            tokens, after = _parted(term)
            suffix = self.inspector.query.slice(after)
            if [token.word for token in tokens] == ["ALL"]:
                keys += [self._output_key(index, suffix) for index in range(len(self.outputs))]
            elif (
                index := self._place(unbracketed(tokens), collated="COLLATE" in suffix.upper())
            ) is not None:
                keys.append(self._output_key(index, suffix))
            else:
                keys.append(OrderTerm(self._shifted(self._without_aliases(tokens)), suffix))
        return keys

    def _place(self, term: Tokens, *, collated: bool) -> int | None:
        """The output column that a whole term stands for."""
        query, dialect = self.inspector.query, self.inspector.dialect
        if (ordinal := _ordinal(term)) is not None:
            return ordinal
        # To PostgreSQL and MariaDB a name with COLLATE is an expression like any other.
        if len(term) == 1 and term[0].name and (dialect.naming.sees_through_collate or not collated):
            named = [i for i, output in enumerate(self.outputs) if self._same(output, term)]
            if named:
                aliases = [index for index in named if self.outputs[index].aliased] or named
                return aliases[-1 if ENGINES[dialect.name].last_alias_wins else 0]
        if not (query.compound or query.grouped or query.distinct):
            return None
        words = [token.text for token in term]
        same = (i for i, one in enumerate(self.outputs) if [token.text for token in one.expression] == words)
        return next(same, None)

    def _same(self, output: Output, term: Tokens) -> bool:
        name, wanted = output.name or "", term[0].name or ""
        if not self.inspector.dialect.exact_quoted_names:
            return name.casefold() == wanted.casefold()
        return name == (wanted.lower() if term[0].text == wanted else wanted) or (
            name == term[0].text and term[0].text == wanted and output.aliased
        )

    def _output_key(self, index: int, suffix: str) -> OrderTerm:
        output = self.outputs[index]
        if output.expression and not self.inspector.query.compound:
            plain = self._without_aliases(output.expression, output.name)
        else:
            plain = identifier(output.name or "", self.inspector.dialect)
        shifted = self._shifted(plain)
        return OrderTerm(shifted, suffix, index if shifted == plain else None)

    def _without_aliases(self, tokens: Tokens, *within: str | None) -> str:
        """Inside an expression a name means a column, and a select alias only if there is no such column."""
        query = self.inspector.query
        aliases = {
            one.name.casefold(): one
            for one in self.outputs
            if one.aliased and one.name not in within
            if one.name
        }
        if not aliases or query.compound or self.inspector.dialect.aliases_in_order == "never":
            return query.slice(tokens)
        changes = []
        for first, last in _columns_in(tokens, set(aliases)):
            name = (tokens[last].name or "").casefold()
            if first == last and name not in map(str.casefold, self.inspector.columns()):
                meaning = self._without_aliases(aliases[name].expression, aliases[name].name, *within)
                changes.append((first, last, f"({meaning})"))
        return _replaced(query.text, tokens, changes)

    def _shifted(self, expression: str) -> str:
        if not self.rules.shifts:
            return expression
        dialect = self.inspector.dialect
        tokens = scan(expression, dialect) or []
        grouped = self.inspector.query.grouped
        inside = aggregate_spans(tokens, dialect.name) if grouped else []
        changes = []
        for first, last in _columns_in(tokens, {column for _, column in self.rules.shifts}):
            owner = (tokens[last - 2].name or "").casefold() if first < last else None
            for (qualifier, column), amount in self.rules.shifts.items():
                label = qualifier[:-1].rpartition(".")[2].strip('"`[]').casefold()
                if column == (tokens[last].name or "").casefold() and owner in (None, label):
                    total = f"MAX({amount})" if grouped and not any(last in s for s in inside) else amount
                    changes.append(
                        (first, last, f"({expression[tokens[first].start : tokens[last].end]} + {total})")
                    )
                    break
        return _replaced(expression, tokens, changes)


def _columns_in(tokens: Tokens, names: set[str]) -> list[tuple[int, int]]:
    """The first and last token of each reference to a column that has one of these names."""
    found = []
    if not any(token.name and token.name.casefold() in names for token in tokens):
        return []
    for last in outside_subqueries(tokens):
        token, after = tokens[last], word_at(tokens, last + 1)
        if (token.name or "").casefold() not in names or token.word in _SYNTAX:
            continue
        first = last
        while word_at(tokens, first - 1) == "." and first > 1:
            first -= 2
        is_type = word_at(tokens, first - 1) in ("AS", "::", "COLLATE") or after.startswith("'")
        if not is_type and after not in ("(", ".") and word_at(tokens, first - 2) != "EXTRACT":
            found.append((first, last))
    return found


def _replaced(text: str, tokens: Tokens, changes: list[tuple[int, int, str]]) -> str:
    if not tokens:
        return ""
    pieces, read = [], tokens[0].start
    for first, last, replacement in changes:
        pieces += [text[read : tokens[first].start], replacement]
        read = tokens[last].end
    return "".join(pieces) + text[read : tokens[-1].end]
