"""Where the clauses of the outermost SELECT lie in its text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.facts import Paging
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import CLOSERS, OPENERS, Declined, error_at

_AFTER_WHERE = {
    TokenType.GROUP_BY: "group",
    TokenType.HAVING: "having",
    TokenType.WINDOW: "windows",
    TokenType.QUALIFY: "qualify",
    TokenType.ORDER_BY: "order",
}
_PAGING = frozenset({TokenType.LIMIT, TokenType.OFFSET, TokenType.FETCH})
_NAME_FOLLOWS = frozenset({TokenType.DOT, TokenType.ALIAS})
_MODIFIERS = frozenset({TokenType.DISTINCT, TokenType.ALL, TokenType.HINT})
_MARKER = MARKER.pattern.replace("(", "(?:")
_FETCH = "(?P<fetch>FETCH) (FIRST|NEXT) (<limit> )?ROWS? ONLY "
_COMMON_FORMS = ("(LIMIT <limit> (OFFSET <offset> )?)?",)
_STANDARD_FORMS = (
    "(LIMIT <limit> )?(OFFSET <offset> (ROWS? )?)?",
    "OFFSET <offset> (ROWS? )?LIMIT <limit> ",
    f"(OFFSET <offset> (ROWS? )?)?{_FETCH}",
    f"{_FETCH}OFFSET <offset> (ROWS? )?",
)
# A follow-up has its own LIMIT, so a form that the engine would refuse must be passed on for it to do so.
_PAGING_FORMS = {
    "standard": _STANDARD_FORMS,
    "comma": (*_COMMON_FORMS, "LIMIT <offset> , <limit> "),
    "comma_or_fetch": (*_COMMON_FORMS, "LIMIT <offset> , <limit> ", f"(OFFSET <offset> ROWS? )?({_FETCH})?"),
}

Span = tuple[int, int]


@dataclass(frozen=True)
class Clauses:
    """Offsets into the masked text of a statement; a span's end is exclusive."""

    text: str
    items: list[list[Token]]
    """The tokens of each selected item."""
    items_end: int
    """Where more items can be put: just before FROM."""
    where: Span | None
    """The condition, without its keyword."""
    where_end: int
    """Where a WHERE clause ends, or would stand."""
    having: Span | None
    having_end: int
    terms: list[list[Token]]
    """The tokens of each ORDER BY term."""
    order_start: int
    """The start of the words ORDER BY, or of where they would stand."""
    paging_start: int
    end: int
    """The end of the last token, before any semicolon."""
    limit: str | None
    offset: str | None
    """Each is an integer or a parameter's marker, as text."""

    def slice(self, tokens: list[Token]) -> str:
        return self.text[tokens[0].start : tokens[-1].end + 1]


def find_clauses(text: str, tokens: list[Token], select: exp.Select, dialect: Dialect) -> Clauses:
    """Locate the clauses by their tokens. The tree says which there are, and checks the result."""
    tokens = [token for token in tokens if token.token_type is not TokenType.SEMICOLON]
    top = _top_level(tokens)
    kinds = [token.token_type for token in tokens]

    def first(wanted: frozenset[TokenType] | set[TokenType], after: int) -> int:
        keywords = (i for i in top if i > after and kinds[i] in wanted)
        return next((i for i in keywords if _is_keyword(kinds, i)), len(tokens))

    def start(index: int) -> int:
        return tokens[index].start if index < len(tokens) else tokens[-1].end + 1

    head = first({TokenType.SELECT}, -1)
    source = first({TokenType.FROM}, head)
    if source == len(tokens):
        raise Declined("it is not of the form SELECT ... FROM")
    later = {kind for kind, name in _AFTER_WHERE.items() if select.args.get(name)}
    order = first({TokenType.ORDER_BY}, source)
    paging = first(_PAGING, order + 1 if order < len(tokens) else source + 1)
    where, rest = first({TokenType.WHERE}, source), min(first(later, source), paging)
    having = first({TokenType.HAVING}, source)
    tail = min(first(later - {TokenType.GROUP_BY, TokenType.HAVING}, source), paging)
    hints = {hint.name.upper() for hint in select.args.get("operation_modifiers") or ()}
    head, top_count = _skip_modifiers(tokens, head + 1, hints)
    items = _split(tokens, top, head, source)
    terms = _split(tokens, top, order + 1, paging) if order < paging else []
    if items and not items[-1]:
        items.pop()  # DuckDB allows a comma after the last item.
    _check(text, select, items, terms, start(paging))
    limit, offset = _paging(text, tokens[paging:], dialect)
    return Clauses(
        text=text,
        items=items,
        items_end=start(source - (kinds[source - 1] is TokenType.COMMA)),
        where=(start(where + 1), tokens[rest - 1].end + 1) if where < rest else None,
        where_end=tokens[rest - 1].end + 1,
        having=(start(having + 1), tokens[tail - 1].end + 1) if having < tail else None,
        having_end=tokens[tail - 1].end + 1,
        terms=terms,
        order_start=start(min(order, paging)),
        paging_start=start(paging),
        end=start(len(tokens)),
        limit=top_count or limit,
        offset=offset,
    )


