"""One request over httpx, blocking or async, within our limits even if the client is the user's."""

from __future__ import annotations

import logging
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import anyio
import httpx

from coi_middleware.errors import ApiError, ProfileError
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.transport import deadline, pacing
from coi_middleware.sources.web.transport.body import ACCEPTED_ENCODINGS, Body
from coi_middleware.sources.web.transport.flow import Conversation
from coi_middleware.sources.web.transport.request import Request
from coi_middleware.sources.web.transport.robots import AGENT
from coi_middleware.sources.web.transport.steps import Failure

Http = TypeVar("Http", httpx.Client, httpx.AsyncClient)

_FAILURES = (httpx.HTTPError, httpx.InvalidURL, TimeoutError, ApiError)

# These libraries log each URL and each reply's headers.
_is_sending = ContextVar("is_sending", default=False)
for _name in ("httpx", *(f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks"))):
    logging.getLogger(_name).addFilter(lambda _: not _is_sending.get())


def open_http(kind: type[Http], conversation: Conversation) -> Http:
    """A client of our own. It keeps its connection and its cookies until it is closed."""
    urls = [url for url in (conversation.url, conversation.token_url) if url]
    try:
        return kind(
            limits=httpx.Limits(max_connections=2, keepalive_expiry=60),
            verify=_certificates(is_needed=any(url.scheme == "https" for url in urls)),
            trust_env=not pacing.is_loopback(conversation.url.host),
        )
    except ImportError:
        problem = "the environment names a SOCKS proxy: pip install 'httpx[socks]', or unset ALL_PROXY"
    except (ValueError, httpx.InvalidURL):
        problem = "HTTP_PROXY, HTTPS_PROXY or ALL_PROXY is not the URL of an http, https or socks5 proxy"
    raise ProfileError(problem)  # httpx's own error may quote the proxy's password.


@cache
def _certificates(*, is_needed: bool) -> ssl.SSLContext:
    """Loading the authorities takes longer than most searches, so it is done once, and only for https."""
    return httpx.create_ssl_context() if is_needed else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def exchange(http: httpx.Client, conversation: Conversation, request: Request) -> HttpPage | Failure:
    body = Body(conversation.api.max_bytes)
    try:
        with _unlogged(), deadline.within(conversation.api.timeout):
            built = _built(http, conversation, request)
            built.extensions["trace"] = deadline.trace
            with closing(http.send(built, **_options(conversation))) as response:
                if response.is_stream_consumed:
                    return _page(conversation, response, None)
                deadline.limit_reads(
                    response.extensions.get("network_stream")
                )  # The user may have opened it.
                for chunk in response.iter_raw():
                    body.add(chunk)
                    deadline.time_left()
                return _page(conversation, response, body)
    except _FAILURES as error:
        return _failure(conversation, error)


async def exchange_async(
    http: httpx.AsyncClient, conversation: Conversation, request: Request
) -> HttpPage | Failure:
    body = Body(conversation.api.max_bytes)
    try:
        with _unlogged(), anyio.fail_after(conversation.api.timeout):
            response = await http.send(_built(http, conversation, request), **_options(conversation))
            try:
                if response.is_stream_consumed:
                    return _page(conversation, response, None)
                async for chunk in response.aiter_raw():
                    body.add(chunk)
                return _page(conversation, response, body)
            finally:
                with anyio.CancelScope(shield=True):
                    await response.aclose()
    except _FAILURES as error:
        return _failure(conversation, error)


@contextmanager
def _unlogged() -> Iterator[None]:
    token = _is_sending.set(True)
    try:
        yield
    finally:
        _is_sending.reset(token)


def _built(
    http: httpx.Client | httpx.AsyncClient, conversation: Conversation, request: Request
) -> httpx.Request:
    headers = httpx.Headers()
    if http.headers.get("User-Agent", "python-httpx").startswith("python-httpx"):
        headers["User-Agent"] = AGENT
    if request.form is not None:
        headers["Content-Type"] = "application/x-www-form-urlencoded"
    headers.update(request.headers)
    if http.headers.get("Accept", "*/*") != "*/*" and "accept" not in map(
        str.lower, conversation.api.headers
    ):
        headers["Accept"] = http.headers["Accept"]
    headers["Accept-Encoding"] = ACCEPTED_ENCODINGS
    url = httpx.URL(request.url)
    built = http.build_request(
        request.method,
        url,
        json=request.json,
        content=request.form,
        headers=headers,
        timeout=conversation.api.timeout,
    )
    if http.params:  # httpx would put a client's parameters in the place of our query.
        added = httpx.QueryParams(
            tuple(pair for pair in http.params.multi_items() if pair[0] not in url.params)
        )
        built.url = url.copy_with(query=b"&".join(filter(None, (url.query, str(added).encode()))))
    return built


def _options(conversation: Conversation) -> dict[str, Any]:
    """Redirects are ours to follow, so that they stay on the host."""
    options: dict[str, Any] = {"stream": True, "follow_redirects": False}
    if conversation.token:
        options["auth"] = None
    return options


def _page(conversation: Conversation, response: httpx.Response, body: Body | None) -> HttpPage:
    """With no `body`, the user's cache or hook has read the reply, and httpx has decoded it."""
    secrets, encoding = conversation.secrets, response.headers.get("Content-Encoding", "")
    secrets.add_authorization(response.request.headers.get("Authorization"))
    if body is None:
        body, encoding = Body(conversation.api.max_bytes), ""
        body.add(response.content)
    url = response.url
    if url.userinfo:
        url = url.copy_with(userinfo=b"")
    return HttpPage(
        str(url), body.decoded(encoding), response.headers, response.status_code, hide=secrets.hide
    )


def _failure(conversation: Conversation, error: Exception) -> HttpPage | Failure:
    if isinstance(error, ApiError):
        return Failure(str(error), is_passing=False)
    if isinstance(
        error, httpx.HTTPStatusError
    ):  # A hook of the user's client raised it, and closed the reply.
        return _page(conversation, error.response, Body(0))
    if isinstance(error, httpx.TimeoutException | TimeoutError):
        return Failure(f"no reply within {conversation.api.timeout:g} s", is_passing=True)
    return Failure(f"the request failed: {error}", is_passing=isinstance(error, httpx.TransportError))
