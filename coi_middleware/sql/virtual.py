"""SQLite's virtual tables, to which a condition on a hidden column is an argument and not a test.

`WHERE docs = 'red'` runs a full-text search, and the same words in the select list are false for every row.
"""

from __future__ import annotations

from dataclasses import replace

from sqlglot import exp

from coi_middleware.sql.keys import SortKey

# The hidden columns of the built-in modules, by the start of the table's name. A full-text table can have
# any name, and its hidden column is called after it.
_ARGUMENTS = {
    "json_": ("json", "root"),
    "jsonb_": ("json", "root"),
    "pragma_": ("arg", "schema"),
    "generate_series": ("start", "stop", "step"),
    "dbstat": ("aggregate", "schema"),
}


def takes_arguments(select: exp.Select) -> bool:
    """Whether the text shows that a table of the statement may be steered by its conditions."""
    tables = list(select.find_all(exp.Table))
    hidden = {table.name.lower() for table in tables}
    for table in tables:
        name = (table.name or table.this.name).lower()
        hidden.update(*(columns for start, columns in _ARGUMENTS.items() if name.startswith(start)))
    conditions = [join.args.get("on") for join in select.args.get("joins") or ()]
    for condition in filter(None, [select.args.get("where"), *conditions]):
        for node in condition.walk(prune=lambda inner: isinstance(inner, exp.Query)):
            if isinstance(node, exp.Match) or (isinstance(node, exp.Column) and node.name.lower() in hidden):
                return True
    # `docs('red')` is a search too, and `rank = ...` then chooses its ranking function.
    called = any(isinstance(table.this, exp.Anonymous) for table in tables)
    return called and any(column.name.lower() == "rank" for column in select.find_all(exp.Column))


def as_value(key: SortKey) -> SortKey:
    """`rank = -1.5` would name a ranking function, whereas `+rank = -1.5` compares."""
    node = key.node.unnest()
    if isinstance(node, exp.Column) and node.name.lower() == "rank":
        return replace(key, sql=f"(+{key.sql})")
    return key
