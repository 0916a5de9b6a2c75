"""coi query, coi explain and coi demo on a search API."""

import json
from pathlib import Path

import pytest
import tomli_w

from tests.web.shop import Shop

SQL = "SELECT price FROM products WHERE colour = 'red' AND id % 2 = 0 ORDER BY price LIMIT 3"


@pytest.fixture
def shop(command):
    with Shop().served() as served:
        Path("shop.toml").write_text(tomli_w.dumps(served.profile()))
        yield served


def prices(done):
    return [(row["price"],) for row in json.loads(done.out)]


def test_query_asks_the_api_and_reports(command, shop):
    done = command("query", "-p", "shop.toml", "--format", "json", "-v", SQL)
    assert prices(done) == shop.truth(SQL)
    assert f"query {len(shop.asked)}: GET {shop.url}?" in done.err
    assert "exact: 3 of 3 rows certified by complete pages" in done.err and "assuming that" in done.err


def test_plain_shows_the_apis_own_page(command, shop):
    done = command("query", "-p", "shop.toml", "--format", "json", "--plain", SQL)
    assert len(prices(done)) == 3 and prices(done) != shop.truth(SQL) and len(shop.asked) == 1


def test_strict_prints_no_uncertified_row(command, shop):
    Path("shop.toml").write_text(tomli_w.dumps(shop.profile(max_queries=1)))
    lenient, strict = (command("query", "-p", "shop.toml", *flag, SQL) for flag in ([], ["--strict"]))
    assert lenient.status == 0 and lenient.out and "not certified: all 1 of max_queries" in lenient.err
    assert (strict.status, strict.out) == (1, "") and "max_queries" in strict.err


def test_a_named_source_comes_before_the_api(command, shop):
    Path("products.csv").write_text("id,price,colour\n2,1.5,red\n")
    assert prices(command("query", "-p", "shop.toml", "-s", "products.csv", "--format", "json", SQL)) == [
        (1.5,)
    ]
    assert shop.asked == []


def test_a_refusal_is_an_error_with_its_reason(command, shop):
    done = command("query", "-p", "shop.toml", "SELECT count(*) FROM products WHERE random() < 0.5")
    assert done.status == 1 and "a random or generated value" in done.err and shop.asked == []


def test_explain_sends_no_request(command, shop):
    assert command("explain", "-p", "shop.toml", SQL).out.splitlines()[:4] == [
        "Filters sent to the API, and checked again here:",
        "  colour = 'red'",
        "Filters applied here:",
        "  id % 2 = 0",
    ]
    assert shop.asked == []


def test_the_demo_shows_the_shops_page_beside_the_certified_one(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    done = command("demo", "--api")
    (titles,) = (line for line in done.out.splitlines() if "The shop's page" in line)
    assert "The shop's page: 0 of the top 6" in titles and "Certified: 6 of the top 6" in titles
    assert done.status == 0 and "exact: 6 of 6 rows certified by complete pages" in done.out


def test_with_report_gives_a_program_the_rows_and_the_verdict(command, shop):
    sql = "SELECT min(price) AS least FROM products WHERE colour = ? AND size > ?"
    arguments = ("query", "-p", "shop.toml", "--with-report", "--param", "red", "--param", "40", sql)
    whole, cut_short = (json.loads(command(*arguments, *more).out) for more in ([], ["--max-queries", 1]))
    assert whole["columns"] == ["least"] and whole["rows"] == [{"least": shop.truth(sql, ["red", 40])[0][0]}]
    assert (whole["report"]["exact"], whole["report"]["verdicts"]) == (True, ["certified"])
    assert whole["report"]["parts"]["products"]["as_of"].endswith("+00:00")
    assert (cut_short["report"]["exact"], cut_short["report"]["queries"]) == (False, 1)


def test_parameters_are_bound_by_name_and_for_a_database_too(command):
    Path("t.csv").write_text("id,code\n1,a=b\n2,7\n")
    sql = "SELECT id FROM t WHERE code IN ($one, $other) AND id >= $least ORDER BY id"
    given = ["--param", "one=a=b", "--param", 'other="7"', "--param", "least=1"]
    answer = json.loads(command("query", "-s", "t.csv", "--with-report", *given, sql).out)
    assert answer["rows"] == [{"id": 1}, {"id": 2}] and answer["report"]["exact"]
    lacking = command("query", "-s", "t.csv", *given[:4], sql)
    assert lacking.status != 0 and "give --param least=VALUE" in lacking.err
