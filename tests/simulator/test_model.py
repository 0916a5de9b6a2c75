"""Random statements, rules and options, against the literal model."""

import random
from fractions import Fraction

import pytest

from coi_middleware.simulator import responder
from tests.simulator.model import COLUMNS, answer, ask, in_hash_order, shop, simulated


def known(value, test):
    return value is not None and test(value)


TERMS = {
    "price": lambda row: row.price,
    "rating": lambda row: row.rating,
    "t.brand": lambda row: row.brand,
    "1": lambda row: row.id,
    "(2)": lambda row: row.price and -row.price,
    "cheap": lambda row: row.price and -row.price,
    "rating * 2 + price": lambda row: None if row.price is None else row.rating * 2 + row.price,
    "CASE WHEN rating >= 3 THEN 1 ELSE 2 END": lambda row: 1 if row.rating >= 3 else 2,
    "CASE WHEN price < 3 THEN rating END": lambda row: row.rating if row.price in (0, 1, 2) else None,
}
FILTERS = {
    "": None,
    "WHERE price > 2": lambda row: known(row.price, lambda price: price > 2),
    "WHERE brand = 'b' OR rating < 2": lambda row: row.brand == "b" or row.rating < 2,
    "WHERE id < 0": lambda row: False,
}
CONDITIONS = {
    "brand = 'a'": lambda row: row.brand == "a",
    "brand IS NULL": lambda row: row.brand is None,
    "price % 2 = 1": lambda row: known(row.price, lambda price: price % 2 == 1),
}
OPTIONS = [
    {"page_size": 12},
    {"page_size": 7},
    {"unit": "ranks"},
    {"leaky_filters": True},
    {"withhold_past": 0.3},
    {"pinned_slots": [1, 4, 5]},
    {"ignores_order": True},
]


def check_random_case(engine, rows, rng):
    options = {name: value for one in OPTIONS if rng.random() < 0.25 for name, value in one.items()}
    scale = 40 if "unit" in options else 1
    if "withhold_past" in options:
        options["withhold_past"] *= scale
    amounts = [-0.3, 0.1, 0.2, 0.5, 0.7, 3]
    bias = [(when, rng.choice(amounts) * scale) for when in rng.sample(list(CONDITIONS), rng.randrange(3))]
    by_price = rng.random() < 0.3

    def boost(row):
        rules = sum(Fraction(str(amount)) for when, amount in bias if CONDITIONS[when](row))
        return rules + (Fraction(row.price or 0, 30) if by_price else 0)

    def shifted(row):
        return type(row)(**{**vars(row), "rating": row.rating - (1 if shift and row.brand == "c" else 0)})

    shift = [{"when": "brand = 'c'", "column": "rating", "by": -1}] if rng.random() < 0.25 else []
    terms = [(term, rng.random() < 0.5) for term in rng.sample(list(TERMS), rng.randrange(4))]
    where = rng.choice(list(FILTERS))
    limit, offset = rng.choice([(None, 0), (5, 0), (20, 0), (6, 4), (3, 15), (0, 0)])
    sql = f"SELECT id, -price AS cheap, rating{rng.choice(['', '', ', t.*', ', id + 1'])} FROM t {where}"
    if terms:
        sql += " ORDER BY " + ", ".join(term + " DESC" * descending for term, descending in terms)
    if limit is not None:
        sql += f" LIMIT {limit} OFFSET {offset}"
    source = simulated(engine, bias + [(None, "price / 30")] * by_price, {"shift": shift}, **options)
    keys = [(lambda row, term=term: TERMS[term](shifted(row)), descending) for term, descending in terms]
    wanted = answer(rows, keys, boost, engine.dialect, FILTERS[where], limit, offset, **options)
    got = [(row[0], row[2]) for row in ask(source, sql)]
    assert got == [(row.id, row.rating) for row in wanted], (sql, bias, by_price, shift, options)


def run_cases(engine, count):
    engine.create("t", COLUMNS, shop())
    rows, rng = in_hash_order(engine, shop()), random.Random(engine.name)
    for _ in range(count):
        check_random_case(engine, rows, rng)


@pytest.mark.sampled
def test_every_driver_equals_the_model(driver):
    run_cases(driver, 300 if driver.name == "sqlite" else 80)


@pytest.mark.slow
def test_the_plan_for_large_tables_equals_the_model(engine_named, monkeypatch):
    monkeypatch.setattr(responder, "LARGE_TABLE", 1)
    run_cases(engine_named("duckdb"), 150)


@pytest.mark.parametrize(("low", "high"), [(0.2, 0.7), (0.1, 0.6), (0.57, 1.07)])
def test_a_gap_of_exactly_a_half_is_a_tie(engine, low, high):
    engine.create("t", COLUMNS, shop(37))
    source = simulated(engine, [("id < 9", low), ("id >= 9", high)])
    page = ask(source, "SELECT id FROM t ORDER BY CASE WHEN id < 9 THEN 1 ELSE 2 END")
    assert page == [(row.id,) for row in in_hash_order(engine, shop(37))]


@pytest.mark.sampled
def test_ties_know_nothing_of_any_column(engine):
    engine.create("t", COLUMNS, shop(1000))
    first = in_hash_order(engine, shop(1000))[:200]
    assert 430 < sum(row.id for row in first) / 200 < 570
    assert 0.15 < sum(row.brand == "a" for row in first) / 200 < 0.35
