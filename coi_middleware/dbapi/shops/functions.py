"""The user's own SQL functions. sqlite3's have no types, and DuckDB's need one for the result."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy
from sqlglot import exp

from coi_middleware.errors import ArgumentError, CoiError, StatementError
from coi_middleware.profile import Profile
from coi_middleware.proof.combined.tree import read_tree
from coi_middleware.proof.question.engine import PLAIN, Engine
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.parameters import MARKER, Masked, mask
from coi_middleware.sql.parse import check_size

_ANNOTATED = {"bool": "BOOLEAN", "int": "BIGINT", "float": "DOUBLE", "str": "VARCHAR"}
_CONVERSIONS: dict[str, type] = {"BOOLEAN": bool, "BIGINT": int, "DOUBLE": float}
_OF_TEXT = (exp.Like, exp.ILike, exp.DPipe, exp.Lower, exp.Upper, exp.Length, exp.Trim, exp.RegexpLike)


@dataclass(frozen=True)
class Function:
    name: str
    arguments: int
    """-1 for any number."""
    call: Callable[..., Any]


def read_function(name: str, arguments: int, call: Callable[..., Any]) -> Function:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ArgumentError(f"a function's name is made of letters, digits and underscores, not {name!r}")
    if type(arguments) is not int or arguments == 0 or arguments < -1:
        raise ArgumentError(f"narg is the number of arguments, at least 1, or -1 for any; not {arguments!r}")
    if not callable(call):
        raise ArgumentError(f"func must be callable, not {type(call).__name__}")
    taken = PLAIN.run("SELECT 1 FROM duckdb_functions() WHERE function_name = ?", [name.lower()])[0]
    try:
        is_free = not taken and bool(_calls(mask(f"SELECT {name}(x)", DUCKDB, percent=False)))
    except CoiError:
        is_free = False
    if not is_free:
        raise ArgumentError(f"SQL already has a use for the name {name}; choose another, such as my_{name}")
    return Function(name.lower(), arguments, call)


def engine_for(sql: Any, params: Any, functions: Mapping[str, Function], profile: Profile) -> Engine:
    """An engine for one statement, with those of the functions that it calls."""
    if not isinstance(sql, str) or not any(name in sql.lower() for name in functions):
        return PLAIN
    try:
        check_size(sql)
        masked = mask(sql, DUCKDB, percent=False)
        calls = [node for node in _calls(masked) if node.name.lower() in functions]
        masked.check(params or None)
    except CoiError:
        calls = []  # Reading the statement will give the reason.
    apis = [table.api for table in profile.tables.values() if table.api]
    texts = {name.lower() for api in apis for name, column in api.columns.items() if column.type == "text"}
    found = {}
    for function in {functions[node.name.lower()] for node in calls}:
        own = [node for node in calls if node.name.lower() == function.name]
        if any(function.arguments not in (-1, len(node.expressions)) for node in own):
            count = f"{function.arguments} argument" + "s" * (function.arguments > 1)
            raise StatementError(f"{function.name}() takes {count}")
        is_text = any(_is_used_as_text(node, masked, params, texts) for node in own)
        returns = _annotated_type(function.call) or ("VARCHAR" if is_text else "DOUBLE")
        found[function.name] = (_remembering(function, returns), returns)
    return Engine(found) if found else PLAIN


def _calls(masked: Masked) -> list[exp.Anonymous]:
    return list(read_tree(masked).find_all(exp.Anonymous))


def _annotated_type(call: Callable[..., Any]) -> str | None:
    try:
        annotation = inspect.signature(call).return_annotation
    except (TypeError, ValueError):
        return None
    written = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    words = set(re.findall(r"\w+", written)) - {"None", "Optional", "typing"}
    return _ANNOTATED.get(words.pop()) if len(words) == 1 else None


def _is_used_as_text(node: exp.Expr, masked: Masked, params: Any, texts: set[str]) -> bool:
    """`texts` are the names of the columns that hold text."""
    while isinstance(node.parent, exp.Paren):
        node = node.parent
    if not isinstance(node.parent, exp.Predicate):
        return isinstance(node.parent, _OF_TEXT)
    for other in node.parent.iter_expressions():
        if isinstance(other, exp.Column) and other.name.lower() in texts:
            return True
        is_parameter = isinstance(other, exp.Column) and MARKER.fullmatch(other.name)
        if other.is_string or (is_parameter and isinstance(masked.value(other.name, params), str)):
            return True
    return isinstance(node.parent, _OF_TEXT)


def _remembering(function: Function, returns: str) -> Callable[..., Any]:
    """A row is evaluated several times. A proof needs one result for it, and the function may be slow."""
    results: dict[str, Any] = {}

    def call(*arguments: Any) -> Any:
        key = repr(arguments)
        if key not in results:
            try:
                result = function.call(*arguments)
            except Exception as error:
                raise StatementError(f"{function.name}() raised {type(error).__name__}: {error}") from error
            results[key] = _converted(result, function.name, returns)
        return results[key]

    return call


def _converted(result: Any, name: str, returns: str) -> Any:
    if result is None or (returns == "VARCHAR" and isinstance(result, str)):
        return result
    if returns != "VARCHAR" and isinstance(result, Real | Decimal | numpy.bool_):
        return _CONVERSIONS[returns](result)
    raise StatementError(
        f"{name}() returned {type(result).__name__} where {returns} was expected; let it return a bool, "
        "a number, text or None, and annotate which, as in -> str"
    )
