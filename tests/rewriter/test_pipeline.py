"""Each stage has a say in the statement, and each strategy does what it says."""

import dataclasses
import doctest
import json
import pickle
from pathlib import Path

import duckdb
import pytest

import coi_middleware as coi
from benchmarks.brute_force import small_case
from benchmarks.workload import recall
from coi_middleware.core.delta_query import DeltaQuery
from coi_middleware.core.merge import Partition
from coi_middleware.rewriting.planner import constraints, merge
from coi_middleware.rewriting.rewriter import rewrite as rewriting
from coi_middleware.rewriting.rewriter.explain import run as explaining

TOP = "SELECT rating, price FROM products ORDER BY rating DESC, price LIMIT 10"
TIED = "SELECT id FROM t ORDER BY stars DESC LIMIT 2"


@pytest.fixture(autouse=True)
def no_remembered_plans():
    rewriting._plans.clear()
    yield
    rewriting._plans.clear()


def small(tmp_path, stars, lifts, **source):
    """A profile of a table whose row `id` has so many stars, and is lifted by so many ranks."""
    path = tmp_path / "t.csv"
    rows = enumerate(zip(stars, lifts, strict=True), 1)
    path.write_text("id,stars,lift\n" + "".join(f"{id},{star},{lift}\n" for id, (star, lift) in rows))
    table = {"data": path, "key": "id", "bias": [{"boost": "lift"}]}
    return {"source": {"unit": "ranks"} | source, "tables": {"t": table}}


def test_a_split_tie_is_the_base_where_it_satisfies_the_constraints(tmp_path):
    plan = coi.rewrite(TIED, small(tmp_path, [5, 4, 4, 4, 3, 2], [0, 0, 2.5, 2.5, 0, 0]), strategy="paper")
    assert str(plan.base) == "stars DESC, CASE WHEN stars = 4 AND id <= 2 THEN 1 ELSE 2 END"
    assert plan.blocks[0].condition == "stars > 4 OR stars = 4 AND id <= 2"
    assert DeltaQuery(plan.constraints).holds(plan.base.ranks)


@pytest.mark.parametrize("strategy", ["paper", "auto"])
def test_a_split_that_breaks_a_constraint_is_not_used(tmp_path, monkeypatch, strategy):
    profile = small(tmp_path, [5, 4, 4, 4, 3, 2], [0, 0, 2.1, 2.1, 0.6, 0.6])
    found = coi.explain(TIED, profile, strategy=strategy)
    plan = found.plan
    assert (plan.base.split, found.base["split_refused"], "id" in plan.sql[10:]) == (None, True, False)
    assert "would break a constraint" in str(found)

    # Rows 3 and 4 may claim a lead of 4 over row 6. Behind row 2 they would lead it by 3.
    items = plan.constraints.items
    claims = {(items[one.first].rank, items[one.second].rank, one.delta) for one in plan.constraints}
    split = [item.rank + (item.cell == 3) for item in items]
    assert (2, 6, 4) in claims
    assert DeltaQuery(plan.constraints).holds(plan.base.ranks)
    assert not DeltaQuery(plan.constraints).holds(split)

    monkeypatch.setattr(constraints, "satisfies_constraints", lambda *_: True)
    assert "id <= 2" in coi.rewrite(TIED, profile, strategy=strategy).sql


@pytest.mark.parametrize("strategy", ["paper", "auto", "filter"])
@pytest.mark.parametrize("stage", [(constraints, "summarise_constraints"), (merge, "best_partition")])
def test_no_plan_comes_without_the_constraints_and_the_dp(shop, monkeypatch, strategy, stage):
    def bypassed(*_):
        raise LookupError("reached")

    monkeypatch.setattr(*stage, bypassed)
    with pytest.raises(LookupError, match="reached"):
        coi.rewrite(TOP, shop.profile(), strategy=strategy)


def test_the_case_is_the_dps_partition_unless_a_rival_does_better(shop, monkeypatch):
    sql = "SELECT id FROM products ORDER BY id LIMIT 10"
    assert coi.rewrite(sql, shop.profile()).strategy == "paper"
    rewriting._plans.clear()
    monkeypatch.setattr(merge, "best_partition", lambda count, _: Partition((4, 9, count), 0.0))
    paper, auto = (coi.rewrite(sql, shop.profile(), strategy=name) for name in ("paper", "auto"))
    assert "CASE WHEN id <= 4 THEN 1 WHEN id <= 9 THEN 2 ELSE 3 END" in paper.sql
    assert (paper.strategy, auto.strategy, auto.recall_after) == ("paper", "two blocks", 1)


def test_paper_only_merges(shop):
    profile = shop.profile(0.7, counter_order=True)
    assert coi.rewrite(TOP, profile).strategy == "counter order"
    plan = coi.rewrite(TOP, profile, strategy="paper")
    assert (plan.strategy, "brand" in plan.sql) == ("paper", False)


@pytest.mark.parametrize("classes", [None, 3])
@pytest.mark.slow
def test_on_small_tables_no_merge_recovers_more(tmp_path, classes):
    found = [small_case(seed, 1.0, tmp_path, classes=classes) for seed in range(12)]
    assert [one.paper for one in found] == [one.best for one in found]
    assert any(one.plain < one.best for one in found)


