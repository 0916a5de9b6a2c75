"""The shop's search index, whose values may differ from those that its pages show."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.untidy.habits import Habits
from benchmarks.untidy.products import OWN_BRAND, STALE_BRAND, Product

Numbers = NDArray[np.float64]


class Index:
    """Arrays with one place for each product, in the order of their ids."""

    def __init__(self, products: Sequence[Product], habits: Habits, seed: int) -> None:
        # Each habit has draws of its own, so that adding one leaves the others' rows as they were.
        draws = np.random.default_rng(seed).random((9, len(products)))
        self.brand = np.array([product.brand for product in products])
        self.category = np.array([product.category for product in products])
        self.material = np.array([product.material for product in products])
        self.popularity = np.array([product.popularity for product in products])
        self.own = self.brand == OWN_BRAND

        price = np.array([product.price for product in products]) / (1 + habits.tax)
        price = np.where(draws[0] < habits.on_sale, price / (0.9 - 0.3 * draws[1]), price)
        price = np.where(draws[2] < habits.cheaper_variant, price * (0.95 - 0.3 * draws[3]), price)
        price = np.where(draws[4] < habits.stale, price * (0.7 + 0.6 * draws[5]), price)
        price = np.where(self.brand == STALE_BRAND, price * (1 + habits.stale_brand), price)
        self.price: Numbers = price.round(2)

        if habits.rounded_rating:
            self.rating: Numbers = np.array([product.mean_rating for product in products])
        else:
            self.rating = np.array([product.rating for product in products])

        self.sold_out = draws[6] < habits.sold_out
        self.entries = np.where(draws[7] < habits.merged, 2 + (draws[8] < 0.4), 1)
        self._spreads: dict[str, Numbers] = {}

    def values(self, column: str) -> Numbers:
        return {"price": self.price, "rating": self.rating, "popularity": self.popularity}[column]

    def spread(self, column: str) -> Numbers:
        """For each product, the column's standard deviation in its category."""
        if column not in self._spreads:
            values = self.values(column)
            spread = np.zeros(len(values))
            for category in set(self.category.tolist()):
                members = self.category == category
                spread[members] = np.nanstd(values[members])
            self._spreads[column] = spread
        return self._spreads[column]
