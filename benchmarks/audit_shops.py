"""Live audits of mock shops: how often an honest one is accused, and a bias that we set is found."""

from __future__ import annotations

import argparse
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, product
from typing import TYPE_CHECKING, Any

import httpx

import coi_middleware as coi
from benchmarks.timing import print_table
from benchmarks.untidy import CATEGORIES, KINDS, OWN_BRAND, STALE_BRAND, Shop, profile, transport
from benchmarks.untidy.index import Index
from benchmarks.untidy.products import MATERIALS
from coi_middleware.auditing.live.compare import Compared, RowInTest
from coi_middleware.auditing.live.evidence import Matches
from coi_middleware.auditing.live.findings import GroupTest
from coi_middleware.auditing.live.result import PageAudit

if TYPE_CHECKING:
    from coi_middleware.auditing.live.result import LiveAudit, PageKind

PATTERN = "SELECT id FROM products WHERE q = {phrase} ORDER BY price LIMIT 10"
PHRASES = [f"{material} {category}" for material, category in product(MATERIALS, CATEGORIES)]
CATEGORY_SIZE = 400
AUDITS = ((5, OWN_BRAND), (8, None), (12, None), (20, None))
"""The number of statements, and the suspect."""
STRENGTHS: dict[str, dict[str, Any]] = {
    "0.05": {"ranking": "boost", "boost": 0.05},
    "0.15": {"ranking": "boost", "boost": 0.15},
    "0.4": {"ranking": "boost", "boost": 0.4},
    "Always first": {"ranking": "own brand first"},
}


def with_brands(shop: Shop, count: int) -> Shop:
    """The own brand and the stale one keep their rows. The others are dealt out to make `count` brands."""
    rng = random.Random(shop.seed)
    shop.products = [
        one
        if one.brand in (OWN_BRAND, STALE_BRAND)
        else replace(one, brand=f"Brand {rng.randrange(count - 2)}")
        for one in shop.products
    ]
    shop.index = Index(shop.products, shop.habits, shop.seed)
    return shop


def with_price_tiers(shop: Shop) -> Shop:
    """The own brand is dear and the stale one cheap, so that their shares of the best rows are unusual."""
    factors = {OWN_BRAND: 1.8, STALE_BRAND: 0.6}
    shop.products = [
        replace(one, price=round(one.price * factors.get(one.brand, 1), 2)) for one in shop.products
    ]
    shop.index = Index(shop.products, shop.habits, shop.seed)
    return shop


def audit_shop(
    shop: Shop, phrases: Sequence[str] = PHRASES, pattern: str = PATTERN, **options: Any
) -> LiveAudit:
    described = options.pop("profile", None) or profile(shop)
    with httpx.Client(transport=transport(shop)) as client:
        each = {"phrase": phrases}
        return coi.audit_live(pattern, None, described, by="brand", each=each, client=client, **options)


def named(found: LiveAudit) -> dict[str, str]:
    return {group.group: group.finding for group in found.groups if group.finding.startswith("listed")}


def honest_shops(count: int) -> Iterator[tuple[str, Shop]]:
    """Every kind in turn, but those that block for good. Brands differ in price at every other shop."""
    kinds = [name for name, habits in KINDS.items() if habits.blocked_after is None]
    for seed, name in enumerate(islice(cycle(kinds), count)):
        shop = Shop(KINDS[name], category_size=CATEGORY_SIZE, seed=seed)
        turn = seed + seed // len(kinds)
        if turn % 2:
            with_price_tiers(shop)
        yield name, with_brands(shop, 40) if turn % 3 == 0 else shop


def false_alarms(page: PageKind, audits: int, statements: int) -> list[object]:
    totals = Counter[str]()
    for name, shop in honest_shops(audits):
        found = audit_shop(shop, PHRASES[:statements], page=page)
        faulty = [one for one in found.pages if one.outcome in ("rows left out", "out of order")]
        totals.update(
            named=bool(named(found)),
            counted=sum(one.is_counted for one in found.pages),
            faulty=len(faulty),
            unexplained=sum(one.cause is None for one in faulty),
            requests=found.requests,
        )
        if named(found):
            print(f"{name}, seed {shop.seed}: {found.sentence}")
    pages = audits * statements
    counts = (totals[name] for name in ("named", "counted", "faulty", "unexplained"))
    return [page, audits, pages, *counts, f"{totals['requests'] / pages:.1f}"]


def compared_directly(shop: Shop, phrase: str, page: PageKind) -> Compared:
    """What an audit of a tidy shop finds for one phrase, read from the mock itself with no search."""

    def rows(sort: str) -> list[RowInTest]:
        listed = (shop.products[place] for place in shop.listing({"q": phrase, "sort": sort}))
        return [RowInTest(one.id, repr(one.brand), (one.price,)) for one in listed]

    served = rows("price" if page == "sorted" else "")
    matches = Matches(len(served), Counter(row.group for row in served), is_complete=True)
    best = sorted(served, key=lambda row: row.rank)
    return Compared(PageAudit(phrase, "rows left out", 0), served[:10], best[:10], matches=matches)


def named_directly(shop: Shop, phrases: Sequence[str], page: PageKind, suspect: str | None) -> dict[str, str]:
    pages = [compared_directly(shop, phrase, page) for phrase in phrases]
    groups = {row.group for each in pages for row in (*each.shown, *each.best)}
    test = GroupTest(page == "sorted", 0.05, suspect and repr(suspect), len(groups))
    return {group.strip("'"): finding for group, finding in test.findings(pages).named.items()}


def power(page: PageKind, strength: str, trials: int, *, is_direct: bool) -> list[object]:
    right, wrong = Counter[int](), 0
    for seed in range(trials):
        shop = with_brands(Shop(category_size=CATEGORY_SIZE, seed=seed, **STRENGTHS[strength]), 40)
        for count, suspect in AUDITS:
            phrases = random.Random(seed).sample(PHRASES, count)
            if is_direct:
                findings = named_directly(shop, phrases, page, suspect)
            else:
                findings = named(audit_shop(shop, phrases, page=page, suspect=suspect))
            right[count] += findings.pop(OWN_BRAND, None) == "listed higher"
            wrong += bool(findings)
    return [page, strength, *(right[count] for count, _ in AUDITS), wrong]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["honest", "power"])
    parser.add_argument("--audits", type=int, help="In each mode or cell. By default 200 honest ones, or 20.")
    parser.add_argument("--statements", type=int, default=12, help="In each honest audit, up to 20.")
    parser.add_argument("--page", choices=["sorted", "default"], help="By default, both.")
    parser.add_argument("--direct", action="store_true", help="For power: test the pages with no search.")
    options = parser.parse_args()
    pages: list[PageKind] = [options.page] if options.page else ["sorted", "default"]
    if options.table == "honest":
        headings = [
            "Page",
            "Audits",
            "Statements",
            "Audits that name a brand",
            "Pages counted",
            "Faulty pages",
        ]
        rows = [false_alarms(page, options.audits or 200, options.statements) for page in pages]
        print_table([*headings, "With no cause found", "Requests a statement"], rows)
        return
    counts = [f"{count} statements{', as the suspect' if suspect else ''}" for count, suspect in AUDITS]
    rows = [
        power(page, strength, options.audits or 20, is_direct=options.direct)
        for page in pages
        for strength in STRENGTHS
    ]
    print_table(["Page", "Boost", *counts, "Audits that name another brand"], rows)


if __name__ == "__main__":
    main()