def test_the_quadratic_score_gives_the_papers_query_whatever_it_recovers(shop):
    found = coi.explain(TOP, shop.profile(), strategy="paper", score="quadratic")
    plan = found.plan
    assert (plan.changed, plan.sql, found.merge["score"]) == (True, found.merge["sql"], "quadratic")
    assert found.merge["value"] < 0
    assert recall(shop.served(plan.sql), shop.true(TOP)) == pytest.approx(plan.recall_after, abs=0.2)
    assert coi.rewrite(TOP, shop.profile(), score="quadratic").recall_after == 1


def test_paper_plans_from_declared_domains_alone(shop):
    sql = "SELECT category FROM products ORDER BY category LIMIT 10"
    domains = {"category": ["headphones", "keyboard", "monitor", "speaker"]}
    bias = [{"when": "category = 'keyboard'", "boost": 0.4}]
    profile = shop.profile(table={"data": None, "domains": domains, "bias": bias})
    plan = coi.rewrite(sql, profile, strategy="paper")
    assert (plan.strategy, len(plan.constraints)) == ("paper", len(list(plan.constraints)))
    assert [recall(shop.served(text, profile), shop.true(sql)) for text in (sql, plan.sql)] == [0, 1]


def test_paper_takes_each_combination_of_declared_values_for_one_row():
    database, sql = duckdb.connect(), "SELECT a, b FROM t ORDER BY a DESC, b LIMIT 10"
    database.execute("CREATE TABLE t AS FROM range(1, 21) one(a), range(1, 8) other(b)")
    domains = {"a": {"min": 1, "max": 20}, "b": {"min": 1, "max": 7}}
    profile = {"tables": {"t": {"domains": domains, "bias": [{"when": "b = 5", "boost": 0.4}]}}}
    plan = coi.rewrite(sql, profile, strategy="paper")
    assert [(block.rows, block.exact) for block in plan.blocks] == [(10, False), (130, False)]
    assert "if rows are spread evenly over the domains" in plan.reason
    page = coi.BiasedSource(database, profile).execute(plan.sql).fetchall()
    assert recall(page, database.execute(sql).fetchall()) == 1


@pytest.mark.parametrize("strategy", ["paper", "auto"])
def test_where_no_order_can_influence_the_source_the_statement_stays(shop, tmp_path, strategy):
    saturated = small(tmp_path, [5, 4, 3], [0, 10, 20])
    for sql, profile in ((TIED, saturated), (TOP, shop.profile(5)), (TOP, shop.profile(ignores_order=True))):
        plan = coi.rewrite(sql, profile, strategy=strategy, score="quadratic")
        assert (plan.sql, plan.changed) == (sql, False)
        assert plan.reason.startswith("no order can influence the source")


def test_a_plan_stays_plain_data(shop):
    plan = coi.rewrite(TOP, shop.profile())
    assert json.loads(json.dumps(dataclasses.asdict(plan)))["strategy"] == "paper"
    copy = pickle.loads(pickle.dumps(plan))
    assert (copy, hash(copy), len(copy.constraints)) == (plan, hash(plan), len(plan.constraints))
    unplanned = coi.rewrite("SELECT 1")
    assert (unplanned.strategy, unplanned.base, len(unplanned.constraints)) == (None, None, 0)


@pytest.mark.parametrize("function", [coi.rewrite, coi.explain])
def test_an_unknown_choice_is_named(function):
    with pytest.raises(coi.ArgumentError, match="strategy 'papre': did you mean 'paper'"):
        function(TOP, strategy="papre")
    with pytest.raises(coi.ArgumentError, match="recovered, quadratic"):
        function(TOP, score=None)


@pytest.mark.parametrize("module", [rewriting, explaining])
def test_the_docstrings_examples_run(module, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    failed, tried = doctest.testmod(module)
    assert (failed, tried > 2) == (0, True)


def test_a_sample_that_shows_no_promoted_row_is_still_cut(shop, tmp_path):
    sql, path = "SELECT category FROM products ORDER BY category LIMIT 10", tmp_path / "sample.parquet"
    shop.true("COPY (FROM products WHERE id % 50 = 1) TO $1", [str(path)])
    table = {
        "data": path,
        "rows": 6000,
        "bias": [{"when": "id % 50 = 0 AND category = 'keyboard'", "boost": 0.4}],
    }
    profile = shop.profile(table=table)
    pages = [shop.served(text, profile) for text in (sql, coi.rewrite(sql, profile).sql)]
    assert [recall(page, shop.true(sql)) == 1 for page in pages] == [False, True]


def test_a_value_that_the_sample_missed_keeps_its_place(shop, tmp_path):
    sql, path = "SELECT category FROM products ORDER BY category LIMIT 10", tmp_path / "sample.parquet"
    shop.true("COPY (FROM products WHERE id % 50 = 1 AND category <> 'headphones') TO $1", [str(path)])
    profile = shop.profile(0.01, {"data": path, "rows": 6000})
    assert recall(shop.served(coi.rewrite(sql, profile).sql, profile), shop.true(sql)) == 1
