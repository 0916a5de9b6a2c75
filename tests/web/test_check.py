"""coi check"""

import json
from pathlib import Path

import pytest
import tomli_w

from tests.web.shop import USUAL, Shop, products

ROWS = products()


def checked(command, shop, columns=None, **api):
    with shop.served():
        Path("shop.toml").write_text(tomli_w.dumps(shop.profile(columns, api)))
        done = command("check", "-p", "shop.toml", "--format", "json")
    return done, {row["declared"]: row["result"] for row in json.loads(done.out or "[]")}


@pytest.mark.parametrize("paging", ["page", "offset", "link", "cursor"])
def test_everything_that_is_declared_is_tried(command, paging):
    offers = USUAL | {"size": ("above", "below", "missing")}
    done, results = checked(command, Shop(products(nulls=0.1), offers, paging=paging, bias=None))
    declared = [f"{name}.{key}" for name, keys in offers.items() for key in keys]
    way = paging if paging in ("page", "offset") else "next"
    assert results == dict.fromkeys(["size", way, *declared], "works") and done.status == 0


@pytest.mark.parametrize(
    ("habits", "declared", "result"),
    [
        ({"pinned": ROWS[:3]}, "colour.equals", "leaks"),
        ({"featured": ROWS[-2:]}, "size", "leaks"),
        ({"unstable": True}, "page", "leaks"),
        ({"ignores_zero": True}, "price.max", "leaks"),
        ({"cap": 12}, "size", "lowered"),
        ({}, "price.asc", "biased"),
        ({"bias": None, "sort_drops": lambda row: row["own"]}, "price.asc", "biased"),
    ],
)
def test_a_habit_that_the_search_copes_with_is_no_failure(command, habits, declared, result):
    done, results = checked(command, Shop(ROWS, **habits))
    assert results[declared] == result and done.status == 0, results


def cents(value, bound, _):
    return round(value * 100), bound


def exclusive(value, bound, test):
    return value, bound - 0.5 * (test == "max")


@pytest.mark.parametrize(
    ("habits", "columns", "declared", "result"),
    [
        ({"ignored": ("price_min",)}, {}, "price.min", "ignored"),
        ({}, {"price": {"asc": {"order": "price"}}}, "price.asc", "ignored"),
        ({"compared": {"price": cents}}, {}, "price.max", "loses rows"),
        ({"compared": {"size": exclusive}}, {}, "size.max", "loses rows"),
        ({}, {"size": {"path": "sise"}}, "size", "absent"),
    ],
)
def test_a_profile_that_is_wrong_fails(command, habits, columns, declared, result):
    done, results = checked(command, Shop(ROWS, **habits), columns)
    assert results[declared] == result, results
    assert done.status == 1 and declared in done.err


def test_a_filter_that_the_api_refuses_is_named(command):
    class Refusing(Shop):
        def search(self, query):
            return None if "size_min" in query else super().search(query)

    done, results = checked(command, Refusing())
    assert (done.status, results["size.min"], results["price.min"]) == (1, "refused", "works")


def test_a_profile_with_nothing_to_try_says_so(command):
    done, _ = checked(command, Shop(offers=dict.fromkeys(USUAL, ()), paging=None, sizes=False))
    assert done.status == 1 and "declares no filter, sort or paging" in done.err


def test_a_sorted_page_of_promoted_rows_alone_is_found_biased(command):
    _, results = checked(command, Shop(products(5000)))
    assert results["price.asc"] == results["price.desc"] == "biased"


def test_a_filter_in_cents_gets_its_scale(command):
    done, _ = checked(command, Shop(ROWS, compared={"price": cents}))
    assert {row["advice"] for row in json.loads(done.out) if row["declared"] == "price.max"} == {
        "scale = 100"
    }


@pytest.mark.parametrize(
    ("paging", "api", "count", "result"),
    [
        ("cursor", {}, 15, "works"),
        ("cursor", {"cursor": "after"}, 15, "ignored"),
        ("cursor", {"next": "following"}, 600, "absent"),
        ("link", {"cursor": "cursor"}, 600, "ignored"),
    ],
)
def test_a_cursor_is_tried_even_where_the_list_has_one_page(command, paging, api, count, result):
    done, results = checked(command, Shop(products(count), {"id": ()}, paging=paging), **api)
    assert (results["next"], done.status) == (result, int(result != "works"))
    assert ("# delete cursor" in done.out) == (paging == "link")
