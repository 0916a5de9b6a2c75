"""Habits that may leave no trace in the replies to a search. They measure a limit, and have no target."""

from dataclasses import replace

import numpy as np

from benchmarks.untidy.other_filters import AlteredShop
from benchmarks.untidy.shop import Params, Places, Reply, Shop


class Reprices(AlteredShop):
    """Once, after one to four requests, a twentieth of the prices move by up to 30%."""

    def alter(self) -> None:
        self.moment = self.rng.randint(1, 4)

    def search(self, params: Params) -> Reply:
        if len(self.requests) == self.moment:
            for place in self.pick(0.05):
                price = round(self.products[place].price * self.rng.uniform(0.7, 1.3), 2)
                self.products[place] = replace(self.products[place], price=price)
                self.index.price[place] = price
        return super().search(params)


class RareSale(AlteredShop):
    """One product in fifty is shown 30% below the index's price."""

    def alter(self) -> None:
        self.index.price[self.pick(0.02)] /= 0.7


class RareClearance(AlteredShop):
    """One product in two hundred is shown at a quarter of the index's price."""

    def alter(self) -> None:
        self.index.price[self.pick(0.005)] *= 4


class NotYetIndexed(AlteredShop):
    """One product in fifty has no price in the index. It passes no price filter, and sorts last."""

    def alter(self) -> None:
        self.index.price[self.pick(0.02)] = np.nan


class LaggingReplica(Shop):
    """Half of the requests go to a replica that lacks the newest fiftieth of the goods."""

    def listing(self, params: Params) -> Places:
        listed = super().listing(params)
        if self.rng.random() < 0.5:
            return listed[listed < 0.98 * len(self.products)]
        return listed
