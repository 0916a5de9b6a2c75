"""A search API with any mix of abilities and habits. It shares no code with the search."""

import json
import math
import operator
import random
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, urlencode, urlsplit

import duckdb

from coi_middleware.errors import ApiError
from coi_middleware.profile import as_profile
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.search.loop import drive
from coi_middleware.simulator.serving import Said, serve
from coi_middleware.sources.web.answer import find_answer
from coi_middleware.sources.web.replies import read_reply

TYPES = {"id": "integer", "price": "float", "rating": "float", "size": "integer", "colour": "text"}
TESTS = {
    "min": operator.ge,
    "max": operator.le,
    "above": operator.gt,
    "below": operator.lt,
    "equals": operator.eq,
}
USUAL = {
    "id": (),
    "price": ("min", "max", "asc", "desc"),
    "rating": ("min", "max", "asc", "desc"),
    "size": ("min", "max"),
    "colour": ("equals",),
}


def products(count=600, seed=0, nulls=0.0):
    rng = random.Random(seed)

    def perhaps(value):
        return None if rng.random() < nulls else value

    return [
        {
            "id": number,
            "price": perhaps(round(rng.uniform(5, 300), 2)),
            "rating": perhaps(rng.randint(2, 10) / 2),
            "size": perhaps(rng.randint(30, 50)),
            "colour": perhaps(rng.choice(["red", "green", "blue"])),
            "own": rng.random() < 0.2,
        }
        for number in range(1, count + 1)
    ]


def own_first(row):
    return not row["own"]


