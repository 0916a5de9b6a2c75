"""The profile's fields. Their docstrings become the descriptions in grammars/profile.schema.json."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, datetime, time
from math import isfinite
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    StrictBool,
    Tag,
    model_validator,
)

from coi_middleware.errors import suggest
from coi_middleware.profile.api import Api
from coi_middleware.profile.rules import canonical, checked_rule, without_table
from coi_middleware.profile.section import LARGEST, Count, Name, Number, Section, distinct_columns, lower
from coi_middleware.sql.ranges import flat_sum


def _plain_value(value: Any) -> Any:
    """One error, where pydantic would give one for each type that the value is not."""
    if isinstance(value, list | dict | time | datetime) or (isinstance(value, float) and not isfinite(value)):
        raise ValueError("expected a number, text, date, true or false")
    return value


def _one_kind(values: list[Any]) -> list[Any]:
    if len({float if type(value) is int else type(value) for value in values}) > 1:
        raise ValueError("the values are of more than one type; quote all of them or none")
    return list(dict.fromkeys(values))


def _file_name(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not value.strip():
        raise ValueError("expected a file name; fill it in, or delete the key")
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError(f"{value!r} holds a control character; put a name with backslashes in single quotes")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", value):  # not repeated, since it may hold a password
        raise ValueError("this is a URL, and only local files are read; download it, or use `coi catalog`")
    return value


def _version(value: Any) -> Any:
    if type(value) is not int:  # true and 1.0 would pass for 1
        raise ValueError("write version = 1")
    return value


Expression = Annotated[str, AfterValidator(checked_rule)]
_Item = TypeVar("_Item")
# A list stops at its first fault: pydantic's record of each of a million would fill the memory.
Items = Annotated[list[_Item], Field(fail_fast=True)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Boost = Annotated[
    Annotated[Amount, Tag("(number)")] | Annotated[Expression, Tag("(expression)")],
    Discriminator(lambda value: "(expression)" if isinstance(value, str) else "(number)"),
]


class _Section(Section):
    @classmethod
    def _advice(cls, key: str, value: Any) -> str:
        return _mend(key, value, cls)


def _mend(key: str, value: Any, section: type[_Section]) -> str:
    for home, place in (
        (Profile, "at the top of the file"),
        (Source, "under [source]"),
        (Table, "under [tables.<name>]"),
        (Bias, "under [[tables.<name>.bias]]"),
        (Api, "under [tables.<name>.api]"),
    ):
        if key in home.model_fields:
            return f"it belongs {place}"
    mend = suggest(key, section.model_fields)
    if section is Table and isinstance(value, Mapping) and not mend.endswith("?"):
        return f'put a table\'s name in quotes if it has a dot, as [tables."schema.{key}"], or {mend}'
    return mend


class Source(_Section):
    """How the source behaves, and how hard to try."""

    page_size: Count | None = None
    """The most rows that one statement returns."""
    max_queries: Count | None = None
    """The most statements sent for one of the user's. By default, 40 for each page of the answer."""
    trust_filters: StrictBool = False
    """Accepted and not needed: a row that fails WHERE is seen and dropped, and spoils no proof."""
    require_complete_pages: StrictBool = False
    """True: only a proof by complete pages counts, and none that assumes a bound on the bias."""
    unit: Annotated[Literal["share", "ranks"], BeforeValidator(lower)] = "share"
    """What boosts are measured in: shares of the list, or rank positions."""
    strict: StrictBool = False
    """True: an answer that is not proved exact raises, where it would have warned."""
    require_protection: StrictBool = False
    """True: a ranked statement that would be passed on unprotected raises."""
    counter_order: StrictBool = False
    """True: unwanted rows may be ordered by rising boost. For sources that take an order at face value."""
    offset_shifts: StrictBool = False
    """True: a known shift of a sort value is cancelled in the statement. For the same sources."""
    pure_functions: Items[Annotated[str, BeforeValidator(lower)]] = []
    """The source's own SQL functions that neither write nor vary between calls."""
    leaky_filters: StrictBool = False
    """True: rows with a positive boost are listed even if they fail WHERE."""
    withhold_past: Annotated[Number, Field(gt=0)] | None = None
    """Rows that the source scores past this position, in `unit`, are never returned."""
    pinned_slots: Items[Count] = []
    """Positions on the page, from 1, that hold the most promoted rows whatever the order."""
    ignores_order: StrictBool = False
    """True: ORDER BY has no effect."""
    quota: Count | None = None
    """The most SELECT statements that one connection may send."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.trust_filters and self.leaky_filters:
            raise ValueError("trust_filters and leaky_filters contradict each other; keep one")
        if self.page_size and any(slot > self.page_size for slot in self.pinned_slots):
            raise ValueError(f"pinned_slots must lie within the page, from 1 to {self.page_size}")
        return self


class Range(_Section):
    """The numbers from min to max."""

    min: Number
    """The least value."""
    max: Number
    """The greatest value."""
    step: Annotated[Number, Field(gt=0)] | None = None
    """By default 1 if both ends are whole numbers, and otherwise a thousandth of the range."""

    @model_validator(mode="after")
    def _ascending(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g}); swap them")
        return self


Values = Annotated[
    Items[Annotated[StrictBool | int | Number | str | date, BeforeValidator(_plain_value)]],
    Field(min_length=1),
    AfterValidator(_one_kind),
]
Domain = Annotated[
    Annotated[Values, Tag("(values)")] | Annotated[Range, Tag("(range)")],
    Discriminator(lambda value: "(range)" if isinstance(value, Mapping | Range) else "(values)"),
]


class Bias(_Section):
    """A rule that promotes rows. The rules of a table add up."""

    when: Expression | None = None
    """A condition on the row, in DuckDB's SQL. Without it, the rule applies to every row."""
    boost: Boost
    """A number, or an expression over the row. Positive promotes."""


