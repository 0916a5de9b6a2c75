"""What is learned of a column that is given."""

import math
import random
from statistics import median

import pytest

import coi_middleware as coi
from coi_middleware.learning import OTHER
from tests.learning.shop import BOOSTS, Shop, misses, products, rules, widest

OPTIONS = [
    {},
    {"page_size": 2},
    {"page_size": None},
    {"leaky_filters": True},
    {"pinned_slots": [1, 4]},
    {"withhold_past": 0.8},
    {"leaky_filters": True, "pinned_slots": [2]},
]


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.sampled
def test_intervals_hold_the_boosts_and_are_narrow(shop, options):
    found = shop.learn(BOOSTS, options=options)
    assert not misses(found, BOOSTS) and widest(found) <= 0.02 and found.queries <= 40
    assert (found.biased, found.spread_below_half, found.consistent, found.confidence) == (
        True,
        True,
        True,
        1,
    )
    assert [*map(set, found.order)] == [{"Acme"}, {"Bolt"}, {"Core", "Dune"}]


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.sampled
def test_whatever_is_claimed_of_a_random_source_is_true(tmp_path, seed):
    rng = random.Random(seed)
    most, least = rng.choice([0, 0.05, 0.3, 0.499, 0.5, 0.8, 1.5]), rng.choice([0, 0, -0.2, 0.1])
    boosts = {f"g{i}": least + most * rng.choice([0, 1, rng.random()]) for i in range(rng.randint(1, 5))}
    shop = Shop(products(boosts, rng.choice([12, 60, 500]), seed), tmp_path)
    catalog = [shop.catalog, shop.sample(0.3), {}][seed % 3]
    found = shop.learn(boosts, catalog, OPTIONS[seed % 7])
    spread = max(boosts.values()) - min(boosts.values())
    assert found.consistent and found.spread[0] <= spread <= found.spread[1]
    assert found.spread_below_half in (None, spread < 0.5 - 1e-9)
    assert spread or not found.biased
    assert len(found.intervals) < len(boosts) or not misses(found, boosts)


@pytest.mark.parametrize(("boost", "below"), [(0.497, True), (0.503, False), (0.9, False)])
@pytest.mark.parametrize("catalog", ["full", "sample", "none"])
@pytest.mark.sampled
def test_the_spread_is_placed_on_its_side_of_a_half(shop, boost, below, catalog):
    entry = {"full": shop.catalog, "sample": shop.sample(0.2), "none": {}}[catalog]
    assert shop.learn({"Acme": boost}, entry).spread_below_half is below


def test_a_boost_past_the_whole_list_has_no_upper_end(shop):
    found = shop.learn({"Acme": 3})
    assert 0.98 < found.intervals["Acme"][0] <= 1 and found.intervals["Acme"][1] == math.inf
    assert found.profile.tables["products"].bias[0].boost > 0.98


def test_boosts_in_rank_positions(shop):
    boosts = {"Acme": 300, "Bolt": 25, "Core": 0, "Dune": 0}
    found = shop.learn(boosts, options={"unit": "ranks"})
    assert not misses(found, boosts) and widest(found) <= 4 and found.spread_below_half is None


@pytest.mark.parametrize("catalog", [None, {}])
@pytest.mark.parametrize("bias", [[], [{"boost": 0.3}]])
def test_an_honest_source_shows_no_bias(shop, bias, catalog):
    found = shop.learn(bias, catalog)
    assert (found.biased, found.spread_below_half, len(found.order)) == (False, True, 1)
    assert found.profile.tables["products"].bias == []


def test_a_table_too_small_to_show_a_bias_clears_nobody(tmp_path):
    boosts = {"a": 0.1, "b": 0}
    found = Shop(products(boosts, 2), tmp_path).learn(boosts)
    assert found.biased is None and not misses(found, boosts)


def test_a_smaller_sample_gives_wider_intervals(tmp_path):
    shop = Shop(products(count=8000), tmp_path)
    runs = [shop.learn(BOOSTS, catalog) for catalog in (shop.catalog, shop.sample(0.5), shop.sample(0.05))]
    assert not any(misses(found, BOOSTS) for found in runs)
    assert widest(runs[0]) < widest(runs[1]) < widest(runs[2])
    assert [found.confidence for found in runs] == [1, 0.95, 0.95]


def test_a_group_that_the_sample_lacks_is_found(tmp_path):
    rows = products(count=1999)
    shop = Shop([*rows, rows[0] | {"id": 1999, "brand": "rare"}], tmp_path)
    found = shop.learn({"rare": 0.3}, shop.snapshot(rows[::4]) | {"rows": 2000})
    assert found.order[0] == ("rare",) and not misses(found, {"rare": 0.3, "Acme": 0})


@pytest.mark.parametrize("catalog", [{}, {"domains": {"brand": list(BOOSTS)}}])
def test_with_no_rows_in_a_catalog_only_the_order_is_learned(shop, catalog):
    found = shop.learn(BOOSTS, catalog)
    assert [*map(set, found.order)] == [{"Acme"}, {"Bolt"}, {"Core", "Dune"}]
    assert found.intervals == {} and found.profile.tables["products"].bias == [] and found.biased


