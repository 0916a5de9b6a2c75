"""The columns that a piece of SQL takes for text."""

from __future__ import annotations

import re

from sqlglot import exp

_OF_TEXT = (
    exp.Like,
    exp.ILike,
    exp.Glob,
    exp.SimilarTo,
    exp.RegexpLike,
    exp.RegexpFullMatch,
    exp.RegexpExtract,
    exp.RegexpReplace,
    exp.Replace,
    exp.Translate,
    exp.Substring,
    exp.Split,
    exp.SplitPart,
    exp.Trim,
    exp.Left,
    exp.Right,
    exp.Lower,
    exp.Upper,
    exp.Length,
    exp.Contains,
    exp.StartsWith,
    exp.EndsWith,
    exp.StrPosition,
    exp.StrToTime,
    exp.Concat,
    exp.DPipe,
)
_COMPARING = (exp.Predicate, exp.Nullif, exp.Coalesce)
# DuckDB casts such a literal to the column's type, so it says nothing of that type.
_CASTABLE = re.compile(r"[+-]?\d+(\.\d+)?|\d{4}-\d\d-\d\d([T ][\d:.+Z-]+)?|\d\d:\d\d(:\d\d)?")


def is_taken_for_text(column: exp.Column) -> bool:
    """As `size` is in `size = '5 kg'`, `size LIKE '%kg'` and `CAST(size AS TEXT)`."""
    user = column.parent
    while isinstance(user, exp.Paren):
        user = user.parent
    if isinstance(user, exp.Cast):
        return user.to.is_type(*exp.DataType.TEXT_TYPES)
    if isinstance(user, exp.Case):
        others = [arm.this for arm in user.args["ifs"]]
    elif isinstance(user, _COMPARING) and not isinstance(user, _OF_TEXT):
        others = list(user.iter_expressions())
    else:
        return isinstance(user, _OF_TEXT)
    return any(other.is_string and not _CASTABLE.fullmatch(other.name) for other in others)


def text_columns(tree: exp.Expr) -> set[str]:
    return {column.name for column in tree.find_all(exp.Column) if is_taken_for_text(column)}
