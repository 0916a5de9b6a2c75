"""The clauses of a query's outermost SELECT."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.tokens import Tokens, closing, outermost, split, unbracketed, word_at
from coi_middleware.sql.dialects import Dialect

_STARTS = frozenset({"SELECT", "FROM", "TABLE", "VALUES"})
_WRITES = frozenset({"INSERT", "UPDATE", "DELETE", "MERGE", "REPLACE"})
_SET_OPERATIONS = frozenset({"UNION", "INTERSECT", "EXCEPT"})
# The word that opens a clause: the clause, and the words of which one must come next.
_CLAUSES: dict[str, tuple[str, tuple[str, ...]]] = {
    "SELECT": ("select", ()),
    "INTO": ("into", ()),
    "FROM": ("from", ()),
    "WHERE": ("where", ()),
    "GROUP": ("group", ("BY",)),
    "HAVING": ("having", ()),
    "WINDOW": ("window", ()),
    "QUALIFY": ("qualify", ()),
    "USING": ("sample", ("SAMPLE",)),
    "ORDER": ("order", ("BY",)),
    "LIMIT": ("paging", ()),
    "OFFSET": ("paging", ()),
    "FETCH": ("paging", ("FIRST", "NEXT")),
    "FOR": ("lock", ("UPDATE", "SHARE", "NO", "KEY")),
    "LOCK": ("lock", ("IN",)),
} | dict.fromkeys(_SET_OPERATIONS, ("compound", ()))
_ENDINGS = ("order", "paging", "lock")
_AFTER_WHERE = ("group", "having", "window", "qualify", "sample")


@dataclass
class SelectParts:
    """Each clause's tokens begin with its keyword."""

    text: str
    tokens: Tokens
    prefix: Tokens
    """The WITH clause."""
    body: Tokens
    """What lies between that and ORDER BY, LIMIT or the end."""
    clauses: dict[str, Tokens]
    """Of a set operation: the first arm's, and those that end the whole."""
    compound: bool
    items: list[Tokens] = field(default_factory=list)
    distinct: bool = False
    distinct_on: list[Tokens] = field(default_factory=list)

    def slice(self, tokens: Tokens) -> str:
        return self.text[tokens[0].start : tokens[-1].end] if tokens else ""

    def clause(self, name: str, skip: int = 0) -> str:
        return self.slice(self.clauses.get(name, ())[skip:])

    @property
    def terms(self) -> list[Tokens]:
        return split(self.clauses["order"][2:]) if "order" in self.clauses else []

    @property
    def grouped(self) -> bool:
        return "group" in self.clauses and not self.compound

    @property
    def relation(self) -> str:
        """What the rows are read from."""
        return f"({self.slice(self.body)}) AS coi_set" if self.compound else self.clause("from", 1)

    @property
    def selected(self) -> str:
        if self.compound or not self.items:
            return "*"
        return self.slice([self.items[0][0], self.items[-1][-1]])

    def rows(self, condition: str) -> str:
        """From FROM to just before ORDER BY, with `condition` in place of the statement's own."""
        later = [] if self.compound else [self.clause(name) for name in _AFTER_WHERE]
        return " ".join(filter(None, ["FROM", self.relation, condition and f"WHERE {condition}", *later]))

    def paged(self, paging: str) -> str:
        """The statement as it came, but for its LIMIT and OFFSET."""
        parts = [self.slice(self.prefix), self.slice(self.body), self.clause("order"), paging]
        return " ".join(filter(None, [*parts, self.clause("lock")]))


