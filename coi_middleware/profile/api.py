"""How a profile describes a search API. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from coi_middleware.profile.api_column import ApiColumn
from coi_middleware.profile.api_reading import Reading
from coi_middleware.profile.api_transport import Transport
from coi_middleware.profile.api_types import Template
from coi_middleware.profile.parameters import SLOT, VARIABLE, leaves, texts
from coi_middleware.profile.section import Count, distinct_columns


class Api(Reading, Transport):
    """A shop that lists a table's rows: what it can be asked, how requests travel and how rows are read."""

    size: Template | None = None
    """The parameter for a page's size."""
    page: Template | None = None
    """The parameter for a page's number."""
    first_page: Annotated[int, Field(strict=True, ge=0, le=1)] = 1
    """The number of the first page."""
    offset: Template | None = None
    """The parameter for how many rows to skip."""
    cursor: Template | None = None
    """The parameter that takes what `next` finds, if that is no link."""
    max_depth: Count | None = None
    """Paging ends after this many rows."""
    join: dict[str, str] = {}
    """What goes between two values for one parameter, by the parameter's dotted name."""
    max_sorts: Count | None = None
    """The most sorts that one request can have."""
    trust_total: StrictBool = False
    """True: a list that is as long as its total is whole."""
    page_size: Count | None = None
    """How many rows to ask for, in place of the page_size of [source]."""
    max_queries: Count | None = None
    """The most requests for one statement, in place of the max_queries of [source]."""
    columns: Annotated[dict[str, ApiColumn], Field(min_length=1), AfterValidator(distinct_columns)]
    """The table's columns, by name."""

    def is_in_path(self, parameter: str) -> bool:
        return f"{{{parameter}}}" in VARIABLE.sub("", self.url)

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
        # A parameter in the url's path has its default among `params`, which a filter is meant to replace.
        fixed = {name: value for name, value in self.params.items() if not self.is_in_path(name)}
        uses = [("params", "", fixed)]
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
