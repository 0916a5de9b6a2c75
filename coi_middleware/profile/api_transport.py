"""How a request travels. The fields' docstrings become the schema's descriptions."""

# ruff: noqa: RUF012 (pydantic copies each default; ruff cannot see that a Section is one of its models)

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from coi_middleware.profile.api_types import Positive
from coi_middleware.profile.parameters import check_json
from coi_middleware.profile.section import Count, Name, Section, lower


def _url(text: str) -> str:
    if not re.match(r"https?://[^/\s]|\$\{", text, re.IGNORECASE):
        raise ValueError("expected a URL that starts with http:// or https://")
    return text


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


class OAuth(Section):
    """OAuth 2.0 client credentials. In each value, ${NAME} is read from the environment."""

    token_url: Annotated[str, AfterValidator(_url)]
    """Where to ask for a token."""
    client_id: Name
    """The client's name."""
    client_secret: Annotated[Name, Field(repr=False)]
    """The client's secret."""
    scope: Name | None = None
    """The scopes to ask for, with spaces between them."""
    params: dict[str, str] = {}
    """Other fields of the request for a token, such as an audience."""


class Transport(Section):
    """Where requests go, and how they are sent."""

    url: Annotated[str, AfterValidator(_url)]
    """Where to send requests. {name} in its path is a parameter, and ${NAME} an environment variable."""
    method: Annotated[Literal["GET", "POST"], BeforeValidator(_upper)] = "GET"
    """GET puts the parameters in the URL, and POST in the body."""
    body: Annotated[Literal["json", "form"], BeforeValidator(lower)] = "json"
    """How a POST's body is written."""
    graphql: Name | None = None
    """A GraphQL query. It is sent by POST, and the parameters are its variables."""
    params: Annotated[dict[str, Any], AfterValidator(check_json)] = {}
    """Parameters that are sent with every request."""
    headers: dict[str, str] = {}
    """Headers that are sent with every request."""
    oauth: OAuth | None = None
    """Client credentials, for which a token is fetched and renewed."""
    cursor_alone: StrictBool = False
    """True: a request with a cursor carries no filter, sort or size."""
    robots: StrictBool | None = None
    """Whether robots.txt and its crawl delay are obeyed. By default they are for HTML."""
    requests_per_second: Positive | None = None
    """The most requests to send in a second. By default 5, and no limit on the loopback address."""
    timeout: Annotated[Positive, Field(le=3600)] = 30.0
    """How many seconds to wait for a reply."""
    retries: Annotated[int, Field(strict=True, ge=0, le=20)] = 3
    """How often a request that failed for a passing reason is sent again."""
    max_bytes: Count = 20_000_000
    """The size of the largest reply that is read."""

    @property
    def is_post(self) -> bool:
        return self.method == "POST" or self.graphql is not None

    @model_validator(mode="after")
    def _keys_suit_method(self) -> Self:
        if self.body == "form" and (self.method != "POST" or self.graphql):
            raise ValueError('body = "form" needs method = "POST", and no graphql')
        if self.cursor_alone and not getattr(self, "cursor", None):
            raise ValueError("cursor_alone needs cursor, which names the parameter")
        return self
