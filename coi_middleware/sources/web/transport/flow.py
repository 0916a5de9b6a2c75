"""All that happens between a Call and its Reply, as a flow that either client can drive."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import httpx

from coi_middleware.cache import Cache
from coi_middleware.errors import ApiError, ProfileError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import map_texts, template_of
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.secrets import Secrets
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.replies import ReplyReader
from coi_middleware.sources.web.transport import pacing
from coi_middleware.sources.web.transport.oauth import AccessToken
from coi_middleware.sources.web.transport.request import Request, build_request
from coi_middleware.sources.web.transport.retries import Attempts, refusal
from coi_middleware.sources.web.transport.robots import PERMISSION, Robots
from coi_middleware.sources.web.transport.steps import Flow

_MOST_REDIRECTS = 5
_REDIRECTS = frozenset({301, 302, 303, 307, 308})
_ACCEPT = {"json": "application/json", "html": "text/html,application/xhtml+xml"}


@dataclass
class Site:
    """What the clients of one site share."""

    pacer: pacing.Pacer
    robots: Robots | None = None


class Conversation:
    """The requests to one table's API. It sends nothing itself."""

    def __init__(self, api: Api, site: Site | None = None) -> None:
        self.api, self.secrets = api, Secrets(api)
        self.url = _parsed(self.secrets.url, "url")
        self.site = site or Site(pacing.Pacer(api.requests_per_second, self.url.host))
        self.token = AccessToken(api.oauth, self.secrets) if api.oauth else None
        self.token_url = _parsed(self.token.url, "token_url") if self.token else None
        self._params = self.secrets.expand(api.params)
        self._headers = _checked_headers({"Accept": _ACCEPT[api.format]}, self.secrets.expand(api.headers))
        self._obeys_robots = api.format == "html" if api.robots is None else api.robots
        self._reader = ReplyReader(api)
        self._hidden_next: Cache[str] = Cache()

    def reply(self, call: Call) -> Flow[Reply]:
        attempts = Attempts(self.site.pacer, self.api.retries)
        page = yield from self.page(call, attempts)
        received_at = time.time()
        with self._naming_place():
            reply = self._reader.read(page)
        return replace(
            reply,
            rows=self.secrets.hide_in_rows(reply.rows),
            next=map_texts(reply.next, self._hidden),
            retries=attempts.failures,
            received_at=received_at,
        )

    def page(self, call: Call, attempts: Attempts | None = None) -> Flow[HttpPage]:
        attempts = attempts or Attempts(self.site.pacer, self.api.retries)
        with self._naming_place():
            request = build_request(self.api, self.secrets.url, self._params, self._restored(call))
            had_token = self.token is not None and self.token.is_fresh
            page = yield from self._follow(request, attempts)
            if page.status == 401 and self.token and had_token:  # It was revoked, or its life was not stated.
                self.token.forget()
                page = yield from self._follow(request, attempts)
            if page.status in _REDIRECTS and page.header("Location"):
                raise ApiError(f"the API redirects more than {_MOST_REDIRECTS} times")
            if not 200 <= page.status < 300:
                raise refusal(page)
            return page

    def _follow(self, request: Request, attempts: Attempts, *, is_search: bool = True) -> Flow[HttpPage]:
        """The reply after any redirects, whatever its status."""
        for redirects in range(_MOST_REDIRECTS + 1):
            headers = self._headers.copy()
            if is_search and self._obeys_robots:
                yield from self._obey_robots(request.url, attempts)
            if is_search and self.token:
                headers["Authorization"] = yield from self.token.header(attempts)
            page = yield from attempts.send(replace(request, headers=headers))
            page, location = replace(page, was_redirected=redirects > 0), page.header("Location")
            if page.status not in _REDIRECTS or not location:
                break
            request = replace(request, url=self._on_same_host(page.url, location, "a redirect"))
            # A site answers a form with a redirect to its results. An API that moved wants the body again.
            if page.status == 303 or (page.status < 303 and self.api.format == "html"):
                request = Request("GET", request.url)
        return page

    def _obey_robots(self, url: str, attempts: Attempts) -> Flow[None]:
        site = self.site
        if site.robots is None or not site.robots.is_fresh:
            request = Request("GET", self._on_same_host(str(self.url), "/robots.txt", "robots.txt"))
            try:
                page = yield from self._follow(request, attempts, is_search=False)
                if page.status >= 500:
                    raise refusal(page)
            except ApiError as error:
                raise ApiError(f"robots.txt cannot be read: {error}") from None
            site.robots = Robots(page)
        if site.robots.gap > pacing.LONGEST_WAIT:
            raise ApiError(f"robots.txt asks for {site.robots.gap:,.0f} s between requests; {PERMISSION}")
        site.pacer.slow_to(site.robots.gap)
        site.robots.require_allowed(url, shown=self.secrets.hide(re.sub(r"^\w+://[^/?]*", "", url))[:300])

    def _on_same_host(self, base: str, link: str, what: str) -> str:
        """The headers and the parameters may hold secrets, so they go nowhere else."""
        try:
            url = httpx.URL(base).join(link)
        except (httpx.InvalidURL, ValueError):
            raise ApiError(f"{what} is not a URL") from None
        if (url.scheme, url.host, url.port) != (self.url.scheme, self.url.host, self.url.port):
            raise ApiError(
                f"{what} leads to another host, {url.scheme}://{url.netloc.decode()}, and was not followed; "
                "if you trust that host, put it in the profile's url"
            )
        return str(url.copy_with(userinfo=self.url.userinfo, fragment=None))

    def _hidden(self, following: str) -> str:
        """A link or a cursor may repeat a secret. The search gets a stand-in, and the real one stays here."""
        shown = self.secrets.hide_in_link(following)
        if shown != following:
            self._hidden_next.put(shown, following, len(following))
        return shown

    def _restored(self, call: Call) -> Call:
        """A link or cursor from a recording was hidden by another process, so it is put together again."""

        def real(shown: str, *, is_url: bool = False) -> str:
            return self._hidden_next.get(shown) or self.secrets.reveal(shown, is_url=is_url)

        if call.link is not None:
            link = real(call.link, is_url=True)
            return replace(call, link=self._on_same_host(str(self.url), link, "the link to the next page"))
        if not self.api.cursor:
            return call
        return replace(call, parameters=_changed_at(template_of(self.api.cursor), call.parameters, real))

    @contextmanager
    def _naming_place(self) -> Iterator[None]:
        try:
            yield
        except ApiError as error:
            place = self.api.url.partition("?")[0]
            error.args = (f"{self.secrets.hide(place)}: {self.secrets.hide(str(error))}",)
            error.__context__ = None
            raise


def _changed_at(template: Any, value: Any, change: Any) -> Any:
    """Only where the template has a value: a statement's text is never taken for a stand-in."""
    if isinstance(template, dict) and isinstance(value, dict):
        inner = {name: _changed_at(template[name], value[name], change) for name in template.keys() & value}
        return value | inner
    return map_texts(value, change)


def _parsed(text: str, key: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise ProfileError(
            f"the api's {key}, with its variables filled in, is not a URL that starts with http:// or https://"
        )
    if re.search(r"[{}]|%7[bd]", url.host, re.IGNORECASE):
        raise ProfileError(f"a parameter may fill the path of the api's {key}, and not its host")
    return url


def _checked_headers(usual: dict[str, str], given: dict[str, str]) -> httpx.Headers:
    for name, value in given.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII) or not re.fullmatch(r"[ -~\t]*", value):
            raise ProfileError(f"the header {name!r} holds a line break or a character that is not ASCII")
    headers = httpx.Headers(usual)
    headers.update({name: value.strip() for name, value in given.items()})
    return headers
