"""What a flow asks of the client that drives it.

A flow is a generator. It yields a Request and is sent its Page, or yields a Wait. So retries, redirects,
robots.txt and OAuth are written once, and the blocking and the async client only send and sleep.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple, TypeAlias, TypeVar

from coi_middleware.sources.web.transport.request import Request

Result = TypeVar("Result")


class Wait(NamedTuple):
    seconds: float


class Failure(NamedTuple):
    """What a flow is sent in place of a Page, if no reply came."""

    problem: str
    is_passing: bool


Flow: TypeAlias = Generator[Request | Wait, Any, Result]