def read_query(text: str, tokens: Tokens, dialect: Dialect) -> SelectParts | None:
    """The parts of one statement, or None if it writes, reads no table or is plainly malformed."""
    tokens = unbracketed(tokens)
    start = _after_prefix(tokens)
    if start is None:
        return None
    prefix, rest = tokens[:start], unbracketed(tokens[start:])
    marks = _marks(rest, dialect)
    names = [name for name, _ in marks]
    reads = any(token.word in ("FROM", "TABLE") for token in rest)
    compound = "compound" in names or word_at(rest, 0) in ("(", "TABLE")
    if not reads or "into" in names or not (compound or "from" in names):
        return None
    arm = names.index("compound") if "compound" in names else len(names)
    ending = next((i for i, name in enumerate(names) if name in _ENDINGS), len(names))
    spans = [(name, rest[a:b]) for (name, a), (_, b) in pairwise([*marks, ("", len(rest))])]
    kept = spans[: min(arm, ending)] + spans[ending:]
    if not _in_order([name for name, _ in kept], dialect) or any(len(span) < 2 for _, span in kept):
        return None
    body = rest[: marks[ending][1]] if ending < len(marks) else rest
    query = SelectParts(text, tokens, prefix, body, dict(kept), compound)
    _read_items(query, dialect)
    no_table = query.clause("from", 1).upper() == ENGINES[dialect.name].dummy_table and not compound
    return query if all(query.terms) and all(query.items) and not no_table else None


def _after_prefix(tokens: Tokens) -> int | None:
    if word_at(tokens, 0) != "WITH":
        first = next((token.word for token in tokens if token.word != "("), "")
        return 0 if first in _STARTS or first == "WITH" else None
    for index in outermost(tokens):
        word, after_bracket = tokens[index].word, word_at(tokens, index - 1) == ")"
        if word in _WRITES or (word == "(" and word_at(tokens, index + 1) in _WRITES):
            return None
        if word in _STARTS or (word == "(" and after_bracket):
            return index
    return None


def _marks(tokens: Tokens, dialect: Dialect) -> list[tuple[str, int]]:
    """Each clause and the index at which it starts. Some of their keywords can also name a column."""
    marks: list[tuple[str, int]] = []
    for index in outermost(tokens):
        word = tokens[index].word
        if word not in _CLAUSES:
            continue
        name, followers = _CLAUSES[word]
        before = word_at(tokens, index - 1)
        compares = before == "DISTINCT" and word_at(tokens, index - 2) in ("IS", "NOT")
        ordinary = (
            before in (".", "AS", "FOR")
            or compares
            or (followers and word_at(tokens, index + 1) not in followers)
            or (word == "WINDOW" and word_at(tokens, index + 2) != "AS")
            or word in ENGINES[dialect.name].column_words
        )
        if not ordinary and not (name == "paging" and marks and marks[-1][0] == name):
            marks.append((name, index))
    return marks


def _in_order(names: list[str], dialect: Dialect) -> bool:
    """Splicing would otherwise fix a statement that the engine should refuse."""
    if ENGINES[dialect.name].from_comes_first and names[:1] == ["from"]:
        names = ["select", "from", *names[1 + (names[1:2] == ["select"]) :]]
    if names[-2:] == ["lock", "paging"]:
        names = names[:-1]
    usual = iter(("select", "from", "where", *_AFTER_WHERE, *_ENDINGS))
    return all(name in usual for name in names)


def _read_items(query: SelectParts, dialect: Dialect) -> None:
    engine = ENGINES[dialect.name]
    tokens = query.clauses.get("select", ())[1:]
    while tokens:
        word = tokens[0].word
        if word == "DISTINCT" and word_at(tokens, 1) == "ON" and word_at(tokens, 2) == "(":
            end = closing(tokens, 2)
            query.distinct_on, tokens = split(tokens[3:end]), tokens[end:]
        elif word in engine.distinct_words:
            query.distinct = True
        elif word != "ALL" and not word.startswith(engine.hint_prefixes):
            break
        tokens = tokens[1:]
    if query.compound:
        query.distinct, query.distinct_on = False, []
    if engine.trailing_comma and word_at(tokens, len(tokens) - 1) == ",":
        tokens = tokens[:-1]
    query.items = split(tokens) if "select" in query.clauses else []
