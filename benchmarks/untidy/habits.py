"""The ways in which a shop is untidy, and a name for each kind of shop that is measured."""

from dataclasses import dataclass, fields, replace
from typing import Literal


@dataclass(frozen=True)
class Habits:
    """With the defaults, a shop is tidy. A share is a number from 0 to 1."""

    # The index, which filters and sorts, has another value than the page.
    tax: float = 0  # the rate that the page adds to the index's price
    on_sale: float = 0  # the share that is shown 10% to 40% below the index's list price
    cheaper_variant: float = 0  # the share that is indexed by a variant 5% to 35% cheaper
    stale: float = 0  # the share that is indexed by an old price, up to 30% off either way
    stale_brand: float = 0  # the index has one brand's prices this much off: -0.2 is 20% lower
    rounded_rating: bool = False  # the index has 3.96 where the page shows 4.0

    # What becomes of a bound. "whole" cuts off its fraction, "bucket" moves a price to the nearest multiple
    # of 5, and "scaled" multiplies it by 100 in floating point and rounds inward, which loses 79.99.
    bounds: Literal["exact", "exclusive", "whole", "bucket", "scaled"] = "exact"

    # Rows are dropped after the page is cut. The total still counts them.
    sold_out: float = 0  # the share that is in the index and never shown
    merged: float = 0  # the share that has two or three entries, of which a page shows one
    total: bool = True  # replies have a total

    # What happens when nothing matches.
    relaxes_filter: bool = False  # the ranges are dropped
    loosens_phrase: bool = False  # the phrase loses words from its start
    no_match_is_404: bool = False
    past_end_is_404: bool = False

    # A blocked client gets status 200 and no rows.
    blocked_after: int | None = None  # requests that are served first
    blocked_for: int | None = None  # requests that the block lasts; None is for ever
    blocked_share: float = 0  # of all replies, at random

    # Advertisements are goods of the shop that match the phrase, whatever the filters.
    advertisements: int = 0  # on each page
    advertisements_take_room: bool = False  # they count toward the page's size
    flagged: bool = True  # their rows have `sponsored: true`
    declared: bool = True  # the profile names that flag

    # Paging ends after this many rows, and the total may be capped there too.
    depth: int | None = None
    capped_total: bool = False


def mix(*parts: Habits) -> Habits:
    """A shop with the habits of all the parts. Where two set the same one, the later wins."""
    mixed = Habits()
    for part in parts:
        for field in fields(Habits):
            value = getattr(part, field.name)
            if value != field.default:
                mixed = replace(mixed, **{field.name: value})
    return mixed


SINGLE_KINDS = {
    "tax": Habits(tax=0.2),
    "sale": Habits(on_sale=0.2),
    "cheapest-variant": Habits(cheaper_variant=0.3),
    "stale-tenth": Habits(stale=0.1),
    "stale-brand": Habits(stale_brand=-0.2),
    "stale-brand-dearer": Habits(stale_brand=0.25),
    "rounded-rating": Habits(rounded_rating=True),
    "exclusive-bounds": Habits(bounds="exclusive"),
    "whole-bounds": Habits(bounds="whole"),
    "bucket-bounds": Habits(bounds="bucket"),
    "scaled-bounds": Habits(bounds="scaled"),
    "sold-out": Habits(sold_out=0.15),
    "sold-out-no-total": Habits(sold_out=0.15, total=False),
    "merged": Habits(merged=0.12),
    "merged-no-total": Habits(merged=0.12, total=False),
    "relaxed-filter": Habits(relaxes_filter=True),
    "loosened-phrase": Habits(loosens_phrase=True),
    "blocked-from-start": Habits(blocked_after=0),
    "blocked-after-5": Habits(blocked_after=5),
    "blocked-for-a-while": Habits(blocked_after=2, blocked_for=3),
    "blocked-one-in-ten": Habits(blocked_share=0.1),
    "not-found": Habits(no_match_is_404=True, past_end_is_404=True),
    "not-found-no-total": Habits(no_match_is_404=True, past_end_is_404=True, total=False),
    "ads-declared": Habits(advertisements=3),
    "ads-undeclared": Habits(advertisements=3, declared=False),
    "ads-unflagged": Habits(advertisements=3, flagged=False, declared=False),
    "ads-take-room": Habits(advertisements=4, advertisements_take_room=True),
}

MIXTURES = (
    ("tax", "sold-out", "ads-declared"),
    ("sale", "rounded-rating", "not-found"),
    ("cheapest-variant", "merged-no-total", "loosened-phrase"),
    ("stale-tenth", "whole-bounds", "blocked-one-in-ten", "ads-unflagged"),
)

KINDS = {
    "tidy": Habits(),
    "tidy-no-total": Habits(total=False),
    **SINGLE_KINDS,
    **{"+".join(names): mix(*(SINGLE_KINDS[name] for name in names)) for names in MIXTURES},
}
