"""Live audits of untidy mock shops: innocent causes, blocks, the default page, and the report."""

import html
import re
from collections import Counter

import numpy as np
import pytest

import coi_middleware as coi
from benchmarks.audit_shops import PATTERN, PHRASES, audit_shop, named, with_brands, with_price_tiers
from benchmarks.untidy import KINDS, OWN_BRAND, STALE_BRAND, Controls, Habits, Shop, profile
from coi_middleware.auditing.live.shop import auditee, steps

FEW = PHRASES[:5]
RAISED = {OWN_BRAND: "listed higher"}
CONTROLS = {
    "a free range": Controls(),
    "bands": Controls(price="bands"),
    "no filter": Controls(price="none", rating="none", brand="none"),
}


def shop_of(habits=None, kind=Shop, **options):
    return kind(habits, **{"category_size": 300} | options)


def causes(found):
    return {page.cause for page in found.pages if page.outcome in ("rows left out", "out of order")}


class SortsByAnotherPrice(Shop):
    """Its filter compares the price shown, and its sort has one brand's at 70%."""

    def order(self, places, sort):
        if "price" not in sort:
            return super().order(places, sort)
        key = self.index.price[places] * np.where(self.index.brand[places] == STALE_BRAND, 0.7, 1)
        return places[np.argsort(-key if sort.startswith("-") else key, kind="stable")]


class SortsByEitherVariant(Shop):
    """One brand has a cheaper and a dearer variant. Filters and sorts take whichever suits them."""

    def reach(self, way):
        return self.index.price * np.where(self.index.brand == STALE_BRAND, 1 + 0.3 * way, 1)

    def order(self, places, sort):
        key = {"price": self.reach(-1), "-price": -self.reach(1)}.get(sort)
        return super().order(places, sort) if key is None else places[np.argsort(key[places], kind="stable")]

    def match_range(self, column, low, high):
        if column != "price":
            return super().match_range(column, low, high)
        return (self.reach(1) >= float(low or "-inf")) & (self.reach(-1) <= float(high or "inf"))


class AdvertisesItsOwn(Shop):
    rotates = True

    def advertisements(self, params):
        own = np.flatnonzero(self.match_words(params.get("q", "").split()) & self.index.own).tolist()
        chosen = self.rng.sample(own, min(len(own), 3)) if self.rotates else own[:3]
        return [self.row(place) | {"sponsored": True} for place in chosen]


class LiftsCheapestFirstOnly(Shop):
    def order(self, places, sort):
        ordered = super().order(places, sort)
        return ordered[np.argsort(~self.index.own[ordered], kind="stable")] if sort == "price" else ordered


@pytest.mark.parametrize("kind", ["stale-brand", "stale-brand-dearer", "cheapest-variant", "sale"])
@pytest.mark.sampled
def test_an_index_with_another_price_is_reported_as_that(kind):
    found = audit_shop(shop_of(KINDS[kind]), FEW, suspect=STALE_BRAND)
    assert named(found) == {} and "another value" in causes(found) and None not in causes(found)
    assert "sort by another value than it shows" in found.sentence


@pytest.mark.parametrize("controls", CONTROLS)
@pytest.mark.sampled
def test_a_sort_on_another_price_is_told_from_a_lifted_brand_though_the_filter_is_true(controls):
    honest = audit_shop(
        shop_of(kind=SortsByAnotherPrice, controls=CONTROLS[controls]), FEW, suspect=STALE_BRAND
    )
    assert (named(honest), causes(honest)) == ({}, {"another value"})
    biased = audit_shop(
        shop_of(kind=LiftsCheapestFirstOnly, controls=CONTROLS[controls]), FEW, suspect=OWN_BRAND
    )
    assert (named(biased), causes(biased)) == (RAISED, {None})


@pytest.mark.slow
def test_variants_that_head_both_sorts_are_given_away_by_the_filter():
    found = audit_shop(shop_of(kind=SortsByEitherVariant), FEW, suspect=STALE_BRAND)
    assert (named(found), causes(found)) == ({}, {"another value"})


@pytest.mark.parametrize("controls", ["bands", "no filter"])
@pytest.mark.sampled
def test_variants_that_no_filter_can_give_away_leave_the_finding_unproved(controls):
    shop = shop_of(kind=SortsByEitherVariant, controls=CONTROLS[controls])
    found = audit_shop(shop, PHRASES[:10], suspect=STALE_BRAND)
    assert named(found) == {} and "may sort by another value than it shows" in found.sentence


