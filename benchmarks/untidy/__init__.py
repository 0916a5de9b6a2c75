"""A mock shop with the habits of real ones, and a benchmark of the search on it.

The mock shares no code with the search, and reaches it only through `coi.connect_api`:

    shop = Shop(KINDS["tax"], ranking="own brand first", category_size=200, seed=0)
    with connect(shop) as connection:
        rows = connection.execute(sql).fetchall()
    assert rows == true_answer(shop, sql)
"""

from benchmarks.untidy.controls import Controls
from benchmarks.untidy.habits import KINDS, Habits, mix
from benchmarks.untidy.products import BRANDS, CATEGORIES, OWN_BRAND, STALE_BRAND
from benchmarks.untidy.profile import profile
from benchmarks.untidy.serving import connect, serve, transport
from benchmarks.untidy.shop import RANKINGS, Shop
from benchmarks.untidy.truth import true_answer

__all__ = [
    "BRANDS",
    "CATEGORIES",
    "KINDS",
    "OWN_BRAND",
    "RANKINGS",
    "STALE_BRAND",
    "Controls",
    "Habits",
    "Shop",
    "connect",
    "mix",
    "profile",
    "serve",
    "transport",
    "true_answer",
]
