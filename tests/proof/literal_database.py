"""A slow, literal checker for a database's pages. It shares no code with the real one.

The order has the values 0 to 5, and a row is a value and a name. Every range is listed point by point, with a
point between each two values for the rows that could lie there.

A span is (low, high, name): the points strictly between the two, where 2.75 is just before 3. The name is
None for any row, "a" for those so named, or "not a".
"""

from collections import Counter

POINTS = {(half / 2, name) for half in range(-1, 12) for name in "ab"}
ALL = (-9, 9, None)
PAGES, TIE = "complete pages", "bounded bias"


def points(spans):
    return {
        (value, name)
        for value, name in POINTS
        for low, high, test in spans
        if low < value < high and test in (None, "a" if name == "a" else "not a")
    }


def surely_in(span, rows):
    """The source may hold any name equal to "a", so no row is known to be "not a"."""
    if span[2] == "not a":
        return Counter()
    return Counter(row for row in rows.elements() if row in points([span]))


def shown(page):
    return Counter() if page["skip"] else Counter(row for row, passes in page["slots"] if passes)


def seen(pages):
    """A row on two pages may be one row."""
    rows = Counter()
    for page in pages:
        rows |= shown(page)
    return rows


def has_room(page, pages, longest):
    length = len(page["slots"])
    lengths = [longest, *(len(one["slots"]) for one in pages)]
    depths = [longest, *(one["skip"] + len(one["slots"]) for one in pages if one["slots"])]
    under_limit = page["size"] is None or length < page["size"]
    return page["regions"] and under_limit and length < max(lengths) and page["skip"] + length < max(depths)


def blocks(page, earlier, pinned):
    """The page of a tie as text: 1 for a wanted row and 2 for another, less the pinned slots."""
    slots = [row for row, _ in page["slots"]]
    others = [one for one in earlier if not one["skip"] and len(one["slots"]) >= len(slots)]
    steady = [
        at for at, row in enumerate(slots) if others and all(one["slots"][at][0] == row for one in others)
    ]
    if not page["leaked"] or 3 * len(steady) > len(slots):
        steady = []
    return "".join(
        "1" if passes and row in points(page["first"]) else "2"
        for at, (row, passes) in enumerate(page["slots"])
        if at + 1 not in pinned and at not in steady
    )


def closed_by_complete_pages(case):
    pages, closed = case["pages"], []
    for index, page in enumerate(pages):
        moments = [pages[: end + 1] for end in range(index, len(pages))]
        then = next((some for some in moments if has_room(page, some, case["longest"])), None)
        if then is None:
            continue
        if page["skip"]:
            listed, known = page["skip"] + len(page["slots"]), surely_in(page["regions"][0], seen(then))
            if len(page["regions"]) > 1 or listed > known.total():
                continue
            if surely_in(page["regions"][0], seen(pages)).total() != listed:
                return []
        elif any(surely_in(span, seen(pages)) - shown(page) for span in page["regions"]):
            return []
        closed += page["regions"]
    return closed


def closed_by_ties(case):
    pages, closed = case["pages"], []
    boosts = [0, *(boost for page in pages for boost in page["boosts"])]
    if max(boosts) - min(boosts) >= 0.5:
        return []
    for index, page in enumerate(pages):
        if not page["first"] or page["ranked"]:
            continue
        labels = blocks(page, pages[:index], case["pinned"])
        if "21" in labels:
            return []
        if "2" in labels and points(page["first"]) <= points(page["regions"]):
            if any(surely_in(span, seen(pages)) - shown(page) for span in page["first"]):
                return []
            closed += page["first"]
    return closed


def own_answer_is_right(case, values):
    """False, True, or "if filtered"."""
    own, resent = case["own"], case["resent"]
    rows = [row for row, _ in own["slots"]]
    if own["leaked"] or [value for value, _ in rows] != values[case["offset"] : case["need"]]:
        return False
    if resent is None or resent["rows"] == rows:
        return True
    if len(resent["rows"]) != len(rows):
        return False
    same_keys = [value for value, _ in resent["rows"]] == [value for value, _ in rows]
    if resent["shows_keys"] and same_keys:
        if case["where"] == "absent":
            return True
        if not case["expects_leaks"] and not any(page["leaked"] for page in case["pages"]):
            return "if filtered"
    return same_keys and Counter(resent["rows"]) <= Counter(rows) | Counter(resent["tied"])


def is_misranked(row, pages):
    plain = [
        one for one in pages if one["regions"] == [ALL] and not (one["first"] or one["skip"] or one["untied"])
    ]
    listed = [one for one, _ in plain[-1]["slots"]] if plain else []
    if row not in listed:
        return False
    return any(other[0] < row[0] and other not in listed[: listed.index(row)] for other in seen(pages))


def literal_check(case):
    """Whether exact, the answer's values, how many are certified, the basis, and what is assumed."""
    pages, offset, need = case["pages"], case["offset"], case["need"]
    rows = sorted(seen(pages).elements())
    ignored = case["ignored_range"] or any(page["ignored_range"] for page in pages)
    closed = {PAGES: closed_by_complete_pages(case), TIE: closed_by_ties(case)}
    for basis in closed:
        if basis in case["ruled_out"] or (ignored and case["where"] == "unchecked"):
            closed[basis] = []
    own = own_answer_is_right(case, [value for value, _ in rows]) if case["own"] else True

    def claim(spans):
        still_open = POINTS - points(spans if own else [])
        count = sum(all(row[0] <= value for value, _ in still_open) for row in rows)
        exact = not still_open or (need is not None and count >= need)
        return exact, len(rows[offset:need] if exact else rows[offset:count])

    exact, certified = claim(closed[PAGES] + closed[TIE])
    values = [value for value, _ in rows[offset:need]]
    if not exact and not certified:
        return False, values, 0, None, set()

    basis = PAGES if claim(closed[PAGES]) == (exact, certified) else TIE
    assumed = {"true values", basis}
    if closed[PAGES]:
        assumed.add(PAGES)
    if case["where"] == "unchecked" or own == "if filtered":
        assumed.add("passes WHERE")
    if exact and basis == TIE and not case["bounds_bias"]:
        assumed.add("exact if")
    return exact, values, certified, basis, assumed
