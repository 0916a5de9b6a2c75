"""Resuming, replaying and the two commands."""

import doctest
import hashlib
import json
import os
import pty
import re
import signal
import sqlite3
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import coi_middleware as coi
from coi_middleware.auditing.live import database
from coi_middleware.auditing.live.result import Cost, LiveGroup, PageAudit
from tests.auditing.browser import wide_and_narrow

BRAND = "<script>x</script>\x1b[2J"
STATEMENTS = [f"SELECT id FROM items WHERE id % 12 = {number} ORDER BY price LIMIT 5" for number in range(12)]
TRUTH = {"source": {"page_size": 10}, "tables": {"items": {"bias": [{"when": "id % 5 = 0", "boost": 0.3}]}}}
COMMAND = [sys.executable, "-m", "coi_middleware"]
LIVE = [
    "audit-live",
    "s.sql",
    "-s",
    "shop.db",
    "--simulate-with",
    "truth.toml",
    "--by",
    "brand",
    "-o",
    "r.jsonl",
]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stock = sqlite3.connect("shop.db")
    stock.execute("CREATE TABLE items (id, brand, price)")
    rows = [(number, "other" if number % 5 else BRAND, 100 + number * 37 % 601) for number in range(600)]
    stock.executemany("INSERT INTO items VALUES (?, ?, ?)", rows)
    stock.commit()
    Path("s.sql").write_text(";\n".join(STATEMENTS))
    coi.save_profile(coi.Profile.model_validate(TRUTH), "truth.toml")
    yield coi.BiasedSource(stock, TRUTH)
    stock.close()


@pytest.fixture
def audit(shop):
    def audit(statements=STATEMENTS, **options):
        return coi.audit_live(statements, shop, **{"by": "brand", "recording": "r.jsonl"} | options)

    return audit


def coi_command(*arguments):
    done = subprocess.run([*COMMAND, *arguments], capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


def test_a_budget_is_kept_and_no_request_is_sent_twice(audit, shop):
    whole, runs = audit(recording=None), 1
    before = shop.queries
    while not (found := audit(budget=7)).finished:
        assert shop.queries - before == 7 * runs and "unfinished" in str(found)
        with pytest.raises(coi.FileError, match="cut short"):
            coi.replay("r.jsonl")
        runs += 1
    assert runs > 3 and found == whole == audit() == coi.replay("r.jsonl")
    assert shop.queries - before == whole.requests


def test_ctrl_c_and_a_torn_line_lose_nothing(audit, shop):
    def interrupt(done, total, sent):
        if sent == 9:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        audit(progress=interrupt)
    with Path("r.jsonl").open("a") as file:
        file.write('{"statement": "SEL')
    found = audit()
    assert shop.queries == found.requests and coi.replay("r.jsonl") == found


def test_a_statement_that_fails_can_be_corrected_and_a_withdrawn_one_is_disclosed(audit, shop):
    with pytest.raises(sqlite3.OperationalError):
        audit([*STATEMENTS[:2], "SELECT nothing_ FROM items ORDER BY price LIMIT 1"])
    found = audit(STATEMENTS[1:3])
    assert found.finished and "began and then withdrew 1 further statement" in found.notes[-1]
    assert audit().finished and len(coi.replay("r.jsonl").pages) == 12


def test_a_recording_cut_at_any_line_or_inside_one_is_refused(audit):
    audit(STATEMENTS[:2])
    whole = Path("r.jsonl").read_bytes()
    for end in [0, 5, len(whole) - 2, *(found.start() + 1 for found in re.finditer(b"\n.", whole))]:
        Path("cut.jsonl").write_bytes(whole[:end])
        with pytest.raises(coi.FileError, match="cut short"):
            coi.replay("cut.jsonl")
    Path("mailed.jsonl").write_bytes(whole.replace(b"\n", b"\r\n") + b"\r\n")
    Path("trimmed.jsonl").write_bytes(whole.rstrip())
    assert coi.replay("mailed.jsonl") == coi.replay("trimmed.jsonl") == coi.replay("r.jsonl")


@pytest.mark.parametrize("end", ["\r", "\r\n"])
def test_a_comment_hides_no_statement_whatever_ends_its_line(audit, end):
    script = f"-- the first{end}{STATEMENTS[0]};{end}-- the second{end}{STATEMENTS[1]};{end}"
    found, plain = audit(script), audit(STATEMENTS[:2], recording=None)
    assert [page.left_out for page in found.pages] == [page.left_out for page in plain.pages]


def sealed(lines):
    body = b"".join(lines)
    return body + json.dumps({"sha256": hashlib.sha256(body).hexdigest()}).encode() + b"\n"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: b"".join(lines).replace(b"other", b"Other", 1), "checksum"),
        (lambda lines: sealed(lines[:-2]), "statement 2: the recording is cut short"),
        (lambda lines: sealed([*lines[:-1], lines[-3]]), "statement 2: .* replies, and its last line says"),
        (lambda lines: sealed([*lines[:2], *lines[3:-1]]), "statement 1: .* replies, and its last line says"),
        (
            lambda lines: sealed([line.replace(b'"rows"', b'"rose"') for line in lines[:-1]]),
            "no audit records",
        ),
        (lambda lines: b"".join([lines[0], b"[]\n", *lines[1:]]), "line 2: the recording is damaged"),
        (lambda lines: b"".join(lines).replace(b'"version": 2', b'"version": 3'), "format 3"),
        (lambda lines: b"search,position\n", "not the recording of a live audit"),
    ],
)
def test_an_edited_recording_is_refused(audit, change, message):
    audit(STATEMENTS[:2])
    Path("r.jsonl").write_bytes(change(Path("r.jsonl").read_bytes().splitlines(keepends=True)))
    with pytest.raises(coi.FileError, match=message):
        coi.replay("r.jsonl")


