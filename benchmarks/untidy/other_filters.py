"""Further habits of real shops: what their filters compare, and what they add to a list."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.untidy.products import OWN_BRAND
from benchmarks.untidy.shop import Mask, Params, Places, Reply, Row, Shop


class AlteredShop(Shop):
    """A shop that changes its goods or its index once they are made."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.alter()

    def alter(self) -> None:
        raise NotImplementedError

    def pick(self, share: float) -> list[int]:
        return self.rng.sample(range(len(self.products)), round(share * len(self.products)))


class TwoTaxRates(AlteredShop):
    """The index is net of tax, which is 5% on a third of the goods and 23% on the rest."""

    def alter(self) -> None:
        rates = np.full(len(self.products), 1.23)
        rates[self.pick(1 / 3)] = 1.05
        self.index.price = (self.index.price / rates).round(2)


class FilterAddsShipping(AlteredShop):
    """The index has the price with shipping, which is far off for cheap goods and close for dear ones."""

    def alter(self) -> None:
        self.index.price = (self.index.price + [product.shipping for product in self.products]).round(2)


class OwnBrandCoupon(AlteredShop):
    """The own brand is shown 15% below the index's price."""

    def alter(self) -> None:
        self.index.price = np.where(self.index.brand == OWN_BRAND, self.index.price / 0.85, self.index.price)


class IndexedAtZero(AlteredShop):
    """One product in twenty has its price on a variant, and 0 in the index."""

    def alter(self) -> None:
        self.index.price[self.pick(0.05)] = 0


class Unrated(AlteredShop):
    """A fifth of the goods show no rating, and have 0 in the index."""

    def alter(self) -> None:
        self.unrated = set(self.pick(0.2))
        self.index.rating[list(self.unrated)] = 0

    def shown(self, place: int) -> Row:
        row = super().shown(place)
        if place in self.unrated:
            row["rating"] = None
        return row


class PriceOnRequest(AlteredShop):
    """One product in twenty shows no price. It passes no price filter, and sorts last."""

    def alter(self) -> None:
        self.unpriced = set(self.pick(0.05))
        self.index.price[list(self.unpriced)] = np.nan

    def shown(self, place: int) -> Row:
        row = super().shown(place)
        if place in self.unpriced:
            row["price"] = None
        return row


class OnePrice(AlteredShop):
    """The cheapest third of each category all cost the same, as in a pound shop."""

    def alter(self) -> None:
        for category in set(self.index.category.tolist()):
            members = np.flatnonzero(self.index.category == category)
            price = float(np.quantile(self.index.price[members], 1 / 3, method="lower"))
            for place in members[self.index.price[members] < price]:
                self.products[place] = replace(self.products[place], price=price)
                self.index.price[place] = price


class AnyVariantMatches(AlteredShop):
    """The page shows the cheapest variant, and a range matches a product if it overlaps its variants'."""

    def alter(self) -> None:
        self.dearest = self.index.price.copy()
        self.dearest[self.pick(0.3)] *= 1.5

    def match_range(self, column: str, low: str | None, high: str | None) -> Mask:
        if column == "price" and low:
            return super().match_range(column, None, high) & (self.dearest >= float(low))
        return super().match_range(column, low, high)


class SortsByListPrice(AlteredShop):
    """The filter has the price shown, and the sort has the price before a sale."""

    def alter(self) -> None:
        self.list_price = self.index.price.copy()
        self.list_price[self.pick(0.2)] *= 1.4

    def order(self, places: Places, sort: str) -> Places:
        filtered, self.index.price = self.index.price, self.list_price
        ordered = super().order(places, sort)
        self.index.price = filtered
        return ordered


class NeedsBothBounds(Shop):
    """A price range with one end is ignored."""

    def match_range(self, column: str, low: str | None, high: str | None) -> Mask:
        if column == "price" and not (low and high):
            low = high = None
        return super().match_range(column, low, high)


class HalfStars(Shop):
    """A bound on the rating is rounded up to a half star."""

    def bound(self, column: str, asked: float, inward: int) -> float:
        if column == "rating":
            return float(np.ceil(asked * 2) / 2)
        return asked


class RelaxesFewMatches(Shop):
    """With under five matches, the phrase loses its first word, or else the ranges are dropped."""

    def listing(self, params: Params) -> Places:
        listed = super().listing(params)
        if len(listed) >= 5:
            return listed
        if "q" in params:
            wider = {**params, "q": params["q"].split()[-1]}
        else:
            wider = {name: value for name, value in params.items() if name in ("category", "brand", "sort")}
        others = super().listing(wider)
        return np.concatenate((listed, others[~np.isin(others, listed)]))


class RefusesFractions(Shop):
    """A price bound that is not a whole number is status 400."""

    def search(self, params: Params) -> Reply:
        if any(float(params.get(name, 0)) % 1 for name in ("min_price", "max_price")):
            return 400, {"error": "a price must be a whole number"}
        return super().search(params)


class OutsideAdvertisements(Shop):
    """The advertisements are another seller's goods, and cheaper than the shop's own."""

    def advertisements(self, params: Params) -> list[Row]:
        rows = super().advertisements(params)
        return [{**row, "id": -row["id"], "price": round(row["price"] / 4, 2)} for row in rows]


class OffTopicAdvertisements(Shop):
    """The advertisements take no notice of the search phrase."""

    def advertisements(self, params: Params) -> list[Row]:
        return super().advertisements({**params, "q": ""})
