import json
from itertools import pairwise
from pathlib import Path

import duckdb
import pytest

import coi_middleware as coi
from benchmarks.workload import recall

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


def test_the_axis_of_a_short_list_holds_no_tex(tmp_path):
    profile = Path(__file__).parents[2] / "examples" / "headphones.toml"
    coi.explain("SELECT * FROM headphones ORDER BY rating DESC LIMIT 2", profile).plot(tmp_path / "plan.svg")
    assert "mathdefault" not in (tmp_path / "plan.svg").read_text()


def test_full_lists_every_cell_and_constraint(shop):
    brief, full = (coi.explain(SQL, shop.profile(), full=full) for full in (False, True))
    count = len(full.plan.constraints)
    assert len(brief.constraints["listed"]) < count == len(full.to_dict()["constraints"]["listed"])
    assert (str(full).count(" ≥ "), str(full).count(". through ")) == (count, len(full.cells))
    assert " more\n" in str(brief) and " more\n" not in str(full)


def test_each_candidates_statement_gets_the_page_predicted_for_it(shop):
    candidates = coi.explain(SQL, shop.profile()).candidates
    assert [(one["name"], one["chosen"]) for one in candidates[:2]] == [("unchanged", False), ("paper", True)]
    assert len(candidates) > 2
    for one in candidates:
        assert recall(shop.served(one["sql"]), shop.true(SQL)) == pytest.approx(one["recall"])


@pytest.mark.parametrize("key", ["range % 3001", "hash(range) % 50000", "-range"])
@pytest.mark.slow
def test_a_count_shown_as_exact_is_exact(tmp_path, key):
    database, path = duckdb.connect(), tmp_path / "t.parquet"
    database.execute(f"CREATE TABLE t AS SELECT range AS id, {key} AS v FROM range(1100000)")
    database.execute("COPY t TO $1", [str(path)])
    profile = {"tables": {"t": {"data": path, "bias": [{"when": "id % 50000 = 0", "boost": 0.3}]}}}
    found = coi.explain("SELECT id FROM t ORDER BY v LIMIT 80", profile, full=True)
    exact = [cell for cell in found.cells if not cell["estimated"]]
    assert sum(cell["rows"] for cell in exact) >= 160 and len(exact) < len(found.cells)
    for count, cell in enumerate(exact, 1):
        through = database.execute("SELECT count(*) FROM t WHERE v <= ?", cell["through"]).fetchall()[0][0]
        assert through in (sum(one["rows"] for one in exact[:upto]) for upto in (count, count + 1))
    assert str(found).count("about") == len(found.cells) - len(exact)
    assert f"  1,100,000 rows in {len(found.cells)} cells" in str(found)
    assert sum(block.rows for block in found.plan.blocks) == pytest.approx(1100000)
