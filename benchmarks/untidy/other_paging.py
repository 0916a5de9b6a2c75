"""Further habits of real shops: what they do with pages and totals."""

from typing import Any

import numpy as np

from benchmarks.untidy.shop import Params, Places, Reply, Row, Shop


def page_number(params: Params) -> int:
    return int(params.get("page", 1))


class RepeatsLastPage(Shop):
    """A page past the end is the last page again."""

    def search(self, params: Params) -> Reply:
        last = max(1, -(-len(self.listing(params)) // self.page_size(params)))
        return super().search({**params, "page": str(min(page_number(params), last))})


class ReturnsToFirstPage(Shop):
    """A page past the end is the first page again."""

    def search(self, params: Params) -> Reply:
        if (page_number(params) - 1) * self.page_size(params) >= len(self.listing(params)):
            params = {**params, "page": "1"}
        return super().search(params)


class RefusesDeepPages(Shop):
    """A page past the depth is status 400."""

    def search(self, params: Params) -> Reply:
        if page_number(params) * self.page_size(params) > (self.habits.depth or 0):
            return 400, {"error": "the result window is too large"}
        return super().search(params)


class ShufflesTies(Shop):
    """Tied rows come in a new order for each request, so pages repeat some and skip others."""

    def order(self, places: Places, sort: str) -> Places:
        if sort:
            places = np.random.default_rng(self.rng.getrandbits(32)).permutation(places)
        return super().order(places, sort)


class DriftingDefaultOrder(Shop):
    """Popularity moves a little between requests, so rows cross the edges of the default order's pages."""

    def search(self, params: Params) -> Reply:
        noise = np.random.default_rng(self.rng.getrandbits(32)).normal(0, 0.003, len(self.products))
        self.index.popularity = self.index.popularity + noise
        return super().search(params)


class OverlappingPages(Shop):
    """Each page ends with the first row of the next."""

    def search(self, params: Params) -> Reply:
        status, body = super().search(params)
        _, following = super().search({**params, "page": str(page_number(params) + 1)})
        return status, {**body, "items": body["items"] + following["items"][:1]}


class BannerOnFirstPage(Shop):
    """A banner takes three places of the first page, and the later pages go on from there."""

    def search(self, params: Params) -> Reply:
        listed, size = self.listing(params), self.page_size(params)
        end = page_number(params) * size - 3
        rows = [self.row(place) for place in listed[max(0, end - size) : max(0, end)].tolist()]
        return 200, self.body(rows, len(listed))


class PadsShortPages(Shop):
    """A short page is filled up with the category's or the phrase's best sellers, with no flag."""

    def search(self, params: Params) -> Reply:
        status, body = super().search(params)
        scope = {name: value for name, value in params.items() if name in ("category", "q")}
        shown = {row["id"] for row in body["items"]}
        others = [row for row in super().search(scope)[1]["items"] if row["id"] not in shown]
        return status, {**body, "items": (body["items"] + others)[: self.page_size(params)]}


class EstimatesTotal(Shop):
    """The total is up to a fifth off, either way, once it is more than a page."""

    def body(self, rows: list[Row], total: int) -> dict[str, Any]:
        if total > self.controls.page_size:
            total = round(total * (0.8 + 0.04 * (total * 7 % 11)))
        return super().body(rows, total)


class TotalIgnoresRanges(Shop):
    """The total is that of the category or phrase."""

    def search(self, params: Params) -> Reply:
        status, body = super().search(params)
        scope = {name: value for name, value in params.items() if name in ("category", "q")}
        return status, {**body, "total": len(self.listing(scope))}


class TotalCountsPage(Shop):
    """The total is the number of rows on this page."""

    def body(self, rows: list[Row], total: int) -> dict[str, Any]:
        return super().body(rows, len(rows))


class FrozenByBlock(Shop):
    """After four requests, every reply is a cached copy of the last one served."""

    def search(self, params: Params) -> Reply:
        if len(self.requests) >= 4:
            return self.requests[-1][1]
        return super().search(params)


class BlocksLaterPages(Shop):
    """Only the first page of any list has rows. The others are empty, with a total of 0."""

    def search(self, params: Params) -> Reply:
        if page_number(params) > 1:
            return 200, self.body([], 0)
        return super().search(params)