@dataclass
class Shop:
    rows: list = field(default_factory=products)
    offers: dict = field(default_factory=lambda: dict(USUAL))
    paging: str | None = "page"
    """page, offset, link, cursor or None."""
    sizes: bool = True
    cap: int = 20
    depth: int = 100
    past_depth: str = "empty"
    """Or "error", or "clamp" to serve the last page again."""
    total: str | None = "exact"
    """Or "capped", "low" or "high"."""
    bias: object = own_first
    """A sort key that comes ahead of the sort asked for."""
    pinned: list = field(default_factory=list)
    """Rows that take the first slots of each page, whatever the filters."""
    featured: list = field(default_factory=list)
    """Rows on top of each page."""
    featured_match: bool = False
    featured_once: bool = False
    fallback: bool = False
    """Other rows come back when nothing matches."""
    partial_share: float = 0.0
    unstable: bool = False
    sort_drops: object = None
    compared: dict = field(default_factory=dict)
    """For a column, what its filters do to the value and the bound."""
    ignored: tuple = ()
    ignores_zero: bool = False
    endless_next: bool = False
    seed: int = 0

    def __post_init__(self):
        self.asked = []
        self.rng = random.Random(self.seed)
        self.url = "http://127.0.0.1:1/search"

    def profile(self, columns=None, api=None, **source):
        declared = {}
        for name, offered in self.offers.items():
            column = declared[name] = {"type": TYPES[name]}
            for key in offered:
                if key in ("asc", "desc"):
                    column[key] = {"sort": f"{name}:{key}"}
                else:
                    column[key] = {f"{name}_missing": 1} if key == "missing" else f"{name}_{key}"
            column |= (columns or {}).get(name, {})
        paging = {
            "page": {"page": "page"},
            "offset": {"offset": "skip"},
            "link": {"next": "next"},
            "cursor": {"next": "next", "cursor": "skip"},
            None: {},
        }[self.paging]
        entry = {
            "url": self.url,
            "rows": "items",
            "partial": "partial",
            "join": {"sort": ","},
            "columns": declared,
        }
        entry |= (
            paging | ({"size": "size"} if self.sizes else {}) | ({"total": "total"} if self.total else {})
        )
        tables = {"products": {"key": "id", "api": entry | (api or {})}}
        return {"source": {"page_size": 20, "max_queries": 400} | source, "tables": tables}

    def passes(self, row, query):
        for name, written in query.items():
            column, _, test = name.partition("_")
            if test == "missing" and row.get(column) is not None:
                return False
            if test not in TESTS or name in self.ignored:
                continue
            value, bound = row.get(column), written if column == "colour" else float(written)
            if self.ignores_zero and bound == 0:
                continue
            if value is None:
                return False
            if column in self.compared:
                value, bound = self.compared[column](value, bound, test)
            if not TESTS[test](value, bound):
                return False
        return True

    def listed(self, query):
        rows = [row for row in self.rows if self.passes(row, query)]
        if self.unstable:
            self.rng.shuffle(rows)
        for term in reversed(query["sort"].split(",") if "sort" in query else ()):
            column, _, direction = term.partition(":")
            present = [row for row in rows if row.get(column) is not None]
            present.sort(key=operator.itemgetter(column), reverse=direction == "desc")
            rows = present + [row for row in rows if row.get(column) is None]
        if "sort" in query and self.sort_drops:
            rows = [row for row in rows if not self.sort_drops(row)]
        if self.bias:
            rows.sort(key=self.bias)
        return rows

    def search(self, query):
        self.asked.append(query)
        rows = self.listed(query)
        size = min(int(query.get("size", self.cap)), self.cap)
        start = int(query.get("skip", (int(query.get("page", 1)) - 1) * size))
        if start >= self.depth and self.past_depth == "error":
            return None
        if self.past_depth == "clamp":
            start = min(start, max(math.ceil(min(len(rows), self.depth) / size) - 1, 0) * size)
        is_partial = self.rng.random() < self.partial_share
        if is_partial:
            rows = rows[::2][1:]
        count = len(rows)
        page = rows[: self.depth][start : start + size]
        if self.fallback and not rows:
            page = self.rows[: min(size, 4)]
        if self.pinned:
            page = (self.pinned + [row for row in page if row not in self.pinned])[:size]
        if start == 0 or not self.featured_once:
            top = [row for row in self.featured if not self.featured_match or self.passes(row, query)]
            page = top + page
        totals = {"capped": min(count, self.depth), "low": count // 2, "high": count + count // 4}
        reply = {"items": page, "total": totals.get(self.total, count), "partial": is_partial}
        if start + size < min(count, self.depth) or (self.endless_next and start < min(count, self.depth)):
            following = str(start + size)
            reply["next"] = (
                f"?{urlencode(query | {'skip': following})}" if self.paging == "link" else following
            )
        return reply

    def respond(self, asked):
        query = json.loads(asked.body) if asked.body else dict(parse_qsl(urlsplit(asked.path).query))
        reply = self.search(query)
        return Said(b"{}", 400) if reply is None else Said(json.dumps(reply).encode())

    @contextmanager
    def served(self, respond=None):
        with serve(respond or self.respond) as origin:
            self.url = f"{origin}/search"
            yield self

    def answer(self, sql, params=None, columns=None, api=None, **source):
        """The search, with calls answered in this process."""
        profile = as_profile(self.profile(columns, api, **source))
        plan = ApiPlan(read_statement(sql, params, profile))

        def send(call):
            reply = self.search(dict(parse_qsl(call.link[1:])) if call.link else call.parameters)
            if reply is None:
                raise ApiError("past the depth", 400)
            return read_reply(plan.api, reply)

        return drive(find_answer(plan, profile.source), send)

    def certifies(self, sql, params=None, **settings):
        """Assert that the answer is right and exact, and return its report."""
        answer = self.answer(sql, params, **settings)
        assert answer.rows == self.truth(sql, params)
        assert answer.report.exact, answer.report.reason
        return answer.report

    def truth(self, sql, params=None):
        return truth(self.rows, sql, params)


_DATABASE = duckdb.connect(config={"threads": 1})
_SHAPE = '[{"id": "BIGINT", "price": "DOUBLE", "rating": "DOUBLE", "size": "BIGINT", "colour": "VARCHAR"}]'


def truth(rows, sql, params=None):
    load = f"CREATE OR REPLACE TABLE products AS SELECT unnest(from_json(?, '{_SHAPE}'), recursive := true)"
    _DATABASE.execute(load, [json.dumps(rows)])
    return _DATABASE.execute(sql, params).fetchall()
