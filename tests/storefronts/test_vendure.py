"""Vendure, from its endpoint and a query to a certified answer, with no editing. -s shows the requests."""

import json
import time

import httpx
import pytest

from tests.storefronts.shops import OWN_BRAND, PROGRAMS, generate_goods, installed, run_coi, start

GOODS = generate_goods(Kettles=(200, 8, 120), Televisions=(200, 45, 1500))
FIELDS = "{ totalItems items { sku productName price { ... on SinglePrice { value } } } }"
QUERY = f"{{ search(input: {{}}) {FIELDS} }}"
QUERY_WITH_VARIABLE = f"query ($input: SearchInput!) {{ search(input: $input) {FIELDS} }}"
CHEAPEST = "SELECT sku FROM products ORDER BY price LIMIT 10"


def search(origin, **options):
    request = {"query": QUERY_WITH_VARIABLE, "variables": {"input": options}}
    reply = httpx.post(f"{origin}/shop-api", json=request, trust_env=False, timeout=60).json()
    return (reply.get("data") or {}).get("search", {})


def is_indexed(origin):
    time.sleep(0.5)  # Node has one thread, which is busy with the goods.
    return search(origin).get("totalItems") == len(GOODS)


def cheapest(goods):
    return [f"SKU-{one['id']}" for one in sorted(goods, key=lambda one: one["price"])[:10]]


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    command, modules = ["node", PROGRAMS / "vendure_shop.js"], installed("vendure") / "node_modules"
    with start(
        command, GOODS, tmp_path_factory.mktemp("vendure"), is_indexed, NODE_PATH=str(modules)
    ) as shop:
        yield shop


def test_the_own_brand_fills_the_page_of_the_cheapest(shop):
    items = search(shop.origin, take=10, sort={"price": "ASC"})["items"]
    assert [item["sku"] for item in items] == cheapest(one for one in GOODS if one["brand"] == OWN_BRAND)


@pytest.mark.parametrize("query", [QUERY, QUERY_WITH_VARIABLE], ids=["literal", "variable"])
def test_the_unedited_draft_gives_the_certified_top_10(shop, query, tmp_path):
    at_first = len(shop.requests())
    run_coi("init", f"{shop.origin}/shop-api", "--graphql", query, "-o", "shop.toml", folder=tmp_path)
    drafted = len(shop.requests())
    rows = run_coi("query", "-p", "shop.toml", "--strict", "--format", "json", CHEAPEST, folder=tmp_path)
    requests = len(shop.requests()) - drafted
    print(f"\n{drafted - at_first} requests for the draft, and {requests} for the answer")

    assert [row["sku"] for row in json.loads(rows)] == cheapest(GOODS)
    assert 0 < requests <= 30
