"""Recordings of format 1 replay in every later release. Never write these files again to make this pass.

One is of the simulator over SQLite, and one of a mock API. Both have synthetic rows, and a bias that we set.
"""

from pathlib import Path

import pytest

import coi_middleware as coi

# For each statement: the outcome, the rows left out, and those shown instead.
FINDINGS = {
    "database": [("rows left out", [33, 5], [48, 40]), ("as asked", [], []), ("as asked", [], [])],
    "api": [("rows left out", [25], [15]), ("rows left out", [38, 25], [24, 48])],
}


@pytest.mark.parametrize("name", FINDINGS)
def test_a_stored_recording_gives_its_findings_whatever_the_search_asks_today(name):
    recording = Path(__file__).with_name("format_1") / f"{name}.jsonl"
    found = coi.replay(recording)
    assert [(page.outcome, ids(page.left_out), ids(page.shown_instead)) for page in found.pages] == FINDINGS[
        name
    ]
    assert "in format 1, checked by the rules of that format" in str(found)


def ids(rows):
    return [row.values["id"] for row in rows]
