"""Meilisearch, with a bias that these tests configure through its own ranking rules."""

import json
import re
import warnings
from pathlib import Path
from urllib.parse import quote

import pytest
import tomli_w

import coi_middleware as coi
from coi_middleware.profile import Api
from coi_middleware.sources.drafting.presets import draft_preset
from coi_middleware.sources.drafting.presets.index import Index
from coi_middleware.sources.drafting.presets.meilisearch_settings import allowed_by_settings
from coi_middleware.sources.web.replies import read_reply
from tests.web.shop import TYPES, products, truth

ROWS = [row | {"own": int(row["own"])} for row in products(3000, nulls=0.03)]
RULES = {
    "honest": ["sort"],
    "own brand": ["own:desc", "sort"],
    "against": ["price:desc", "rating:asc", "sort"],
}
STATEMENTS = [
    "SELECT price FROM products ORDER BY price LIMIT 10",
    "SELECT rating, price FROM products WHERE colour = 'red' ORDER BY rating DESC, price LIMIT 10",
    "SELECT price FROM products WHERE size BETWEEN 40 AND 44 AND id % 2 = 0 ORDER BY price LIMIT 30 OFFSET 5",
    "SELECT price + 10 * size AS cost FROM products ORDER BY cost LIMIT 10",
    "SELECT abs(size - 42), price FROM products ORDER BY 1, 2 LIMIT 5",
    "SELECT id FROM products WHERE colour = 'x\" OR colour = \"red' ORDER BY price LIMIT 5",
]


@pytest.fixture(scope="module")
def stocked_engine(meilisearch):
    meilisearch.load("products", ROWS, list(TYPES))
    return meilisearch


@pytest.fixture(scope="module", params=RULES)
def biased(request, stocked_engine):
    stocked_engine.configure("products", rankingRules=RULES[request.param])
    return stocked_engine


def assert_certified(profile, sql):
    with coi.connect_api(profile) as connection:
        cursor = connection.execute(sql)
        assert cursor.fetchall() == truth(ROWS, sql)
    assert cursor.report.exact and cursor.report.basis == "complete pages"


@pytest.mark.parametrize("sql", STATEMENTS)
def test_the_answer_is_right_and_certified(biased, sql):
    assert_certified(biased.profile("products", TYPES), sql)


def test_the_ranking_rules_bias_the_plain_request(biased, request):
    with coi.connect_api(biased.profile("products", TYPES)) as connection:
        page = connection.execute(STATEMENTS[0], plain=True).fetchall()
    assert (page == truth(ROWS, STATEMENTS[0])) == (request.node.callspec.id == "honest")


def test_an_api_with_no_sort(biased):
    assert_certified(biased.profile("products", TYPES, sorts=False), STATEMENTS[1])


def test_the_preset_needs_no_editing(biased, command):
    url = f"{biased.url}/indexes/products"
    assert command("init", url, "--preset", "meilisearch", "-o", "shop.toml").status == 0
    findings = json.loads(command("check", "-p", "shop.toml", "--format", "json").out)
    results = {one["declared"]: one["result"] for one in findings}
    assert {result for name, result in results.items() if not name.endswith(("asc", "desc"))} == {"works"}
    for sql in (*STATEMENTS[:2], "SELECT price, id FROM products ORDER BY 1 NULLS FIRST, 2 LIMIT 5"):
        assert_certified("shop.toml", sql)


def test_a_phrase_and_a_total_capped_at_the_depth(meilisearch, command):
    settings = {"pagination": {"maxTotalHits": 15}, "searchableAttributes": ["colour"]}
    meilisearch.load("capped", ROWS, list(TYPES), rankingRules=["own:desc", "words", "sort"], **settings)
    command("init", f"{meilisearch.url}/indexes/capped", "--preset", "meilisearch", "-o", "shop.toml")
    with coi.connect_api("shop.toml") as connection:
        cursor = connection.execute("SELECT price FROM capped WHERE q = 'green' ORDER BY price LIMIT 25")
        true = truth(ROWS, "SELECT price FROM products WHERE colour = 'green' ORDER BY price LIMIT 25")
        assert cursor.fetchall() == true and cursor.report.exact


def test_the_preset_asks_for_every_kind_of_missing_number(meilisearch, command):
    rows = [*products(100), {"id": 101}, {"id": 102, "price": None}, {"id": 103, "price": ""}]
    meilisearch.load("gaps", rows, ["id", "price"])
    command("init", f"{meilisearch.url}/indexes/gaps", "--preset", "meilisearch", "-o", "shop.toml")
    with coi.connect_api("shop.toml") as connection:
        cursor = connection.execute("SELECT id FROM gaps WHERE price IS NULL ORDER BY id")
        assert cursor.fetchall() == [(101,), (102,), (103,)] and cursor.report.exact


def drafted(server, command, index, query=""):
    done = command(
        "init", f"{server.url}/indexes/{index}{query}", "--preset", "meilisearch", "-o", "shop.toml"
    )
    assert done.status == 0, done.err
    return done.err


