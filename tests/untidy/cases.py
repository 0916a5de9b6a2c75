"""Shorthand for the tests of untidy shops."""

from benchmarks.untidy import Controls, connect
from benchmarks.untidy.grading import grade
from benchmarks.untidy.workload import in_category

CHEAPEST = in_category("kettle", "price", 10)
DEAREST = in_category("kettle", "price DESC", 10)
BEST_RATED = in_category("kettle", "rating DESC, price", 10)

NO_RANGES = Controls(price="none", rating="none")
ONLY_PAGING = Controls(price="none", rating="none", brand="none", sorts=())


def ask(shop, statement=CHEAPEST, **profile_keys):
    with connect(shop, **profile_keys) as connection:
        return grade(shop, connection, statement)


def listing_pages(shop, category="kettle"):
    return -(-len(shop.listing({"category": category})) // shop.controls.page_size)


def sent(shop, parameter):
    """The values that the shop was sent for one parameter."""
    return [params[parameter] for params, _ in shop.requests if parameter in params]
