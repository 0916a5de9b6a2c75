"""How a request travels. Most tests run both the blocking client and the async one."""

import asyncio
import gzip
import json
import socket
import sys
import threading
import time
import tracemalloc
import zlib
from base64 import b64encode
from contextlib import closing, contextmanager, suppress
from urllib.parse import parse_qs

import httpx
import pytest

from coi_middleware import ApiError, ArgumentError, ProfileError
from coi_middleware.proof.web.exchange import Call
from coi_middleware.simulator.serving import Said, serve
from coi_middleware.sources.secrets import Secrets
from coi_middleware.sources.web import client as client_module
from coi_middleware.sources.web.client import AsyncClient, Client
from coi_middleware.sources.web.describe import describe
from coi_middleware.sources.web.transport import oauth, pacing
from tests.web.reading import api_of, html_api, tile
from tests.web.test_client import Clock

SITE = "https://shop.example"
ROWS = {"items": [{"id": 1, "price": 2}]}
OAUTH = {"token_url": f"{SITE}/token", "client_id": "me", "client_secret": "${SECRET}", "scope": "read"}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    clock = Clock()

    async def sleep(seconds):
        clock.sleep(seconds)

    monkeypatch.setattr(pacing, "time", clock)
    monkeypatch.setattr(oauth, "time", clock)
    monkeypatch.setattr(client_module.anyio, "sleep", sleep)
    monkeypatch.setenv("SECRET", "hunter 2&+/%")
    return clock


@pytest.fixture(params=["blocking", "async"])
def connect(request):
    """`connect(api, respond)` gives a `send`, with the requests in `send.seen`."""
    with asyncio.Runner() as runner:
        is_async = request.param == "async"
        finish, clients = runner.run if is_async else lambda result: result, []

        def connect(api, respond=None, **options):
            def handle(asked):
                send.seen.append(asked)
                return respond(asked)

            def send(parameters=None, **rest):
                return finish(client.send(Call(parameters or {}, **rest)))

            kind = httpx.AsyncClient if is_async else httpx.Client
            send.http = respond and kind(transport=httpx.MockTransport(handle), **options)
            send.seen, client = [], (AsyncClient if is_async else Client)(api, send.http)
            send.close = lambda: finish(client.close())
            clients.append(send)
            return send

        yield connect
        for send in clients:
            send.close()


def rows(_):
    return httpx.Response(200, json=ROWS)


@pytest.mark.parametrize(
    ("path", "parameters", "sent"),
    [
        ("/c/{category}/", {"category": "a/b c?", "q": 1}, "/c/a%2Fb%20c%3F/?q=1"),
        ("/c/{+category}/{order}/p-{page}", {"category": "a/b", "page": 2}, "/c/a/b/p-2"),
        ("/c/{order}/?in={order}", {"order": "cheapest"}, "/c/cheapest/?in={order}"),
    ],
)
def test_a_parameter_may_be_part_of_the_path(connect, path, parameters, sent):
    api = api_of(url=SITE + path, params={"order": ""} if "order" in path else {})
    send = connect(api, rows)
    assert send(parameters).received_at == pytest.approx(time.time(), abs=60)
    assert send.seen[0].url == httpx.URL(SITE + sent)
    assert describe(api, Call(parameters)) == f"GET {SITE}{sent}"


@pytest.mark.parametrize(
    ("value", "cause"), [({}, "needs a value for {name}"), ({"name": ".."}, "cannot be")]
)
def test_a_path_is_never_left_unfilled_or_climbed(connect, value, cause):
    send = connect(api_of(url=SITE + "/c/{name}/"), rows)
    with pytest.raises(ApiError, match=cause):
        send(value)
    assert send.seen == []


def test_graphql_and_forms_are_posted(connect):
    send = connect(api_of(graphql="query { items }", params={"input": {"term": "a"}}), rows)
    send({"input": {"take": 5}})
    variables = {"input": {"term": "a", "take": 5}}
    assert json.loads(send.seen[0].content) == {"query": "query { items }", "variables": variables}
    send = connect(api_of(method="POST", body="form"), rows)
    send({"q": "a&b", "brand": [1, 2]})
    assert (send.seen[0].method, send.seen[0].content) == ("POST", b"q=a%26b&brand=1&brand=2")
    assert send.seen[0].headers["Content-Type"] == "application/x-www-form-urlencoded"


