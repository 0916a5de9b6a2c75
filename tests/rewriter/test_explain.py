import json
from itertools import pairwise

import pytest

import coi_middleware as coi

SQL = "SELECT * FROM products WHERE category = 'speaker' ORDER BY rating DESC, price LIMIT 10"


def test_the_parts_agree_with_the_plan_and_the_data(shop):
    parts = json.loads(json.dumps(coi.explain(SQL, shop.profile()).to_dict()))
    count, ratings = shop.true(
        "SELECT count(*), count(DISTINCT rating) FROM products WHERE category = 'speaker'"
    )[0]
    assert parts["sql"] == coi.rewrite(SQL, shop.profile()).sql
    assert parts["intent"]["filter"] == "category = 'speaker'"
    assert [(key["sql"], key["descending"]) for key in parts["intent"]["keys"]] == [
        ("rating", True),
        ("price", False),
    ]
    assert parts["domains"][0]["values"] == ratings
    assert sum(cell["rows"] for cell in parts["cells"]) == count
    assert sum(cell["rows"] for cell in parts["cells"] if cell["block"] == 1) == 10
    assert all(one["block"] <= other["block"] for one, other in pairwise(parts["cells"]))
    assert parts["influence"]["verdict"] == "influential"
    assert parts["constraints"]["base_satisfies"]
    assert (parts["recall_before"], parts["recall_after"]) == (0.5, 1)


def test_the_text_has_every_section(shop):
    titles = [line for line in str(coi.explain(SQL, shop.profile())).splitlines() if line[0] != " "]
    stages = ["Domains", "Cells", "δ-constraints", "Influence", "Base ranking", "Merge DP"]
    outcome = ["Candidates, by predicted recall", "Blocks", "Predicted recall", "Rewritten"]
    assert titles == ["Intent", *stages, *outcome]


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("SELECT * FROM products WHERE id = 0 ORDER BY price LIMIT 3", "no row"),
        ("SELECT * FROM products WHERE id = 1 ORDER BY price LIMIT 3", "1 row in 1 cell"),
        ("SELECT * FROM other ORDER BY price LIMIT 3", "no catalog"),
        ("SELECT 1", "Unchanged"),
    ],
)
def test_odd_statements_are_explained(shop, sql, words):
    assert words in str(coi.explain(sql, shop.profile()))


def test_with_no_rules_the_theory_has_no_verdict(shop):
    explanation = coi.explain(SQL, shop.profile(None))
    assert (explanation.influence.verdict, explanation.constraints) == ("unknown", None)


def test_a_plot_is_drawn_and_overwrites_nothing_unasked(shop, tmp_path):
    explanation, path = coi.explain(SQL, shop.profile()), tmp_path / "plan.svg"
    explanation.plot(path)
    assert "block 1: 10 rows" in path.read_text()
    with pytest.raises(coi.FileError, match="exists"):
        explanation.plot(path)
    with pytest.raises(coi.ArgumentError, match="nothing to draw"):
        coi.explain("SELECT 1").plot(tmp_path / "none.png")
