"""What the tests of filters cost on a shop that does not need them."""

from statistics import mean

from benchmarks.untidy.grading import grade
from benchmarks.untidy.scenarios import SCENARIOS
from benchmarks.untidy.serving import connect
from benchmarks.untidy.workload import draw_statement

VOUCHED = {"price": {"margin": 0}, "rating": {"margin": 0}}
EARLIER_STATEMENTS = 3

# Each way is the keys added to the profile's columns, and how many other statements the connection ran first.
WAYS = {
    "`margin = 0`": (VOUCHED, 0),
    "A fresh connection": ({}, 0),
    "`margin = 0`, on a connection in use": (VOUCHED, EARLIER_STATEMENTS),
    "A connection in use": ({}, EARLIER_STATEMENTS),
}


def mean_requests(way: str, category_size: int, cases: range, seed: int) -> float:
    columns, earlier = WAYS[way]
    requests = []
    for number in cases:
        shop = SCENARIOS["tidy"].shop(category_size, number, seed)
        with connect(shop, columns=columns) as connection:
            # Steps of 1,003 give other forms, and statements that are not among the cases.
            for step in range(1, earlier + 1):
                grade(shop, connection, draw_statement(number + 1003 * step, seed))
            requests.append(grade(shop, connection, draw_statement(number, seed)).requests)
    return mean(requests)
