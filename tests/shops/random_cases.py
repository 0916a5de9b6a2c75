"""Seeded statements on several shops, with ties, NULLs, mixed types and tight budgets."""

import random
from collections import Counter
from dataclasses import dataclass, replace

from coi_middleware.sources.web.statement_answer import answer_statement
from tests.shops.market import BIASES, Market
from tests.web.shop import USUAL, Shop, products

PRICE_TYPES = (
    {"type": "float"},
    {"type": "float", "places": 2},
    {"type": "decimal", "places": 2},
    {"type": "decimal"},
)
PRICES = ("price", "price", "price", "price * 1.17", "price + 4.99", "price + size", "round(price)", "size")
FILTERS = (
    "cost < 120",
    "cost BETWEEN 40 AND 200.5",
    "cost >= $least",
    "rating >= 3",
    "rating IS NOT NULL",
    "colour IN ('red', 'blue')",
    "colour IN ('red', 'green', 'pink')",
    "colour <> 'green'",
    "shop <> 'b'",
    "id % 3 > 0",
    "(size < 36 OR shop = 'a')",
)
KEYS = ("cost", "cost", "cost", "rating", "size", "cost + size", "shop", "colour", "abs(cost - 100)")
GROUPS = ("colour", "colour", "colour", "shop", "shop, colour", "rating", "size % 3")
COLUMNS = "shop, id, cost, rating, size, colour"


@dataclass
class Case:
    market: Market
    sql: str
    params: dict | None
    whole: str | None = None
    """If ties leave the rows open: a statement for all the rows that may be given. The keys lead each row."""
    keys: int = 0


def random_market(rng):
    shops, columns = {}, {}
    nulls, is_coarse = rng.choice((0, 0, 0.05, 0.3)), rng.random() < 0.4
    for name in "abc"[: rng.choice((1, 2, 3, 3))]:
        rows = products(rng.choice((3, 40, 90, 150)), rng.randrange(10**6), nulls)
        for row in rows:
            if is_coarse and row["price"]:
                row["price"] = row["price"] // 25 * 25 + 0.99
        offers = dict(USUAL)
        if rng.random() < 0.5:
            offers = {column: (*keys, "missing") if keys else () for column, keys in offers.items()}
        if rng.random() < 0.15:
            offers[rng.choice(("price", "colour"))] = ()
        paging = rng.choice(("page", "offset", "cursor"))
        shops[name] = Shop(
            rows, offers, paging, depth=rng.choice((60, 1000)), bias=rng.choice((None, *BIASES))
        )
        columns[name] = {"price": dict(rng.choice(PRICE_TYPES)), "colour": {}}
        if not nulls and rng.random() < 0.6:
            columns[name]["price"]["nullable"] = False
            if "equals" in offers["colour"]:
                columns[name]["colour"]["values"] = ["red", "green", "blue"]
    return Market(shops, columns=columns, max_queries=rng.choice((1, 2, 3, 5, 200, 200, 200, 200)))


def random_case(seed, market=None):
    rng = random.Random(seed)
    market = market or random_market(rng)
    names = [*market.shops, *rng.choices(list(market.shops), k=rng.random() < 0.2)]
    branches = [_branch(rng, name, label) for name, label in zip(names, "abcd", strict=False)]
    union = " UNION ALL ".join(branches)
    where = " AND ".join(rng.sample(FILTERS, rng.choice((0, 1, 1, 2))))
    start, source = rng.choice((("", f"({union})"), (f"WITH offers AS ({union}) ", "offers")))
    source += f" WHERE {where}" if where else ""
    form = rng.choice((_top, _top, _tied_top, _qualified, _qualified, _distinct_on, _extremes, _other))
    case = form(rng, Case(market, "", None), source)
    params = {"least": rng.choice((50, 75.99))} if "$least" in where else None
    return replace(case, sql=start + case.sql, whole=case.whole and start + case.whole, params=params)


def _branch(rng, table, label):
    where = rng.choice(("", "", "", " WHERE size > 33", " WHERE colour = 'red'"))
    rating = rng.choice(("rating",) * 5 + ("NULL", "4"))
    columns = f"'{label}' AS shop, id, {rng.choice(PRICES)} AS cost, {rating} AS rating, size, colour"
    return f"SELECT {columns} FROM {table}{where}"


def _terms(rng):
    keys = dict.fromkeys(rng.choices(KEYS, k=rng.choice((1, 1, 2))))
    return [key + rng.choice(("", "", " DESC")) + rng.choice(("", "", "", " NULLS FIRST")) for key in keys]


def _window(rng):
    return f" LIMIT {rng.choice((1, 2, 5, 25))}" + rng.choice(("", "", " OFFSET 2"))


def _top(rng, case, source):
    order = ", ".join([*_terms(rng), "shop", "id"])
    return replace(case, sql=f"SELECT {COLUMNS} FROM {source} ORDER BY {order}{_window(rng)}")


