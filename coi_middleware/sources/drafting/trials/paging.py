"""Finding the parameter for a page's size, and the way to the next page."""

from __future__ import annotations

import re
from urllib.parse import urljoin, urlsplit

from coi_middleware.profile.parameters import SLOT, Parameters, merged
from coi_middleware.profile.templates import fill
from coi_middleware.sources.drafting.structure.json_rows import is_link
from coi_middleware.sources.drafting.trials.guesses import Guess, first_that_works, usual
from coi_middleware.sources.drafting.trials.hints import Hints, Segment, is_named
from coi_middleware.sources.drafting.trials.html_hints import link_parameters, path_difference
from coi_middleware.sources.drafting.trials.prober import Prober, Seen, short

_WANTED_SIZE = 100
_LARGEST_SIZE = 1000
_SKIPPED = 3


def find_size(prober: Prober) -> None:
    """Large pages save requests, so the first page is asked for again at the largest size that is served."""
    first = prober.first
    served = len(first.rows) + len(first.advertisements)
    offered = [one for one in prober.hints.choices if is_named("size", one.names) and one.value.isdecimal()]
    for choice in sorted(offered, key=lambda one: -int(one.value)):
        is_larger = served < int(choice.value) <= _LARGEST_SIZE and len(choice.params) == 1
        if is_larger and (seen := prober.ask(choice.params)) and len(seen.rows) > served:
            _use_size(prober, {choice.names: SLOT}, int(choice.value), seen)
            return
    small = min(7, len(first.rows) // 2)

    def works(seen: Seen) -> bool:
        # A parameter called "size" may as well choose clothes.
        is_same_list = seen.keys[0] in first.keys and first.total in (seen.total, None)
        return is_same_list and small - 2 <= len(seen.rows) <= small

    guesses = [*map(Guess, prober.hints.named("size")), *usual(prober, "size")]
    found = first_that_works(prober, guesses, lambda one: fill(one, small), works) if small else None
    if found is None:
        return
    for size in dict.fromkeys((max(_WANTED_SIZE, min(served, _LARGEST_SIZE)), _WANTED_SIZE, 50, served)):
        seen = prober.ask(fill(found.template, size))
        if seen and len(seen.rows) >= min(size, len(first.rows)) * 0.8:
            _use_size(prober, found.template, size, seen)
            return


def _use_size(prober: Prober, template: Parameters, size: int, seen: Seen) -> None:
    prober.api |= {"size": short(template), "page_size": size}
    prober.params = merged(prober.params, fill(template, size), {})
    prober.first = seen
    prober.find_total()
    if _is_short(prober) and (prober.first.total or 0) > len(seen.rows):
        _ask_for_less(prober)


def _is_short(prober: Prober) -> bool:
    served = len(prober.first.rows) + len(prober.first.advertisements)
    return served < 0.8 * int(prober.api["page_size"])


def _ask_for_less(prober: Prober) -> None:
    """The source caps its pages, so the draft asks for no more than it was served."""
    size = prober.api["page_size"] = len(prober.first.rows)
    prober.params = merged(prober.params, fill(prober.api["size"], size), {})
    prober.first = prober.ask({}) or prober.first


def find_paging(prober: Prober) -> None:
    whole = prober.first
    if "size" not in prober.api or not (_is_short(prober) or whole.total == len(whole.rows)):
        _find_way(prober)
        return
    # The list seems to fit on one page. It may grow, so paging is tried on smaller pages.
    with prober.viewing(fill(prober.api["size"], max(len(whole.rows) // 2, 1))):
        _find_way(prober)
    # With no total, only the rows after it show that a short page was capped.
    following = {"page": prober.api.get("first_page", 1) + 1, "offset": len(whole.rows)}
    for key in following.keys() & prober.api.keys() if whole.total is None else ():
        if _is_later(prober, prober.ask(fill(prober.api[key], following[key]))):
            _ask_for_less(prober)


def _find_way(prober: Prober) -> None:
    """A page's number or an offset is preferred to a link, since the search can then jump."""
    following = prober.listing.layout.following(prober.first.page)
    if following is None and prober.first.total == len(prober.first.rows):
        return
    link = following[1] if following and _is_link(prober, following[1]) else None
    if link and _by_number_in_link(prober, link):
        return
    if (not link or prober.hints.named("page")) and (_by_page(prober) or _by_offset(prober)):
        return
    if following:
        _by_following(prober, following[0], following[1], link)


def look_at_last_page(prober: Prober) -> None:
    """A shop's own brand may fill the first pages of every order, and other goods may have other markup."""
    total, size = prober.first.total, prober.api.get("page_size", len(prober.first.rows))
    if total and total > 2 * size and "page" in prober.api:
        prober.ask(fill(prober.api["page"], total // size - 1 + prober.api.get("first_page", 1)))
    elif total and total > 2 * size and "offset" in prober.api:
        prober.ask(fill(prober.api["offset"], total - size))


def _is_link(prober: Prober, value: str) -> bool:
    return is_link(value) or prober.listing.layout.keys.get("format") == "html"


def _is_later(prober: Prober, seen: Seen | None) -> bool:
    """Whether a page has other rows of the same list. A few may be pinned to every page."""
    if seen is None or (seen.total and seen.total < (prober.first.total or 0) / 2):
        return False
    return len(set(seen.keys) - set(prober.first.keys)) > len(seen.keys) / 2


def _is_first(prober: Prober, seen: Seen | None) -> bool:
    return seen is not None and len(set(seen.keys) & set(prober.first.keys)) > len(prober.first.keys) * 0.7


def _by_number_in_link(prober: Prober, link: str) -> bool:
    url = prober.first.page.url
    for name, value in link_parameters(url, link, Hints()).items():
        if isinstance(value, str) and value.isdecimal() and not name.startswith("path_"):
            if is_named("size", name) or is_named("cursor", name):
                continue
            if int(value) in (1, 2) and _is_page(prober, {name: SLOT}, int(value)):
                return True
            if int(value) > 2 and _by_offset(prober, [Guess({name: SLOT})]):
                return True
    start, end, put = path_difference(urlsplit(url).path, urlsplit(urljoin(url, link)).path)
    text, old = "/".join(put), "/".join(urlsplit(url).path.split("/")[start:end])
    numbers = [
        one for one in re.finditer(r"(?<![\d%])\d{1,4}(?!\d)", text) if one[0] not in re.findall(r"\d+", old)
    ]
    if len(numbers) != 1 or "{" in text:
        return False
    template = f"{text[: numbers[0].start()]}{{page}}{text[numbers[0].end() :]}"
    prober.hints.segments["page"] = Segment(start, end, template, 1)
    if _is_page(prober, {"page": SLOT}, int(numbers[0][0])):
        first = prober.api.get("first_page", 1)
        prober.hints.segments["page"] = Segment(start, end, template, first)
        return True
    del prober.hints.segments["page"]
    return False


def _is_page(prober: Prober, template: Parameters, number: int) -> bool:
    """Whether the page of this number follows the one that we have."""
    if not _is_later(prober, prober.ask(fill(template, number))):
        return False
    if not _is_first(prober, prober.ask(fill(template, number - 1))):
        return False
    prober.api["page"] = short(template)
    if number == 1:
        prober.api["first_page"] = 0
    elif number > 2:  # The user's URL was that of a later page.
        prober.first = prober.ask(fill(template, 1)) or prober.first
    return True


def _by_page(prober: Prober) -> bool:
    numbered = [one for one in prober.hints.choices if one.label == "2" and one.value in ("1", "2")]
    named = [*prober.hints.named("page"), *({one.names: SLOT} for one in numbered)]
    guesses = [*map(Guess, named), *usual(prober, "page")]
    found = first_that_works(
        prober,
        guesses,
        lambda one: fill(one, 2),
        lambda seen: _is_later(prober, seen),
        # A list of two pages that are counted from 0 has no page 2.
        lambda guess: _is_later(prober, prober.ask(fill(guess.template, 1))),
    )
    return found is not None and (_is_page(prober, found.template, 2) or _is_page(prober, found.template, 1))


def _by_offset(prober: Prober, guesses: list[Guess] | None = None) -> bool:
    keys = prober.first.keys
    skipped = min(_SKIPPED, len(keys) - 1)

    def start_of(seen: Seen | None) -> int:
        """How many of the first page's rows it lacks, if it goes on as that one does."""
        starts = (one for one in range(1, skipped + 1) if seen and seen.keys[: len(keys) - one] == keys[one:])
        return next(starts, 0)

    guesses = guesses or [*map(Guess, prober.hints.named("offset")), *usual(prober, "offset")]
    found = first_that_works(prober, guesses, lambda one: fill(one, skipped), lambda one: start_of(one) > 0)
    if found is None:
        return False
    # Fewer rows are skipped if some are dropped after the page is cut, or if the source counts from 1.
    # Pages then overlap, which loses no row.
    if not _is_first(prober, prober.ask(fill(found.template, 0))):
        return False
    prober.api["offset"] = short(found.template)
    return True


def _by_following(prober: Prober, place: object, value: str, link: str | None) -> None:
    if link:
        if _is_later(prober, prober.ask({}, urljoin(prober.first.page.url, link))):
            prober.api["next"] = place
        return
    guesses = [*map(Guess, prober.hints.named("cursor")), *usual(prober, "cursor")]
    found = first_that_works(
        prober, guesses, lambda one: fill(one, value), lambda seen: _is_later(prober, seen)
    )
    if found:
        prober.api |= {"next": place, "cursor": short(found.template)}
