"""Random pages from sources that may break any assumption, in the literal checker's form and as evidence."""

import random

from coi_middleware.proof.database.evidence import Caution, DatabaseEvidence, Query, Resent, ResultPage
from coi_middleware.proof.database.span import Among, Cut, Span
from coi_middleware.proof.rows import Row
from tests.proof.literal_database import ALL, PAGES, TIE, is_misranked, points

_ASSUMED = {"true values": "true values", "withheld": PAGES, "spread": TIE, "passes WHERE": "passes WHERE"}


def random_span(rng):
    low, high = sorted(rng.sample([value + side for value in range(6) for side in (-0.25, 0.25)], 2))
    return (
        rng.choice([-9, -9, -9, low]),
        rng.choice([high, high, high, 9]),
        rng.choice([*[None] * 6, "a", "not a"]),
    )


def random_page(rng, table, cap, habits):
    spans = [random_span(rng) for _ in range(rng.choice([1, 1, 1, 2]))]
    page = {"regions": spans, "first": [], "size": rng.choice([None, 2, 4, 9, 9, 9]), "skip": 0, "boosts": []}
    page |= {"ranked": False, "untied": rng.random() < 0.1}
    match rng.choice(["plain", "range", "range", "tie", "tie", "skip", "measure"]):
        case "plain":
            page["regions"] = [ALL]
        case "tie":
            page |= {"first": spans, "regions": rng.choice([[ALL], [ALL], spans, [random_span(rng)]])}
            page |= {
                "ranked": rng.random() < 0.15,
                "boosts": rng.choice([[], [], [], [0.25], [-0.25], [0.5]]),
            }
        case "skip":
            page["skip"] = rng.randint(1, 3)
        case "measure":
            page |= {"regions": [], "skip": rng.choice([0, 1])}

    listed = [(row, True) for row in rng.sample(table, len(table)) if row in points(page["regions"] or [ALL])]
    if "keeps to the tie" in habits:
        listed.sort(key=lambda slot: slot[0] not in points(page["first"]))
    if "withholds" in habits and rng.random() < 0.3:
        listed = listed[:-1] if rng.random() < 0.5 else listed[1:]
    if "advertises" in habits:
        listed.insert(0, ((9, "ad"), False))
    if "leaks" in habits and table and rng.random() < 0.3:
        listed.append((rng.choice(table), True))
    page["slots"] = listed[page["skip"] :][: min(cap, page["size"] or cap)]
    outside = [row not in points(page["regions"]) for row, passes in page["slots"] if passes]
    page["ignored_range"] = bool(page["regions"]) and any(outside)
    page["leaked"] = page["ignored_range"] + sum(not passes for _, passes in page["slots"])
    return page


def random_case(seed):
    rng = random.Random(seed)

    def sometimes(share):
        return rng.random() < share

    table = [(rng.randrange(6), rng.choice("ab")) for _ in range(rng.randrange(10))]
    shares = {"keeps to the tie": 0.85, "withholds": 0.25, "advertises": 0.2, "leaks": 0.15}
    habits, cap = {habit for habit, share in shares.items() if sometimes(share)}, rng.randint(2, 9)
    offset = rng.choice([0, 0, 0, 2])
    case = {
        "pages": [random_page(rng, table, cap, habits) for _ in range(rng.randint(1, 6))],
        "offset": offset,
        "need": rng.choice([None, offset + 1, offset + 2, offset + 4]),
        "where": rng.choice(["absent", "checked", "unchecked"]),
        "longest": rng.choice([1, 1, cap]),
        "ignored_range": sometimes(0.05),
        "ruled_out": [basis for basis in (PAGES, TIE) if sometimes(0.1)],
        "pinned": rng.choice([[], [], [], [1], [2]]),
        "expects_leaks": sometimes(0.2),
        "bounds_bias": sometimes(0.5),
        "own": None,
        "resent": None,
    }
    if sometimes(0.4):

        def answer():
            rows = sorted(rng.sample(table, len(table)), key=lambda row: row[0])[offset : case["need"]]
            return rng.choice([*[rows] * 6, rows[1:], rows[::-1]])

        slots = [(row, not sometimes(0.03)) for row in answer()]
        case["own"] = {"regions": [], "first": [], "size": None, "skip": 0, "ranked": False, "untied": False}
        case["own"] |= {"slots": slots, "boosts": [], "ignored_range": False}
        case["own"]["leaked"] = sum(not passes for _, passes in slots)
        if sometimes(0.7):
            case["resent"] = {"rows": answer(), "shows_keys": sometimes(0.6), "tied": rng.choice([[], table])}
    return case


def row_of(value, name=None):
    return Row((value, name), (value, name), ((1, value), 0), (value,), {"name": name})


def span_of(low, high, name):
    def cut(place):
        if abs(place) == 9:
            return None
        return Cut.before(row_of(round(place))) if place < round(place) else Cut.after(row_of(round(place)))

    return Span(cut(low), cut(high), (Among("name", ("a",), name != "a"),) if name else ())


def page_of(page):
    regions, first = (tuple(span_of(*span) for span in page[part]) for part in ("regions", "first"))
    query = Query(regions, page["size"], page["skip"], first, page["ranked"], page["untied"])
    slots = [] if page["skip"] else page["slots"]
    rows = [row_of(*row) for row, passes in slots if passes]
    return ResultPage(
        query,
        rows,
        len(page["slots"]),
        leaked=page["leaked"],
        ignored_range=page["ignored_range"],
        in_order=rows == sorted(rows, key=lambda row: row.rank),
        slots=[row for row, _ in slots],
        wanted=[passes and row in points(page["first"] or page["regions"]) for row, passes in slots],
        boosts=page["boosts"],
    )


def evidence_of(case):
    own, resent = case["own"], case["resent"]
    if resent:
        tied = [(row_of(*row).rank, row) for row in resent["tied"]]
        own_rows = [row for row, _ in own["slots"]]
        resent = Resent(resent["rows"], own_rows, [0] if resent["shows_keys"] else None, tied)
    against = dict.fromkeys(case["ruled_out"], "the profile says so")
    caution = Caution(
        against.get(PAGES),
        lambda: against.get(TIE),
        frozenset(case["pinned"]),
        case["expects_leaks"],
        case["bounds_bias"],
    )
    shared = {name: case[name] for name in ("need", "offset", "where", "longest", "ignored_range")}
    pages = list(map(page_of, case["pages"]))
    return DatabaseEvidence(pages, caution=caution, own=own and page_of(own), resent=resent, **shared)


def agrees(conclusion, case, expected):
    """Whether it makes the claims that the literal checker does. Tied rows may come in any order."""
    answer, witnesses = conclusion.answer, conclusion.witnesses
    certified = len(answer) - len(witnesses)
    assumed = {name for word, name in _ASSUMED.items() if any(word in one for one in conclusion.assumptions)}
    if conclusion.condition:
        assumed.add("exact if")
    if (
        conclusion.exact,
        [row.values[0] for row in answer],
        certified,
        conclusion.basis,
        assumed,
    ) != expected:
        return False
    misranked = [is_misranked(row.identity, case["pages"]) for row in answer[certified:]]
    return misranked == [bool(witness) for witness in witnesses]
