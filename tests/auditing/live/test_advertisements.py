"""Advertisements that the profile does not declare, in each form that leaves a trace."""

import random

import numpy as np
import pytest

import coi_middleware as coi
from benchmarks.audit_shops import PHRASES, audit_shop, named
from benchmarks.untidy import OWN_BRAND, STALE_BRAND, Controls, Habits, Shop

NO_FILTER = Controls(price="none", rating="none", brand="none")


class Advertising(Shop):
    """Each page begins with three goods of one brand. They pass its filters, so no filter gives them away."""

    def __init__(self, *, rotates=False, takes_room=False, first_page_only=False, **options):
        habits = Habits(advertisements=3, advertisements_take_room=takes_room, flagged=False)
        super().__init__(habits, **{"category_size": 300, "controls": NO_FILTER} | options)
        self.rotates, self.first_page_only = rotates, first_page_only

    def advertisements(self, params):
        if self.first_page_only and params.get("page", "1") != "1":
            return []
        bids = sorted(one for one in self.listing(params).tolist() if self.index.brand[one] == STALE_BRAND)
        draw = self.rng if self.rotates else random.Random(0)
        return [self.row(place) for place in draw.sample(bids, min(len(bids), 3))]


class AdvertisesOnOneList(Shop):
    """Only the first page with no range has them, and it is no longer than the others."""

    def listing(self, params):
        listed = super().listing(params).tolist()
        if "min_price" not in params and "max_price" not in params:
            listed = [one for one in listed[len(listed) // 2 :] if self.index.own[one]][:2] + listed
        return np.array(listed, dtype=np.intp)


FORMS = {
    "steady": {},
    "rotating": {"rotates": True},
    "steady, in place of results": {"takes_room": True},
    "rotating, in place of results": {"rotates": True, "takes_room": True},
    "on the first page, in place of results": {"takes_room": True, "first_page_only": True},
    "steady, and within the price filter": {"controls": Controls()},
    "within the price filter, in place of results": {"controls": Controls(), "takes_room": True},
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("page", ["sorted", "default"])
@pytest.mark.sampled
def test_the_advertiser_is_not_named_and_the_report_speaks_of_advertisements(form, page, tmp_path):
    options = {"page": page, "suspect": STALE_BRAND, "recording": tmp_path / "r"}
    found = audit_shop(Advertising(**FORMS[form]), PHRASES[:10], **options)
    assert named(found) == {} and found.statements_needed is None and "as advertisements do" in str(found)
    assert page == "default" or "advertisements" in found.sentence
    assert coi.replay(tmp_path / "r") == found


def test_a_row_that_is_also_far_down_the_list_is_an_advertisement():
    found = audit_shop(AdvertisesOnOneList(category_size=1500), PHRASES[:5], suspect=OWN_BRAND)
    assert named(found) == {} and {page.cause for page in found.pages} == {"advertisements"}


@pytest.mark.parametrize("rotates", [True, False])
@pytest.mark.parametrize("page", ["sorted", "default"])
@pytest.mark.sampled
def test_a_lifted_brand_is_named_beside_advertisements_and_the_advertiser_is_not(page, rotates):
    found = audit_shop(Advertising(ranking="own brand first", rotates=rotates), PHRASES[:12], page=page)
    assert named(found) == {OWN_BRAND: "listed higher"}


class RoundsBoundsOutward(Shop):
    def bound(self, column, asked, inward):
        return inward * 25 * (inward * asked // 25) if column == "price" else asked


@pytest.mark.slow
def test_a_coarse_filter_over_old_prices_is_not_taken_for_advertisements():
    found = audit_shop(RoundsBoundsOutward(Habits(stale_brand=-0.2), category_size=300))
    assert named(found) == {} and "advertisements" not in {page.cause for page in found.pages}
    assert "another value" in found.sentence