def answer(sql):
    with coi.connect_api("shop.toml") as connection, warnings.catch_warnings():
        warnings.simplefilter("ignore", coi.UncertifiedWarning)
        cursor = connection.execute(sql)
        return cursor.fetchall(), cursor.report.exact


@pytest.mark.parametrize(
    "fixed", ["colour = red OR colour = blue", '[["colour = red", "colour = blue"], "id > 0"]']
)
def test_a_fixed_filter_stays_one_condition(stocked_engine, command, fixed):
    drafted(stocked_engine, command, "products", f"/search?filter={quote(fixed)}&limit=3&sort=id:desc")
    sql = "SELECT price FROM products {} ORDER BY price LIMIT 10"
    assert answer(sql.format("")) == (truth(ROWS, sql.format("WHERE colour IN ('red', 'blue')")), True)


def test_a_number_that_is_stored_as_text_is_found(meilisearch, command):
    rows = [*products(1500), {"id": 2001, "price": "1.5"}, {"id": 2002, "price": "n/a"}]
    meilisearch.load("texts", rows, ["price"])
    assert "price is stored as text" in drafted(meilisearch, command, "texts")
    assert answer("SELECT id FROM texts WHERE price < 5 ORDER BY price")[0] == [(2001,)]
    assert answer("SELECT id FROM texts ORDER BY price LIMIT 1") == ([(2001,)], True)
    assert answer("SELECT id FROM texts WHERE price IS NULL")[0] == [(2002,)]


def test_no_sort_is_declared_where_the_ranking_rules_have_none(meilisearch, command):
    meilisearch.load("unsorted", ROWS[:500], list(TYPES), rankingRules=["words"])
    drafted(meilisearch, command, "unsorted")
    assert answer("SELECT price FROM unsorted ORDER BY price LIMIT 10") == (
        truth(ROWS[:500], STATEMENTS[0]),
        True,
    )


@pytest.fixture(scope="module")
def variants(meilisearch):
    """Three rows share each model, and a search lists one of them."""
    rows = [row | {"model": f"m{row['id'] // 3}"} for row in products(900)]
    meilisearch.load("variants", rows, ["price"], distinctAttribute="model")
    return rows


def test_an_index_that_merges_variants_is_read_by_its_documents(meilisearch, variants, command):
    assert "distinctAttribute" in drafted(meilisearch, command, "variants")
    sql = "SELECT id, price FROM {} WHERE price < 100 ORDER BY price, id LIMIT 60"
    assert answer(sql.format("variants")) == (truth(variants, sql.format("products")), True)


@pytest.mark.parametrize(("index", "merges"), [("variants", True), ("products", False)])
@pytest.mark.slow
def test_a_key_that_may_only_search(stocked_engine, variants, command, monkeypatch, index, merges):
    read = Index.read
    monkeypatch.setattr(
        Index, "read", lambda self, route, *rest: read(self, route, *rest) if route == "/search" else None
    )
    stocked_engine.configure("products", rankingRules=["sort"])
    assert ("no answer will be certified" in drafted(stocked_engine, command, index)) == merges
    assert answer(f"SELECT price FROM {index} WHERE colour = 'red' ORDER BY price LIMIT 3")[1] != merges


@pytest.mark.parametrize(
    ("field", "allowed"),
    [
        ("price", (True, True)),
        ("offer.price", (True, False)),
        ("brand", (False, False)),
        ("size.eu", (True, True)),
    ],
)
def test_filterable_attributes_may_be_patterns_with_features(field, allowed):
    listed = [
        {"attributePatterns": ["offer*"]},
        {"attributePatterns": ["*price"], "features": {"filter": {"equality": True, "comparison": True}}},
        {"attributePatterns": ["*ran*"], "features": {"facetSearch": True, "filter": {"equality": False}}},
        "size",
    ]
    assert allowed_by_settings({"filterableAttributes": listed}, field)[:2] == allowed


@pytest.mark.parametrize(
    ("errors", "is_partial"), [({}, False), ({"ms-1": {"code": "remote_timeout"}}, True)]
)
def test_a_remote_that_failed_makes_a_page_incomplete(errors, is_partial):
    reply = {"hits": [{"id": 1}], "totalHits": 1, "remoteErrors": errors}
    api = Api.model_validate(draft_preset("meilisearch", "http://127.0.0.1:1/indexes/a", {}, reply).api)
    assert read_reply(api, reply).partial == is_partial


@pytest.mark.parametrize("types", [{"model": "text"}, {}])
@pytest.mark.slow
def test_the_check_finds_merged_variants_behind_a_search(meilisearch, variants, command, types):
    profile = meilisearch.profile("variants", {"id": "integer", "price": "float"})
    columns = profile["tables"]["variants"]["api"]["columns"]
    columns |= {name: {"type": kind} for name, kind in ({"id": "integer"} | types).items()}
    Path("shop.toml").write_text(tomli_w.dumps(profile))
    done = command("check", "-p", "shop.toml")
    assert done.status == 1 and re.search("merge|one row for each model", done.out)
