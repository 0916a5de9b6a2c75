"""Recordings of format 2 replay in every later release. Never write these files again to make this pass.

Two are of a mock shop, and one of the simulator over SQLite. All have synthetic rows, and a bias that we set.
"""

from pathlib import Path

import pytest

import coi_middleware as coi

FINDINGS = {
    "sorted": ("rows left out", [56, 358]),
    "default": ("default page", [189, 56, 358]),
    "database": ("rows left out", [33, 5]),
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_stored_recording_gives_its_findings(name):
    found = coi.replay(Path(__file__).with_name("format_2") / f"{name}.jsonl")
    (page,) = found.pages
    assert (page.outcome, [row.values["id"] for row in page.left_out]) == FINDINGS[
        name
    ] and page.cause is None
    if name == "default":
        assert {group.group: group.match_share for group in found.groups}["Homeline"] == pytest.approx(0.32)
