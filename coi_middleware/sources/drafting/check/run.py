"""The trials, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api, Source, Table
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.drafting.check import advertisements, facets, filters, replies
from coi_middleware.sources.drafting.check.findings import Finding, unless_refused
from coi_middleware.sources.drafting.check.merging import try_merging
from coi_middleware.sources.drafting.check.paging import try_paging, try_total
from coi_middleware.sources.drafting.check.phrases import try_phrase
from coi_middleware.sources.drafting.check.probe import BlockedError, Probe
from coi_middleware.sources.drafting.check.range_trials import try_ranges
from coi_middleware.sources.drafting.check.ranges import range_filters
from coi_middleware.sources.drafting.check.sorts import try_sort
from coi_middleware.sources.web.answer import DEFAULT_PAGE_SIZE
from coi_middleware.sources.web.client import Client

Connect = Callable[[Api], Callable[[Call], Reply]]
"""Gives the function that sends a call, and reads its reply as this version of the profile says."""


def check_table(table: Table, source: Source) -> list[Finding]:
    """The table has an api."""
    assert table.api is not None and table.key is not None
    with closing(Client(table.api)) as client, client.hiding_secrets():
        findings = check_api(table.api, table.key, source.page_size, lambda api: client.with_api(api).send)
        return [replace(one, detail=client.hide(one.detail)) for one in findings]


def check_api(api: Api, key: str, page_size: int | None, connect: Connect) -> list[Finding]:
    """Raises ApiError if the first request fails, since nothing can be tried without it."""
    size = api.page_size or page_size or DEFAULT_PAGE_SIZE
    marked = advertisements.with_marks(api)
    probe = Probe(marked, key, size, connect(marked))
    findings = []
    try:
        for finding in _trials(probe):
            findings.append(finding)
            if not api.sponsored and (flag := advertisements.find_flag(probe)):
                # The other trials are much sharper without the advertisements, so they start again.
                flagged = api.model_copy(update={"sponsored": flag})
                rest = [one for one in check_api(flagged, key, size, connect) if one.declared != "sponsored"]
                return [advertisements.flag_finding(probe, flag), *rest]
    except BlockedError as error:
        findings.append(replies.blocked(error.args[0]))
    except ApiError as error:
        findings.append(Finding("rows", "blocked", f"the rest was not tried: {error}"))
    return findings


def _trials(probe: Probe) -> Iterator[Finding]:
    yield from try_paging(probe)
    # A column that has shown only one value so far may show more once the others have been tried.
    # Wide ranges are tried within the short lists that narrow ones gave.
    for field in sorted(
        probe.fields, key=lambda one: (len(probe.values(one)) < 2, _has_wide_ranges(probe, one))
    ):
        for finding in _filter_trials(probe, field):
            if finding.result in ("ignored", "refused"):
                probe.faulty.add(field.name)
            if finding.result != "works" and not finding.declared.endswith(".missing"):
                probe.inexact.add(field.name)
            yield finding
    # These come last, when the most rows are known that a sorted page should have put first.
    for field in probe.fields:
        yield from _other_trials(probe, field)
    yield from try_merging(probe)
    yield from try_total(probe)
    yield from replies.try_no_match(probe)
    yield from advertisements.advertisement_findings(probe)
    yield from replies.unsteady_replies(probe)
    for name, cause in probe.unreadable.items():
        yield Finding(name, "untrue", cause)


def _has_wide_ranges(probe: Probe, field: Field) -> bool:
    return not all(one.is_two_sided for one in range_filters(probe, field))


def _filter_trials(probe: Probe, field: Field) -> Iterator[Finding]:
    ranges = try_ranges(probe, field)
    for key in dict.fromkeys(key for key, _ in field.column.filters()):
        declared = f"{field.name}.{key}"
        if key in ranges:
            yield ranges[key]
        elif not field.column.shown and key == "equals":
            yield unless_refused(declared, facets.try_hidden, probe, field)
        elif not field.column.shown or key == "between":
            yield Finding(declared, "untested", "there is no trial of this filter on such a column")
        elif key == "missing":
            yield unless_refused(declared, filters.try_missing, probe, field)
        elif key == "contains":
            yield unless_refused(declared, filters.try_contains, probe, field)
        else:
            yield unless_refused(declared, filters.try_comparison, probe, field, key)


def _other_trials(probe: Probe, field: Field) -> Iterator[Finding]:
    column, name = field.column, field.name
    for key in ("asc", "desc"):
        if getattr(column, key):
            yield unless_refused(f"{name}.{key}", try_sort, probe, field, key)
    if column.phrase:
        yield unless_refused(f"{name}.phrase", try_phrase, probe, field)
    if column.values:
        yield unless_refused(f"{name}.values", facets.try_values, probe, field)
    for key in ("at_least", "at_most"):
        if getattr(column, key) is not None:
            yield facets.try_limit(probe, field, key)
    if column.is_in_rows and not any(name in row for row in probe.known.values()):
        yield Finding(name, "untested" if column.nullable else "absent", "no row has this field")
