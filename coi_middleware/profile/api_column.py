"""What a column of a shop can be asked. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from coi_middleware.profile.api_reading import ColumnReading
from coi_middleware.profile.api_types import Fixed, Positive, Template
from coi_middleware.profile.parameters import template_of, texts
from coi_middleware.profile.section import Number, Section, lower

ColumnType = Literal["integer", "float", "decimal", "text", "boolean", "date", "timestamp"]
FILTERS = ("min", "max", "above", "below", "between", "equals", "contains", "missing")


def _between(given: Any) -> Any:
    written = list(texts(given)) if isinstance(given, Mapping) else []
    if not all(any(slot in text for text in written) for slot in ("{min}", "{max}")):
        raise ValueError('expected parameters with {min} and {max}, such as { range = "price,{min},{max}" }')
    return given


Between = Annotated[Fixed, BeforeValidator(_between)]


class Band(Section):
    """A fixed range that a shop offers as a tick box, such as "20 to 40" or "4 stars and up"."""

    min: Number | None = None
    """The band holds this value and more."""
    max: Number | None = None
    """It holds this value and less."""
    below: Number | None = None
    """It holds less than this value."""
    params: Fixed
    """The parameters that tick it."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.max is not None and self.below is not None:
            raise ValueError("a band ends at max or at below; keep one")
        high = self.below if self.max is None else self.max
        if self.min is None and high is None:
            raise ValueError("a band needs min, max or below")
        if self.min is not None and high is not None and self.min > high:
            raise ValueError("the band's min is above its other end")
        return self


class ApiColumn(ColumnReading):
    """A column of an API's rows, and what the API can be asked about it."""

    type: Annotated[ColumnType, BeforeValidator(lower)]
    """What the field is converted to."""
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
    between: Between | None = None
    """The template that takes both bounds in one value, as {min} and {max}. Both are inclusive."""
    bands: list[Band] = []
    """The only ranges that can be asked for, where the shop has tick boxes and no free range."""
    values: list[str | StrictInt | StrictBool] = []
    """Every value that rows have. With `equals`, they split a list that is too long."""
    contains: Template | None = None
    """The parameter or template that asks for the rows that hold this text, in any letter case."""
    shown: StrictBool = True
    """False: the rows do not show this column, and only `equals` can set it."""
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

    margin: Annotated[Number, Field(ge=0, le=10)] | None = None
    """By what share the filters' value may differ from the one shown. With 0 they are not tested."""
    at_least: Number | None = None
    """No row has a smaller value."""
    at_most: Number | None = None
    """No row has a greater value."""

    @model_validator(mode="after")
    def _fits_type(self) -> Self:
        numbers = ("integer", "float", "decimal")
        suited = {"step": numbers, "scale": numbers, "places": numbers[1:], "epoch": ("timestamp",)}
        suited |= dict.fromkeys(("at_least", "at_most", "bands", "between"), numbers)
        suited |= dict.fromkeys(("phrase", "contains"), ("text",))
        suited["values"] = ("text", "integer", "boolean")
        for key, types in suited.items():
            if getattr(self, key) not in (None, []) and self.type not in types:
                raise ValueError(f"{key} is for a column of type {' or '.join(types)}, not {self.type}")
        if self.phrase and any(getattr(self, key) for key in (*FILTERS, "asc", "desc", "path")):
            raise ValueError("a phrase is no field of the rows, so it takes no path, filter or sort")
        if self.margin and self.type not in numbers:
            raise ValueError(f"a margin above 0 is for a column of numbers, not of type {self.type}")
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.values and not self.equals:
            raise ValueError("values needs equals, which says how to ask for each of them")
        kind = {"text": str, "boolean": bool}.get(self.type, int)
        if any(type(value) is not kind for value in self.values):
            raise ValueError(f"each of values must be of the column's type, {self.type}")
        ranges = [key for key in ("min", "max", "above", "below") if getattr(self, key)]
        if sum(map(bool, (ranges, self.between, self.bands))) > 1:
            raise ValueError("min and max, between and bands are different ways to ask for a range; keep one")
        if not self.shown and (
            not self.equals or ranges or self.between or self.bands or self.asc or self.desc
        ):
            raise ValueError("a column with shown = false takes equals, and no range or sort")
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError("at_least is above at_most")
        return self

    @property
    def is_in_rows(self) -> bool:
        return self.shown and not self.phrase

    def filters(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """Each filter that is declared, by its key, with its template."""
        for key in FILTERS:
            if given := getattr(self, key):
                yield key, template_of(given)
        for band in self.bands:
            yield "bands", band.params
