"""A site's robots.txt: which pages we may ask for, and how often."""

from __future__ import annotations

import re
import time

from protego import Protego

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.page import HttpPage

AGENT = "coi-middleware"
PERMISSION = "if the site has given you leave, set robots = false"

_MOST_BYTES = 512_000  # RFC 9309 asks for 500 KiB, and lets a reader ignore the rest.
_FRESH_SECONDS = 24 * 3600
_DISALLOW = re.compile(r"\s*disallow\s*:", re.IGNORECASE)


class Robots:
    def __init__(self, page: HttpPage) -> None:
        """A site that has no such file, or refuses to show it, has set no rules."""
        body = page.body[:_MOST_BYTES] if 200 <= page.status < 300 else b""
        self._lines = body.decode("utf-8-sig", "replace").splitlines()
        self._rules = Protego.parse("\n".join(self._lines))
        self._read_at = time.monotonic()

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self._read_at < _FRESH_SECONDS

    @property
    def gap(self) -> float:
        """The seconds that it asks for between requests."""
        rate = self._rules.request_rate(AGENT)
        by_rate = rate.seconds / rate.requests if rate and rate.requests else 0.0
        return max(self._rules.crawl_delay(AGENT) or 0.0, by_rate)

    def require_allowed(self, url: str, shown: str) -> None:
        if not self._rules.can_fetch(url, AGENT):
            raise ApiError(
                f"the site's robots.txt forbids {shown} by {self._rule_against(url)}; {PERMISSION}"
            )

    def _rule_against(self, url: str) -> str:
        """The parser does not say which rule applied, so each that fits is tried as the file's only one."""
        rules = {line for line in self._lines if _DISALLOW.match(line)}
        fitting = [one for one in rules if not Protego.parse(f"User-agent: *\n{one}").can_fetch(url, AGENT)]
        for rule in sorted(fitting, key=lambda one: (-len(one), one))[:20]:
            alone = [line if line == rule or line not in rules else "Disallow:" for line in self._lines]
            if not Protego.parse("\n".join(alone)).can_fetch(url, AGENT):
                return f"the rule {rule.partition('#')[0].strip()[:200]!r}"
        return "one of its rules"
