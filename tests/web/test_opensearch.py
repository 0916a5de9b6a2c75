"""OpenSearch with several shards, behind a search template with a bias that these tests configure."""

import os
import warnings
from datetime import date, datetime, timedelta

import pytest

import coi_middleware as coi
from benchmarks.engine_habits import OPENSEARCH_HABITS, on_opensearch, outcomes, shop_for
from benchmarks.meilisearch import find_program
from benchmarks.opensearch import start_opensearch
from coi_middleware.sources.drafting.presets import draft_preset
from tests.web.shop import TYPES, truth
from tests.web.test_meilisearch import ROWS, STATEMENTS, assert_certified

pytestmark = pytest.mark.skipif(
    not os.environ.get("COI_TEST_OPENSEARCH"),
    reason="OpenSearch is slow to start: run `make test-opensearch`",
)
# Single precision cannot tell the last row's price from that of the 99 before it.
CLOSE = [row | {"price": 1_000_000.02} for row in ROWS[:99]] + [ROWS[99] | {"price": 1_000_000.01}]


@pytest.fixture(scope="module")
def opensearch():
    program = find_program("opensearch")
    assert program, "OpenSearch is not installed: run `make test-opensearch`"
    with start_opensearch(program) as server:
        server.load("products", ROWS, TYPES)
        server.load("coarse", ROWS, TYPES, price={"type": "scaled_float", "scaling_factor": 10})
        server.load("truncated", ROWS, TYPES, price={"type": "long"})
        server.load("single", CLOSE, TYPES, price={"type": "float"})
        yield server


def drafted(server, index):
    draft = draft_preset("opensearch", f"{server.url}/{index}", {})
    return {"source": {"page_size": 20}, "tables": {"products": {"key": draft.key, "api": draft.api}}}


def answer(profile, sql):
    with coi.connect_api(profile) as connection, warnings.catch_warnings():
        warnings.simplefilter("ignore", coi.UncertifiedWarning)
        cursor = connection.execute(sql)
        return cursor.fetchall(), cursor.report.exact


@pytest.mark.parametrize("pinned", [(), (5, 6)])
@pytest.mark.parametrize("sql", STATEMENTS)
def test_the_template_gives_a_right_and_certified_answer(opensearch, pinned, sql):
    assert_certified(opensearch.open_shop("products", TYPES, pinned), sql)


def test_the_template_is_biased(opensearch):
    with coi.connect_api(opensearch.open_shop("products", TYPES, (5, 6))) as connection:
        page = connection.execute("SELECT id FROM products ORDER BY price LIMIT 10", plain=True).fetchall()
    own = {row["id"] for row in ROWS if row["own"]}
    assert set(page[:2]) == {(5,), (6,)} and {number for (number,) in page[2:]} <= own


@pytest.mark.parametrize(
    "sql", [*STATEMENTS, "SELECT price, id FROM products ORDER BY 1 NULLS FIRST, 2 LIMIT 5"]
)
def test_the_preset_needs_no_editing(opensearch, sql):
    assert_certified(drafted(opensearch, "products"), sql)


def test_the_preset_finds_the_row_that_single_precision_hides(opensearch):
    sql = "SELECT price FROM products ORDER BY price LIMIT 1"
    assert answer(drafted(opensearch, "single"), sql) == ([(1_000_000.01,)], True)


@pytest.mark.parametrize("order", ["price", "price DESC"])
@pytest.mark.parametrize(("index", "step"), [("coarse", 0.1), ("truncated", 1)])
def test_the_preset_gives_a_rounded_number_its_step(opensearch, order, index, step):
    profile = drafted(opensearch, index)
    assert profile["tables"]["products"]["api"]["columns"]["price"]["step"] == step
    assert_certified(profile, f"SELECT price FROM products WHERE price > 20.04 ORDER BY {order} LIMIT 25")


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id FROM products WHERE price IS NULL ORDER BY id",
        "SELECT price, id FROM products ORDER BY price NULLS FIRST, id LIMIT 5",
        "SELECT price FROM products ORDER BY price LIMIT 5",
        "SELECT price FROM products WHERE colour = 'green' ORDER BY price LIMIT 5",
        "SELECT id FROM products WHERE colour IS NULL ORDER BY id",
    ],
)
def test_a_value_that_is_indexed_as_another_or_not_at_all(opensearch, sql):
    """A null is indexed as 0 or "none", and "green" is too long to be indexed."""
    rows = ROWS[:400]
    colour = {"type": "keyword", "ignore_above": 4, "null_value": "none"}
    opensearch.load("stand_ins", rows, TYPES, price={"type": "double", "null_value": 0}, colour=colour)
    assert answer(drafted(opensearch, "stand_ins"), sql) == (truth(rows, sql), True)


