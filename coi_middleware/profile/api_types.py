"""The kinds of value that the keys of an API's profile take."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from coi_middleware.profile.parameters import SLOT, VARIABLE, check_json, texts
from coi_middleware.profile.section import Number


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


JmesPath = Annotated[str, AfterValidator(_jmespath)]
Fixed = Annotated[dict[str, Any], BeforeValidator(_parameters)]
Template = Annotated[str | dict[str, Any], BeforeValidator(_template)]
Positive = Annotated[Number, Field(gt=0)]
