"""Habits of the replies themselves: what stands for "no match", and whether rows and values hold still."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from coi_middleware.profile.parameters import Parameters
from coi_middleware.profile.templates import fill
from coi_middleware.sources.drafting.check.facets import NONSENSE
from coi_middleware.sources.drafting.check.findings import Finding, RefusedError, counted
from coi_middleware.sources.drafting.check.probe import Probe
from coi_middleware.sources.drafting.check.ranges import range_filters

_FAR_PAGE = 100_000


def try_no_match(probe: Probe) -> Iterator[Finding]:
    for asked, parameters in _hopeless_filters(probe):
        with suppress(RefusedError):  # A shop may well refuse such a value.
            if others := probe.ask(parameters).rows.keys() - probe.intruders:
                detail = f"asked for {asked}, which no row has, and got {counted(len(others))}"
                yield Finding(
                    "no match", "leaks", f"{detail}: the shop relaxes a filter that matches nothing"
                )
                break
    if probe.api.page or probe.api.offset:
        with suppress(RefusedError):
            probe.following(probe.first, _FAR_PAGE)
    if probe.not_found:
        detail = f"status 404 is the reply to {' and to '.join(sorted(probe.not_found, reverse=True))}"
        yield Finding("no match", "not found", detail)


def _hopeless_filters(probe: Probe) -> Iterator[tuple[str, Parameters]]:
    """One range and one value that no row should match."""
    fields = [one for one in probe.fields if one.name not in probe.faulty and one.column.is_in_rows]
    ranges = [one for field in fields if field.is_number for one in range_filters(probe, field)[:1]]
    for one in ranges:
        if "low" in one.keys and not one.is_bands and (values := one.known_values()):
            far = (abs(values[-1]) + one.one) * 1000
            yield f"a {one.field.name} of {one.shown(far)}", one.parameters(far, 2 * far)
            break
    for field in fields:
        if field.kind == "text" and field.column.equals:
            yield f"a nonsense {field.name}", fill(field.column.equals, NONSENSE)
            break


def unsteady_replies(probe: Probe) -> Iterator[Finding]:
    if probe.empty_by_chance:
        yield Finding(
            "rows",
            "unsteady",
            f"{probe.empty_by_chance} of {probe.requests} replies had no rows, and had some when asked "
            "again: the shop may block a client silently; a lower requests_per_second may help",
        )
    if probe.changed:
        name = next(iter(probe.changed.values()))
        detail = (
            f"{counted(len(probe.changed))} came back with another {name}: it changes, or the key repeats"
        )
        yield Finding("key", "unsteady", detail)


def blocked(served: int) -> Finding:
    return Finding(
        "rows",
        "blocked",
        f"after {counted(served, 'request')} even the first request, sent again, lost its rows: the shop "
        "seems to block this client, so the rest was not tried; wait, and lower requests_per_second",
    )
