"""Recordings of software that we did not write, with a bias that these tests configure."""

import asyncio

import psycopg
import pytest

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, TOP, biased
from tests.search_engines import meilisearch  # noqa: F401
from tests.web.shop import TYPES, products, truth

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def test_each_driver(shop, tmp_path):
    for connection in (coi.connect(shop.connection), coi.connect(biased(shop.connection), BELIEF)):
        for sql, is_exact in ((TOP, True), ("SELECT count(*) FROM items", False)):
            live = coi.record(connection, sql, recording=tmp_path / "answer", overwrite=True)
            again = coi.replay(tmp_path / "answer")
            assert (again.rows, str(again.report)) == (live.rows, str(live.report))
            assert again.rows and again.report.exact == is_exact


def test_an_async_driver(stocked, tmp_path):
    async def run():
        raw = await psycopg.AsyncConnection.connect(stocked("psycopg").url)
        async with coi.connect(raw, BELIEF) as connection:
            return await coi.record_async(connection, TOP, recording=tmp_path / "answer")

    live = asyncio.run(run())
    assert live == coi.replay(tmp_path / "answer") and live.report.exact


def test_meilisearch(meilisearch, tmp_path):  # noqa: F811
    rows = [row | {"own": int(row["own"])} for row in products(500)]
    meilisearch.load("recorded", rows, list(TYPES))
    meilisearch.configure("recorded", rankingRules=["own:desc", "sort"])
    profile = meilisearch.profile("recorded", TYPES)
    (table,) = profile["tables"]
    sql = "SELECT price FROM {} WHERE colour = 'red' ORDER BY price LIMIT 10"
    with coi.connect_api(profile) as connection:
        live = coi.record(connection, sql.format(table), recording=tmp_path / "answer")
    assert live == coi.replay(tmp_path / "answer")
    assert live.report.exact and live.rows == truth(rows, sql.format("products"))
