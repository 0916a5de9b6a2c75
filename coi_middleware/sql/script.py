"""Splitting a script into its statements, without losing a character."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from sqlglot.tokenizer_core import TokenType

from coi_middleware.errors import SqlError
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.parse import MAX_CHARACTERS, tokenize

MAX_SCRIPT_BYTES = 64_000_000

_BODIES = ("TRIGGER", "PROCEDURE", "FUNCTION", "EVENT")
_OWN_ENDS = ("IF", "LOOP", "WHILE", "REPEAT")
_BODY = re.compile(rf"\bCREATE\b[^;(']{{0,200}}\b({'|'.join(_BODIES)})\b", re.IGNORECASE)
_COMMENT = r"--\s[^\n]*+|/\*(?:[^*/]++|\*(?!/)|/(?!\*))*+\*/"
_PLAIN_SQL = re.compile(
    r"""(?:[^;'"`$#\[/-]++|(?!\'{3})'[^'\\]*+'|(?!"{3})"[^"\\]*+"|`[^`\\'";]*+`|\[[^\]'";]*+\]"""
    rf"|{_COMMENT}|-(?!-)|/(?![*/]))*+"
)
_BLANK = re.compile(rf"(?:[\s;]++|{_COMMENT})*+")


@dataclass(frozen=True)
class Piece:
    text: str
    """One statement with what leads up to it and its semicolon, or else trailing space and comments."""
    line: int
    column: int
    """Where the text begins in the script."""

    def locate(self, error: SqlError) -> SqlError:
        """An error in this piece, at its place in the script."""
        column = error.column + (self.column - 1 if error.line == 1 else 0)
        return SqlError(error.problem, self.line + error.line - 1, column)


def split_script(script: str, dialect: Dialect) -> Iterator[Piece]:
    """The pieces, which joined together are the script."""
    start, line, column = 0, 1, 1
    while start < len(script):
        text = script[start : _statement_end(script, start, dialect)]
        yield Piece(text, line, column)
        start += len(text)
        line += text.count("\n")
        column = len(text) - text.rfind("\n") if "\n" in text else column + len(text)


def _statement_end(script: str, start: int, dialect: Dialect) -> int:
    """Try the text up to each semicolon, so that a script's tokens are never all in memory."""
    end, limit = start, start + MAX_CHARACTERS
    while end < min(len(script), limit):
        # Reaching further each time keeps a statement that quotes many semicolons from taking square time.
        reach = script.find(";", end + (end - start), limit) + 1 or script.rfind(";", end, limit) + 1
        if not reach:
            break
        if length := _first_statement(script[start:reach], dialect):
            return start + length
        end = reach
    return len(script) if len(script) <= limit else _oversized_end(script, start)


def _oversized_end(script: str, start: int) -> int:
    """The end of a statement that is past the limit, found without tokens, which would take minutes.

    Only the syntax that all dialects share is followed. At any other, the rest of the script is taken to
    be this statement, since a wrong split could have part of a string rewritten.
    """
    last = script.rfind(";", start, len(script.rstrip()) - 1)
    if last < 0 or _BODY.search(script, start, start + MAX_CHARACTERS):
        return len(script)
    plain = _PLAIN_SQL.match(script, start)
    assert plain  # the pattern matches empty text
    return plain.end() + 1 if script.startswith(";", plain.end()) else len(script)


def _first_statement(text: str, dialect: Dialect) -> int | None:
    try:
        tokens = tokenize(text, dialect)
    except SqlError as error:
        # What was cut off in a quote may follow a whole statement.
        lines = text.split("\n")[: error.line]
        whole = "\n".join([*lines[:-1], lines[-1][: error.column - 1]])
        return _first_statement(whole, dialect) if ";" in whole and whole != text else None
    words = [text[token.start : token.end + 1].upper() for token in tokens]
    has_body = words[:1] == ["CREATE"] and any(word in _BODIES for word in words[:8])
    depth = 0
    for index, (token, word) in enumerate(zip(tokens, words, strict=True)):
        if token.token_type is TokenType.SEMICOLON and depth <= 0:
            return token.end + 1
        if has_body and word in ("BEGIN", "CASE") and words[index - 1] != "END":
            depth += 1
        elif has_body and word == "END" and "".join(words[index + 1 : index + 2]) not in _OWN_ENDS:
            depth -= 1
    return None


def is_blank(text: str, dialect: Dialect) -> bool:
    """Whether the text holds nothing but space, comments and semicolons."""
    if text.lstrip()[:1].isalpha():
        return False
    if len(text) > MAX_CHARACTERS:
        return bool(_BLANK.fullmatch(text))
    try:
        return all(token.token_type is TokenType.SEMICOLON for token in tokenize(text, dialect))
    except SqlError:
        return False
