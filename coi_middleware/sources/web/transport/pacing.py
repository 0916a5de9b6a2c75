"""When to send the next request: the rate limit, and the wait before a retry."""

from __future__ import annotations

import ipaddress
import random
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

DEFAULT_RATE = 5.0
LONGEST_WAIT = 120.0
_FIRST_BACKOFF = 0.25
_LONGEST_BACKOFF = 8.0


class Pacer:
    def __init__(self, requests_per_second: float | None, host: str) -> None:
        if requests_per_second is None and not is_loopback(host):
            requests_per_second = DEFAULT_RATE
        self.gap = 1 / requests_per_second if requests_per_second else 0.0
        self._ready_at = 0.0

    @property
    def delay(self) -> float:
        """The seconds until the next request may be sent."""
        return max(0.0, self._ready_at - time.monotonic())

    def take_turn(self) -> None:
        self._ready_at = time.monotonic() + self.gap

    def slow_to(self, gap: float) -> None:
        if gap > self.gap:
            self.gap = gap
            self.hold_off(gap)

    def hold_off(self, seconds: float) -> None:
        self._ready_at = max(self._ready_at, time.monotonic() + seconds)


def sleep(seconds: float) -> None:
    time.sleep(seconds)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def backoff(failures: int) -> float:
    """It doubles each time, with some chance in it so that clients do not all return at once."""
    return float(min(_FIRST_BACKOFF * 2 ** (failures - 1), _LONGEST_BACKOFF)) * random.uniform(1, 1.25)


def retry_after(header: str | None) -> float | None:
    """The seconds that a Retry-After header asks for, given as a number or as a date."""
    if not header:
        return None
    try:
        return max(0.0, float(header))
    except ValueError:
        pass
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return None
    return max(0.0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
