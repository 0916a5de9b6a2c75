"""A biased shop whose parameters a test names. Its own brand comes first under every sort."""

import json
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from urllib.parse import parse_qsl, urlsplit

import coi_middleware as coi
from coi_middleware.simulator.serving import Said, serve
from tests.drafting import pages

GOODS = pages.goods(150)
HTML = {"Content-Type": "text/html; charset=utf-8"}


@dataclass
class Query:
    """What a request asks for, however it was spelled."""

    low: float = 0
    high: float = 1e9
    brand: str | None = None
    order: str | None = None
    start: int = 0
    size: int = 10

    def matches(self):
        rows = [row for row in GOODS if self.low <= row["price"] <= self.high]
        rows = [row for row in rows if self.brand in (None, row["brand"])]
        if self.order:
            sign = {"asc": 1, "desc": -1}[self.order]
            rows.sort(key=lambda row: (row["brand"] != "Own", sign * row["price"]))
        return rows

    def page(self):
        return self.matches()[self.start : self.start + self.size]


def as_json(query, **more):
    return Said(json.dumps({"items": query.page(), "total": len(query.matches())} | more).encode())


def as_html(query, controls="", markup=pages.cards):
    said = f"<p>{len(query.matches())} results</p>"
    return Said(pages.framed(controls + said + markup(query.page())).encode(), headers=HTML)


def links(*pairs):
    return (
        "<ul>"
        + "".join(f'<li><a href="{escape(to)}">{escape(label)}</a></li>' for label, to in pairs)
        + "</ul>"
    )


@dataclass
class Shop:
    origin: str
    asked: list = field(default_factory=list)


@contextmanager
def shop(respond, robots=""):
    """`respond` takes the parameters and the path. A ValueError in it is status 400."""
    asked = []

    def answer(request):
        asked.append(request)
        url = urlsplit(request.path)
        if url.path == "/robots.txt":
            return Said(robots.encode(), headers={"Content-Type": "text/plain"})
        params = json.loads(request.body) if request.body else dict(parse_qsl(url.query))
        try:
            return respond(params, url.path)
        except (ValueError, KeyError):
            return Said(b'{"error": "bad request"}', 400)

    with serve(answer) as origin:
        yield Shop(origin, asked)


def table_of(draft):
    return draft.profile.tables["products"].api


def assert_certified(draft):
    with coi.connect_api(draft.profile) as connection:
        cursor = connection.execute("SELECT title, price FROM products ORDER BY price LIMIT 5")
        best = sorted(GOODS, key=lambda row: row["price"])[:5]
        assert cursor.fetchall() == [(row["title"], row["price"]) for row in best]
        assert cursor.report.exact
