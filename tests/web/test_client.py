"""The polite client, and what it says when a request fails."""

import gzip
import io
import json
import sys
import threading
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said
from coi_middleware.sources.web import progress
from coi_middleware.sources.web.transport import pacing
from tests.web.shop import Shop

SQL = "SELECT price FROM products ORDER BY price LIMIT 10"


class Clock:
    """Stands in for the time module, so that no test waits."""

    def __init__(self):
        self.now, self.waits = 0.0, []

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.waits.append(seconds)
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(pacing, "time", Clock())
    return pacing.time


def ask(*first, always=None, columns=None, sql=SQL, **api):
    """The report from a shop that gives these replies before its own. `ask.seen` has the requests."""
    shop, replies, ask.seen = Shop(), list(first), []

    def respond(asked):
        ask.seen.append(asked)
        return always or (replies.pop(0) if replies else shop.respond(asked))

    with shop.served(respond), coi.connect_api(shop.profile(columns, api)) as connection:
        cursor = connection.execute(sql)
        assert cursor.fetchall() == shop.truth(sql)
    return cursor.report


def failure(*first, **settings):
    with pytest.raises(coi.ApiError) as caught:
        ask(*first, **settings)
    return str(caught.value)


def page(*items, **rest):
    return Said(json.dumps({"items": items, **rest}).encode())


def test_one_connection_is_kept_alive():
    assert ask().queries > 2
    assert len({asked.port for asked in ask.seen}) == 1
    assert ask.seen[0].headers["User-Agent"] == "coi-middleware"


def test_requests_keep_to_the_rate_limit(clock):
    report = ask(requests_per_second=2)
    assert clock.waits == [0.5] * (report.queries - 1)


def test_only_the_loopback_address_has_no_rate_limit_by_default():
    gaps = [pacing.Pacer(None, host).gap for host in ("shop.example", "127.0.0.1", "localhost", "::1")]
    assert gaps == [0.2, 0, 0, 0]


def test_retry_after_is_obeyed_and_retries_are_counted_apart(clock):
    report = ask(Said(b"", 429, {"Retry-After": "7"}))
    assert clock.waits == [7]
    assert (report.retries, report.queries) == (1, len(ask.seen) - 1)


def test_retry_after_may_be_a_date(clock):
    moment = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    ask(Said(b"", 503, {"Retry-After": moment}))
    assert len(clock.waits) == 1 and 40 < clock.waits[0] <= 100


def test_a_long_wait_is_an_error(clock):
    assert "it asks for a wait of 3,600 s" in failure(Said(b"", 429, {"Retry-After": "3600"}))
    assert clock.waits == [] and len(ask.seen) == 1


@pytest.mark.parametrize("status", [429, 500, 503])
def test_retries_back_off_and_are_bounded(status, clock):
    message = failure(always=Said(b"busy", status))
    assert f"answered {status}" in message and "after 4 attempts" in message and len(ask.seen) == 4
    assert [int(wait / least) for wait, least in zip(clock.waits, (0.25, 0.5, 1), strict=True)] == [1, 1, 1]


def test_a_reply_that_never_comes_times_out():
    shop, done = Shop(), threading.Event()
    with shop.served(lambda _: done.wait() and Said(b"{}")):
        connection = coi.connect_api(shop.profile(api={"timeout": 0.05, "retries": 1}))
        try:
            with (
                connection,
                pytest.raises(coi.ApiError, match=r"no reply within 0.05 s \(after 2 attempts\)"),
            ):
                connection.execute(SQL)
        finally:
            done.set()


def test_a_lost_connection_is_tried_again():
    assert ask(Said(b"{", headers={"Content-Length": "99", "Connection": "close"})).retries == 1


@pytest.mark.parametrize(
    "said", [Said(b" " * 50_000), Said(gzip.compress(b" " * 50_000), headers={"Content-Encoding": "gzip"})]
)
def test_a_replys_size_is_capped(said):
    assert "larger than max_bytes, 10,000" in failure(said, max_bytes=10_000)


def test_a_redirect_on_the_same_host_is_followed():
    assert ask(Said(b"", 302, {"Location": "/moved?size=20"})).exact
    assert ask.seen[1].path == "/moved?size=20"


def test_a_loop_of_redirects_ends():
    assert "redirects more than 5 times" in failure(always=Said(b"", 302, {"Location": "/again"}))


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (Said(b'{"error": "bad token"}', 401), "401 Unauthorized with .*bad token.*credentials are missing"),
        (Said(b"", 404), "404 Not Found with an empty body; check the profile's url"),
        (
            Said(b"<html><title>Are you a robot?</title>"),
            "not JSON, but an HTML page titled 'Are you a robot",
        ),
        (Said(b"<h1>No</h1>", 403), "403 Forbidden with an HTML page"),
        (Said(b"[" * 100_000), "not JSON"),
        (Said(b'{"data": {"hits": [{"id": 1}]}}'), 'rows = "items" finds nothing .* try rows = "data.hits"'),
        (Said(b'{"error": "no index"}'), "the reply has the keys error"),
        (Said(b'{"items": [1, 2]}'), "something that is not a list of rows"),
        (page({"id": 1, "cost": 2}), "no row has the field 'price'"),
        (page({"id": 1, "price": 2}, {"price": 2}), "a row has no id, which is the table's key"),
        (page({"id": 1, "price": "2 or 3"}), "price cannot be read: .2 or 3. is not one number"),
        (page({"id": 1, "price": 2}, total={"value": 1}), "the keys value, which is not a count"),
    ],
)
def test_an_error_names_its_cause_and_is_not_retried(said, cause):
    with pytest.raises(coi.ApiError, match=cause):
        ask(always=said)
    assert len(ask.seen) <= 2


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_shows_progress_and_is_left_clean(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    ask()
    shown = stream.getvalue()
    if is_terminal:
        assert "\rproducts: 2 requests, 40 rows fetched" in shown and shown.endswith(" \r")
    else:
        assert shown == ""
