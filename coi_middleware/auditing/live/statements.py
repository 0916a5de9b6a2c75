"""The statements of a live audit, with the columns added that it needs of each row."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coi_middleware.auditing.report.links import link_among, title_among
from coi_middleware.errors import ArgumentError
from coi_middleware.files.options import texts
from coi_middleware.files.text import read_text
from coi_middleware.profile import Api, Profile
from coi_middleware.profile.lookup import table_entry
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.expressions import reads_clock, row_expression
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import identifier, name_in
from coi_middleware.sql.parse import Declined
from coi_middleware.sql.script import MAX_SCRIPT_BYTES, is_blank, split_script


@dataclass(frozen=True)
class Question:
    """What is asked of every statement."""

    by: str
    is_sorted: bool = True
    """False for the default page."""
    title: str | None = None
    link: str | None = None


@dataclass(frozen=True)
class Asked:
    statement: str
    """As the user wrote it."""
    sql: str
    """As it is sent. After the user's columns come the row's id, its group, its sort keys, and any labels."""
    keys: Sequence[SortKey]
    id_name: str | None
    """The table's declared key. Without one, a row's id is NULL."""
    need: int | None
    """How many rows from the top are audited."""
    by: str
    is_sorted: bool
    has_labels: bool
    """Whether a title and a link are selected."""
    table: str
    base_url: str
    """What a row's link is relative to."""

    def parts(self, cells: Sequence[Any]) -> tuple[Sequence[Any], Any, Any, tuple[Any, ...]]:
        """A row's own columns, its id, its group and its sort keys."""
        end = len(cells) - 2 * self.has_labels
        own = end - len(self.keys) - 2
        return cells[:own], cells[own], cells[own + 1], tuple(cells[own + 2 : end])

    def title_and_link(self, cells: Sequence[Any]) -> Sequence[Any]:
        return cells[-2:] if self.has_labels else (None, None)


def list_statements(given: str | os.PathLike[str] | Sequence[str], dialect: Dialect) -> list[str]:
    """Each statement once, since a repeat is no further evidence."""
    if isinstance(given, os.PathLike):
        given = read_text(Path(given), limit=MAX_SCRIPT_BYTES)
    # Where lines end in CR alone, a comment would hide the statements after it from some engines.
    scripts = [text if "\n" in text else text.replace("\r", "\n") for text in texts("statements", given)]
    pieces = [piece.text for script in scripts for piece in split_script(script, dialect)]
    statements = [text.strip().removesuffix(";").rstrip() for text in pieces if not is_blank(text, dialect)]
    if not statements:
        raise ArgumentError("there is no statement to audit")
    return list(dict.fromkeys(statements))


def split_name(by: str) -> tuple[str, str]:
    """The expression and what the report calls it, as in `split_part(title, ' ', 1) AS brand`."""
    named = (
        re.fullmatch(r"(.+)\sAS\s+(\w+)\s*", by, re.IGNORECASE | re.DOTALL) if isinstance(by, str) else None
    )
    return (named[1].strip(), named[2]) if named else (by, by)


def check_question(question: Question, dialect: Dialect) -> None:
    for name, role in (("by", "the groups"), ("title", "the titles"), ("link", "the links")):
        expression = getattr(question, name)
        if expression is None and name != "by":
            continue
        if not isinstance(expression, str):
            raise ArgumentError(f"{name} takes one column or expression, not {expression!r}")
        try:
            row_expression(expression, dialect.name)
        except ArgumentError as error:
            raise ArgumentError(f"cannot use {expression!r} for {role}: {error}") from None


def widen(statement: str, question: Question, dialect: Dialect, profile: Profile) -> Asked:
    """Raises ArgumentError, SqlError or LimitError for what is not a ranked list of rows."""
    try:
        intent = read_intent(statement, dialect, pure=profile.source.pure_functions)
        _check(intent)
        offset, limit = intent.window(None)
    except Declined as declined:
        raise ArgumentError(f"it cannot be audited, since {declined}") from None
    table = table_entry(intent, profile)
    id_name = table.key if table else None
    api = table.api if table else None
    labels = _labels(question, api, dialect)
    added = [
        f"{name_in(id_name, intent.select, dialect) if id_name else 'NULL'} AS audit_id",
        f"{bracketed(question.by)} AS audit_group",
        *(f"{key.sql} AS audit_key_{number}" for number, key in enumerate(intent.keys, 1)),
        *labels,
    ]
    clauses = intent.clauses
    text = clauses.text
    paging = text[clauses.paging_start : clauses.end]
    if offset:  # A row that is missing from a later page may be on an earlier one.
        paging = f"LIMIT {offset + limit}" if limit else ""
    sql = f"{text[: clauses.items_end]}, {', '.join(added)} {text[clauses.items_end : clauses.paging_start]}"
    return Asked(
        statement,
        (sql + paging).rstrip(),
        intent.keys,
        id_name,
        need=limit and offset + limit,
        by=question.by,
        is_sorted=question.is_sorted,
        has_labels=bool(labels),
        table=intent.table.name.lower() if intent.table else "",
        base_url=api.url if api else "",
    )


def bracketed(expression: str) -> str:
    """The line break ends any comment in the user's expression."""
    return f"({expression}\n)" if "--" in expression or "#" in expression else f"({expression})"


def _labels(question: Question, api: Api | None, dialect: Dialect) -> list[str]:
    """A shop's rows bring all their columns, so its title and link cost nothing and need not be selected."""
    columns = api.columns if api else {}
    names = [name for name, column in columns.items() if column.type == "text" and column.is_in_rows]

    def selected(given: str | None, guessed: str | None) -> str:
        if given:
            return bracketed(given)
        return identifier(guessed, dialect) if guessed else "NULL"

    title, link = selected(question.title, title_among(names)), selected(question.link, link_among(names))
    return [] if title == link == "NULL" else [f"{title} AS audit_title", f"{link} AS audit_link"]


def _check(intent: Intent) -> None:
    if intent.masked.placeholders:
        raise Declined("it has parameters: write their values in it")
    if intent.grouped or intent.distinct:
        raise Declined("its rows are groups, and not results that a source could promote")
    if any(reads_clock(node) for key in intent.keys for node in key.node.walk()):
        raise Declined("its order reads the clock, and so differs from one request to the next")
