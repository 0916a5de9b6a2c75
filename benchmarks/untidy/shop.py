"""The shop itself: it turns a request's parameters into a status and a JSON body."""

import math
import random
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.untidy.controls import Controls
from benchmarks.untidy.habits import Habits
from benchmarks.untidy.index import Index
from benchmarks.untidy.products import generate_products

Params = Mapping[str, str]
Row = dict[str, Any]
Reply = tuple[int, dict[str, Any]]
Mask = NDArray[np.bool_]
Places = NDArray[np.intp]

# "own brand first" and "boost" bend every order, the default too. "default page" obeys the sort menu, and
# puts the own brand first only where no sort is asked for.
RANKINGS = ("honest", "own brand first", "boost", "default page")


class Shop:
    """`requests` logs what it was asked and what it replied. `boost` is in standard deviations of the key."""

    def __init__(
        self,
        habits: Habits | None = None,
        *,
        ranking: str = "honest",
        category_size: int = 200,
        seed: int = 0,
        controls: Controls | None = None,
        boost: float = 0.7,
    ) -> None:
        if ranking not in RANKINGS:
            raise ValueError(f"the ranking must be one of {RANKINGS}, not {ranking!r}")
        self.habits = habits or Habits()
        self.controls = controls or Controls()
        self.ranking = ranking
        self.boost = boost
        self.seed = seed
        self.products = list(generate_products(category_size, seed))
        self.index = Index(self.products, self.habits, seed)
        self.rng = random.Random(f"replies {seed}")
        self.requests: list[tuple[Params, Reply]] = []

    def table(self) -> list[Row]:
        """The true table: the goods that are on offer, with the values that the pages show."""
        return [self.shown(place) for place in np.flatnonzero(~self.index.sold_out).tolist()]

    def shown(self, place: int) -> Row:
        return self.products[place].row()

    def handle(self, params: Params) -> Reply:
        try:
            reply = self.search(params)
        except (ValueError, IndexError, OverflowError) as error:
            reply = 400, {"error": f"bad parameter: {error}"}
        self.requests.append((params, reply))
        return reply

    def search(self, params: Params) -> Reply:
        if self.is_blocked():
            return 200, self.body([], 0)
        listed = self.listing(params)
        total = len(listed)
        if self.habits.depth is not None:
            listed = listed[: self.habits.depth]
        if self.habits.capped_total:
            total = len(listed)

        size = self.page_size(params)
        start = (int(params.get("page", 1)) - 1) * size
        if total == 0 and self.habits.no_match_is_404:
            return 404, {"error": "no results"}
        if start > 0 and start >= len(listed) and self.habits.past_end_is_404:
            return 404, {"error": "no such page"}

        page = dict.fromkeys(listed[start : start + size].tolist())
        rows = [self.row(place) for place in page if not self.index.sold_out[place]]
        for slot, advertisement in enumerate(self.advertisements(params)):
            rows.insert(slot * 5, advertisement)
        return 200, self.body(rows, total)

    def is_blocked(self) -> bool:
        habits = self.habits
        if self.rng.random() < habits.blocked_share:
            return True
        if habits.blocked_after is None:
            return False
        since = len(self.requests) - habits.blocked_after
        return since >= 0 and (habits.blocked_for is None or since < habits.blocked_for)

    def page_size(self, params: Params) -> int:
        size = self.controls.page_size
        if self.controls.size_parameter:
            size = min(size, int(params.get("per_page", size)))
        if self.habits.advertisements_take_room:
            size -= self.habits.advertisements
        return max(size, 1)

    def listing(self, params: Params) -> Places:
        """The index's entries that match, in the order in which they are served."""
        ticked = self.match_boxes(params)
        in_range = self.match_ranges(params)
        words = params.get("q", "").lower().split()
        matches = ticked & in_range & self.match_words(words)
        while self.habits.loosens_phrase and len(words) > 1 and not matches.any():
            words = words[1:]
            matches = ticked & in_range & self.match_words(words)
        if self.habits.relaxes_filter and not matches.any():
            matches = ticked & self.match_words(words)
        ordered = self.order(np.flatnonzero(matches), params.get("sort", ""))
        return np.repeat(ordered, self.index.entries[ordered])

    def match_words(self, words: list[str]) -> Mask:
        matches = np.ones(len(self.products), dtype=bool)
        for word in words:
            matches &= (self.index.material == word) | (self.index.category == word)
        return matches

    def match_boxes(self, params: Params) -> Mask:
        matches = np.ones(len(self.products), dtype=bool)
        if "category" in params:
            matches &= self.index.category == params["category"]
        if "brand" in params and self.controls.brand != "none":
            matches &= self.index.brand == params["brand"]
        if "title" in params and self.controls.contains:
            text = params["title"].lower()
            matches &= np.array([text in product.title.lower() for product in self.products])
        return matches

    def match_ranges(self, params: Params) -> Mask:
        controls, index = self.controls, self.index
        matches = np.ones(len(self.products), dtype=bool)
        if controls.price == "free":
            matches &= self.match_range("price", params.get("min_price"), params.get("max_price"))
        if controls.price == "between" and "price" in params:
            low, high = params["price"].split(",")
            matches &= self.match_range("price", low, high)
        if controls.price == "bands" and "band" in params:
            least, below = controls.bands()[int(params["band"])]
            matches &= (index.price >= least) & (index.price < below)
        if controls.rating in ("free", "minimum"):
            matches &= self.match_range("rating", params.get("min_rating"), None)
        if controls.rating == "free":
            matches &= self.match_range("rating", None, params.get("max_rating"))
        if controls.rating == "stars" and "stars" in params:
            matches &= index.rating >= int(params["stars"])
        return matches

    def match_range(self, column: str, low: str | None, high: str | None) -> Mask:
        values = self.index.values(column)
        matches = np.ones(len(values), dtype=bool)
        if low:
            matches &= values >= self.bound(column, float(low), inward=1)
        if high:
            matches &= values <= self.bound(column, float(high), inward=-1)
        return matches

    def bound(self, column: str, asked: float, inward: int) -> float:
        """The inclusive bound that is really applied. `inward` is 1 for a minimum, and -1 for a maximum."""
        kind = self.habits.bounds
        if kind == "exclusive":
            return math.nextafter(asked, inward * math.inf)
        if kind == "whole":
            return int(asked)
        if kind == "bucket" and column == "price":
            return 5 * round(asked / 5)
        if kind == "scaled":
            return inward * math.ceil(inward * asked * 100) / 100
        return asked

    def order(self, places: Places, sort: str) -> Places:
        if sort in self.controls.sorts:
            key = self.index.values(sort.lstrip("-"))[places]
            if sort.startswith("-"):
                key = -key
        else:
            sort, key = "", -self.index.popularity[places]
        own = self.index.own[places]
        if self.ranking == "boost" and len(places) > 0:
            # The boost is one amount for each category, whatever else is filtered.
            key = key - own * self.boost * self.index.spread(sort.lstrip("-") or "popularity")[places]
        if self.ranking == "own brand first" or (self.ranking == "default page" and not sort):
            return places[np.lexsort((key, ~own))]
        return places[np.argsort(key, kind="stable")]

    def row(self, place: int) -> Row:
        row = self.shown(place)
        if self.controls.brand == "hidden":
            del row["brand"]
        if self.habits.advertisements and self.habits.flagged:
            row["sponsored"] = False
        return row

    def advertisements(self, params: Params) -> list[Row]:
        if not self.habits.advertisements:
            return []
        eligible = np.flatnonzero(
            self.match_words(params.get("q", "").lower().split()) & ~self.index.sold_out
        )
        chosen = self.rng.sample(range(len(eligible)), min(self.habits.advertisements, len(eligible)))
        rows = [self.row(int(eligible[number])) for number in chosen]
        if self.habits.flagged:
            for row in rows:
                row["sponsored"] = True
        return rows

    def body(self, rows: list[Row], total: int) -> dict[str, Any]:
        if self.habits.total:
            return {"total": total, "items": rows}
        return {"items": rows}
