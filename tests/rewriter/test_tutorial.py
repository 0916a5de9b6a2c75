"""The tutorial runs as written, and prints what it shows."""

import re
import shutil

import pytest

from tests.test_manual import ROOT, blocks, shell

PAGE = "docs/tutorial.md"


def test_its_python_runs_from_top_to_bottom(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    scripts, names = blocks(PAGE, "python"), {}
    assert len(scripts) > 5 and all("assert" in script for script in scripts)
    for script in scripts:
        exec(script, names)


@pytest.mark.slow
def test_its_commands_print_what_it_shows():
    runs = [re.sub(r"^\$ ", "", block).splitlines() for block in blocks(PAGE, "console")]
    assert len(runs) == 2
    for command, *shown in runs:
        assert shell(command) == shown
