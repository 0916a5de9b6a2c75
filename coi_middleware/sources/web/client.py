"""The only place where HTTP is spoken."""

from __future__ import annotations

import json
import logging
import re
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import httpx

from coi_middleware.errors import ApiError, ProfileError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import map_texts, merged
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.web import pacing
from coi_middleware.sources.web.describe import describe, query_string
from coi_middleware.sources.web.replies import read_reply
from coi_middleware.sources.web.secrets import Secrets, unlogged

log = logging.getLogger("coi_middleware")

_PASSING = frozenset({408, 425, 429, 500, 502, 503, 504})
_MOST_REDIRECTS = 5
_HEADERS = {"Accept": "application/json", "User-Agent": "coi-middleware"}
_ADVICE = {
    401: "the credentials are missing or wrong; check the profile's headers and their variables",
    403: "the API does not allow this; check the credentials, and the site's terms",
    404: "check the profile's url",
    405: "check the profile's method",
    429: "the API's rate limit is reached; lower requests_per_second",
}


@dataclass(frozen=True)
class Received:
    """A reply whose body has been read."""

    response: httpx.Response
    body: bytes


class Client:
    """One kept-alive connection to one API. Threads take turns at it."""

    def __init__(self, api: Api) -> None:
        self._api, self._secrets = api, Secrets(api)
        self._params = self._secrets.expand(api.params)
        self._url = _parsed(self._secrets.expand(api.url))
        headers = self._secrets.expand(api.headers)
        for name, value in headers.items():
            if not re.fullmatch(r"[\w-]+", name, re.ASCII) or not re.fullmatch(r"[ -~\t]*", value):
                raise ProfileError(f"the header {name!r} holds a line break or a character that is not ASCII")
        sent = httpx.Headers(_HEADERS)
        sent.update({name: value.strip() for name, value in headers.items()})
        self._http = httpx.Client(
            headers=sent,
            timeout=api.timeout,
            limits=httpx.Limits(max_connections=1, keepalive_expiry=60),
            verify=_certificates(is_needed=self._url.scheme == "https"),
            trust_env=not pacing.is_loopback(self._url.host),
        )
        self._pacer = pacing.Pacer(api.requests_per_second, self._url.host)
        self._lock = threading.Lock()
        self._hidden_next: dict[str, Any] = {}

    def close(self) -> None:
        self._http.close()

    @contextmanager
    def hiding_secrets(self) -> Iterator[None]:
        """Keep secrets out of an error that quotes a row, in which the API may have repeated one."""
        try:
            yield
        except ApiError as error:
            error.args = (self._secrets.hide(str(error)),)
            raise

    def send(self, call: Call) -> Reply:
        """Raises ApiError."""
        document, link, retries = self.fetch(call)
        try:
            reply = read_reply(self._api, document, link)
        except ApiError as error:
            problem = str(error)
        else:
            return replace(reply, next=self._hidden(reply.next), retries=retries)
        raise self._error(problem)

    def fetch(self, call: Call) -> tuple[Any, str | None, int]:
        """The reply's JSON, the next page in its Link header, and the number of attempts that failed."""
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s", describe(self._api, call))
        with self._lock, unlogged():
            received, retries = self._with_retries(call)
        link = received.response.links.get("next", {}).get("url")
        try:
            return json.loads(received.body), link, retries
        except (ValueError, RecursionError):
            pass  # The error is raised outside, so that it does not carry the body with it.
        raise self._error(f"the reply is not JSON, but {self._excerpt(received)}; check the profile's url")

    def _with_retries(self, call: Call) -> tuple[Received, int]:
        failures = 0
        while True:
            status = wait = None
            try:
                received = self._follow(call)
            except (httpx.HTTPError, httpx.InvalidURL) as error:
                is_slow = isinstance(error, httpx.TimeoutException)
                problem = (
                    f"no reply within {self._api.timeout:g} s" if is_slow else f"the request failed: {error}"
                )
                is_passing = isinstance(error, httpx.TransportError)
            else:
                status, headers = received.response.status_code, received.response.headers
                if received.response.is_success:
                    return received, failures
                problem = f"the API answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
                problem += f" with {self._excerpt(received)}" + (
                    f"; {_ADVICE[status]}" if status in _ADVICE else ""
                )
                wait = pacing.retry_after(headers.get("Retry-After"))
                is_passing = status in _PASSING or (status == 403 and wait is not None)
            failures += 1
            if wait is not None and wait > pacing.LONGEST_WAIT:
                raise self._error(f"{problem}; it asks for a wait of {wait:,.0f} s", status)
            if not is_passing or failures > self._api.retries:
                raise self._error(problem + (f" (after {failures} attempts)" if failures > 1 else ""), status)
            self._pacer.hold_off(pacing.backoff(failures) if wait is None else wait)

    def _follow(self, call: Call) -> Received:
        method, url, body = self._api.method, self._url, None
        parameters = merged(self._params, self._restored(call.parameters), self._api.join)
        if call.link is not None:
            url = self._on_same_host(url, self._restored(call.link), "the link to the next page")
        if method == "POST":
            body = parameters
        elif call.link is None:
            url = url.copy_with(
                query=b"&".join(filter(None, (url.query, query_string(parameters).encode()))) or None
            )
        else:
            # A link need not repeat the key that the profile sends with every request.
            lacking = {name: value for name, value in self._params.items() if name not in url.params}
            secret = {name: value for name, value in lacking.items() if value != self._api.params[name]}
            url = url.copy_with(
                query=b"&".join(filter(None, (url.query, query_string(secret).encode()))) or None
            )
        for _ in range(_MOST_REDIRECTS + 1):
            received = self._exchange(method, url, body)
            if not received.response.has_redirect_location:
                return received
            url = self._on_same_host(url, received.response.headers["Location"], "a redirect")
            if received.response.status_code == 303:
                method, body = "GET", None
        raise self._error(f"the API redirects more than {_MOST_REDIRECTS} times")

    def _exchange(self, method: str, url: httpx.URL, body: Any) -> Received:
        self._pacer.wait_for_turn()
        deadline, data = time.monotonic() + self._api.timeout, bytearray()
        with self._http.stream(method, url, json=body) as response:
            for chunk in response.iter_bytes():
                data += chunk
                if len(data) > self._api.max_bytes:
                    raise self._error(f"the reply is larger than max_bytes, {self._api.max_bytes:,}")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the reply trickles in")
        return Received(response, bytes(data))

    def _on_same_host(self, base: httpx.URL, link: str, what: str) -> httpx.URL:
        """The headers and the parameters may hold secrets, so they go nowhere else."""
        url = base.join(link)
        if (url.scheme, url.host, url.port) != (base.scheme, base.host, base.port):
            raise self._error(
                f"{what} leads to another host, {url.scheme}://{url.netloc.decode()}, and was not followed; "
                "if you trust that host, put it in the profile's url"
            )
        return url.copy_with(userinfo=base.userinfo) if base.userinfo else url

    def _hidden(self, following: Any) -> Any:
        """A link or a cursor may repeat a secret. The search gets a stand-in, and the real one stays here."""
        if not isinstance(following, str) or (shown := self._secrets.hide(following)) == following:
            return following
        self._hidden_next[shown] = following
        return shown

    def _restored(self, value: Any) -> Any:
        return (
            map_texts(value, lambda text: self._hidden_next.get(text, text)) if self._hidden_next else value
        )

    def _excerpt(self, received: Received) -> str:
        text = self._secrets.hide(received.body[:100_000].decode(errors="replace")).strip()
        if text.startswith("<"):
            title = re.search(r"<title[^<>]*>([^<]{1,100})", text, re.IGNORECASE)
            return "an HTML page" + (f" titled {title[1].strip()!r}" if title else "")
        return repr(" ".join(text.split())[:300]) if text else "an empty body"

    def _error(self, problem: str, status: int | None = None) -> ApiError:
        place = self._api.url.partition("?")[0]
        return ApiError(f"{self._secrets.hide(place)}: {self._secrets.hide(problem)}", status)


def _parsed(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise ProfileError(
            "the api's url, with its variables filled in, is not a URL that starts with http:// or https://"
        )
    return url


@cache
def _certificates(*, is_needed: bool) -> ssl.SSLContext:
    """Loading the authorities takes longer than most searches, so it is done once, and only for https."""
    return httpx.create_ssl_context() if is_needed else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
