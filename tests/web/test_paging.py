"""Each way of paging, by GET and by POST, over HTTP."""

import json
from dataclasses import replace

import pytest

import coi_middleware as coi
from tests.web.shop import USUAL, Shop, products

# Forty-five rows tie on the price, and only paging tells them apart.
ROWS = [row | {"price": 1.0} if row["id"] <= 45 else row for row in products()]
OFFERS = USUAL | {"rating": (), "size": (), "colour": ()}
SQL = "SELECT size, id FROM products ORDER BY price, size, id LIMIT 10"


def assert_certified(shop, **api):
    with coi.connect_api(shop.profile(api=api)) as connection:
        cursor = connection.execute(SQL)
        assert cursor.fetchall() == shop.truth(SQL)
    assert cursor.report.exact and cursor.report.queries == len(shop.asked)


@pytest.mark.parametrize("paging", ["page", "offset", "link", "cursor"])
@pytest.mark.parametrize("sizes", [True, False])
def test_a_tie_is_read_page_by_page(paging, sizes):
    with Shop(ROWS, OFFERS, paging=paging, sizes=sizes).served() as shop:
        assert_certified(shop)


@pytest.mark.parametrize("paging", ["page", "offset", "cursor"])
def test_post_sends_a_json_body(paging):
    with Shop(ROWS, OFFERS, paging=paging).served() as shop:
        assert_certified(shop, method="POST")
    assert shop.asked[0]["size"] == 20


def test_pages_may_be_counted_from_zero():
    class FromZero(Shop):
        def search(self, query):
            return super().search(query | {"page": int(query["page"]) + 1})

    with FromZero(ROWS, OFFERS).served() as shop:
        assert_certified(shop, first_page=0)


def test_the_next_link_may_be_in_a_header():
    shop = Shop(ROWS, OFFERS, paging="link")

    def respond(asked):
        said = shop.respond(asked)
        reply = json.loads(said.body)
        link = {"Link": f'<{shop.url}{reply.pop("next")}>; rel="next"'} if "next" in reply else {}
        return replace(said, body=json.dumps(reply).encode(), headers=link)

    with shop.served(respond):
        assert_certified(shop, next="Link")


def test_a_next_link_that_leads_to_an_empty_page_ends_the_list():
    with Shop(ROWS, OFFERS, paging="link", endless_next=True).served() as shop:
        assert_certified(shop)


def test_with_no_paging_filters_alone_give_the_answer():
    shop = Shop(paging=None, sizes=False, total=None)
    shop.certifies("SELECT price FROM products ORDER BY price LIMIT 50")
    assert not any(query.keys() & {"page", "skip", "size"} for query in shop.asked)


def test_no_page_past_max_depth_is_asked_for():
    shop = Shop(ROWS, OFFERS)
    assert not shop.answer(SQL, api={"max_depth": 40}).report.exact
    assert max(query["page"] for query in shop.asked) == 2
