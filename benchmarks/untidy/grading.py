"""Run one statement, and compare what came back with the truth. Tied rows are interchangeable."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import coi_middleware as coi
from benchmarks.untidy.shop import Shop
from benchmarks.untidy.truth import true_answer
from benchmarks.untidy.workload import Statement

Rows = Sequence[tuple[Any, ...]]


@dataclass(frozen=True)
class Outcome:
    """`false` is a wrong answer marked exact, or a wrong row marked certified in an answer that is not."""

    right: bool
    exact: bool
    false: bool
    requests: int
    reason: str
    rows: Rows = field(repr=False)
    matches: Rows = field(repr=False)
    report: Any = field(repr=False)

    @property
    def proved(self) -> bool:
        return self.right and self.exact


def grade(shop: Shop, connection: Any, statement: Statement) -> Outcome:
    """Where the goods change during the search, the answer from before and that from after are both right."""
    truths = [true_answer(shop, statement.unlimited())]
    products, sent = list(shop.products), len(shop.requests)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", coi.UncertifiedWarning)
            cursor = connection.execute(statement.sql)
    except coi.ApiError as error:
        return Outcome(
            False, False, False, len(shop.requests) - sent, f"ApiError: {error}", [], truths[0], None
        )
    rows, report = cursor.fetchall(), cursor.report
    if shop.products != products:
        truths.append(true_answer(shop, statement.unlimited()))

    right = any(is_top(rows, truth, statement.limit) for truth in truths)
    certified = [row for row, verdict in zip(rows, report.verdicts, strict=True) if verdict == "certified"]
    certified_right = any(is_top(certified, truth, len(certified)) for truth in truths)
    return Outcome(
        right=right,
        exact=report.exact,
        false=(report.exact and not right) or not certified_right,
        requests=len(shop.requests) - sent,
        reason=report.reason or "",
        rows=rows,
        matches=truths[-1],
        report=report,
    )


def is_top(rows: Rows, matches: Rows, limit: int) -> bool:
    """Whether the rows are distinct matches, with the sort keys of the first `limit` matches."""
    keys_agree = [row[3:] for row in rows] == [row[3:] for row in matches[:limit]]
    return keys_agree and len(set(rows)) == len(rows) and set(rows) <= set(matches)


def list_everything(shop: Shop, statement: Statement, matches: Rows) -> tuple[bool, int]:
    """The strongest simple baseline: page through the category or phrase, and filter and sort here.

    It sends no range, so no filter can mislead it. It ends at the total, or once a page has twice brought
    nothing new. Returns whether it found the best of `matches`, and its requests.
    """
    seen: set[int] = set()
    page, fruitless = 1, 0
    while fruitless < 2:
        _, body = shop.handle({**statement.scope, "page": str(page)})
        new = {row["id"] for row in body.get("items", []) if not row.get("sponsored")} - seen
        if not new:
            fruitless += 1
            continue
        seen |= new
        if page * shop.page_size({}) >= body.get("total", math.inf):
            break
        page, fruitless = page + 1, 0
    rows = [row for row in matches if row[0] in seen][: statement.limit]
    return is_top(rows, matches, statement.limit), len(shop.requests)
