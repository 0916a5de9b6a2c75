"""What pydantic and the TOML parser object to, restated as the key and its mend."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_TAGS = ("(number)", "(expression)", "(values)", "(range)", "(text)", "(table)")
_MAY_HOLD_SECRETS = frozenset({"url", "params", "headers", "oauth"})
_MENDS = {
    "missing": "this key is required; add it",
    "int_type": "expected a whole number, without quotes",
    "float_type": "expected a number, without quotes",
    "bool_type": "expected true or false, without quotes",
    "string_type": "expected text in quotes",
    "path_type": "expected a file name in quotes",
    "list_type": "expected a list: [a, b] for values, or [[double brackets]] in a rule's header",
    "model_type": "expected a section of keys",
    "dict_type": "expected a section of keys",
    "too_short": "list at least one value",
    "string_too_short": "expected a name; fill it in, or delete the key",
    "string_pattern_mismatch": "expected the name of a DuckDB collation, such as nocase or en_us",
}
# The first pattern that the faulty line holds gives the mend.
_SYNTAX_MENDS = (
    (r"""^[^"']*[‘’“”]""", "use straight quotes, not curly ones"),
    (r"[^\S \t]|[\u200b\ufeff]", "replace the invisible or non-breaking character with a plain space"),
    (r'=\s*"[^"]*\\', "put text that holds a backslash in single quotes"),
    (r"=\s*[+-]?\d+,\d", "write numbers with a decimal point, and no thousands separator"),
    (r"=\s*(True|TRUE|False|FALSE)\b", "write true and false in lower case"),
    (r"=\s*(#.*)?$", "give the key a value, or delete it"),
    (r"=\s*(?!true\b|false\b)[^\W\d]", "put text in quotes"),
    (r"^\s*```", "delete the Markdown fence"),
    (r"^\s*(;|//|--)", "start a comment with #"),
    (r"^\s*[\w-]+\s*:", "write key = value"),
)


def invalid_value(detail: ErrorDetails) -> str:
    key, kind = "", detail["type"]
    for before, part in zip((None, *detail["loc"]), detail["loc"], strict=False):
        if isinstance(part, int):
            key += f"[{part + 1}]"
            if before == "(values)":  # pydantic goes on to list each type that the item is not
                return f"{key[1:]}: expected a number, text, date, true or false"
        elif part not in _TAGS:
            key += f".{part}"
    message = _MENDS.get(kind) or detail["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if kind == "list_type" and detail["loc"][-1] == "(values)":
        message = "expected a list of values, or a range such as { min = 1, max = 5 }"
    if kind == "too_short" and detail["loc"][-1] == "columns":
        message = "declare at least one column"
    may_be_secret = "api" in detail["loc"] and not _MAY_HOLD_SECRETS.isdisjoint(detail["loc"])
    if kind not in ("missing", "value_error") and _is_brief(detail["input"]) and not may_be_secret:
        message += f" (found {detail['input']!r})"
    return f"{key[1:]}: {message}" if key else message


def _is_brief(value: object) -> bool:
    if isinstance(value, int):
        return abs(value) < 10**40
    return isinstance(value, float) or (isinstance(value, str) and len(value) <= 40)


def invalid_syntax(text: str, complaint: str) -> str:
    """Only the line's key is repeated: a file named by mistake could hold a password."""
    place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)$", complaint)
    lines = text.rstrip().split("\n")
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line = lines[number - 1][:1000]
    problem = complaint[: place.start()] if place else complaint
    mend = next((mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, line)), None)
    if problem.startswith("Cannot"):
        mend = "it is given twice; keep one"
    key = re.match(r"\s*([\w.-]{1,60})\s*=", line)
    return (
        f"line {number}{f', column {place[2]}' if place and place[2] else ''}: {f'{key[1]}: ' if key else ''}"
        f"not valid TOML ({problem}): {mend or 'check the quotes and brackets here and just above'}"
    )