def test_a_cursor_may_go_alone_with_the_key(connect):
    settings = {"next": "next", "cursor": "after", "cursor_alone": True}
    send = connect(api_of(url=f"{SITE}/?lang=en", params={"api_key": "k", "q": "a"}, **settings), rows)
    send({"sort": "price"})
    send({"sort": "price", "after": "x"})
    assert [one.url.query for one in send.seen] == [b"lang=en&api_key=k&q=a&sort=price", b"api_key=k&after=x"]


def test_a_next_link_starts_from_its_own_page(connect):
    def respond(asked):
        if asked.url.path == "/c/kettles/":
            return httpx.Response(302, headers={"Location": "/v2/list/1"})
        return httpx.Response(200, json=ROWS | {"next": "2"})

    send = connect(api_of(next="next"), respond)
    send(link=send().next)
    assert send.seen[-1].url == f"{SITE}/v2/list/2"


def test_retry_after_outlasts_the_error(connect, clock):
    replies = [httpx.Response(429, headers={"Retry-After": "200"}), rows(None)]
    send = connect(api_of(), lambda _: replies.pop(0))
    with pytest.raises(ApiError, match="it asks for a wait of 200 s"):
        send()
    with pytest.raises(ApiError, match="200 s remain; nothing was sent"):
        send()
    clock.now += 150
    assert send().rows and clock.waits == [50] and len(send.seen) == 2


def test_a_captcha_is_not_tried_again(connect):
    send = connect(api_of(), lambda _: httpx.Response(503, html="<title>Just a moment...</title>"))
    with pytest.raises(ApiError, match="a captcha or a block, which we do not get round"):
        send()
    assert len(send.seen) == 1


def test_the_users_client_keeps_its_settings_and_stays_open(connect):
    send = connect(api_of(), rows, auth=("me", "pw"), params={"shop": "7"}, headers={"User-Agent": "mine"})
    send({"q": "a"})
    send.close()
    (asked,) = send.seen
    assert (asked.url.query, asked.headers["User-Agent"]) == (b"q=a&shop=7", "mine")
    assert asked.headers["Authorization"].startswith("Basic ") and not send.http.is_closed


def test_our_limits_hold_with_the_users_client(connect):
    away = httpx.Response(302, headers={"Location": "https://other.example/"})
    send = connect(api_of(), lambda _: away, follow_redirects=True)
    with pytest.raises(ApiError, match="a redirect leads to another host"):
        send()
    assert len(send.seen) == 1
    with pytest.raises(ApiError, match="larger than max_bytes"):
        connect(api_of(max_bytes=10), rows)()


def test_a_client_of_the_wrong_kind_is_named():
    with pytest.raises(ArgumentError, match=r"must be an httpx\.Client, not AsyncClient"):
        Client(api_of(), httpx.AsyncClient(transport=httpx.MockTransport(rows)))


def with_robots(text, status=200):
    def respond(asked):
        if asked.url.path == "/robots.txt":
            return httpx.Response(status, text=text)
        if asked.url.params.get("page") == "9":
            return httpx.Response(302, headers={"Location": asked.url.params.get("to", "/c/kettles/")})
        return httpx.Response(200, html=tile(1))

    return respond


ROBOTS = """User-agent: other
Disallow: /c/kettles/?sort=price

User-agent: *
Disallow: /*sort=  # sorted lists
Disallow: /private
Crawl-delay: 3
"""


def test_robots_txt_is_obeyed_and_its_rule_is_named(connect, clock):
    send = connect(html_api(), with_robots(ROBOTS))
    assert send().rows == send({"page": 9}).rows == [{"id": 1, "price": 1.5}]
    with pytest.raises(ApiError, match=r"forbids /c/kettles/\?sort=price by the rule 'Disallow: /\*sort='"):
        send({"sort": "price"})
    with pytest.raises(ApiError, match="by the rule 'Disallow: /private'"):
        send({"page": 9, "to": "/private"})
    assert [one.url.path for one in send.seen] == ["/robots.txt"] + ["/c/kettles/"] * 4
    assert clock.waits == [3] * 4 and send.seen[0].headers["User-Agent"] == "coi-middleware"


