"""Reading what the middleware did for a queryset, whose cursor Django keeps to itself."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from coi_middleware.proof.report import Report

# Context variables follow a request into the thread where Django runs the queries of an async view, and back.
_last: ContextVar[Report | None] = ContextVar("coi_last_report", default=None)
_captures: ContextVar[tuple[list[Report], ...]] = ContextVar("coi_captures", default=())


def last_report() -> Report | None:
    """The report on the last ranked statement of this thread or task.

    Statements with no ORDER BY, such as those of `count` and `prefetch_related`, leave it as it is.

    Returns:
        None before the first ranked statement, and after one that the database refused.

    Example:
        >>> cheapest = list(Product.objects.order_by("price")[:3])
        >>> last_report().verdicts
        ['certified', 'certified', 'certified']
    """
    return _last.get()


@contextmanager
def capture_reports() -> Iterator[list[Report]]:
    """Gather the report on each ranked statement that this thread or task runs inside the block.

    Example:
        >>> with capture_reports() as reports:
        ...     cheapest = list(Product.objects.order_by("price")[:10])
        ...     newest = Product.objects.latest("added")
        >>> [report.exact for report in reports]
        [True, True]
    """
    reports: list[Report] = []
    token = _captures.set((*_captures.get(), reports))
    try:
        yield reports
    finally:
        _captures.reset(token)


def record(report: Report | None) -> None:
    _last.set(report)
    if report is not None:
        for reports in _captures.get():
            reports.append(report)
