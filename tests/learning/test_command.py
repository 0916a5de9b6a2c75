"""`coi learn`, as it is run."""

import json
import os
import pty
import signal
import subprocess
import sys
import warnings

import pytest

import coi_middleware as coi
from coi_middleware.cli import main
from coi_middleware.simulator import BiasedSource
from tests.learning.shop import BOOSTS, Shop, products, rules


@pytest.fixture
def folder(shop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COI_SOURCE", raising=False)
    save("shop.toml", shop.profile())
    truth(BOOSTS)
    return tmp_path


def save(name, profile):
    coi.save_profile(coi.Profile.model_validate(profile), name, overwrite=True)


def truth(boosts, column="brand", **options):
    save("truth.toml", {"source": options, "tables": {"products": {"bias": rules(boosts, column)}}})


SIMULATED = ("learn", "-p", "shop.toml", "--simulate-with", "truth.toml")


@pytest.fixture
def run(folder, monkeypatch, capsys):
    def run(*options, command=SIMULATED):
        monkeypatch.setattr(sys, "argv", ["coi", *command, *options])
        with pytest.raises(SystemExit) as stop, warnings.catch_warnings():
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def boosts_in(path):
    return [rule.boost for rule in coi.load_profile(path).tables["products"].bias]


def test_the_table_and_the_profile(run):
    status, out, err = run("--by", "brand", "-o", "learned.toml")
    header, _, acme, *_ = (line.split() for line in out.splitlines())
    assert (status, err, header) == (0, "wrote learned.toml\n", ["brand", "tier", "low", "high"])
    assert acme[:2] == ["Acme", "1"] and 0.28 < float(acme[2]) <= 0.3 <= float(acme[3]) < 0.32
    assert "The source promotes rows by brand." in out and "The spread is below 0.5" in out
    assert boosts_in("learned.toml") == pytest.approx([0.3, 0.12], abs=0.01)


def test_json_is_one_object_with_null_for_no_upper_end(run):
    truth({"Acme": 2})
    found = json.loads(run("--format", "json")[1])
    assert found["groups"][0] == {"group": "Acme", "tier": 1, "low": pytest.approx(1, abs=0.02), "high": None}
    assert (found["columns"], found["biased"], found["spread_below_half"]) == (["brand"], True, False)


def test_csv_keeps_the_findings_off_standard_output(run):
    truth({})
    _, out, err = run("--by", "price", "--edge", "50", "--format", "csv")
    assert out.splitlines() == ["price,tier,low,high", "below 50,1,0.0,0.0", "50 and above,1,0.0,0.0"]
    assert "The source shows no bias by price." in err


def test_conflicts_replace_the_findings(run):
    truth({"red": 0.2}, "colour")
    out = run("--by", "brand")[1]
    assert "No set of boosts fits" in out and "are not treated alike" in out and "The spread" not in out


def test_values_stay_text(run, folder):
    boosts = {"=A1\x1b[2J\n": 0.2, None: 0}
    save("shop.toml", Shop(products(boosts, 100), folder).profile())
    truth(boosts)
    table = run("--by", "brand")[1]
    assert "=A1\\x1b[2J\\n" in table and "\x1b" not in table and "\nNULL " in table
    assert "\"'=A1" in run("--by", "brand", "--format", "csv")[1]
    assert [one["group"] for one in json.loads(run("--by", "brand", "--format", "json")[1])["groups"]] == [
        *boosts
    ]


def test_a_server_with_no_profile_gives_the_order(run, folder, engine_named):
    for name in ("psycopg", "pymysql"):
        engine = engine_named(name)
        Shop.on(engine, products(count=200), folder)
        command = ("learn", "-s", engine.url, "--simulate-with", "truth.toml", "--table", "products")
        status, out, _ = run("--by", "brand", command=command)
        assert status == 0 and [line.split() for line in out.splitlines()[2:4]] == [
            ["Acme", "1"],
            ["Bolt", "2"],
        ]


def test_with_no_catalog_it_says_why_there_is_no_rule_and_keeps_the_order(run, folder, shop):
    source = f"products={shop.catalog['data']}"
    command = ("learn", "-s", source, "--simulate-with", "truth.toml", "--table", "products")
    status, _, err = run("--by", "brand", "-o", "learned.toml", command=command)
    assert status == 0 and "wrote" not in err
    assert "could not learn any bias rule" in err and "`coi catalog`" in err and "has no learned rule" in err
    assert "#   1. Acme\n#   2. Bolt\n#   3. Core, Dune\n" in (folder / "learned.toml").read_text()
    assert boosts_in("learned.toml") == []


def test_an_honest_sources_profile_is_said_to_have_no_rule(run):
    truth({})
    assert run("--by", "brand", "-o", "p.toml")[2] == "wrote p.toml, with no rule, since no bias was seen\n"


def test_a_file_is_not_overwritten_unasked_and_no_query_is_wasted(run, folder, monkeypatch):
    (folder / "mine.toml").write_text("mine")
    with monkeypatch.context() as patch:
        patch.delattr(BiasedSource, "__init__")
        status, out, err = run("-o", "mine.toml")
    assert (status, out, (folder / "mine.toml").read_text()) == (1, "", "mine") and "already exists" in err
    assert run("--by", "brand", "-o", "mine.toml", "--overwrite")[0] == 0 and len(boosts_in("mine.toml")) == 2


def before_query(monkeypatch, number, action):
    cursor = BiasedSource.cursor

    def watched(source):
        if source.queries + 1 == number:
            action()
        return cursor(source)

    monkeypatch.setattr(BiasedSource, "cursor", watched)


def test_a_file_that_appears_meanwhile_is_kept_and_the_result_printed(run, folder, monkeypatch):
    before_query(monkeypatch, 5, lambda: (folder / "late.toml").write_text("mine"))
    status, out, err = run("--by", "brand", "-o", "late.toml")
    assert (status, (folder / "late.toml").read_text()) == (1, "mine")
    assert "Acme" in out and "already exists" in err and not list(folder.glob(".coi-*"))


def test_ctrl_c_writes_what_was_learned(run, monkeypatch):
    before_query(monkeypatch, 16, lambda: signal.raise_signal(signal.SIGINT))
    status, out, _ = run("--by", "brand", "-o", "learned.toml")
    assert status == 130 and "cut short" in out and "Queries sent: 15." in out
    assert boosts_in("learned.toml") == pytest.approx([0.3, 0.12], abs=0.1)


def test_a_run_that_is_cut_short_at_once_writes_nothing(run, folder, monkeypatch):
    before_query(monkeypatch, 2, lambda: signal.raise_signal(signal.SIGINT))
    assert run("-o", "learned.toml")[0] == 130 and not (folder / "learned.toml").exists()


def test_a_spent_quota_is_an_error_after_the_profile_is_written(run):
    truth(BOOSTS, quota=15)
    status, out, err = run("--by", "brand", "-o", "learned.toml")
    assert (status, err) == (1, "wrote learned.toml\nerror: the source's quota of 15 queries is spent\n")
    assert "cut short" in out and len(boosts_in("learned.toml")) == 2


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (("learn",), "--table"),
        (("learn", "-p", "shop.toml"), "--source"),
        ((*SIMULATED, "--by", "price", "--bands", "3", "--edge", "5"), "not both"),
        ((*SIMULATED, "--by", "brnd"), "did you mean 'brand'"),
        ((*SIMULATED, "--table", "nowhere"), "nowhere"),
        ((*SIMULATED, "-o", "no/such.toml"), "does not exist"),
    ],
)
def test_a_mistake_gets_a_message(run, command, message):
    status, out, err = run(command=command)
    assert (status, out) == (1, "") and err.startswith("error: ") and message in err


STALLS_AT_THE_FOURTH_QUERY = """
import threading
from coi_middleware.learning.prober import BiasProber
from coi_middleware.cli import main

send = BiasProber._send
BiasProber._send = lambda self, sql: send(self, sql) if self.queries < 3 else threading.Event().wait(60)
main()
"""


def test_a_terminal_shows_progress_and_takes_ctrl_c(folder):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-c", STALLS_AT_THE_FOURTH_QUERY, *SIMULATED]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        shown = b""
        while b"3 of at most" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        out = child.communicate()[0]
    os.close(ours)
    assert child.returncode == 130 and b"cut short" in out