def _tied_top(rng, case, source):
    terms = _terms(rng)
    keys = [term.removesuffix(" NULLS FIRST").removesuffix(" DESC") for term in terms]
    whole = f"SELECT {', '.join(keys)}, shop, id FROM {source}"
    return replace(
        case, sql=f"{whole} ORDER BY {', '.join(terms)}{_window(rng)}", whole=whole, keys=len(keys)
    )


def _qualified(rng, case, source):
    terms, numbering = _terms(rng), rng.choice(("row_number", "row_number", "rank", "dense_rank"))
    inner = [*terms, "shop", "id"] if numbering == "row_number" else terms
    window = f"{numbering}() OVER (PARTITION BY {rng.choice(GROUPS)} ORDER BY {', '.join(inner)})"
    test = rng.choice(("= 1", "<= 2", "< 4", "= 2", "<= 2 AND size > 35"))
    order = ", ".join([*rng.choice((terms, terms, terms[:1], ["colour"])), "shop", "id"])
    ending = f" ORDER BY {order}" + rng.choice(("", _window(rng), _window(rng)))
    forms = (
        f"SELECT {COLUMNS} FROM {source} QUALIFY {window} {test}",
        f"SELECT {COLUMNS}, {window} AS place FROM {source} QUALIFY place {test}",
        f"SELECT * FROM (SELECT {COLUMNS}, {window} AS place FROM {source}) WHERE place {test}",
    )
    return replace(case, sql=rng.choice(forms) + ending)


def _distinct_on(rng, case, source):
    groups = rng.choice(GROUPS)
    order = ", ".join([*rng.choice(([groups], [])), *_terms(rng), "shop", "id"])
    ending = rng.choice(("", _window(rng)))
    return replace(
        case, sql=f"SELECT DISTINCT ON ({groups}) {COLUMNS} FROM {source} ORDER BY {order}{ending}"
    )


def _extremes(rng, case, source):
    extreme = rng.choice(("min(cost)", "min(cost)", "max(cost)", "max(rating)", "min(cost + size)"))
    items = f"{extreme} AS best" + rng.choice(("", "", ", max(size)", ", count(*)"))
    if rng.random() < 0.3:
        return replace(case, sql=f"SELECT {items} FROM {source}")
    groups = rng.choice(GROUPS)
    order = rng.choice(
        (f"best, {groups}", f"{extreme} DESC, {groups}", f"best NULLS FIRST, {groups}", groups)
    )
    having = rng.choice(("", "", "", " HAVING best > 8"))
    grouping = f"GROUP BY {rng.choice((groups, 'ALL'))}{having}"
    ending = rng.choice(("", _window(rng)))
    return replace(case, sql=f"SELECT {groups}, {items} FROM {source} {grouping} ORDER BY {order}{ending}")


def _other(rng, case, source):
    top = f"SELECT * FROM {source} ORDER BY cost, shop, id LIMIT 7"
    forms = (
        f"SELECT count(*), sum(size) FROM {source}",
        f"SELECT DISTINCT size FROM {source} ORDER BY size DESC{_window(rng)}",
        f"SELECT sum(size) FROM ({top})",
        f"SELECT count(*), count(a.id) FROM ({top}) AS t LEFT JOIN a ON a.size = t.size AND a.price < 90",
        f"SELECT count(*) FROM ({top}) AS t LEFT JOIN a ON a.id = t.id WHERE a.price IS NULL",
        f"SELECT id FROM a WHERE size = (SELECT max(size) FROM {source}) ORDER BY id",
        f"SELECT shop, id, count(*) OVER () FROM {source} ORDER BY cost, shop, id LIMIT 3",
    )
    return replace(case, sql=rng.choice(forms))


def check_case(seed):
    """Assert that every certified row is right, and return the report."""
    case = random_case(seed)
    rows, report = case.market.answer(case.sql, case.params)
    _check_answer(case, rows, report)
    assert report.queries == case.market.requests
    # The checker must not lean on the search, so it is also given pages that were cut short, or meant for
    # another statement.
    rng, evidence = random.Random(seed), report._transcript()
    for other in (case, random_case(f"other {seed}", case.market)):
        tables = {
            name: replace(table, exchanges=table.exchanges[: rng.choice((2, 3, 4, 6, None))])
            for name, table in evidence.tables.items()
        }
        answer = answer_statement(replace(evidence, sql=other.sql, params=other.params, tables=tables))
        _check_answer(other, answer.rows, answer.report)
    return report


def _check_answer(case, rows, report):
    truth = case.market.truth(case.sql, case.params)
    certified = report.verdicts.count("certified")
    claimed, expected = (rows, truth) if report.exact else (rows[:certified], truth[:certified])
    if case.whole:
        assert not Counter(rows) - Counter(case.market.truth(case.whole, case.params)), case.sql
        claimed, expected = ([row[: case.keys] for row in one] for one in (claimed, expected))
    assert claimed == expected, case.sql