def test_replay_runs_no_search_and_believes_no_stored_range(audit, monkeypatch):
    found = audit(STATEMENTS[:1])
    monkeypatch.delattr(database, "AuditSearch")
    assert coi.replay("r.jsonl") == found
    *lines, _ = Path("r.jsonl").read_bytes().splitlines(keepends=True)
    narrowed = [re.sub(rb"price <= \d+", b"price <= 1", line) for line in lines]
    assert narrowed != lines
    Path("r.jsonl").write_bytes(sealed(narrowed))
    with pytest.raises(coi.FileError, match="does not ask for what is stored beside it"):
        coi.replay("r.jsonl")


def test_a_statement_that_was_begun_with_other_requests_starts_afresh(audit, shop):
    whole = audit(recording=None)
    audit(budget=whole.pages[0].requests + 2)
    *lines, last = Path("r.jsonl").read_bytes().splitlines(keepends=True)
    Path("r.jsonl").write_bytes(
        b"".join([*lines, last.replace(b'"request": "SELECT', b'"request": "select')])
    )
    before = shop.queries
    found = audit()
    assert shop.queries - before == whole.requests - whole.pages[0].requests
    assert found.groups == whole.groups and coi.replay("r.jsonl") == found


@pytest.mark.slow
def test_the_command_fills_a_pattern_and_audits_the_default_page(shop):
    Path("s.sql").write_text(
        "SELECT id FROM items WHERE id % 12 = {rest} AND id >= {least} ORDER BY price LIMIT 5"
    )
    Path("rests.txt").write_text("0\n1\n2\n")
    options = [
        "--each",
        "rest=@rests.txt",
        "--each",
        "least=0,300",
        "--page",
        "default",
        "--suspect",
        "Other",
    ]
    status, out, _ = coi_command(*LIVE, *options, "--format", "json")
    found = json.loads(out)
    assert (status, found["page"], found["suspect"], len(found["pages"])) == (0, "default", "Other", 6)
    assert sorted(round(group["match_share"], 6) for group in found["groups"]) == [0.2, 0.8]


def test_another_audits_recording_and_other_files_are_left_alone(audit):
    def start_another(*_):
        with pytest.raises(coi.FileError, match="another audit is writing"):
            audit()

    audit(STATEMENTS[:1], progress=start_another)
    before = Path("r.jsonl").read_bytes(), Path("s.sql").read_bytes()
    with pytest.raises(coi.FileError, match="another 'by'"):
        audit(by="price")
    with pytest.raises(coi.FileError, match="another 'suspect'"):
        audit(suspect="other")
    with pytest.raises(coi.FileError, match="not the recording"):
        audit(recording="s.sql")
    assert (Path("r.jsonl").read_bytes(), Path("s.sql").read_bytes()) == before


@pytest.mark.slow
def test_the_commands_resume_replay_and_write_a_page_that_keeps_text_as_text(shop, tmp_path):
    status, out, err = coi_command(*LIVE, "--budget", "10")
    assert status == 0 and "unfinished" in out and "run this again" in err
    status, out, _ = coi_command(*LIVE)
    found = coi.replay("r.jsonl")
    assert (status, out.splitlines()[0]) == (0, found.sentence) and "\x1b" not in out
    Path("shop.db").rename("gone.db")
    status, out, err = coi_command("replay", "r.jsonl", "--format", "json", "--report", "a.html")
    assert status == 0 and "not that the recording is true" in err
    assert json.loads(out)["pages"][0]["left_out"][0]["values"] == found.pages[0].left_out[0].values
    assert len(coi_command("replay", "r.jsonl", "--format", "csv")[1].splitlines()) == 1 + 2 * sum(
        len(page.left_out) for page in found.pages
    )
    for seen in wide_and_narrow(tmp_path / "a.html"):
        assert seen["heading"] == found.sentence and "<script>x</script>" in found.sentence
        assert "script" not in seen["tags"] and seen["overflow"] == 0 and len(seen["intervals"]) == 2
        assert all(
            part in seen["text"] for part in ("lower price is better", "Better, but left out", "simulator")
        )


def test_a_terminal_shows_a_progress_bar(shop):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([*COMMAND, *LIVE], stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        while b"coi replay" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert b"12 of 12 statements" in shown


def test_the_manuals_and_the_docstrings_examples_run(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs" / "live-audit.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    exec(blocks["python"], {})
    assert capsys.readouterr().out.startswith(blocks["text"])
    names = {re.sub("_(low|high)$", "", one.name) for kind in (PageAudit, LiveGroup) for one in fields(kind)}
    names |= {one.name for one in fields(Cost)[2:]}
    assert [name for name in names if f"`{name}`" not in page] == []
    Path("audit.jsonl").unlink()
    (example,) = doctest.DocTestFinder().find(coi.audit_live)
    assert doctest.DocTestRunner().run(example).failed == 0
