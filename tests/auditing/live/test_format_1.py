"""Recordings of format 1 replay in every later release. Never write these files again to make this pass.

One is of the simulator over SQLite, and one of a mock API. Both have synthetic rows, and a bias that we set.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import coi_middleware as coi
from tests.auditing.live.test_recording import sealed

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


def lines_of(name):
    return (
        Path(__file__).with_name("format_1").joinpath(f"{name}.jsonl").read_bytes().splitlines(keepends=True)
    )


def test_a_stored_proof_is_checked_and_not_believed(tmp_path):
    *lines, _ = lines_of("database")
    number = next(at for at, line in enumerate(lines) if b'"proof"' in line)
    entry = json.loads(lines[number])
    proof = entry["proof"]

    def replayed(**changes):
        lines[number] = json.dumps(entry | {"proof": proof | changes}).encode() + b"\n"
        (tmp_path / "r").write_bytes(sealed(lines))
        return coi.replay(tmp_path / "r").pages[0]

    assert replayed().outcome == "rows left out"
    assert "do not prove it" in replayed(pages=proof["pages"][:1]).reason
    with pytest.raises(coi.FileError, match="not the one that its pages certify"):
        replayed(best=proof["best"][1:])
    rank, cells = proof["shown"][0]
    with pytest.raises(coi.FileError, match="a row that no reply has"):
        replayed(shown=[[rank, [-1, *cells[1:]]]])


def test_an_unfinished_one_keeps_its_finished_statements_and_goes_on(tmp_path):
    begun = b"".join(lines_of("database")[:11])
    (tmp_path / "r").write_bytes(begun)
    statements = json.loads(lines_of("database")[1])["statements"]
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE items AS SELECT 17 AS id, 'own' AS brand, 'Bee' AS name, 1.5 AS price")
        shop = coi.BiasedSource(database, {})
        found = coi.audit_live(statements, shop, by="brand", recording=tmp_path / "r")
    assert [ids(page.shown) for page in found.pages] == [[0, 48, 40], [17], [17]]
    assert "holds 1 statement in format 1" in str(found) and (tmp_path / "r").read_bytes().startswith(begun)
    assert coi.replay(tmp_path / "r") == found
