"""How often coi check names the habit of a mock shop, and whether the lines that it gives are enough."""

from __future__ import annotations

import argparse
from statistics import mean
from typing import Any

import httpx

from benchmarks.timing import print_table
from benchmarks.untidy import KINDS, Shop, profile, transport
from benchmarks.untidy.shop import RANKINGS
from coi_middleware.profile import as_profile
from coi_middleware.sources.drafting.check import FAULTS, Finding, check_api
from coi_middleware.sources.web.client import Client

# Each kind of shop, with words that a finding must have. A tidy one must have no finding but a biased sort.
WORDS = {
    "tidy": "",
    "tidy-no-total": "",
    "tax": "the filter's price is about 1",
    "sale": "above the one shown",
    "cheapest-variant": "below the one shown",
    "stale-tenth": "the filter's price is up to",
    "stale-brand": "the filter's price is up to",
    "rounded-rating": "the page rounds the rating",
    "exclusive-bounds": "is exclusive",
    "whole-bounds": "cut to whole numbers",
    "bucket-bounds": "multiples of 5:",
    "scaled-bounds": "rounded inward",
    "sold-out-no-total": "dropped after the page is cut",
    "merged": "dropped after the page is cut",
    "relaxed-filter": "relaxes a filter",
    "loosened-phrase": "drops a word",
    "blocked-one-in-ten": "block a client silently",
    "not-found": "status 404",
    "ads-undeclared": "each is flagged",
    "ads-unflagged": "no field flags",
}


def findings_of(shop: Shop, written: dict[str, Any]) -> list[Finding]:
    api = as_profile(written).tables["products"].api
    assert api is not None
    with httpx.Client(transport=transport(shop)) as http:
        return check_api(api, "id", shop.controls.page_size, lambda one: Client(one, http).send)


def with_advice(written: dict[str, Any], findings: list[Finding]) -> dict[str, Any]:
    api = written["tables"]["products"]["api"]
    for advice in (one.advice for one in findings if one.advice):
        section = api["columns"][advice.column] if advice.column else api
        section |= advice.add
        for key in advice.delete:
            section.pop(key, None)
    return written


def measure(kind: str, shop: Shop) -> tuple[bool, bool, bool, int]:
    """The habit was named; the margin covers every price; a second check passes; the requests."""
    found = findings_of(shop, profile(shop))
    requests = len(shop.requests)
    is_named = any(WORDS[kind] in one.detail for one in found)
    if not WORDS[kind]:
        is_named = all(one.result in ("works", "biased") for one in found)
    advised = with_advice(profile(shop), found)
    shares = shop.index.price / [product.price for product in shop.products]
    margin = advised["tables"]["products"]["api"]["columns"]["price"].get("margin", 0)
    is_covered = max(shares.max(), 1 / shares.min()) <= 1 + margin
    return is_named, is_covered, not any(one.result in FAULTS for one in findings_of(shop, advised)), requests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=12, help="for each kind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows = []
    for kind in WORDS:
        results = []
        for number in range(options.shops):
            ranking, size = RANKINGS[number % len(RANKINGS)], (40, 200, 2000)[number % 3]
            shop = Shop(KINDS[kind], ranking=ranking, category_size=size, seed=1000 * options.seed + number)
            results.append(measure(kind, shop))
        *counts, requests = zip(*results, strict=True)
        rows.append([kind, *map(sum, counts), f"{mean(requests):.0f}"])
    print_table(["Shop", "Named", "Margin covers every price", "Second check passes", "Mean requests"], rows)


if __name__ == "__main__":
    main()
