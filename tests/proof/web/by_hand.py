"""Evidence that is written by hand: a profile, a statement, and requests with their replies.

    SHOP.certifies(page(ids(1, 20), sort="asc"), page(ids(1, 5), max=5))

A row that is given as a number has that id and that price. A page is asked for in a size of 20.
"""

from dataclasses import replace
from functools import cached_property

from coi_middleware.profile import as_profile
from coi_middleware.proof.check import check
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.web.check_shop import WebEvidence, findings_of
from coi_middleware.proof.web.exchange import Call, Exchange, Reply, Term
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.requests import parameters_of

TOP_3 = "SELECT id FROM t ORDER BY price LIMIT 3"
EVERY_ROW = "SELECT id FROM t ORDER BY price"

PRICE = {"type": "integer", "nullable": False, "min": "min", "max": "max"}
SORTS = {"asc": {"sort": "asc"}, "desc": {"sort": "desc"}}
BRAND = {"type": "text", "equals": "brand"}
HIDDEN_BRAND = BRAND | {"shown": False}
STARS = {"type": "integer", "min": "stars_min", "max": "stars_max"}
NO_RANGE = {"min": None, "max": None}
BANDS = NO_RANGE | {
    "bands": [
        {"max": 100, "params": {"band": "low"}},
        {"min": 101, "max": 200, "params": {"band": "middle"}},
        {"min": 201, "params": {"band": "high"}},
    ]
}


def ids(first, last):
    """From the first to the last, which may be the smaller."""
    step = 1 if first <= last else -1
    return list(range(first, last + step, step))


def row(key, price=..., **values):
    return {"id": key, "price": key if price is ... else price, **values}


def having(keys, **values):
    return [row(key, **values) for key in keys]


def page(rows, *, total=None, next=None, partial=False, status=None, sponsored=(), link=None, **asked):
    """The other arguments are the request's terms. Those that name no column are on the price."""
    rows = [one if isinstance(one, dict) else row(one) for one in rows]
    terms = tuple(_term(name, value) for name, value in ({"size": 20} | asked).items() if value is not None)
    reply = Reply(rows, total=total, partial=partial, next=next, sponsored=sponsored, status=status)
    return Exchange(Call(link=link, terms=terms), reply)


def _term(name, value):
    column, _, key = name.rpartition("_")
    if key == "sort":
        return Term(column or "price", value)
    if name in ("size", "page", "offset", "cursor"):
        return Term("", name, value)
    if name in ("brand", "q"):
        return Term(name, {"brand": "equals", "q": "phrase"}[name], value)
    return Term(column or "price", key, value)


def paged(rows, *, length=20, **asked):
    """A list's pages, from the first on."""
    starts = range(0, len(rows), length)
    return [page(rows[at : at + length], page=at // length + 1, **asked) for at in starts]


class Shop:
    """A profile and a statement. A key of the profile that is given as None is left out."""

    def __init__(self, sql=EVERY_ROW, *, price=(), columns=(), source=(), **api):
        self.sql, self.source = sql, dict(source)
        columns = {"id": {"type": "integer"}, "price": PRICE | SORTS | dict(price)} | dict(columns)
        columns = {name: _without_none(column) for name, column in columns.items()}
        usual = {"url": "http://shop.test/", "rows": "items", "size": "size", "page": "page"}
        self.api = _without_none(usual | api | {"columns": columns})

    @cached_property
    def _read(self):
        key = repr((self.sql, self.source, self.api))
        if key not in _PLANS:
            profile = as_profile({"source": self.source, "tables": {"t": {"key": "id", "api": self.api}}})
            _PLANS[key] = ApiPlan(read_statement(self.sql, None, profile)), profile.source
        return _PLANS[key]

    def evidence(self, *pages, **learned):
        """The keyword arguments are what earlier statements showed. Parameters are made from the terms."""
        plan, source = self._read
        exchanges = [
            Exchange(replace(call, parameters=call.parameters or parameters_of(call.terms, plan.api)), reply)
            for call, reply in pages
        ]
        return WebEvidence(plan, source, exchanges, Learned(**learned))

    def check(self, *pages, **learned):
        return check(self.evidence(*pages, **learned))

    def certifies(self, *pages, **learned):
        return self.check(*pages, **learned).exact

    def findings(self, *pages, **learned):
        return findings_of(self.evidence(*pages, **learned))

    def habits(self, *pages, **learned):
        return self.findings(*pages, **learned).habits

    def pages(self, *pages):
        return self.habits(*pages).pages.all

    def flaw(self, *pages, **learned):
        """Why the first page's list is not whole, by the flaw's name. None if it is whole."""
        findings = self.findings(*pages, **learned)
        listing = findings.habits.pages.all[0].listing
        if any(read.listing == listing for read in findings.whole):
            return None
        return findings.flaws[listing].name


def _without_none(settings):
    return {key: value for key, value in settings.items() if value is not None}


_PLANS = {}
"""Equal shops share a plan, since the mutation test builds each of them many times."""

SHOP = Shop()
UNPAGED = Shop(page=None)
OFFSETS = Shop(page=None, offset="offset")
LINKS = Shop(page=None, next="next")
FULL = page(ids(101, 120), sort="asc")
"""A page that is as long as was asked for. It shows that 15 rows are surely served, and no more."""
