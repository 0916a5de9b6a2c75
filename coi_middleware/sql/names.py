"""Names as an engine compares them, and the names that it gives to selected items with no alias."""

from __future__ import annotations

import string
from collections.abc import Container

from sqlglot import exp
from sqlglot.tokenizer_core import Token, TokenType

from coi_middleware.sql.dialects import Dialect

_LOWER_ASCII = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
# PostgreSQL names each of these after what is inside it, if that has a name.
_NAMED_AFTER_OPERAND = (
    exp.Paren,
    exp.Cast,
    exp.Collate,
    exp.Bracket,
    exp.Window,
    exp.Filter,
    exp.WithinGroup,
)
# Names that PostgreSQL gives although the item's text does not hold them as a function's or a type's.
_UNWRITTEN = """
    array bit bool bpchar btrim case current_catalog current_date current_role current_schema current_time
    current_timestamp current_user exists float4 float8 int2 int4 int8 interval is_normalized localtime
    localtimestamp ltrim numeric overlaps pg_collation_for row rtrim session_user time timestamp timestamptz
    timetz timezone user varbit varchar
"""
_NOT_NAMED_AS_WRITTEN = frozenset({"trim", "treat", "collation"})
_BEFORE_A_TYPE = (TokenType.DCOLON, TokenType.ALIAS)


class _AnyName:
    def __contains__(self, name: object) -> bool:
        return True


def fold(name: exp.Expr, dialect: Dialect) -> str:
    """An identifier in the form in which the engine compares it."""
    return fold_text(name.name, dialect, quoted=bool(name.args.get("quoted")))


def fold_text(text: str, dialect: Dialect, *, quoted: bool) -> str:
    naming = dialect.naming
    if naming.longest:
        text = text.encode(errors="replace")[: naming.longest].decode(errors="ignore")
    if naming.unaliased == "text":  # MariaDB drops the space that a column's name begins with.
        text = text.lstrip()
    if quoted and dialect.exact_quoted_names:
        return text
    if naming.folds == "upper":
        return text.upper()
    if naming.folds == "ascii" or text.isascii():
        return text.translate(_LOWER_ASCII)
    return "".join(map(_lower_letter, text))


def _lower_letter(letter: str) -> str:
    """Only plain pairs of Latin, Greek and Cyrillic letters, on which every version of Unicode agrees."""
    lower = letter.lower()
    if letter < "\u0460" and len(lower) == 1 and lower.upper() == letter:
        return lower
    return letter


def implicit_name(node: exp.Expr, tokens: list[Token], dialect: Dialect) -> str | None:
    """The name of an item with no alias, where it is certain."""
    if dialect.naming.unaliased == "derived":
        return _derived_name(node, tokens, dialect)
    if dialect.naming.unaliased == "text" and node.unnest().is_string:
        return fold_text(node.unnest().name, dialect, quoted=True)
    if isinstance(node, exp.Column) and not node.is_star:
        return fold(node.this, dialect)
    return None


def _naming_node(node: exp.Expr) -> exp.Expr:
    """The part of an item that PostgreSQL looks at for a name."""
    while True:
        if isinstance(node, exp.Case) and node.args.get("default"):
            node = node.args["default"]
        elif isinstance(node, (*_NAMED_AFTER_OPERAND, exp.Subquery, exp.SetOperation)):
            node = node.this
        elif isinstance(node, exp.Select) and node.expressions:
            node = node.expressions[0]
        else:
            return node


def _derived_name(item: exp.Expr, tokens: list[Token], dialect: Dialect) -> str | None:
    """PostgreSQL names `price::text` and `(sale).price` price, and `count(*)` count."""
    node = _naming_node(item)
    if node.is_star:
        return None
    if isinstance(node, exp.Alias):
        return fold(node.args["alias"], dialect)
    if isinstance(node, exp.Column):
        return fold(node.this, dialect)
    if isinstance(node, exp.Dot) and isinstance(node.expression, exp.Identifier):
        return fold(node.expression, dialect)
    begins_with_call = len(tokens) > 2 and tokens[1].token_type is TokenType.L_PAREN
    if begins_with_call and isinstance(node, exp.Func) and not isinstance(node, exp.Binary):
        name = _folded_token(tokens[0], dialect)
        if name.isidentifier() and name not in ("case", "cast", *_NOT_NAMED_AS_WRITTEN):
            return name
    return None


def possible_names(item: exp.Expr, tokens: list[Token], dialect: Dialect) -> Container[str]:
    """Every name that the engine might give to an item whose name is not certain."""
    if dialect.naming.unaliased != "derived" or isinstance(item, exp.Star | exp.Column):
        return ()
    if _naming_node(item).is_star:
        return _AnyName()  # A subquery that selects *.
    if isinstance(item.unnest(), exp.Add | exp.Sub | exp.Mul | exp.Div | exp.Neg | exp.DPipe):
        return ()
    names = set(_UNWRITTEN.split())
    in_type = False
    for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None], strict=False):
        after_dot = before is not None and before.token_type is TokenType.DOT
        if token.token_type is not TokenType.DOT and not after_dot:
            in_type = before is not None and before.token_type in _BEFORE_A_TYPE
        # A word before a bracket is a function, and one before a string is that literal's type.
        if in_type or (after and after.token_type in (TokenType.L_PAREN, TokenType.STRING)):
            names.add(_folded_token(token, dialect))
    return frozenset(names)


def _folded_token(token: Token, dialect: Dialect) -> str:
    return fold_text(token.text, dialect, quoted=token.token_type is TokenType.IDENTIFIER)
