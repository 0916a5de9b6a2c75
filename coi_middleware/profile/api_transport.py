"""How a request travels. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from coi_middleware.profile.api_types import Positive
from coi_middleware.profile.parameters import check_json
from coi_middleware.profile.section import Count, Section


def _url(text: str) -> str:
    if not re.match(r"https?://[^/\s]|\$\{", text, re.IGNORECASE):
        raise ValueError("expected a URL that starts with http:// or https://")
    return text


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


class Transport(Section):
    """Where requests go, and how they are sent."""

    url: Annotated[str, AfterValidator(_url)]
    """Where to send requests. Here, in params and in headers, ${NAME} is read from the environment."""
    method: Annotated[Literal["GET", "POST"], BeforeValidator(_upper)] = "GET"
    """GET puts the parameters in the URL, and POST in a JSON body."""
    params: Annotated[dict[str, Any], AfterValidator(check_json)] = {}
    """Parameters that are sent with every request."""
    headers: dict[str, str] = {}
    """Headers that are sent with every request."""
    requests_per_second: Positive | None = None
    """The most requests to send in a second. By default 5, and no limit on the loopback address."""
    timeout: Annotated[Positive, Field(le=3600)] = 30.0
    """How many seconds to wait for a reply."""
    retries: Annotated[int, Field(strict=True, ge=0, le=20)] = 3
    """How often a request that failed for a passing reason is sent again."""
    max_bytes: Count = 20_000_000
    """The size of the largest reply that is read."""
