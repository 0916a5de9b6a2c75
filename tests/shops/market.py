"""Several mock shops behind one client, and DuckDB's answer over their true tables."""

import asyncio
import json
import warnings
from contextlib import contextmanager

import duckdb
import httpx

import coi_middleware as coi
from tests.web.shop import Shop, products

BIASES = (lambda row: not row["own"], lambda row: row["colour"] != "blue", lambda row: -(row["price"] or 0))
SQL_TYPES = {"integer": "BIGINT", "float": "DOUBLE", "text": "VARCHAR"}
UNION = "(SELECT 'a' AS shop, * FROM a UNION ALL SELECT 'b', * FROM b UNION ALL SELECT 'c', * FROM c)"
_DATABASE = duckdb.connect(config={"threads": 1})


class Market:
    """`columns` and `apis` add keys to the profile of each table that they name."""

    def __init__(self, shops=None, *, count=200, columns=None, apis=None, **source):
        self.shops = shops or {
            name: Shop(products(count, seed), bias=BIASES[seed], depth=1000)
            for seed, name in enumerate("abc")
        }
        self.failing = {}
        """For a shop that is to fail, after how many requests."""
        self.profile = {"source": {"page_size": 20} | source, "tables": {}}
        for name, shop in self.shops.items():
            api = {"url": f"http://127.0.0.1/{name}", "retries": 0} | (apis or {}).get(name, {})
            self.profile["tables"][name] = shop.profile((columns or {}).get(name), api)["tables"]["products"]

    @property
    def requests(self):
        return sum(len(shop.asked) for shop in self.shops.values())

    def respond(self, request):
        name = request.url.path.strip("/")
        shop = self.shops[name]
        if len(shop.asked) >= self.failing.get(name, float("inf")):
            return httpx.Response(500, text="down")
        reply = shop.search(dict(request.url.params))
        return httpx.Response(400) if reply is None else httpx.Response(200, json=reply)

    @contextmanager
    def connect(self, respond=None, **options):
        with (
            httpx.Client(transport=httpx.MockTransport(respond or self.respond)) as client,
            coi.connect_api(self.profile, client=client, **options) as connection,
        ):
            yield connection

    def answer(self, sql, params=None):
        """The rows and the report, on a new connection. Tasks take turns in a fixed order, unlike threads."""

        async def run():
            async with (
                httpx.AsyncClient(transport=httpx.MockTransport(self.respond)) as client,
                coi.connect_api_async(self.profile, client=client) as connection,
            ):
                cursor = await connection.execute(sql, params)
                return await cursor.fetchall(), cursor.report

        with warnings.catch_warnings(action="ignore"):
            return asyncio.run(run())

    def certifies(self, sql, params=None):
        rows, report = self.answer(sql, params)
        assert rows == self.truth(sql, params)
        assert report.exact, report.reason
        return report

    def truth(self, sql, params=None, without=()):
        with _DATABASE.cursor() as cursor:
            for name, shop in self.shops.items():
                columns = self.profile["tables"][name]["api"]["columns"]
                shape = json.dumps([{column: _sql_type(keys) for column, keys in columns.items()}])
                rows = json.dumps([] if name in without else shop.rows)
                load = (
                    f"CREATE TEMP TABLE {name} AS SELECT unnest(from_json(?, '{shape}'), recursive := true)"
                )
                cursor.execute(load, [rows])
            return cursor.execute(sql, params).fetchall()


def _sql_type(column):
    if column["type"] == "decimal":
        return f"DECIMAL({19 + column.get('places', 6)}, {column.get('places', 6)})"
    return SQL_TYPES.get(column["type"], column["type"])