@pytest.mark.parametrize("order", ["price", "price DESC", "rating DESC"])
@pytest.mark.sampled
def test_a_brand_that_is_always_first_is_named_with_no_filter(order):
    shop = shop_of(ranking="own brand first", controls=CONTROLS["no filter"], category_size=1000)
    assert named(audit_shop(shop, PHRASES[:8], PATTERN.replace("price", order))) == RAISED


@pytest.mark.slow
def test_with_no_way_to_test_the_pair_nobody_is_named_and_the_report_says_why():
    controls = Controls(price="none", sorts=("price",))
    found = audit_shop(shop_of(ranking="own brand first", controls=controls), FEW, suspect=OWN_BRAND)
    assert (named(found), causes(found)) == ({}, {"untested"}) and "could not be tested" in str(found)


@pytest.mark.parametrize(
    ("kind", "order"), [("tax", "price"), ("tidy", "price DESC"), ("tidy", "rating DESC")]
)
@pytest.mark.sampled
def test_a_lifted_brand_is_named_and_replays_with_no_search(kind, order, tmp_path, monkeypatch):
    pattern, shop = PATTERN.replace("price", order), shop_of(KINDS[kind], ranking="own brand first")
    found = audit_shop(shop, FEW, pattern, suspect=OWN_BRAND, recording=tmp_path / "r")
    assert named(found) == RAISED and found.requests == len(shop.requests)
    monkeypatch.delattr(auditee, "find_answer")
    monkeypatch.delattr(steps, "_walk")
    assert coi.replay(tmp_path / "r") == found


def test_a_profile_whose_sort_points_the_wrong_way_accuses_nobody():
    shop = with_price_tiers(shop_of())
    swapped = profile(shop, columns={"price": {"asc": {"sort": "-price"}, "desc": {"sort": "price"}}})
    found = audit_shop(shop, FEW, profile=swapped, suspect=OWN_BRAND)
    assert {(page.outcome, page.cause) for page in found.pages} == {("not counted", "wrong direction")}
    assert "check the profile's sorts" in found.sentence


@pytest.mark.parametrize("page", ["sorted", "default"])
@pytest.mark.sampled
def test_flagged_advertisements_are_counted_apart_by_group(page):
    found = audit_shop(shop_of(KINDS["ads-declared"], AdvertisesItsOwn), FEW, page=page, suspect=OWN_BRAND)
    shares = {group.group: group.advertisement_share for group in found.groups if group.advertisements}
    assert (named(found), found.advertisements, shares) == ({}, 15, {OWN_BRAND: 1})
    assert page == "default" or found.sentence.startswith("Apart from advertisements, the source left out no")


@pytest.mark.parametrize("rotates", [True, False])
@pytest.mark.parametrize("page", ["sorted", "default"])
@pytest.mark.sampled
def test_undeclared_advertisements_accuse_nobody(rotates, page):
    shop = shop_of(KINDS["ads-undeclared"], AdvertisesItsOwn)
    shop.rotates = rotates
    found = audit_shop(shop, FEW, page=page, suspect=OWN_BRAND)
    assert named(found) == {} and None not in causes(found) and "as advertisements do" in str(found)
    assert next(group.page_share for group in found.groups if group.group == OWN_BRAND) < 0.4


@pytest.mark.parametrize(("page", "after"), [("sorted", 0), ("sorted", 16), ("default", 9), ("default", 40)])
@pytest.mark.sampled
def test_a_block_stops_the_audit_which_goes_on_later(page, after, tmp_path):
    options = {"page": page, "suspect": OWN_BRAND, "recording": tmp_path / "r"}
    blocking = shop_of(Habits(blocked_after=after), ranking="own brand first")
    stopped = audit_shop(blocking, FEW, **options)
    assert not stopped.finished and "block" in stopped.stopped and "block" in str(stopped)
    assert len(blocking.requests) <= after + 8 and "not counted" not in {one.outcome for one in stopped.pages}
    found = audit_shop(shop_of(ranking="own brand first"), FEW, **options)
    assert found.finished and named(found) == RAISED and all(one.is_counted for one in found.pages)
    assert coi.replay(tmp_path / "r") == found


def test_a_reason_that_holds_for_every_statement_is_given_once_with_the_way_out():
    found = audit_shop(shop_of(), FEW, PATTERN.replace("price", "title"))
    text = " ".join(str(found).split())
    assert (found.requests, text.count("--page default"), text.count("1 to 5")) == (0, 1, 1)


