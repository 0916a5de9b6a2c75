"""Sending one request in its turn, and again if it fails for a passing reason."""

from __future__ import annotations

import httpx

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers import no_rows
from coi_middleware.sources.web.readers.html_page import parse_html
from coi_middleware.sources.web.readers.json_values import excerpt, is_markup
from coi_middleware.sources.web.transport import pacing
from coi_middleware.sources.web.transport.request import Request
from coi_middleware.sources.web.transport.steps import Failure, Flow, Wait

_PASSING = frozenset({408, 425, 429, 500, 502, 503, 504})
_BLOCKING = frozenset({403, 405, 503})
_ADVICE = {
    401: "the credentials are missing or wrong; check the profile's headers or oauth, and their variables",
    403: "the API does not allow this; check the credentials, and the site's terms",
    404: "check the profile's url",
    405: "check the profile's method",
    429: "the API's rate limit is reached; lower requests_per_second",
}


class Attempts:
    """The attempts made for one call, its redirects, token and robots.txt included."""

    def __init__(self, pacer: pacing.Pacer, retries: int) -> None:
        self._pacer, self._retries = pacer, retries
        self.failures = 0

    def send(self, request: Request) -> Flow[HttpPage]:
        """The first reply that is no passing failure, whatever its status. Raises ApiError."""
        while True:
            yield from self._turn()
            outcome: HttpPage | Failure = yield request
            status = wait = None
            if isinstance(outcome, Failure):
                problem, is_passing = outcome
            else:
                status, wait = outcome.status, pacing.retry_after(outcome.header("Retry-After"))
                is_passing = status in _PASSING or (status == 403 and wait is not None)
                if not is_passing or _is_block(outcome):
                    return self._held(outcome, wait)
                problem = str(refusal(outcome))
            self.failures += 1
            # The wait holds for the next statement too, if this one gives up.
            self._pacer.hold_off(wait or 0)
            if wait is not None and wait > pacing.LONGEST_WAIT:
                raise ApiError(f"{problem}; it asks for a wait of {wait:,.0f} s", status)
            if not is_passing or self.failures > self._retries:
                tried = f" (after {self.failures} attempts)" if self.failures > 1 else ""
                raise ApiError(problem + tried, status)
            if wait is None:
                self._pacer.hold_off(pacing.backoff(self.failures))

    def _held(self, page: HttpPage, wait: float | None) -> HttpPage:
        if wait and page.status >= 400:
            self._pacer.hold_off(wait)
        return page

    def _turn(self) -> Flow[None]:
        delay = self._pacer.delay
        if delay > max(pacing.LONGEST_WAIT, self._pacer.gap):
            raise ApiError(f"the API asked for a wait, of which {delay:,.0f} s remain; nothing was sent", 429)
        if delay > 0:
            yield Wait(delay)
        self._pacer.take_turn()


def refusal(page: HttpPage) -> ApiError:
    """The error for a reply whose status is no success."""
    problem = f"the API answered {page.status} {httpx.codes.get_reason_phrase(page.status)}".rstrip()
    problem += f" with {excerpt(page)}"
    if advice := no_rows.BLOCKED if _is_block(page) else _ADVICE.get(page.status):
        problem += f"; {advice}"
    return ApiError(problem, page.status)


def _is_block(page: HttpPage) -> bool:
    if page.status not in _BLOCKING or not is_markup(page):
        return False
    return no_rows.obstacle(parse_html(page), page) == no_rows.BLOCKED
