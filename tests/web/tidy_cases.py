"""Seeded shops with true filters, and any mix of bias, pins, caps, totals, paging and budgets.

`python -m tests.web.tidy_cases 2000` compares the two checkers on that many.
"""

import random
import sys
from collections import Counter
from dataclasses import dataclass

from tests.web.literal_checker import Declared, Question, judge
from tests.web.shop import Shop, own_first, products

SIGNS = {"min": ">=", "max": "<=", "above": ">", "below": "<", "equals": "="}
CONDITIONS = [
    ("colour", "equals", "red"),
    ("colour", "equals", "mauve"),
    ("price", "below", 100),
    ("price", "min", 250.5),
    ("rating", "min", 4),
    ("size", "above", 40),
    ("size", "max", 32),
]
RANGES = [("min", "max")] * 6 + [("above", "below"), ("min", "max", "above", "below"), ("max",), ()]


class WatchedShop(Shop):
    def __post_init__(self):
        super().__post_init__()
        self.traffic = []
        """Each request's parameters as a URL has them, and the reply."""

    def search(self, query):
        reply = super().search(query)
        self.traffic.append(({name: str(value) for name, value in query.items()}, reply))
        return reply


@dataclass
class Case:
    shop: WatchedShop
    question: Question
    declared: Declared
    page_size: int
    max_queries: int
    is_vouched_for: bool = True

    @property
    def sql(self):
        question = self.question
        where = " AND ".join(f"{column} {SIGNS[test]} {bound!r}" for column, test, bound in question.where)
        order = ", ".join(column + " DESC" * descends for column, descends in question.order)
        keys = ", ".join(column for column, _ in question.order)
        window = f"LIMIT {question.limit} OFFSET {question.offset}"
        return f"SELECT {keys} FROM products WHERE {where or 'true'} ORDER BY {order} {window}"

    def answer(self):
        said = {"margin": 0} if self.is_vouched_for else {}
        if not self.declared.nullable:
            said["nullable"] = False
        return self.shop.answer(
            self.sql,
            columns=dict.fromkeys(self.shop.offers, said),
            page_size=self.page_size,
            max_queries=self.max_queries,
        )

    def literal_verdicts(self):
        """The least and the most that the rules allow. They differ only where `looks_suffice` decides."""
        return [judge(self.question, self.declared, self.shop.traffic, suffice) for suffice in (False, True)]

    def is_true(self, answer):
        """Whether all that the answer certifies is right."""
        certified, true = answer.report.verdicts.count("certified"), self.shop.truth(self.sql)
        return answer.rows == true if answer.report.exact else answer.rows[:certified] == true[:certified]


def verdict_of(answer):
    return answer.report.verdicts.count("certified"), answer.report.exact


def tidy_case(seed):
    rng = random.Random(f"tidy {seed}")
    nullable = rng.random() < 0.4
    count = rng.choice([7, 19, 20, 21, 45, 120, 300, 300, 300])
    rows = products(count, rng.random(), rng.choice([0, 0.1]) * nullable)
    offers = {"id": (), "colour": rng.choice([("equals",), ()])}
    for name in ("price", "rating", "size"):
        others = ("asc", "desc", "missing") if nullable else ("asc", "desc")
        offers[name] = rng.choice(RANGES) + tuple(one for one in others if rng.random() < 0.6)
    noise = {row["id"]: rng.random() for row in rows}
    cap = rng.choice([10, 18, 20, 20, 50])
    shop = WatchedShop(
        rows,
        offers,
        paging=rng.choice(["page", "offset", "link", "cursor", None, None]),
        sizes=rng.random() < 0.75,
        cap=cap,
        depth=rng.choice([2 * cap, 100, 1000]),
        total=rng.choice(["exact", "exact", "capped", None, None]),
        bias=rng.choice([None, own_first, lambda row: -(row["price"] or 0), lambda row: noise[row["id"]]]),
        pinned=rng.sample(rows, rng.choice([0, 0, 0, 1, 2])),
    )
    keys = rng.sample(["price", "rating", "size"], rng.choice([1, 1, 2]))
    question = Question(
        tuple(rng.sample(CONDITIONS, rng.choice([0, 0, 1, 1, 2]))),
        tuple((key, rng.random() < 0.4) for key in keys),
        *rng.choice([(1, 0), (3, 0), (10, 0), (10, 0), (35, 0), (5, 12)]),
    )
    declared = Declared(has_total=bool(shop.total), paging=shop.paging, nullable=nullable)
    page_size = rng.choice([cap, cap, 20, 100])
    return Case(shop, question, declared, page_size, max_queries=rng.choice([2, 4, 8, 30, 30]))


if __name__ == "__main__":
    outcomes = Counter()
    for number in range(int(sys.argv[2]) if sys.argv[2:] else 0, int(sys.argv[1])):
        case = tidy_case(number)
        answer = case.answer()
        real, literal = verdict_of(answer), case.literal_verdicts()
        outcomes["left open"] += literal[0] != literal[1]
        if not literal[0] <= real <= literal[1] or not case.is_true(answer):
            print(f"seed {number}: real {real}, literal {literal}, true {case.is_true(answer)}")
            outcomes["differ"] += 1
        outcomes["exact" if real[1] else "a certified prefix" if real[0] else "not certified"] += 1
    print(dict(outcomes))