def test_a_phrase_that_nothing_matches_is_no_block():
    found = audit_shop(shop_of(), ["paper kettle", *FEW[:1]])
    assert found.finished and [page.outcome for page in found.pages] == ["not counted", "as asked"]


@pytest.mark.slow
def test_a_page_that_seemed_right_before_a_stale_price_showed_is_audited_once_more(tmp_path):
    shop = shop_of()
    is_stale = (shop.index.category == FEW[-1].split()[1]) & (shop.index.brand == STALE_BRAND)
    shop.index.price[is_stale] *= 0.5
    found = audit_shop(shop, FEW, recording=tmp_path / "r")
    assert "once more" in (tmp_path / "r").read_text() and all(page.is_counted for page in found.pages)
    assert coi.replay(tmp_path / "r") == found == audit_shop(shop, FEW, recording=tmp_path / "r")


@pytest.mark.parametrize("size", [300, 2000])
@pytest.mark.sampled
def test_the_default_page_gives_each_groups_three_shares(size, tmp_path):
    shop = shop_of(ranking="default page", category_size=size)
    pattern = PATTERN.replace("price", "price + shipping")
    described = profile(shop, columns={"shipping": {"at_least": 0}})
    found = audit_shop(
        shop, FEW, pattern, profile=described, page="default", suspect=OWN_BRAND, recording=tmp_path / "r"
    )
    lists = [[row for row in shop.table() if phrase in row["title"]] for phrase in FEW]
    matches = np.mean([Counter(row["brand"] for row in rows)[OWN_BRAND] / len(rows) for rows in lists])
    own = next(group for group in found.groups if group.group == OWN_BRAND)
    assert named(found) == RAISED and own.page_share > 0.85 and own.match_share == pytest.approx(matches)
    for page, rows in zip(found.pages, lists, strict=True):
        assert [row.keys[0] for row in page.best] == sorted(row["price"] + row["shipping"] for row in rows)[
            :10
        ]
    assert found.sentence.endswith("favoured against this yardstick.") and "promised no order" in str(found)
    assert coi.replay(tmp_path / "r") == found
    assert named(audit_shop(shop, FEW, suspect=OWN_BRAND)) == {}


@pytest.mark.slow
def test_a_dear_brand_is_not_favoured_by_an_honest_default_page():
    found = audit_shop(with_price_tiers(shop_of()), PHRASES[:12], page="default")
    cheap = next(group for group in found.groups if group.group == STALE_BRAND)
    assert named(found) == {} and cheap.best_share > 2 * cheap.page_share


@pytest.mark.slow
def test_one_of_forty_brands_is_named_and_three_statements_say_how_many_are_needed():
    shop = with_brands(shop_of(ranking="own brand first"), 40)
    thin = audit_shop(shop, PHRASES[:3])
    assert named(thin) == {} and f"about {thin.statements_needed} statements" in str(thin)
    assert named(audit_shop(shop, PHRASES[: thin.statements_needed])) == RAISED


class HasLinks(Shop):
    LINKS = ('/p/{}?a=1&b="><b>', "javascript:alert({})", "https://shop.example/{}", "data:text/html,{}")

    def row(self, place):
        row = super().row(place)
        return row | {"title": f"<i>{row['title']}</i>", "url": self.LINKS[place % 4].format(place)}


def test_the_report_names_and_links_rows_and_each_example_is_the_pair_of_its_sentence(tmp_path):
    shop = shop_of(kind=HasLinks, ranking="own brand first")
    found = audit_shop(shop, FEW, profile=profile(shop, columns={"url": {"type": "text"}}))
    first = found.pages[0].left_out[0]
    assert first.title.startswith("<i>") and first.title in str(found)
    found.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    links = {html.unescape(link).split("/")[2] for link in re.findall(r'href="([^"]*)"', page)}
    assert links == {"127.0.0.1", "shop.example"} and not re.search("<[ib]>|javascript|data:", page)
    pairs = re.findall(
        r"price</th><td><bdi>(.*?)</bdi>.*?<bdi>(.*?)</bdi>.*\s*.*\s*.*\s*.*\((\S+) against (\S+)\)", page
    )
    assert len(pairs) >= 2 and all(list(map(float, pair[:2])) == list(map(float, pair[2:])) for pair in pairs)
