"""The how-to page is true, followed from top to bottom outside the clone."""

import re

import coi_middleware as coi
from tests.test_manual import blocks, shell

PAGE = "docs/apis.md"


def test_the_commands_print_what_the_page_shows_and_its_python_runs(tmp_path, monkeypatch):
    runs = [run.splitlines() for block in blocks(PAGE, "console") for run in re.split(r"(?m)^\$ ", block)[1:]]
    (script,) = blocks(PAGE, "python")
    assert len(runs) > 5 and "assert" in script
    monkeypatch.chdir(tmp_path)
    with coi.demo_shop() as shop:
        monkeypatch.setenv("SHOP_URL", shop.url)
        for command, *shown in runs:
            assert shell(f"cd '{tmp_path}' && {command}") == shown
        exec(script, {})


def test_the_shop_starts_as_the_page_says():
    (start,) = blocks(PAGE, "sh")
    assert shell(f"echo | {start}")[0].startswith("http://127.0.0.1:")