def test_a_long_text_of_the_usual_mapping(opensearch):
    rows = [*ROWS[:300], {"id": 301, "colour": "very " * 60 + "red"}]
    colour = {"type": "text", "fields": {"keyword": {"type": "keyword", "ignore_above": 256}}}
    opensearch.load("long_text", rows, TYPES, colour=colour)
    sql = f"SELECT id FROM products WHERE colour = '{rows[-1]['colour']}'"
    assert answer(drafted(opensearch, "long_text"), sql) == ([(301,)], True)


@pytest.mark.parametrize(
    ("format", "write", "best"),
    [
        ("dd/MM/yyyy", lambda day: f"{day:%d/%m/%Y}", date(2024, 10, 27)),
        ("yyyy-dd-MM", lambda day: f"{day:%Y-%d-%m}", date(2024, 10, 27)),
        ("yyyy-MM-dd HH:mm:ss", lambda day: f"{day:%Y-%m-%d} 10:30:00", datetime(2024, 10, 27, 10, 30)),
        ("epoch_second", lambda day: (day - date(1970, 1, 1)).days * 86400, datetime(2024, 10, 27)),
    ],
)
def test_a_date_in_a_format_of_the_indexs_own(opensearch, format, write, best):
    rows = [row | {"added": write(date(2024, 1, 1) + timedelta(row["id"]))} for row in ROWS[:300]]
    opensearch.load("dated", rows, TYPES, added={"type": "date", "format": format})
    sql = "SELECT added FROM products WHERE added > DATE '2024-03-02' ORDER BY added DESC LIMIT 1"
    assert answer(drafted(opensearch, "dated"), sql) == ([(best,)], True)


def test_a_long_price_whose_first_rows_are_whole(opensearch):
    rows = [{"id": number, "price": number} for number in range(1, 3000)] + [{"id": 3000, "price": 20.5}]
    opensearch.load("whole", rows, TYPES, price={"type": "long"})
    sql = "SELECT price FROM products WHERE price > 20.2 ORDER BY price LIMIT 2"
    assert answer(drafted(opensearch, "whole"), sql) == ([(20.5,), (21,)], True)


def test_a_nested_field_and_one_that_is_not_indexed(opensearch):
    rows = ROWS[:300]
    documents = [
        {"id": row["id"], "offer": {"price": row["price"]}, "raw": {"size": row["size"]}} for row in rows
    ]
    offer = {"type": "nested", "properties": {"price": {"type": "double"}}}
    opensearch.load("nested", documents, TYPES, offer=offer, raw={"type": "object", "enabled": False})
    sql = "SELECT {0} FROM products WHERE {0} > 20 AND {1} > 40 ORDER BY {0} LIMIT 5"
    found = answer(drafted(opensearch, "nested"), sql.format("offer_price", "raw_size"))
    assert found == (truth(rows, sql.format("price", "size")), True)


def test_a_query_and_a_routing_in_the_url(opensearch):
    sql = "SELECT price FROM products {} ORDER BY price LIMIT 10"
    profile = drafted(opensearch, "products/_search?q=colour:red&size=3&sort=id")
    assert answer(profile, sql.format("")) == (truth(ROWS, sql.format("WHERE colour = 'red'")), True)
    profile = drafted(opensearch, "products/_search?routing=a")
    ids, _ = answer(profile, "SELECT id FROM products WHERE id <= 90 ORDER BY id")
    assert 10 < len(ids) < 60  # one shard of three


@pytest.mark.parametrize("partial", [None, "timed_out || terminated_early || _shards.failed > `0`"])
def test_an_unassigned_shard_rules_out_a_certificate(opensearch, partial):
    """The second is the flag as profiles of earlier drafts have it."""
    opensearch.load("lacking", ROWS, TYPES)
    opensearch.add_unassigned_shard("lacking_too", like="lacking")
    profile = drafted(opensearch, "lacking*")
    api = profile["tables"]["products"]["api"]
    api["partial"] = partial or api["partial"]
    assert not answer(profile, STATEMENTS[0])[1]


@pytest.mark.parametrize("habit", OPENSEARCH_HABITS)
def test_an_undeclared_habit_costs_neither_the_answer_nor_its_certificate(opensearch, habit):
    shop = shop_for(habit, 200)
    found = outcomes(shop, on_opensearch(opensearch, habit, shop, is_biased=True), 6)
    assert [one.reason for one in found if not one.proved] == []