@pytest.mark.parametrize("options", [{"withhold_past": 0.3}, {"leaky_filters": True}], ids=str)
def test_a_source_that_hides_rows_is_not_cleared_without_a_catalog(shop, options):
    found = shop.learn({"Acme": 0.7}, {}, options)
    assert found.biased is not False and not found.spread_below_half and found.spread[1] == math.inf


def test_leaky_filters_are_discovered(shop):
    found = coi.learn(shop.source(BOOSTS, leaky_filters=True), shop.profile(trust_filters=True), by="brand")
    assert not misses(found, BOOSTS)
    assert found.profile.source.leaky_filters and not found.profile.source.trust_filters


def test_a_number_in_bands(shop):
    bias = [{"when": "price >= 50", "boost": 0.1}, {"when": "price >= 120.5", "boost": 0.2}]
    found = shop.learn(bias, by="price", bands=[120.5, 50])
    assert not misses(found, {(None, 50): 0, (50, 120.5): 0.1, (120.5, None): 0.3}) and widest(found) <= 0.02


def test_a_count_of_bands_makes_them_equally_full(shop):
    found = shop.learn([], by="id", bands=4)
    assert set(found.intervals) == {(None, 300), (300, 600), (600, 900), (900, None)}


@pytest.mark.parametrize(
    "steps",
    [
        {"price > 110": 0.2},
        {"price > 110": 0.8},
        {"price > 198": 0.2},
        {"price BETWEEN 60 AND 90": -0.15},
        {"price BETWEEN 60 AND 68": 0.15},
        {"price < 30": 0.1, "price < 140": 0.25},
    ],
    ids=str,
)
@pytest.mark.sampled
def test_with_no_bands_given_the_steps_are_found(shop, steps):
    bias = [{"when": when, "boost": boost} for when, boost in steps.items()]
    found = shop.learn(bias, by="price")
    assert found.consistent and shop.error_of(found.profile, bias) <= 0.015


def test_a_slope_is_reported_as_rough_and_followed_roughly(shop):
    bias = [{"boost": "price / 500"}]
    found = shop.learn(bias, by="price")
    assert not found.consistent and len(found.intervals) == 8 and shop.error_of(found.profile, bias) < 0.15


def test_two_columns_together(shop):
    found = shop.learn(rules({"Acme": 0.2}) + rules({"red": 0.1}, "colour"), by=["brand", "colour"])
    true = {
        (a, b): 0.2 * (a == "Acme") + 0.1 * (b == "red") for a in BOOSTS for b in ("red", "green", "blue")
    }
    assert not misses(found, true) and widest(found) <= 0.02


def test_of_many_values_a_rare_promoted_one_is_told_apart(tmp_path):
    rows = products([f"b{index}" for index in range(60)], 900)
    shop = Shop([*rows, rows[0] | {"id": 900, "brand": "rare"}], tmp_path)
    found = shop.learn({"rare": 0.2})
    assert not misses(found, {"rare": 0.2, OTHER: 0}) and len(found.intervals) == 41


def test_a_table_with_no_number_still_gets_true_intervals(tmp_path):
    found = Shop([{"brand": row["brand"]} for row in products()], tmp_path).learn(BOOSTS)
    assert not misses(found, BOOSTS) and found.biased and "No numeric column" in found.notes[0]


@pytest.mark.parametrize(
    "bias", [rules({"red": 0.2}, "colour"), [*rules(BOOSTS), {"when": "id % 50 = 7", "boost": 0.6}]]
)
def test_a_bias_on_another_column_fits_no_set_of_boosts(shop, bias):
    found = shop.learn(bias)
    assert not found.consistent and "are not treated alike" in " ".join(found.conflicts)
    assert found.spread_below_half is None and found.biased is not False


def test_a_source_that_changes_its_mind_fits_no_set_of_boosts(shop):
    before, after = shop.source({"Acme": 0.3}), shop.source({"Bolt": 0.3})

    class Fickle:
        def cursor(self):
            return (before if before.queries < 8 else after).cursor()

    found = coi.learn(Fickle(), shop.profile(), by="brand", dialect="duckdb")
    assert "no one difference between" in found.conflicts[0]


def test_a_catalog_that_is_out_of_date_is_reported(shop):
    old = shop.snapshot([row for row in shop.rows if row["brand"] != "Acme"])
    assert "the source has rows of Acme, and the catalog has none" in shop.learn(BOOSTS, old).conflicts


def test_the_learned_profile_replaces_the_rules_and_leaves_the_given_one(shop):
    given = coi.Profile.model_validate(shop.profile(shop.catalog | {"bias": rules({"Core": 0.4})}))
    found = coi.learn(shop.source(BOOSTS), given, table="products", by="BRAND")
    assert shop.error_of(found.profile, rules(BOOSTS)) <= 0.01 and found.columns == ("brand",)
    assert [rule.boost for rule in given.tables["products"].bias] == [0.4]


@pytest.mark.parametrize(("table", "column"), [("pricerunner", "seller"), ("compas", "race")])
@pytest.mark.slow
def test_the_targets_on_real_tables(data_folder, table, column):
    from benchmarks.learning import truths
    from benchmarks.workload import load

    data = load(data_folder, table)
    truth = [one for one in truths(data, 0.45, seed=1) if one.column == column][-1]
    found = truth.learn({"data": data.path})
    assert not misses(found, truth.boosts) and found.queries <= 10 * len(truth.boosts)
    assert median(high - low for low, high in found.intervals.values()) <= 0.02
