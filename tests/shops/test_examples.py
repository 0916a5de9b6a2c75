"""The worked examples give the true answers, and print what the manual shows."""

import re
import runpy
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "examples/three_shops"


@pytest.fixture
def run(monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setenv("SHOPS_URL", "")  # The examples set it, and this undoes that.

    def run_example(name):
        with warnings.catch_warnings(action="error", category=UserWarning):
            goods = runpy.run_path(str(FOLDER / name), run_name="__main__")["shops"].GOODS
        printed = capsys.readouterr().out
        # The requests vary with the order in which the shops reply.
        assert re.sub(r" \(\d+ queries.*", "", printed) in (ROOT / "docs/several-shops.md").read_text()
        return printed, goods

    return run_example


@pytest.mark.slow
def test_three_shops_are_compared(run):
    printed, goods = run("compare.py")
    totals = {
        "alpha": lambda one: one["price"] + one["shipping"],
        "bazar": lambda one: (one["price"] + one["shipping"]) * 1.1,
        "corner": lambda one: one["price"] + 3.5,
    }
    offers = sorted(
        (totals[shop](one), one["title"])
        for shop in goods
        for one in goods[shop]
        if "speaker" in one["title"]
    )
    best = {title.split()[0]: title for _, title in reversed(offers)}
    shown = re.findall(r"\w+ speaker \d+", printed)
    assert shown[3:] == [title for _, title in offers[:3]] + sorted(best.values()) and shown[:3] != shown[3:6]


def test_the_cheapest_real_headset_is_found(run):
    printed, goods = run("headset.py")
    price, title = min(
        (one["price"], one["title"])
        for one in goods["alpha"]
        if re.fullmatch(r"\w+ headset \d+", one["title"])
    )
    assert "charging cord" in printed.splitlines()[1] and str((title, price)) in printed.splitlines()[2]
