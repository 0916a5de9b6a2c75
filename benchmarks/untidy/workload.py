"""What shoppers ask: the top 3 to 30 of a category or a phrase, by price or by rating."""

import random
from dataclasses import dataclass

from benchmarks.untidy.products import CATEGORIES, MATERIALS, MEDIAN_PRICES

LIMITS = (3, 5, 10, 10, 20, 30)

# Each is a scope, a further condition and an order. The cheapest of a category comes up most.
FORMS = (
    ("category", "", "price"),
    ("category", "", "price DESC"),
    ("category", "rating >= {stars}", "price"),
    ("category", "price >= {floor}", "price"),
    ("phrase", "", "price"),
    ("category", "", "rating DESC, price"),
    ("category", "price <= {budget}", "price DESC"),
    ("category", "", "price"),
    ("category", "price <= {budget}", "rating DESC, price"),
    ("phrase", "rating >= {stars}", "price"),
)


@dataclass(frozen=True)
class Statement:
    """`scope` is the category or phrase as the shop's parameters, and is also part of `where`."""

    scope: dict[str, str]
    where: str
    order: str
    limit: int

    def unlimited(self) -> str:
        """Every match in order: its id, price and rating, and then its sort keys."""
        keys = ", ".join(
            f"{key.removesuffix(' DESC')} AS key{number}" for number, key in enumerate(self.order.split(", "))
        )
        return f"SELECT id, price, rating, {keys} FROM products WHERE {self.where} ORDER BY {self.order}"

    @property
    def sql(self) -> str:
        return f"{self.unlimited()} LIMIT {self.limit}"


def in_category(category: str, order: str, limit: int, condition: str = "") -> Statement:
    where = f"category = '{category}'"
    if condition:
        where += f" AND {condition}"
    return Statement({"category": category}, where, order, limit)


def draw_statement(number: int, seed: int = 0) -> Statement:
    """The statements take the forms in turn, so any ten in a row have them all."""
    rng = random.Random(f"statement {seed} {number}")
    scope, condition, order = FORMS[number % len(FORMS)]
    category = rng.choice(CATEGORIES)
    limit = rng.choice(LIMITS)
    median = MEDIAN_PRICES[category]
    condition = condition.format(
        stars=rng.choice((4, 4, 4.5)),
        floor=_as_typed(median * rng.uniform(0.5, 1.1), rng),
        budget=_as_typed(median * rng.uniform(0.8, 2), rng),
    )
    if scope == "category":
        return in_category(category, order, limit, condition)
    phrase = f"{rng.choice(MATERIALS)} {category}"
    where = " AND ".join(filter(None, (f"q = '{phrase}'", condition)))
    return Statement({"q": phrase}, where, order, limit)


def _as_typed(price: float, rng: random.Random) -> float:
    """People type 40, 43 or 39.99."""
    round_price = 5 * round(price / 5)
    return rng.choice((round_price, round_price, round(price), round(round_price - 0.01, 2)))
