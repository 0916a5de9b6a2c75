"""`coi query --recording` and `coi replay`."""

import re
import shlex
import shutil
from dataclasses import astuple
from pathlib import Path

import pytest

import coi_middleware as coi
from tests.recording.sources import TOP, database, one_shop
from tests.test_manual import ROOT, blocks
from tests.web.conftest import command  # noqa: F401
from tests.web.shop import Shop

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BEST = "SELECT model FROM headphones ORDER BY rating DESC LIMIT 2"
QUERY = ("query", "-p", "examples/headphones.toml", "--simulate")


@pytest.fixture
def run(command, tmp_path):  # noqa: F811
    """The command, in a folder that has the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return lambda *arguments: astuple(command(*arguments))


@pytest.mark.parametrize("options", [(), ("--format", "csv"), ("--with-report",), ("--strict",)])
def test_a_replay_prints_what_the_query_did(run, options):
    live = run(*QUERY, "--recording", "answer", *options, BEST)
    shutil.rmtree("examples")
    assert run("replay", "answer", *options) == live
    assert live[0] == 0 and "Q20i" in live[1] and live[2].startswith("exact: 2 of 2")


def test_a_shop_that_is_gone(run):
    sql = "SELECT id, price FROM products WHERE price > ? ORDER BY price LIMIT 3"
    with Shop().served() as shop:
        coi.save_profile(coi.Profile.model_validate(shop.profile()), "shop.toml")
        status, rows, said = run(
            "query", "-p", "shop.toml", "--recording", "answer", "-v", "--param", "9", sql
        )
    again = run("replay", "answer", "-v")
    assert again[:2] == (status, rows) and "\nexact: 3 of 3" in said
    assert re.fullmatch(rf"recorded at \S+: {re.escape(sql)}\nparameters: .9,?.\n{re.escape(said)}", again[2])


def test_strict_refuses_live_and_later(run):
    live = run(*QUERY, "--max-queries", "1", "--strict", "--recording", "answer", BEST)
    assert live[:2] == (1, "") and run("replay", "answer", "--strict") == live
    status, rows, said = run("replay", "answer")
    assert status == 0 and rows and said.startswith("not certified")


def test_a_file_is_replaced_only_when_asked(run):
    Path("answer").write_text("mine")
    status, _, said = run(*QUERY, "--recording", "answer", BEST)
    assert status == 1 and "already exists" in said and Path("answer").read_text() == "mine"
    assert run(*QUERY, "--recording", "answer", "--overwrite", BEST) == run("replay", "answer")


def test_options_that_do_not_fit_are_refused(run):
    coi.record(coi.connect(database()), TOP, recording="answer")
    coi.audit_live(TOP, database(), by="id % 2", recording="audit")
    assert "--recording or --plain" in run(*QUERY, "--plain", "--recording", "other", BEST)[2]
    assert "--report is for audits" in run("replay", "answer", "--report", "page.html")[2]
    assert "are for answers" in run("replay", "audit", "--strict")[2]
    assert run("replay", "audit")[0] == 0


def test_the_command_says_that_it_has_no_functions(run):
    with one_shop().connect() as connection:
        connection.create_function("score", 1, float)
        coi.record(connection, "SELECT score(id) FROM a ORDER BY price LIMIT 1", recording="answer")
    status, rows, said = run("replay", "answer")
    assert (status, rows) == (1, "") and "coi.replay('answer', functions={'score': ...})" in said


@pytest.mark.slow
def test_the_manual_is_true(run):
    (block,) = blocks("docs/recordings.md", "console")
    for typed, *shown in (one.splitlines() for one in re.split(r"(?m)^\$ ", block)[1:]):
        _, rows, said = run(*shlex.split(typed)[1:])
        assert [line.rstrip() for line in (rows + said).splitlines()] == shown
    (script,) = blocks("docs/recordings.md", "python")
    exec(script, {})