def test_robots_txt_that_is_absent_allows_and_one_that_fails_does_not(connect):
    assert connect(html_api(), with_robots(ROBOTS, 404))({"sort": "price"}).rows
    assert connect(html_api(robots=False), with_robots(ROBOTS))({"sort": "price"}).rows
    with pytest.raises(ApiError, match=r"robots\.txt cannot be read: the API answered 500") as caught:
        connect(html_api(), with_robots("", 500))()
    assert caught.value.status is None


class TokenServer:
    def __init__(self, *, in_body=False):
        self.in_body, self.issued, self.valid = in_body, 0, None

    def __call__(self, asked):
        given = asked.headers.get("Authorization")
        if asked.url.path != "/token":
            document = {"items": [{"id": 1, "note": given}]}
            return httpx.Response(200 if given == f"Bearer {self.valid}" else 401, json=document)
        fields = parse_qs(asked.content.decode())
        assert (fields["grant_type"], fields["scope"]) == (["client_credentials"], ["read"])
        in_header = given == "Basic " + b64encode(b"me:hunter+2%26%2B%2F%25").decode()
        if not (fields.get("client_secret") == ["hunter 2&+/%"] if self.in_body else in_header):
            return httpx.Response(401, text=f"invalid_client {asked.content.decode()} {given}")
        self.issued += 1
        self.valid = f"hunter-token-{self.issued}"
        return httpx.Response(200, json={"access_token": self.valid, "expires_in": 600})


@pytest.mark.parametrize("in_body", [False, True])
def test_a_token_is_kept_and_renewed(connect, clock, in_body):
    server = TokenServer(in_body=in_body)
    send = connect(api_of({"note": {"type": "text"}}, oauth=OAUTH), server)
    assert send().rows == send().rows == [{"id": 1, "note": "Bearer ***"}] and server.issued == 1
    clock.now += 590
    assert send().rows and server.issued == 2
    server.valid = None
    assert send().rows and server.issued == 3


def test_wrong_credentials_are_named_and_not_shown(connect, monkeypatch):
    monkeypatch.setenv("SECRET", "hunter-wrong")
    with pytest.raises(ApiError, match=r"no OAuth token .* 401 with 'invalid_client") as caught:
        connect(api_of(oauth=OAUTH), TokenServer())()
    assert "hunter" not in str(caught.value) and caught.value.status is None


def test_a_variable_is_encoded_for_its_place_in_the_url(connect, monkeypatch):
    monkeypatch.setenv("SHOP_URL", f"{SITE}/a%20b?x=1&y=2")
    whole = connect(api_of(url="${SHOP_URL}"), rows)
    parts = connect(api_of(url="https://me:${SECRET}@shop.example/${SECRET}?key=${SECRET}"), rows)
    whole(), parts()
    assert whole.seen[0].url == f"{SITE}/a%20b?x=1&y=2"
    url = parts.seen[0].url
    assert url.password == url.path[1:] == url.params["key"] == "hunter 2&+/%"


def test_a_reply_holds_no_secret_and_its_link_can_be_followed_by_another_client(connect, monkeypatch):
    def respond(asked):
        note = f"{asked.headers['Authorization']} {asked.url.params['token']} {asked.url.params['api_key']}"
        items = [{"id": 1, "note": note, "url": f"{SITE}/electronics"}]
        return httpx.Response(200, json={"items": items, "next": f"?p=2&{asked.url.query.decode()}"})

    monkeypatch.setenv("CATEGORY", "electronics")
    params = {"token": "${SECRET}", "api_key": "hunter-written", "category": "${CATEGORY}"}
    columns = {"note": {"type": "text"}, "url": {"type": "text"}}
    api = api_of(columns, url="https://me:hunter2@shop.example/", params=params, next="next")
    first, later = connect(api, respond), connect(api, respond)
    reply = first()
    assert "hunter" not in repr(reply) and b64encode(b"me:hunter2").decode() not in repr(reply)
    assert reply.rows[0]["url"] == f"{SITE}/electronics"
    later(link=reply.next)
    assert dict(later.seen[0].url.params) == dict(first.seen[0].url.params) | {"p": "2"}


