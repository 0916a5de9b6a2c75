"""The learned profile at work, and the manual."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

import coi_middleware as coi
from benchmarks.workload import recall, run
from coi_middleware.cli.app import app
from tests.learning.shop import BOOSTS, misses, rules

PAGE = (Path(__file__).parents[2] / "docs" / "learn.md").read_text(encoding="utf-8")
SQL = "SELECT id FROM products ORDER BY price DESC, id LIMIT 10"


def test_with_the_counter_order_it_does_as_well_as_the_true_profile(shop):
    boosts = {"Acme": 1.0, "Bolt": 0.7, "Core": 0.3, "Dune": 0}
    source, wanted = shop.source(boosts), run(shop.connection, SQL)
    learned = shop.learn(boosts, options={"counter_order": True}).profile
    told = [shop.profile(shop.catalog | {"bias": bias}, counter_order=True) for bias in ([], rules(boosts))]
    unaware, true, ours = (recall(run(source, coi.rewrite(SQL, one).sql), wanted) for one in (*told, learned))
    assert unaware < ours == true


@pytest.mark.filterwarnings("ignore::coi_middleware.UncertifiedWarning")
@pytest.mark.parametrize("catalog", [None, {}])
def test_it_stops_a_certificate_by_bounded_bias_where_the_spread_is_large(shop, catalog):
    boosts = {"Acme": 0.8, "Bolt": 0.8, "Core": 0.8}
    learned = shop.learn(boosts, catalog).profile
    assert max(rule.boost for rule in learned.tables["products"].bias) >= 0.5

    cursor = coi.connect(shop.source(boosts), learned).execute(SQL)
    assert (cursor.fetchall(), cursor.report.basis) == (run(shop.connection, SQL), "complete pages")

    # A source that may withhold rows can be proved only by a tie, which needs a small spread.
    withholding = learned.source.model_copy(update={"withhold_past": 5})
    cursor = coi.connect(shop.source(boosts), learned.model_copy(update={"source": withholding})).execute(SQL)
    assert not cursor.report.exact and "a tie needs less than 0.5" in cursor.report.reason


def test_the_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    exec(example, {})
    assert coi.load_profile("learned.toml").tables["products"].bias


def test_every_option_is_described():
    options = [one.opts for one in get_command(app).commands["learn"].params]
    assert not [names for names in options if f"`{max(names, key=len)}`" not in PAGE]


@pytest.mark.parametrize(
    ("options", "confidence"),
    [
        ({"columns": ["brand", "price"]}, 1),
        ({"order_by": ["price DESC"], "key": "id", "max_rows": 600}, 0.95),
    ],
    ids=["counted", "sampled"],
)
def test_a_built_catalog_serves(shop, tmp_path, options, confidence):
    coi.build_catalog(shop.connection, tmp_path / "built.parquet", table="products", **options)
    found = shop.learn(BOOSTS, {"data": tmp_path / "built.parquet"})
    assert not misses(found, BOOSTS) and found.consistent and found.biased and found.confidence == confidence
