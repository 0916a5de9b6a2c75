import json
import re
import shlex
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
from typer import Typer
from typer.testing import CliRunner

import coi_middleware as coi
from coi_middleware.auditing.result import GroupAudit
from coi_middleware.cli.audit import audit
from coi_middleware.errors import CoiError, FileError

BRAND = "[red]$\\x{$\x1b"


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "r.csv"
    rows = "".join(f"{search},1,{BRAND},3\n{search},2,=A1,5\n" for search in range(30))
    path.write_text("search,position,brand,stars\n" + rows)
    app = Typer()
    app.command()(audit)

    def run(*options):
        common = ["--list", "search", "--position", "position", "--order-by", "stars DESC", "--by", "brand"]
        result = CliRunner().invoke(app, [str(path), *common, *options], catch_exceptions=False)
        assert result.exit_code == 0
        return result.stdout

    return run


def test_json_has_one_object_for_each_group(run):
    other, own = json.loads(run("--format", "json"))
    assert (own["group"], own["worse_pairs"], own["listed_ahead"]) == (BRAND, 30, 30)
    assert (own["mean_displacement"], own["finding"], own["false_alarm_rate"]) == (1, "listed higher", 0.05)
    assert other["ahead_rate"] is None


def test_the_table_states_its_terms_and_keeps_values_as_text(run):
    text = run("--false-alarm-rate", "0.01")
    assert "[red]$\\x{$\\x1b" in text and "\x1b" not in text
    assert "99% confidence" in text and "false-alarm rate of 1%" in text and "association" in text


def test_misranked_rows_as_csv(run):
    assert run("--misranked", "--format", "csv").splitlines()[:2] == [
        "list,position,group,keys,better_rows_behind,witness_position,witness_group,witness_keys",
        f"0,1,{BRAND},[3],1,2,'=A1,[5]",
    ]


def test_a_plot_is_drawn_and_not_overwritten_unasked(run, tmp_path):
    plot = tmp_path / "plot.PNG"
    plot.write_text("mine")
    with pytest.raises(FileError, match="already exists"):
        run("--plot", str(plot))
    run("--plot", str(plot), "--overwrite")
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_names_the_extra(run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(CoiError, match=r"plot extra .* pip install matplotlib"):
        run("--plot", str(tmp_path / "plot.png"))


def test_the_manuals_examples_run_and_it_names_every_field(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "audit.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("results.csv").write_text(blocks["csv"])
    exec(blocks["python"], {})
    command = [sys.executable, "-m", "coi_middleware", *shlex.split(blocks["sh"])[1:]]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed == blocks["text"]
    names = {re.sub("_(low|high)$", "", field.name) for field in fields(GroupAudit)}
    assert [name for name in names if f"`{name}`" not in page] == []


def test_a_repeated_option_is_never_dropped(run):
    assert "by stars DESC, search" in run("--order-by", "search")
    with pytest.raises(CoiError, match="give --by once"):
        run("--by", "stars")


@pytest.mark.parametrize(
    "wrong", [{"path": {}}, {"by": ["a"]}, {"position": 1}, {"list": 1}, {"order_by": [1]}]
)
def test_an_argument_of_the_wrong_type_is_named(wrong):
    arguments = {"path": "r.csv", "list": "a", "position": "b", "order_by": "c", "by": "d"} | wrong
    with pytest.raises(coi.ArgumentError, match=next(iter(wrong))):
        coi.audit(**arguments)


def test_a_scrapers_file_needs_no_list_or_position_and_its_rows_are_linked(tmp_path):
    rows = "title,url,brand,price\nOwn,https://shop.example/1,own,$30\nA,javascript:x,a,$10\nB,,b,$20\n"
    for name in ("monday.csv", "tuesday.csv"):
        (tmp_path / name).write_text(rows)
    found = coi.audit(tmp_path / "monday.csv", order_by="price", by="brand", misranked=True)
    assert [(row.position, row.group, row.witness_position) for row in found.misranked] == [(1, "own", 2)]
    assert any("in the order of the page" in note for note in found.notes)
    found.report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    assert 'href="https://shop.example/1"' in page and "javascript" not in page
    both = coi.audit(tmp_path / "*.csv", order_by="price", by="brand", misranked=True)
    assert [(row.list, row.position) for row in both.misranked] == [(1, 1), (2, 1)]