@pytest.mark.parametrize(
    ("name", "value", "is_hidden"),
    [
        ("SHOP_HOST", "localhost:8801", False),
        ("SECTION", "4k-televisions", False),
        ("CATEGORY_KEY", "electronics", False),
        ("STORE_ID", "5f2b6c7d8e9fa0b1c2d3e4f5", False),
        ("APP_ID", "5f2b6c7d8e9fa0b1c2d3e4f5", True),
        ("SHOP_KEY", "k3y-for-me", True),
        ("PASSWORD", "opensesame", True),
    ],
)
def test_only_a_credential_changes_a_row(name, value, is_hidden, monkeypatch):
    monkeypatch.setenv(name, value)
    secrets, rows = Secrets(api_of(params={"x": f"${{{name}}}"})), [{"link": f"//{value}/1"}]
    assert (secrets.hide_in_rows(rows) != rows) is is_hidden
    assert value not in secrets.hide(f"no such {value}")


@pytest.mark.parametrize("proxy", ["socks5://me:hunter2@127.0.0.1:1", "gopher://me:hunter2@127.0.0.1:1"])
def test_a_proxy_that_cannot_be_used_is_named(proxy, monkeypatch):
    monkeypatch.setitem(sys.modules, "socksio", None)
    monkeypatch.setenv("all_proxy", proxy)
    with pytest.raises(ProfileError, match="ALL_PROXY") as caught:
        Client(api_of(url="http://shop.example/"))
    assert "hunter" not in str(caught.value) and caught.value.__context__ is None


def test_cookies_persist():
    seen, said = [], Said(json.dumps(ROWS).encode(), headers={"Set-Cookie": "currency=EUR"})
    with serve(lambda asked: seen.append(asked) or said) as url, closing(Client(api_of(url=url))) as client:
        client.send(Call()), client.send(Call())
    assert [asked.headers.get("Cookie") for asked in seen] == [None, "currency=EUR"]


@pytest.mark.parametrize(
    ("encoding", "pack"),
    [
        ("gzip, gzip", lambda data: gzip.compress(gzip.compress(data))),
        ("gzip", lambda data: gzip.compress(data[:5]) + gzip.compress(data[5:])),
        ("deflate", zlib.compress),
        ("deflate", lambda data: zlib.compress(data, wbits=-15)),
    ],
)
def test_a_compressed_reply_is_read_and_never_outgrows_max_bytes(connect, encoding, pack):
    bodies = [pack(json.dumps(ROWS).encode()), pack(b" " * 10_000_000)]
    with serve(lambda _: Said(bodies.pop(0), headers={"Content-Encoding": encoding})) as url:
        send = connect(api_of(url=url, max_bytes=100_000))
        assert send().rows == ROWS["items"]
        tracemalloc.start()
        try:
            with pytest.raises(ApiError, match="larger than max_bytes"):
                send()
            assert tracemalloc.get_traced_memory()[1] < 3_000_000
        finally:
            tracemalloc.stop()
            send.close()


@contextmanager
def trickling(start):
    """A server that sends a byte at a time, for ever."""
    done = threading.Event()

    def answer():
        with suppress(OSError), server.accept()[0] as connection:
            connection.sendall(start)
            while not done.wait(0.01):
                connection.sendall(b"a")

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=answer, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.getsockname()[1]}"
        finally:
            done.set()


@pytest.mark.parametrize("start", [b"HTTP/1.1 200 OK\r\nX-Slow: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_reply_that_trickles_does_not_outlast_the_timeout(connect, start):
    with trickling(start) as url, pytest.raises(ApiError, match=r"no reply within 0\.2 s"):
        connect(api_of(url=url, timeout=0.2, retries=0))()
