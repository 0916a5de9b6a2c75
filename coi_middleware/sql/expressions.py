"""Which expressions give the same value each time, and which read nothing but the row."""

from __future__ import annotations

from collections.abc import Collection

from sqlglot import exp

from coi_middleware.errors import ArgumentError, CoiError
from coi_middleware.sql.dialects import DUCKDB, Dialect, dialect_named
from coi_middleware.sql.functions import AGGREGATES, PURE
from coi_middleware.sql.parse import check_size, parse, tokenize

_VOLATILE = (exp.Rand, exp.Randn, exp.Randstr, exp.Uuid, exp.NextValueFor, exp.TableSample)
_CLOCK = (
    exp.CurrentTimestamp,
    exp.CurrentTime,
    exp.CurrentDatetime,
    exp.Localtime,
    exp.Localtimestamp,
    exp.UtcTimestamp,
)
_CLOCK_NAMES = frozenset({"now", "sysdate", "statement_timestamp", "transaction_timestamp"})
# With no time among their arguments, these read the clock.
_DEFAULT_TO_NOW = frozenset({"date", "datetime", "julianday", "time", "unix_timestamp", "unixepoch"})
_READS_MORE = (exp.Query, exp.Table, exp.AggFunc, exp.Window, exp.Star, exp.Columns, exp.Placeholder)
_READS_OUTSIDE = (
    exp.ReadCSV,
    exp.ReadParquet,
    exp.Parameter,
    exp.SessionParameter,
    exp.CurrentUser,
    exp.CurrentDatabase,
)
MULTIPLIES_ROWS = (exp.Explode, exp.Unnest, exp.GenerateSeries, exp.UDTF)


def is_aggregate(node: exp.Expr) -> bool:
    return isinstance(node, exp.AggFunc) or (
        isinstance(node, exp.Anonymous) and node.name.lower() in AGGREGATES
    )


def reads_clock(node: exp.Expr) -> bool:
    if isinstance(node, exp.Anonymous):
        name = node.name.lower()
        return name in _CLOCK_NAMES or (name in _DEFAULT_TO_NOW and not node.expressions)
    return isinstance(node, _CLOCK) or (isinstance(node, exp.Literal) and node.name.lower() == "now")


def why_unrepeatable(node: exp.Expr, dialect: Dialect, pure: Collection[str] = ()) -> str | None:
    """Why running this one node again might write, or give other rows. `pure` are the user's functions."""
    if isinstance(node, exp.Anonymous):
        name = node.name.lower()
        in_schema = isinstance(node.parent, exp.Dot) and node.arg_key == "expression"
        built_in = name in PURE.get(dialect.name, ()) or name in _CLOCK_NAMES
        is_virtual_table = dialect.virtual_tables and isinstance(node.parent, exp.Table)
        if name in pure or is_virtual_table or (built_in and not in_schema):
            return None
        return (
            f"{node.name}() may write or vary between calls (if it does neither, list it in pure_functions)"
        )
    # In Snowflake, and in MariaDB's Oracle mode, `sequence.nextval` reads like a column.
    if isinstance(node, _VOLATILE) or (isinstance(node, exp.Column) and node.name.lower() == "nextval"):
        return "a random or generated value differs each time"
    if isinstance(node, exp.DML | exp.Into | exp.Lock):
        return "it writes or locks rows"
    if isinstance(node, exp.PropertyEQ) and isinstance(node.this, exp.Parameter):
        return "it assigns to a variable"
    return None


def check_row_expression(tree: exp.Expr, dialect: Dialect = DUCKDB) -> None:
    """Raise ArgumentError unless the expression reads the row's columns and nothing else."""
    for node in tree.walk():
        if isinstance(node, _READS_MORE + _READS_OUTSIDE + MULTIPLIES_ROWS) or is_aggregate(node):
            raise ArgumentError("only the row's own columns may be read: no subquery, aggregate or parameter")
        if why_unrepeatable(node, dialect):
            name = node.name if isinstance(node, exp.Anonymous) else node.key
            raise ArgumentError(f"{name}() is not known to depend on the row alone")


def row_expression(text: str, dialect: str = "duckdb") -> exp.Expr:
    """Parse one expression over a row's columns, or raise ArgumentError."""
    facts = dialect_named(dialect)
    try:
        check_size(text)
        trees = parse(text, tokenize(text, facts), facts)
    except CoiError as error:
        raise ArgumentError(f"not an SQL expression: {error}") from None
    if len(trees) != 1:
        raise ArgumentError("expected exactly one SQL expression")
    tree = trees[0]
    if not isinstance(tree, exp.Condition | exp.Query | exp.Neg | exp.Interval):
        raise ArgumentError("expected an SQL expression over the row's columns, such as price / 5000")
    check_row_expression(tree, facts)
    return tree
