"""The blocking and the async client of one table's API. Each only sends and sleeps, as its flow asks."""

from __future__ import annotations

import copy
import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Self

import anyio
import httpx

from coi_middleware.errors import ApiError, ArgumentError
from coi_middleware.profile import Api
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.web.describe import describe
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.transport import pacing, wire
from coi_middleware.sources.web.transport.flow import Conversation
from coi_middleware.sources.web.transport.request import Request
from coi_middleware.sources.web.transport.steps import Failure, Flow, Result, Wait

log = logging.getLogger("coi_middleware")


class _BaseClient:
    def __init__(self, api: Api, http: object, kind: type) -> None:
        if http is not None and not isinstance(http, kind):
            raise ArgumentError(f"client must be an httpx.{kind.__name__}, not {type(http).__name__}")
        self._conversation = Conversation(api)
        self._owns_http = http is None

    def with_api(self, api: Api) -> Self:
        """A client for another profile of the same site, with this one's connection, pace and robots.txt."""
        other = copy.copy(self)
        other._conversation, other._owns_http = Conversation(api, self._conversation.site), False
        if other._conversation.url.netloc != self._conversation.url.netloc:
            raise ArgumentError("the other profile's url is on another site")
        if api.oauth == self._conversation.api.oauth:
            other._conversation.token = self._conversation.token
        return other

    def hide(self, text: str) -> str:
        """The text with a stand-in for each secret."""
        return self._conversation.secrets.hide(text)

    @contextmanager
    def hiding_secrets(self) -> Iterator[None]:
        """Keep secrets out of an error that quotes a row, in which the API may have repeated one."""
        try:
            yield
        except ApiError as error:
            error.args = (self.hide(str(error)),)
            raise

    def _logged(self, call: Call) -> Call:
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s", describe(self._conversation.api, call))
        return call


class Client(_BaseClient):
    """Threads take turns at it. The user's own `http` is used within our limits, and is never closed."""

    def __init__(self, api: Api, http: httpx.Client | None = None) -> None:
        super().__init__(api, http, httpx.Client)
        self._http = http or wire.open_http(httpx.Client, self._conversation)
        self._lock = threading.Lock()

    def send(self, call: Call) -> Reply:
        """Raises ApiError."""
        return self._drive(self._conversation.reply(self._logged(call)))

    def fetch_page(self, call: Call | None = None) -> HttpPage:
        """The reply as it came, with no row read. Raises ApiError."""
        return self._drive(self._conversation.page(self._logged(call or Call())))

    def close(self) -> None:
        if self._owns_http:
            self._http.close()

    def _drive(self, flow: Flow[Result]) -> Result:
        outcome = None
        with self._lock, closing(flow):
            while True:
                try:
                    step = flow.send(outcome)
                except StopIteration as end:
                    result: Result = end.value
                    return result
                if isinstance(step, Wait):
                    pacing.sleep(step.seconds)
                    outcome = None
                else:
                    outcome = self._exchange(step)

    def _exchange(self, request: Request) -> HttpPage | Failure:
        return wire.exchange(self._http, self._conversation, request)


class AsyncClient(_BaseClient):
    """The same, for asyncio or trio. Tasks take turns at it."""

    def __init__(self, api: Api, http: httpx.AsyncClient | None = None) -> None:
        super().__init__(api, http, httpx.AsyncClient)
        self._http = http or wire.open_http(httpx.AsyncClient, self._conversation)
        self._lock = anyio.Lock()

    async def send(self, call: Call) -> Reply:
        """Raises ApiError."""
        return await self._drive(self._conversation.reply(self._logged(call)))

    async def close(self) -> None:
        if self._owns_http:
            await self._http.aclose()

    async def _drive(self, flow: Flow[Result]) -> Result:
        outcome = None
        async with self._lock:
            with closing(flow):
                while True:
                    try:
                        step = flow.send(outcome)
                    except StopIteration as end:
                        result: Result = end.value
                        return result
                    if isinstance(step, Wait):
                        await anyio.sleep(step.seconds)
                        outcome = None
                    else:
                        outcome = await wire.exchange_async(self._http, self._conversation, step)
