"""How a profile describes a search API. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from coi_middleware.profile.parameters import SLOT, VARIABLE, check_json, leaves, template_of, texts
from coi_middleware.profile.section import Count, Number, Section, distinct_columns, lower

ColumnType = Literal["integer", "float", "decimal", "text", "boolean", "date", "timestamp"]
FILTERS = ("min", "max", "above", "below", "equals", "missing")


def _jmespath(text: str) -> str:
    import jmespath

    try:
        jmespath.compile(text)
    except (jmespath.exceptions.JMESPathError, RecursionError):
        raise ValueError(
            f"{text[:60]!r} is not a JMESPath, such as result.items; put an odd name in double quotes"
        ) from None
    return text


def _parameters(given: Any) -> Any:
    if not isinstance(given, Mapping) or not given:
        raise ValueError('expected parameters and their values, such as { sort = "price:asc" }')
    if any(VARIABLE.search(text) for text in texts(given)):
        raise ValueError("a variable is read only in url, params and headers; move it there")
    return check_json(given)


def _template(given: Any) -> Any:
    if isinstance(given, str) and given.strip() and SLOT not in given:
        return given
    if not isinstance(given, Mapping) or not any(SLOT in text for text in texts(given)):
        raise ValueError(
            "expected a parameter's name, or a template with {} for the value, "
            'such as { filter = "price >= {}" }'
        )
    return _parameters(given)


def _url(text: str) -> str:
    if not re.match(r"https?://[^/\s]|\$\{", text, re.IGNORECASE):
        raise ValueError("expected a URL that starts with http:// or https://")
    return text


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


JmesPath = Annotated[str, AfterValidator(_jmespath)]
Fixed = Annotated[dict[str, Any], BeforeValidator(_parameters)]
Template = Annotated[str | dict[str, Any], BeforeValidator(_template)]
Positive = Annotated[Number, Field(gt=0)]


class ApiColumn(Section):
    """A column of an API's rows, and what the API can be asked about it."""

    type: Annotated[ColumnType, BeforeValidator(lower)]
    """What the field is converted to."""
    path: JmesPath | None = None
    """Where a row holds the value, as a JMESPath. By default, in the field of the column's name."""
    min: Template | None = None
    """The parameter or template that asks for this value or more."""
    max: Template | None = None
    """The one that asks for this value or less."""
    above: Template | None = None
    """The one that asks for more than this value."""
    below: Template | None = None
    """The one that asks for less than this value."""
    equals: Template | None = None
    """The one that asks for exactly this value."""
    missing: Fixed | None = None
    """Parameters that ask for the rows that have no value."""
    asc: Fixed | None = None
    """Parameters that ask for ascending order."""
    desc: Fixed | None = None
    """Parameters that ask for descending order."""
    phrase: Template | None = None
    """Makes the column a search phrase, which a statement sets with `=`, and which is sent this way."""
    step: Positive | None = None
    """The filters cannot tell closer values apart, so bounds are rounded outward to its multiples."""
    scale: Positive | None = None
    """What a bound is multiplied by before it is sent, such as 100 for cents."""
    places: Annotated[int, Field(strict=True, ge=0, le=12)] | None = None
    """No value of this float or decimal has more decimal places. By default, 6 for a decimal."""
    epoch: Annotated[Literal["seconds", "milliseconds"], BeforeValidator(lower)] | None = None
    """The API writes this timestamp as a count of these since 1970, and not as ISO 8601 text."""
    nullable: StrictBool | None = None
    """False: every row has a value. True: whole pages may lack the field."""

    @model_validator(mode="after")
    def _fits_type(self) -> Self:
        numbers = ("integer", "float", "decimal")
        suited = {"step": numbers, "scale": numbers, "places": numbers[1:], "epoch": ("timestamp",)}
        for key, types in (suited | {"phrase": ("text",)}).items():
            if getattr(self, key) is not None and self.type not in types:
                raise ValueError(f"{key} is for a column of type {' or '.join(types)}, not {self.type}")
        if self.phrase and any(getattr(self, key) for key in (*FILTERS, "asc", "desc", "path")):
            raise ValueError("a phrase is no field of the rows, so it takes no path, filter or sort")
        return self

    def filters(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each filter that is declared, by its key, with its template."""
        for key in FILTERS:
            if given := getattr(self, key):
                yield key, template_of(given)


class Api(Section):
    """An HTTP search API that lists a table's rows."""

    url: Annotated[str, AfterValidator(_url)]
    """Where to send requests. Here, in params and in headers, ${NAME} is read from the environment."""
    method: Annotated[Literal["GET", "POST"], BeforeValidator(_upper)] = "GET"
    """GET puts the parameters in the URL, and POST in a JSON body."""
    params: Annotated[dict[str, Any], AfterValidator(check_json)] = {}
    """Parameters that are sent with every request."""
    headers: dict[str, str] = {}
    """Headers that are sent with every request."""
    rows: JmesPath
    """Where a reply holds its rows, as a JMESPath. "@" for a bare list."""
    total: JmesPath | None = None
    """Where a reply says how many rows match."""
    partial: JmesPath | None = None
    """What is true of a reply that is incomplete. Such a page proves nothing."""
    size: Template | None = None
    """The parameter for a page's size."""
    page: Template | None = None
    """The parameter for a page's number."""
    first_page: Annotated[int, Field(strict=True, ge=0, le=1)] = 1
    """The number of the first page."""
    offset: Template | None = None
    """The parameter for how many rows to skip."""
    next: JmesPath | None = None
    """Where a reply holds the link to the next page, or its cursor. "Link" for the header of that name."""
    cursor: Template | None = None
    """The parameter that takes what `next` finds, if that is no link."""
    max_depth: Count | None = None
    """Paging ends after this many rows."""
    join: dict[str, str] = {}
    """What goes between two values for one parameter, by the parameter's dotted name."""
    requests_per_second: Positive | None = None
    """The most requests to send in a second. By default 5, and no limit on the loopback address."""
    timeout: Annotated[Positive, Field(le=3600)] = 30.0
    """How many seconds to wait for a reply."""
    retries: Annotated[int, Field(strict=True, ge=0, le=20)] = 3
    """How often a request that failed for a passing reason is sent again."""
    max_bytes: Count = 20_000_000
    """The size of the largest reply that is read."""
    columns: Annotated[dict[str, ApiColumn], Field(min_length=1), AfterValidator(distinct_columns)]
    """The table's columns, by name."""

    @model_validator(mode="after")
    def _one_way_to_page(self) -> Self:
        ways = [key for key in ("page", "offset", "next") if getattr(self, key)]
        if len(ways) > 1:
            raise ValueError(f"{' and '.join(ways)} are different ways to page; keep one")
        if self.cursor and not self.next:
            raise ValueError("cursor needs next, which says where a reply holds the cursor")
        return self

    @model_validator(mode="after")
    def _filters_can_be_combined(self) -> Self:
        """A filter that replaced another would change which rows are asked for, with no sign of it."""
        uses = [("params", "", self.params)]
        for name, column in self.columns.items():
            uses += [(name, key, template) for key, template in column.filters()]
        earlier: dict[str, list[tuple[str, str, Any]]] = {}
        for name, key, template in uses:
            for path, value in leaves(template):
                for other, other_key, other_value in earlier.setdefault(path, []):
                    kinds = {isinstance(value, list), isinstance(other_value, list)}
                    combines = kinds == {True} or (kinds == {False} and path in self.join)
                    is_alternative = name == other and {key, other_key} not in _BOTH_ENDS
                    is_same_constant = value == other_value and not any(SLOT in one for one in texts(value))
                    if not (combines or is_alternative or is_same_constant):
                        raise ValueError(
                            f"{other} and {name} both set the parameter {path!r}: say what goes between, "
                            f'as join = {{ "{path}" = " AND " }}, or make each value a list'
                        )
                earlier[path].append((name, key, value))
        return self


_BOTH_ENDS = [{low, high} for low in ("min", "above") for high in ("max", "below")]
