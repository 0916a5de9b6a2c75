"""Each command does its main job from the installed package. A test has its command's name."""

import csv
import json

import pytest
from typer.main import get_command

import coi_middleware as coi
from coi_middleware.cli.app import app

CHEAPEST = "SELECT price FROM products WHERE category = 'headphones' ORDER BY price LIMIT 5"
BIASED_DATABASE = """
[source]
page_size = 20

[tables.products]
data = "products.csv"
bias = [{ when = "brand = 'ShopBasics'", boost = 0.3 }]
"""


@pytest.fixture(scope="module")
def shop():
    with coi.demo_shop() as shop:
        yield shop


@pytest.fixture(scope="module")
def cheapest(shop):
    return sorted(row["price"] for row in shop.rows if row["category"] == "headphones")[:5]


@pytest.fixture
def run(installed, shop, tmp_path):
    """Runs `coi` beside the shop's goods, and its profiles as a database and as an API."""
    with (tmp_path / "products.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(shop.rows[0]))
        writer.writeheader()
        writer.writerows(shop.rows)
    (tmp_path / "database.toml").write_text(BIASED_DATABASE)
    coi.save_profile(shop.profile, tmp_path / "api.toml")
    return installed.coi


def prices(done):
    return [float(row["price"]) for row in json.loads(done.stdout)]


@pytest.mark.parametrize("command", get_command(app).commands)
def test_every_command_has_its_job_here(command):
    assert f"test_{command.replace('-', '_')}" in globals()


def test_demo(run):
    assert "exact: 6 of 6 rows" in run("demo").stdout
    assert "exact: 6 of 6 rows" in run("demo", "--api").stdout


def test_init(run, shop, cheapest):
    run("init", shop.storefront, "-o", "shop.toml")
    sql = "SELECT price FROM products ORDER BY price LIMIT 5"
    assert prices(run("query", "-p", "shop.toml", "--strict", "--format", "json", sql)) == cheapest


def test_check(run):
    findings = json.loads(run("check", "-p", "api.toml", "--format", "json").stdout)
    results = {finding["declared"]: finding["result"] for finding in findings}
    assert (results["price.max"], results["rating.desc"]) == ("works", "biased")


def test_query(run, cheapest):
    for source in (("-p", "api.toml"), ("-p", "database.toml", "--simulate")):
        assert prices(run("query", *source, "--plain", "--format", "json", CHEAPEST)) != cheapest
        assert prices(run("query", *source, "--strict", "--format", "json", CHEAPEST)) == cheapest


def test_rewrite(run, cheapest):
    rewritten = run("rewrite", "-p", "database.toml", stdin=CHEAPEST).stdout
    served = run("query", "-p", "database.toml", "--simulate", "--plain", "--format", "json", rewritten)
    assert sorted(prices(served)) == cheapest


def test_explain(run):
    assert "ORDER BY CASE" in run("explain", "-p", "database.toml", CHEAPEST).stdout
    assert "category = 'headphones'" in run("explain", "-p", "api.toml", CHEAPEST).stdout


def test_catalog(run, shop):
    run("catalog", "-s", "products.csv", "--order-by", "price", "--max-rows", 500, "-o", "small.parquet")
    sql = "SELECT price FROM products ORDER BY price LIMIT 20"
    rewritten = run("rewrite", "-s", "products=small.parquet", "--page-size", 20, sql).stdout
    served = run("query", "-p", "database.toml", "--simulate", "--plain", "--format", "json", rewritten)
    assert sorted(prices(served)) == sorted(row["price"] for row in shop.rows)[:20]


def test_learn(run, tmp_path):
    run("learn", "-p", "database.toml", "--simulate", "--by", "brand", "-o", "learned.toml")
    (rule,) = coi.load_profile(tmp_path / "learned.toml").tables["products"].bias
    assert "ShopBasics" in rule.when and float(rule.boost) == pytest.approx(0.3, abs=0.02)


def test_audit(run, tmp_path):
    lists = "".join(f"{search},1,own,3.9\n{search},2,other,4.6\n" for search in range(30))
    (tmp_path / "lists.csv").write_text(f"search,position,brand,stars\n{lists}")
    columns = ("--list", "search", "--position", "position", "--order-by", "stars DESC", "--by", "brand")
    assert "listed higher" in run("audit", "lists.csv", *columns, "--report", "audit.html").stdout
    assert "<svg" in (tmp_path / "audit.html").read_text()


def test_audit_live(run, tmp_path):
    done = run(
        "audit-live", CHEAPEST, "-p", "api.toml", "--by", "brand", "-o", "a.jsonl", "--report", "a.html"
    )
    assert "left out" in done.stdout and "ShopBasics" in (tmp_path / "a.html").read_text()


def test_replay(run, cheapest):
    run("query", "-p", "api.toml", "--recording", "answer.jsonl", CHEAPEST)
    assert prices(run("replay", "answer.jsonl", "--strict", "--format", "json")) == cheapest
    live = run("audit-live", CHEAPEST, "-p", "api.toml", "--by", "brand", "-o", "a.jsonl", "--format", "csv")
    assert run("replay", "a.jsonl", "--format", "csv").stdout == live.stdout != ""
