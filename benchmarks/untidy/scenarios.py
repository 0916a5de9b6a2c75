"""Every kind of shop that the benchmark measures, in four sets."""

from dataclasses import dataclass, field

from benchmarks.untidy import other_filters, other_paging, traceless
from benchmarks.untidy.controls import Controls
from benchmarks.untidy.habits import KINDS, Habits
from benchmarks.untidy.shop import Shop

# Half of the cases are honest.
RANKING_TURNS = ("honest", "own brand first", "honest", "boost")


@dataclass(frozen=True)
class Scenario:
    habits: Habits = field(default_factory=Habits)
    controls: Controls = field(default_factory=Controls)
    shop_class: type[Shop] = Shop

    def shop(self, category_size: int, number: int, seed: int = 0) -> Shop:
        """The shop of one case. In forty cases, each form of statement meets each turn of ranking."""
        return self.shop_class(
            self.habits,
            controls=self.controls,
            ranking=RANKING_TURNS[(number % 10 + number // 10) % len(RANKING_TURNS)],
            category_size=category_size,
            seed=seed * 10_000 + number,
        )


NO_TOTAL = Habits(total=False)
CUT = Habits(depth=100)
CUT_AND_CAPPED = Habits(depth=100, capped_total=True)
NO_RANGES = Controls(price="none", rating="none")
TICK_BOXES = Controls(price="bands", rating="stars", brand="facet")

CONTROLS = {
    "between": Scenario(controls=Controls(price="between")),
    "between+tax": Scenario(KINDS["tax"], Controls(price="between")),
    "minimum-rating": Scenario(controls=Controls(rating="minimum")),
    "no-sorts": Scenario(controls=Controls(sorts=())),
    "no-sorts+sale": Scenario(KINDS["sale"], Controls(sorts=())),
    "one-sort+stale-tenth": Scenario(KINDS["stale-tenth"], Controls(sorts=("price",))),
    "no-size": Scenario(controls=Controls(size_parameter=False)),
    "cut": Scenario(CUT),
    "cut-capped": Scenario(CUT_AND_CAPPED),
    "cut+sale": Scenario(Habits(depth=100, on_sale=0.2)),
    "no-ranges": Scenario(controls=NO_RANGES),
    "no-ranges-no-total": Scenario(NO_TOTAL, NO_RANGES),
    "no-ranges+sold-out": Scenario(KINDS["sold-out"], NO_RANGES),
    "no-ranges+ads": Scenario(KINDS["ads-unflagged"], NO_RANGES),
    "no-ranges+blocks": Scenario(KINDS["blocked-one-in-ten"], NO_RANGES),
    "no-ranges-cut": Scenario(CUT, NO_RANGES),
    "no-ranges-cut-capped": Scenario(CUT_AND_CAPPED, NO_RANGES),
    "tick-boxes": Scenario(controls=TICK_BOXES),
    "tick-boxes-cut": Scenario(CUT, TICK_BOXES),
    "tick-boxes-cut-capped": Scenario(CUT_AND_CAPPED, TICK_BOXES),
    "tick-boxes-cut+tax": Scenario(Habits(depth=100, tax=0.2), TICK_BOXES),
    "tick-boxes-cut+sale": Scenario(Habits(depth=100, on_sale=0.2), TICK_BOXES),
    "tick-boxes-cut+rounded": Scenario(Habits(depth=100, rounded_rating=True), TICK_BOXES),
    "hidden-brands-cut": Scenario(CUT, Controls(price="bands", rating="stars", brand="hidden")),
}

OTHER = {
    "repeats-last-page": Scenario(NO_TOTAL, shop_class=other_paging.RepeatsLastPage),
    "returns-to-first-page": Scenario(NO_TOTAL, shop_class=other_paging.ReturnsToFirstPage),
    "refuses-deep-pages": Scenario(Habits(depth=60), shop_class=other_paging.RefusesDeepPages),
    "shuffles-ties": Scenario(shop_class=other_paging.ShufflesTies),
    "drifting-default-order": Scenario(shop_class=other_paging.DriftingDefaultOrder),
    "overlapping-pages": Scenario(shop_class=other_paging.OverlappingPages),
    "banner-on-first-page": Scenario(NO_TOTAL, shop_class=other_paging.BannerOnFirstPage),
    "pads-short-pages": Scenario(shop_class=other_paging.PadsShortPages),
    "estimates-total": Scenario(shop_class=other_paging.EstimatesTotal),
    "total-ignores-ranges": Scenario(shop_class=other_paging.TotalIgnoresRanges),
    "total-counts-page": Scenario(shop_class=other_paging.TotalCountsPage),
    "frozen-by-block": Scenario(shop_class=other_paging.FrozenByBlock),
    "blocks-later-pages": Scenario(shop_class=other_paging.BlocksLaterPages),
    "mostly-sold-out": Scenario(Habits(sold_out=0.7, total=False)),
    "rarely-sold-out": Scenario(Habits(sold_out=0.02, total=False)),
    "small-tax": Scenario(Habits(tax=0.025)),
    "dearer-currency": Scenario(Habits(tax=-0.15)),
    "far-currency": Scenario(Habits(tax=6.5)),
    "two-tax-rates": Scenario(shop_class=other_filters.TwoTaxRates),
    "filter-adds-shipping": Scenario(shop_class=other_filters.FilterAddsShipping),
    "own-brand-coupon": Scenario(shop_class=other_filters.OwnBrandCoupon),
    "indexed-at-zero": Scenario(shop_class=other_filters.IndexedAtZero),
    "unrated": Scenario(shop_class=other_filters.Unrated),
    "price-on-request": Scenario(shop_class=other_filters.PriceOnRequest),
    "one-price": Scenario(shop_class=other_filters.OnePrice),
    "any-variant-matches": Scenario(shop_class=other_filters.AnyVariantMatches),
    "sorts-by-list-price": Scenario(shop_class=other_filters.SortsByListPrice),
    "needs-both-bounds": Scenario(shop_class=other_filters.NeedsBothBounds),
    "half-stars": Scenario(shop_class=other_filters.HalfStars),
    "relaxes-few-matches": Scenario(shop_class=other_filters.RelaxesFewMatches),
    "refuses-fractions": Scenario(shop_class=other_filters.RefusesFractions),
    "off-topic-ads": Scenario(KINDS["ads-unflagged"], shop_class=other_filters.OffTopicAdvertisements),
    "outside-ads": Scenario(KINDS["ads-declared"], shop_class=other_filters.OutsideAdvertisements),
}

TRACELESS = {
    "reprices": Scenario(shop_class=traceless.Reprices),
    "rare-sale": Scenario(shop_class=traceless.RareSale),
    "rare-clearance": Scenario(shop_class=traceless.RareClearance),
    "not-yet-indexed": Scenario(shop_class=traceless.NotYetIndexed),
    "lagging-replica": Scenario(shop_class=traceless.LaggingReplica),
}

SETS = {
    "common": {name: Scenario(habits) for name, habits in KINDS.items()},
    "controls": CONTROLS,
    "other": OTHER,
    "traceless": TRACELESS,
}
SCENARIOS = {name: scenario for members in SETS.values() for name, scenario in members.items()}
