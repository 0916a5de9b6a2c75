"""The best of each group, and what it takes to claim every group."""

import pytest

from tests.shops.market import UNION, Market

COLOURS = "colour IN ('red', 'green', 'blue')"
BY_COLOUR = "OVER (PARTITION BY colour ORDER BY price)"
LISTING = 30


@pytest.mark.sampled
@pytest.mark.parametrize(
    "sql",
    [
        f"SELECT colour, price FROM {UNION} WHERE {COLOURS} QUALIFY row_number() {BY_COLOUR} <= 2 "
        "ORDER BY ALL",
        f"SELECT price FROM {UNION} QUALIFY row_number() {BY_COLOUR} = 1 ORDER BY price LIMIT 3",
        f"SELECT price, rank() {BY_COLOUR} AS place FROM a WHERE {COLOURS} QUALIFY 3 > place ORDER BY ALL",
        f"FROM (SELECT price, row_number() {BY_COLOUR} AS n FROM a WHERE {COLOURS}) WHERE n = 1 ORDER BY 1",
        f"SELECT DISTINCT ON (colour) colour, price FROM {UNION} WHERE {COLOURS} ORDER BY colour, price",
        f"SELECT DISTINCT ON (shop) shop, price FROM {UNION} ORDER BY price",
        f"SELECT min(price) FROM {UNION}",
        "SELECT min(price), max(price), arg_min(id, price) FROM a WHERE price > 0",
        f"SELECT colour, max(price) AS most FROM {UNION} GROUP BY colour ORDER BY most DESC LIMIT 2",
        f"SELECT shop, colour, min(price) FROM {UNION} WHERE {COLOURS} GROUP BY ALL ORDER BY ALL",
        "SELECT DISTINCT price FROM a ORDER BY price LIMIT 5",
    ],
)
def test_the_best_of_each_group_needs_no_listing(sql):
    # The shop c lists its dearest rows first, and there a search may end in a listing after all.
    parts = Market(count=600).certifies(sql).parts
    assert parts["a"].queries < LISTING / 2
    assert all(part.queries <= 1.5 * LISTING + 5 for part in parts.values())


@pytest.mark.slow
def test_every_group_is_claimed_by_declared_values_or_else_by_the_whole_list():
    sql = "SELECT colour, min(price) FROM a GROUP BY colour ORDER BY colour"
    declared = Market(count=600, columns={"a": {"colour": {"values": ["red", "green", "blue"]}}})
    report = declared.certifies(sql)
    assert report.queries < LISTING / 2
    assert "every row has one of the 3 declared values of colour" in report.assumptions
    declared.shops["a"].rows[-1] |= {"colour": "gold", "price": 1.0}  # A row that is seen refutes them.
    assert declared.certifies(sql).queries >= LISTING
    undeclared = Market(count=600)
    undeclared.shops["a"].rows[-1] |= {"colour": "gold", "price": 9_000.0}
    assert undeclared.certifies(sql).queries >= LISTING


def test_a_group_far_down_the_list_is_asked_for_by_itself():
    market = Market(count=600)
    for row in market.shops["a"].rows:
        row["price"] += 1_000 * (row["colour"] == "blue")
    report = market.certifies(f"SELECT colour, min(price) FROM a WHERE {COLOURS} GROUP BY 1 ORDER BY 1")
    assert report.queries < LISTING / 2 and any("colour_equals=blue" in line for line in report.statements)


def test_the_groups_before_an_unproved_one_are_certified():
    sql = f"SELECT colour, price FROM a QUALIFY row_number() {BY_COLOUR} = 1 ORDER BY price LIMIT 4"
    market = Market(count=600, max_queries=12)
    rows, report = market.answer(sql)
    assert rows == market.truth(sql) and report.verdicts == ["certified"] * 3 and not report.exact


def test_many_small_groups_cost_little_more_than_the_listing():
    market = Market(count=200)
    for row in market.shops["a"].rows:
        row["colour"] = f"shade {int(row['price']) // 10}"
    shades = tuple(f"shade {number}" for number in range(35))
    report = market.certifies(f"SELECT min(price) FROM a WHERE colour IN {shades} GROUP BY colour ORDER BY 1")
    assert report.queries <= 1.5 * 10 + 5
