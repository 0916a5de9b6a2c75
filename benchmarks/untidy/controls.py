"""What a shop's search form offers. Parameters that it does not offer are ignored, as on a real site."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

STARS = (4, 3, 2, 1)


@dataclass(frozen=True)
class Controls:
    """The default has free ranges on price and rating, sorts both ways on each, and pages of 20."""

    page_size: int = 20
    size_parameter: bool = True  # `per_page` can ask for fewer rows

    # "free" is `min_price=5&max_price=9`, "between" is `price=5,9`, and "bands" is `band=2`.
    price: Literal["free", "between", "bands", "none"] = "free"
    band_edges: tuple[float, ...] = (10, 15, 20, 30, 40, 60, 100, 150, 250, 400, 600, 1000)

    # "minimum" is `min_rating` alone, and "stars" is `stars=4` for four stars and up.
    rating: Literal["free", "minimum", "stars", "none"] = "free"

    # "filter" is `brand=Aster`. With "facet" the profile lists the brands too, and with "hidden" it
    # does so while the rows do not show them.
    brand: Literal["filter", "facet", "hidden", "none"] = "filter"

    sorts: tuple[str, ...] = ("price", "-price", "rating", "-rating")
    contains: bool = False  # `title=oled` finds a substring

    def bands(self) -> list[tuple[float, float]]:
        """Each band holds its lower edge, and not its upper one."""
        edges = (float("-inf"), *self.band_edges, float("inf"))
        return list(pairwise(edges))
