"""Seeded mixes of abilities, habits, faults and statements.

`python -m tests.web.random_cases 5000` runs that many, and prints what came of them.
"""

import math
import random
import sys
from collections import Counter

from tests.web.shop import Shop, own_first, products

KEYS = ["price", "rating", "size", "price", "rating", "id", "colour"]
EXPRESSIONS = [
    "price + 10 * size",
    "price / size",
    "abs(size - 42)",
    "0.3 * price - 20 * rating",
    "coalesce(price, 100) + size",
    "size * rating",
    "size % 7",
]
FILTERS = [
    "colour = 'red'",
    "colour IN ('red', 'blue')",
    "colour <> 'green'",
    "colour = 'mauve'",
    "price < 100",
    "price BETWEEN 50 AND 60.5",
    "rating >= 4",
    "rating = 3.5",
    "size > 40.5",
    "size IN (31, 44)",
    "id % 3 = 0",
    "price IS NULL",
    "rating IS NOT NULL",
    "(price > 250 OR size = 33)",
    "(size < 32 OR size IS NULL)",
]
RANGES = [("min", "max")] * 6 + [
    ("above", "below"),
    ("min", "max", "above", "below"),
    ("max",),
    ("min",),
    ("equals",),
    (),
]


def random_shop(rng):
    """A shop, and what its profile says of the columns. The profile may be wrong where a page can show it."""
    rows = products(
        rng.choice([0, 1, 7, 19, 20, 21, 45, 120, 300, 300, 300]), rng.random(), rng.choice([0, 0, 0.1])
    )
    if rng.random() < 0.2:
        for row in rows:
            row["price"] = row["price"] and float(row["price"] // 60)
    offers = {
        "id": rng.choice([(), ("min", "max")]),
        "colour": rng.choice([("equals",), ("equals", "missing"), ()]),
    }
    for name in ("price", "rating", "size"):
        offers[name] = rng.choice(RANGES) + tuple(
            one for one in ("asc", "desc", "missing") if rng.random() < 0.6
        )
    noise = {row["id"]: rng.random() for row in rows}
    cap = rng.choice([6, 10, 18, 20, 20, 20, 50])

    def some(most):
        return rng.sample(rows, min(len(rows), rng.randint(1, most))) if rng.random() < 0.25 else []

    shop = Shop(
        rows,
        offers,
        paging=rng.choice(["page", "offset", "link", "cursor", None]),
        sizes=rng.random() < 0.75,
        cap=cap,
        depth=rng.choice([cap, 2 * cap, 2 * cap + 3, 100, 1000]),
        past_depth=rng.choice(["empty", "error", "clamp"]),
        total=rng.choice(["exact", "capped", "low", "high", None, None]),
        bias=rng.choice([None, own_first, lambda row: -(row["price"] or 0), lambda row: noise[row["id"]]]),
        pinned=some(3),
        featured=some(3),
        featured_match=rng.random() < 0.5,
        featured_once=rng.random() < 0.3,
        fallback=rng.random() < 0.15,
        partial_share=rng.choice([0, 0, 0, 0.2]),
        unstable=rng.random() < 0.3,
        sort_drops=(lambda row: noise[row["id"]] < 0.2) if rng.random() < 0.2 else None,
        ignored=tuple(
            f"{name}_{key}" for name, keys in offers.items() for key in keys if rng.random() < 0.03
        ),
        ignores_zero=rng.random() < 0.2,
        endless_next=rng.random() < 0.3,
        seed=rng.random(),
    )
    return shop, {"price": _price_filter(shop, rng)}


def _price_filter(shop, rng):
    kind = rng.choice(["true"] * 6 + ["coarse values", "coarse both", "cents", "undeclared cents", "places"])
    rounding = rng.choice([round, math.floor])
    if kind == "coarse values":
        shop.compared["price"] = lambda value, bound, _: (rounding(value), bound)
        return {"step": 1}
    if kind == "coarse both":
        shop.compared["price"] = lambda value, bound, _: (rounding(value), rounding(bound))
        return {"step": 1}
    if "cents" in kind:
        shop.compared["price"] = lambda value, bound, _: (round(value * 100), bound)
        return {"scale": 100} if kind == "cents" else {}
    return {"places": 2} if kind == "places" else {}


def random_statement(rng):
    """It selects its sort keys, so that tied rows are interchangeable, and then the key."""
    keys = list(
        dict.fromkeys(
            rng.choice(EXPRESSIONS if rng.random() < 0.2 else KEYS) for _ in range(rng.randint(1, 3))
        )
    )
    terms = [key + rng.choice(["", " DESC"]) + rng.choice([""] * 9 + [" NULLS FIRST"]) for key in keys]
    where = " AND ".join(rng.sample(FILTERS, rng.choice([0, 0, 1, 1, 2]))) or "true"
    window = rng.choice(["LIMIT 1", "LIMIT 3", "LIMIT 10", "LIMIT 10", "LIMIT 35", "LIMIT 5 OFFSET 12", ""])
    return f"SELECT {', '.join(keys)}, id FROM products WHERE {where} ORDER BY {', '.join(terms)}", window


def run_case(seed):
    """What came of the case. Raises AssertionError for a false certificate or a false row."""
    rng = random.Random(seed)
    shop, columns = random_shop(rng)
    select, window = random_statement(rng)
    sql = f"{select} {window}"
    source = {
        "page_size": rng.choice([shop.cap, shop.cap + 1, shop.cap + 2, 20, 100, 5]),
        "max_queries": rng.choice([4, 60, 60]),
    }
    api = {"max_depth": rng.choice([shop.depth, 10, 5000])} if rng.random() < 0.3 else {}
    answer = shop.answer(sql, columns=columns, api=api, **source)
    report, true = answer.report, shop.truth(sql)
    certified = report.verdicts.count("certified")
    about = f"seed {seed}: {sql}"
    assert [row[:-1] for row in answer.rows[:certified]] == [row[:-1] for row in true[:certified]], about
    assert not report.exact or certified == len(answer.rows) == len(true), about
    assert set(answer.rows) <= set(shop.truth(select)) and len(set(answer.rows)) == len(answer.rows), about
    assert report.queries == len(shop.asked) <= source["max_queries"], about
    return "exact" if report.exact else "a certified prefix" if certified else "not certified"


if __name__ == "__main__":
    outcomes = Counter()
    for number in range(int(sys.argv[2]) if sys.argv[2:] else 0, int(sys.argv[1])):
        try:
            outcomes[run_case(number)] += 1
        except AssertionError as error:
            outcomes["false"] += 1
            print(error)
    print(dict(outcomes))
    sys.exit(outcomes["false"] > 0)
