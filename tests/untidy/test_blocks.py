"""A reply with no rows, or a page that is refused, proves nothing and is called by its name."""

import pytest

import coi_middleware as coi
from benchmarks.untidy import Controls, Habits, Shop, profile, serve
from benchmarks.untidy.other_paging import BlocksLaterPages, RefusesDeepPages
from tests.untidy.cases import CHEAPEST, NO_RANGES, ONLY_PAGING, ask, listing_pages

pytestmark = pytest.mark.sampled


@pytest.mark.parametrize("total", [True, False])
@pytest.mark.parametrize("controls", [Controls(), ONLY_PAGING])
def test_a_shop_that_never_serves_a_row_gets_no_certificate(total, controls):
    outcome = ask(Shop(Habits(blocked_after=0, total=total), controls=controls))
    assert not outcome.exact
    assert "block" in outcome.reason
    assert outcome.requests <= 10


def test_strict_refuses_the_empty_answer_of_a_blocked_client():
    shop = Shop(Habits(blocked_after=0))
    with serve(shop) as url:
        settings = profile(shop, url)
        settings["source"]["strict"] = True
        with coi.connect_api(settings) as connection, pytest.raises((coi.UncertifiedError, coi.ApiError)):
            connection.execute(CHEAPEST.sql)


@pytest.mark.parametrize("total", [True, False])
@pytest.mark.parametrize("served", range(1, 7))
def test_a_block_at_any_moment_gives_no_false_certificate_and_keeps_the_rows(served, total):
    outcome = ask(Shop(Habits(blocked_after=served, total=total), ranking="own brand first"))
    assert not outcome.false
    assert len(outcome.rows) == 10
    assert outcome.exact or "block" in outcome.reason
    assert outcome.requests <= served + 10


@pytest.mark.parametrize("trust_total", [False, True])
def test_an_empty_last_page_with_a_total_of_zero_does_not_close_the_list(trust_total):
    class LosesLastPage(Shop):
        def search(self, params):
            if int(params.get("page", 1)) >= listing_pages(self):
                return 200, self.body([], 0)
            return super().search(params)

    outcome = ask(LosesLastPage(controls=ONLY_PAGING), api={"trust_total": trust_total})
    assert not outcome.exact


def test_one_empty_reply_in_the_middle_of_a_list_is_asked_for_again():
    assert ask(Shop(Habits(blocked_after=4, blocked_for=1), controls=NO_RANGES)).proved


def test_a_shop_that_serves_only_first_pages_is_searched_by_ranges():
    assert ask(BlocksLaterPages(ranking="own brand first")).proved


def test_status_400_on_page_two_is_named():
    outcome = ask(RefusesDeepPages(Habits(depth=20), controls=NO_RANGES))
    assert not outcome.exact
    assert len(outcome.rows) == 10
    assert "400" in outcome.reason


def test_status_400_on_page_two_does_not_stop_a_search_by_ranges():
    assert ask(RefusesDeepPages(Habits(depth=20), ranking="own brand first")).proved