def _top_level(tokens: list[Token]) -> list[int]:
    """The indices of the tokens outside every bracket and CASE."""
    top: list[int] = []
    open_kinds: list[TokenType] = []
    for index, token in enumerate(tokens):
        kind = token.token_type
        if (
            index
            and tokens[index - 1].token_type is TokenType.DOT
            and kind in (TokenType.CASE, TokenType.END)
        ):
            continue
        if kind in OPENERS:
            open_kinds.append(kind)
        elif not open_kinds:
            top.append(index)
        # END is also a common name for a column.
        elif kind in CLOSERS and (kind is not TokenType.END or open_kinds[-1] is TokenType.CASE):
            open_kinds.pop()
    return top


def _is_keyword(kinds: list[TokenType], index: int) -> bool:
    if index and kinds[index - 1] in _NAME_FOLLOWS:
        return False
    compares = index > 1 and kinds[index - 2] in (TokenType.IS, TokenType.NOT)
    return not (compares and kinds[index - 1] is TokenType.DISTINCT)


def _skip_modifiers(tokens: list[Token], index: int, hints: set[str]) -> tuple[int, str | None]:
    """The index of the first selected item, and the count after TOP."""
    while tokens[index].token_type in _MODIFIERS or tokens[index].text.upper() in hints:
        index += 1
    if tokens[index].token_type is not TokenType.TOP:
        return index, None
    bracketed = tokens[index + 1].token_type is TokenType.L_PAREN
    count, index = tokens[index + 1 + bracketed].text, index + 2 + 2 * bracketed
    plain = re.fullmatch(rf"\d+|{_MARKER}", count) and (not bracketed or tokens[index - 1].text == ")")
    if not plain or tokens[index].text.upper() in ("PERCENT", "WITH"):
        raise Declined("its TOP is not a plain count of rows")
    return index, count


def _split(tokens: list[Token], top: list[int], start: int, end: int) -> list[list[Token]]:
    commas = [i for i in top if start <= i < end and tokens[i].token_type is TokenType.COMMA]
    return [tokens[a + 1 : b] for a, b in zip([start - 1, *commas], [*commas, end], strict=True)]


def _check(
    text: str, select: exp.Select, items: list[list[Token]], terms: list[list[Token]], end: int
) -> None:
    if not all(terms):
        raise error_at(text, end, "a sort key is missing from ORDER BY")
    order = select.args.get("order")
    counts_agree = len(items) == len(select.expressions) and len(terms) == len(
        order.expressions if order else ()
    )
    if not counts_agree or not all(items):
        raise Declined("its clauses could not be told apart")


@cache
def _paging_forms(paging: Paging) -> list[re.Pattern[str]]:
    offset = rf"\d+|{_MARKER}"
    if paging.expressions:
        offset += r"|-\d+"
    limit = offset
    if paging.syntax == "standard":
        offset += "|NULL"
        limit += "|NULL|(?<=LIMIT )ALL"
    return [
        re.compile(
            form.replace("<limit>", f"(?P<limit>{limit})").replace("<offset>", f"(?P<offset>{offset})"), re.I
        )
        for form in _PAGING_FORMS[paging.syntax]
    ]


def _paging(text: str, tokens: list[Token], dialect: Dialect) -> tuple[str | None, str | None]:
    brackets = (TokenType.L_PAREN, TokenType.R_PAREN) if dialect.paging.expressions else ()
    words = "".join(f"{text[t.start : t.end + 1]} " for t in tokens if t.token_type not in brackets)
    if dialect.untyped_literals:  # SQLAlchemy casts its parameters for psycopg.
        words = re.sub(r":: (INT|INTEGER|BIGINT|INT4|INT8) ", "", words, flags=re.I)
        words = re.sub(r"CAST (\S+ )AS (INT|INTEGER|BIGINT) ", r"\1", words, flags=re.I)
    for form in _paging_forms(dialect.paging):
        if found := form.fullmatch(words.replace("- ", "-")):
            limit = found["limit"] or ("1" if found.groupdict().get("fetch") else None)
            return limit, found["offset"]
    raise Declined("its LIMIT is not a plain count of rows (a percentage, WITH TIES or an expression)")
