"""The options that `coi rewrite` and `coi explain` share."""

import json

import pytest

from coi_middleware import demo_shop, save_profile
from coi_middleware.rewriting.rewriter.sorts import sorts_any_query
from coi_middleware.sql.dialects import DIALECTS

TOP = "SELECT model FROM headphones ORDER BY rating DESC LIMIT 2"
TIED = "SELECT model FROM headphones ORDER BY CASE WHEN rating >= 4.6 THEN 1 ELSE 2 END LIMIT 2"
PROFILE = ("--profile", "headphones.toml")


@pytest.mark.slow
def test_a_data_file_and_a_page_size_are_enough(coi):
    unlimited = TOP.removesuffix(" LIMIT 2")
    status, out, err = coi("rewrite", "--source", "headphones.csv", "--page-size", 2, unlimited)
    assert (status, out, "unknown bias" in err) == (0, TIED.removesuffix(" LIMIT 2") + "\n", True)
    renamed = coi("explain", "-s", "phones=headphones.csv", TOP.replace("headphones", "phones"))[1]
    assert "1. 2 rows: rating >= 4.6" in renamed


def test_a_source_takes_the_place_of_the_profiles_data_and_keeps_its_rules(coi, tmp_path):
    (tmp_path / "new.csv").write_text((tmp_path / "headphones.csv").read_text().replace("4.6", "4.7"))
    _, out, err = coi("rewrite", *PROFILE, "-s", "Headphones=new.csv", TOP)
    assert ("rating >= 4.7" in out, "from 0.50 to 1.00" in err) == (True, True)


@pytest.mark.parametrize("name", ["psycopg", "pymysql"])
@pytest.mark.slow
def test_a_database_is_summarised_and_sets_the_dialect(coi, engine_named, name):
    engine = engine_named(name)
    engine.create("t", "id INT, price INT", [(n, n * 7 % 101) for n in range(1, 101)])
    script = "SELECT price FROM gone ORDER BY price LIMIT 3; SELECT price FROM t ORDER BY price LIMIT 3"
    status, out, err = coi("rewrite", "-s", engine.url, "--strategy", "filter", script)
    assert (status, err.startswith("error: statement 1: cannot read gone")) == (1, True)
    assert "price <= 3" in out and ("price IS NULL" in out) == (name == "pymysql")
    assert engine.run(out.split(";")[1]) == [(1,), (2,), (3,)]


@pytest.mark.slow
def test_strict_fails_only_on_a_ranked_statement_with_no_plan(coi):
    fine = f"DELETE FROM t; SELECT 1; {TOP}; {TOP.replace('2', '1')};"
    assert coi("rewrite", "-q", "--strict", *PROFILE, stdin=fine)[::2] == (0, "")
    misspelt = TOP.replace("headphones", "headphone")
    assert coi("rewrite", "-q", *PROFILE, misspelt)[::2] == (0, "")
    status, out, err = coi("rewrite", "-q", "--strict", *PROFILE, stdin=f"{misspelt};{TOP}")
    assert (status, out) == (1, f"{misspelt};{TIED}")
    assert err.startswith("error: statement 1: not planned: there is no catalog for headphone")


@pytest.mark.parametrize(
    ("sql", "ranked"),
    [
        ("SELECT a FROM t UNION SELECT b FROM u ORDER BY 1", True),
        ("(SELECT a FROM t) ORDER BY 1", True),
        ("SELECT * FROM (SELECT a FROM t ORDER BY a LIMIT %s) s", True),
        ("INSERT INTO u SELECT a FROM t ORDER BY a LIMIT 3", True),
        ("SELECT rank() OVER (ORDER BY a), string_agg(extract(day FROM d) ORDER BY a) FROM t", False),
        ("SELECT 'ORDER BY' FROM t -- ORDER BY a", False),
        ("DELETE FROM t ORDER BY a LIMIT 1", False),
    ],
)
def test_what_counts_as_ranked(sql, ranked):
    assert sorts_any_query(sql, DIALECTS["postgres"]) == ranked


def test_explain_takes_a_strategy_a_score_and_lists_in_full(coi):
    options = ("--strategy", "PAPER", "--score", "quadratic", "--full", "--format", "json")
    parts = json.loads(coi("explain", *PROFILE, *options, TOP)[1])
    assert (parts["strategy"], parts["merge"]["score"]) == ("paper", "quadratic")
    assert len(parts["constraints"]["listed"]) == 6


@pytest.mark.parametrize(
    ("arguments", "named"),
    [(("-s", "gone.csv"), "gone.csv"), (("--page-size", 0), "page-size"), (("--strategy", "best"), "paper")],
)
def test_a_mistake_is_named(coi, arguments, named):
    status, out, err = coi("rewrite", *arguments, TOP)
    assert (status in (1, 2), out, named in err) == (True, "", True)


@pytest.mark.slow
def test_the_demo_says_when_it_leaves_the_order_alone(coi):
    out = coi("demo", "--boost", "0.8")[1]
    assert ("leaves it as it is" in out, "changes the order" in out, "Rewritten" in out) == (
        True,
        False,
        False,
    )


def test_the_demo_runs_on_an_api(coi):
    status, out, _ = coi("demo", "--api")
    assert (status, "6 of 6 rows certified" in out) == (0, True)
    assert "not both" in coi("demo", "--api", "--boost", "0.8")[2]


def test_explain_divides_the_filters_of_an_api(coi, tmp_path):
    with demo_shop() as shop:
        save_profile(shop.profile, tmp_path / "shop.toml")
    sql = "SELECT model FROM products WHERE price < 50 AND length(model) = 4 ORDER BY price LIMIT 3"
    parts = json.loads(coi("explain", "-p", "shop.toml", "--format", "json", sql)[1])
    assert (parts["sent"] + parts["narrowed"], parts["local"]) == (["price < 50"], ["LENGTH(model) = 4"])
