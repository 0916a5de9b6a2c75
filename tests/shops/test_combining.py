"""The rule that combines the tables' conclusions, on ties and borders that a search seldom leaves.

The checker for one table is replaced by one that knows given rows, and leaves open all from a given price on.
"""

import pytest

from coi_middleware.profile import as_profile
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.combined import check_statement
from coi_middleware.proof.combined.evidence import StatementEvidence
from coi_middleware.proof.web.check_shop import ShopConclusion
from coi_middleware.proof.web.learned import Learned
from coi_middleware.sources.web.statement_answer import answer_statement

BOTH = "(SELECT 'a' AS shop, * FROM a UNION ALL SELECT 'b', * FROM b)"
NAMED = f"{BOTH} WHERE brand IN ('x', 'y')"
NUMBER = "OVER (PARTITION BY brand ORDER BY price)"
SEEN = {"a": [("x", 1.1), ("x", 3), ("y", 5)], "b": [("x", 5), ("y", 7)]}


def table(price):
    columns = {
        "id": {"type": "integer"},
        "brand": {"type": "text"},
        "sale": {"type": "boolean", "equals": "sale"},
        "price": price | {"nullable": False, "max": "most"},
    }
    return {"key": "id", "api": {"url": "http://127.0.0.1/", "rows": "items", "columns": columns}}


PROFILE = as_profile(
    {"tables": {"a": table({"type": "float"}), "b": table({"type": "decimal", "places": 2})}}
)


def certified(monkeypatch, sql, open_from):
    """How many rows are certified, or "exact", where b may have more rows from a price on."""

    def check_shop(evidence):
        plan, name = evidence.plan, evidence.plan.statement.table
        shown = [
            {"id": at, "brand": brand, "sale": brand == "x", "price": price}
            for at, (brand, price) in enumerate(SEEN[name])
        ]
        rows = sorted(plan.rows([plan.record(row) for row in shown]), key=lambda row: row.rank)
        index = [field.name for field in plan.axes].index("price")
        boxes = (
            [plan.wanted.narrowed(index, Range(round(100 * open_from), float("inf")))] if name == "b" else []
        )
        habits = {"learned": Learned(), "margins": {}, "advertisements": 0, "unusual": []}
        return ShopConclusion(rows, boxes, None, blocked=False, is_refuted=False, **habits)

    monkeypatch.setattr(check_statement, "check_shop", check_shop)
    report = answer_statement(StatementEvidence(sql, None, PROFILE, {})).report
    return "exact" if report.exact else report.verdicts.count("certified")


@pytest.mark.parametrize(
    ("sql", "least", "otherwise"),
    [
        (f"FROM {BOTH} ORDER BY price LIMIT 3", 5, 2),
        (f"FROM {BOTH} ORDER BY price LIMIT 2 OFFSET 1", 5, 1),
        (f"FROM {BOTH} ORDER BY price, shop LIMIT 3", 5, 2),
        (f"FROM {BOTH} ORDER BY price, shop DESC LIMIT 4", 5.01, 3),
        (f"FROM {BOTH} ORDER BY price, id LIMIT 3", 5.01, 2),
        (f"SELECT min(price) FROM {BOTH}", 1.1, 0),
        (f"SELECT brand, min(price) FROM {NAMED} GROUP BY brand ORDER BY brand", 5, 0),
        (f"SELECT min(price) FROM {BOTH} GROUP BY brand ORDER BY 1 LIMIT 2", 5, 1),
        (f"SELECT min(price) FROM {BOTH} GROUP BY brand ORDER BY 1, brand LIMIT 2", 5.01, 1),
        (f"FROM {NAMED} QUALIFY row_number() {NUMBER} <= 2 ORDER BY price", 7, 3),
        (f"FROM {NAMED} QUALIFY rank() {NUMBER} = 1 ORDER BY brand", 5.01, 0),
        (f"FROM {NAMED} QUALIFY row_number() {NUMBER} = 2 ORDER BY price LIMIT 1", 7, 0),
        (f"FROM {NAMED} QUALIFY row_number() {NUMBER} = 1 AND price > 2 ORDER BY price LIMIT 1", 5, 0),
        (f"FROM {BOTH} QUALIFY row_number() {NUMBER[:-1]}, id) = 1 ORDER BY price LIMIT 2", 5.01, 1),
        (f"SELECT min(price) m FROM {NAMED} GROUP BY brand HAVING m > 2 ORDER BY m LIMIT 1", 5, 0),
        (f"FROM {BOTH} QUALIFY dense_rank() OVER (ORDER BY price) <= 4 ORDER BY id", 7.01, 0),
        (f"SELECT min(price) FROM {BOTH} WHERE sale IS NOT NULL GROUP BY sale", 5, 0),
        (f"SELECT sum(price) FROM (FROM {BOTH} ORDER BY price LIMIT 2)", 3, 0),
    ],
)
def test_it_is_exact_from_one_price_on_and_not_a_cent_before(monkeypatch, sql, least, otherwise):
    assert certified(monkeypatch, sql, least) == "exact"
    assert certified(monkeypatch, sql, least - 0.01) == otherwise


@pytest.mark.sampled
@pytest.mark.parametrize(
    "sql",
    [
        f"SELECT brand, min(price) FROM {BOTH} GROUP BY brand",
        f"SELECT min(price) FROM {BOTH} WHERE brand IN ('x', 'z') GROUP BY brand",
        f"SELECT min(price) FROM {BOTH} WHERE brand = 'x' OR brand IS NULL GROUP BY brand",
        f"SELECT min(price) FROM {NAMED} GROUP BY brand, id % 2",
        f"SELECT min(price) FROM {BOTH} GROUP BY sale",
        f"SELECT min(price), max(price) FROM {BOTH}",
        f"SELECT min(price) FROM {BOTH} GROUP BY brand ORDER BY 1 DESC LIMIT 1",
        f"SELECT min(price) FROM {BOTH} GROUP BY brand ORDER BY 1 NULLS FIRST LIMIT 1",
        f"SELECT price, count(*) OVER () FROM {BOTH} ORDER BY price LIMIT 1",
        f"FROM {BOTH} ORDER BY shop DESC, price LIMIT 3",
    ],
)
def test_a_row_however_dear_could_change_it(monkeypatch, sql):
    assert certified(monkeypatch, sql, 1_000) != "exact"


def test_a_decimal_too_long_for_a_double_bounds_nothing(monkeypatch):
    assert certified(monkeypatch, f"SELECT min(price) FROM {BOTH}", 10**14) == 0