class Shift(_Section):
    """The source sorts these rows as if a column held another value."""

    when: Expression
    """A condition on the row, in DuckDB's SQL."""
    column: Name
    """The column that is shifted."""
    by: Amount
    """What the source adds to the column, wherever ORDER BY names it."""


class Buckets(_Section):
    """How to group the values of one sort column when planning."""

    method: Annotated[Literal["equal_width", "equal_count", "top_values", "dyadic"], BeforeValidator(lower)]
    """Equal ranges, equal numbers of rows, the most frequent values apart, or repeated halving."""
    count: Count | None = None
    """How many buckets, or top values; 16 by default. Without it, dyadic refines until time is up."""
    seconds: Annotated[Number, Field(gt=0)] = 1.0
    """The time budget of dyadic refinement."""

    @model_validator(mode="after")
    def _power_of_two(self) -> Self:
        if self.method == "dyadic" and self.count and self.count & (self.count - 1):
            raise ValueError(f"a dyadic count is a power of two, not {self.count}")
        return self


class Table(_Section):
    """What is known of one of the source's tables."""

    data: Annotated[Path, BeforeValidator(_file_name)] | None = None
    """The catalog: a snapshot, a sample or the output of `coi catalog`. Relative to the profile."""
    encoding: Name | None = None
    """The code page of a text data file that is not Unicode."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of a CSV data file, where the file leaves it in doubt."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in a data file, where the file leaves it in doubt."""
    missing: Items[str] = []
    """The values of a data file that stand for none, such as "Sold out"."""
    text: Items[Name] = []
    """The columns of a data file that are text, whatever they look like."""
    sheet: Name | None = None
    """The sheet of an Excel workbook."""
    records: Name | None = None
    """The list that holds the rows of nested JSON, such as data.results."""
    collation: Annotated[str, Field(pattern=r"^[A-Za-z_]+(\.[A-Za-z_]+)*$")] | None = None
    """The DuckDB collation that orders text as the source does, such as nocase or en_us."""
    rows: Count | None = None
    """The table's size, where data is a sample or only domains are declared."""
    key: Name | None = None
    """A column that is unique and never NULL."""
    domains: Annotated[dict[str, Domain], AfterValidator(distinct_columns)] = {}
    """Each column's possible values, where there is no data."""
    buckets: Annotated[dict[str, Buckets], AfterValidator(distinct_columns)] = {}
    """How to group a sort column's values, in place of the planner's own choice."""
    bias: Items[Bias] = []
    """With no rules the bias is unknown, and a rewrite takes its spread to be below 0.5."""
    shift: Items[Shift] = []
    """Rules by which the source changes a sort column's value before it sorts."""
    api: Api | None = None
    """The HTTP search API that serves the table, for `coi.connect_api`."""

    @model_validator(mode="after")
    def _api_has_key(self) -> Self:
        if self.api is None:
            return self
        if self.key is None:
            raise ValueError('a table with an api needs a key that tells its rows apart, such as key = "id"')
        stored = [name for name, column in self.api.columns.items() if column.is_in_rows]
        if self.key.casefold() not in map(str.casefold, stored):
            raise ValueError(f"the key {self.key!r} is not among api.columns: {suggest(self.key, stored)}")
        return self

    def boost_sql(self) -> str:
        """A row's boost, as DuckDB SQL. A rule whose condition or amount is NULL adds nothing."""
        return flat_sum([_rule_sql(rule) for rule in self.bias] or ["CAST(0 AS DOUBLE)"])


def _rule_sql(rule: Bias) -> str:
    if isinstance(rule.boost, str):
        amount = f"COALESCE(CAST({canonical(rule.boost, doubles=True)} AS DOUBLE), 0)"
    else:
        amount = f"{rule.boost:.17e}"
    return f"CASE WHEN {canonical(rule.when)} THEN {amount} ELSE 0 END" if rule.when else amount


def _unqualified(tables: dict[str, Table]) -> dict[str, Table]:
    """Rules run where their table has another name, so `products.brand` is kept as `brand`."""

    def plain(rule: Bias | Shift, name: str) -> Bias | Shift:
        texts = {key: text for key, text in rule if key in ("when", "boost") and isinstance(text, str)}
        changed = {key: new for key, text in texts.items() if (new := without_table(text, name)) != text}
        return rule.model_copy(update=changed) if changed else rule

    found = {}
    for name, table in tables.items():
        rules = {key: [plain(rule, name) for rule in getattr(table, key)] for key in ("bias", "shift")}
        is_same = rules == {"bias": table.bias, "shift": table.shift}
        found[name] = table if is_same else table.model_copy(update=rules)
    return found


class Profile(_Section):
    """A source and its tables."""

    version: Annotated[Literal[1], BeforeValidator(_version)] = 1
    """The version of this format."""
    source: Source = Field(default_factory=Source)
    """The source's page size and behaviour."""
    tables: Annotated[dict[str, Table], AfterValidator(_unqualified)] = {}
    """What is known of each table, by its name or by schema.name."""

    def table(self, name: str, schema: str = "") -> Table | None:
        """The entry for `schema.name` or else for `name`, in any letter case."""
        for wanted in (f"{schema}.{name}", name):
            if wanted in self.tables:
                return self.tables[wanted]
            for known, table in self.tables.items():
                if known.casefold() == wanted.casefold():
                    return table
        return None
