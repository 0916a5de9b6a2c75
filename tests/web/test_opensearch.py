"""OpenSearch with several shards, behind a search template with a bias that these tests configure."""

import os
import tomllib

import pytest

import coi_middleware as coi
from benchmarks.meilisearch import find_program
from benchmarks.opensearch import start_opensearch
from coi_middleware.sources.drafting.draft import draft_profile
from coi_middleware.sources.drafting.draft_text import draft_text
from tests.web.shop import TYPES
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
    draft = draft_profile(f"{server.url}/{index}", {}, "opensearch")
    return tomllib.loads(draft_text(draft, "products"))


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


def test_the_preset_certifies_nothing_that_single_precision_hides(opensearch):
    with (
        coi.connect_api(drafted(opensearch, "single")) as connection,
        pytest.warns(coi.UncertifiedWarning, match="too coarse"),
    ):
        connection.execute("SELECT price FROM products ORDER BY price LIMIT 1")


@pytest.mark.parametrize("order", ["price", "price DESC"])
@pytest.mark.parametrize(("index", "step"), [("coarse", 0.1), ("truncated", 1)])
def test_the_preset_gives_a_rounded_number_its_step(opensearch, order, index, step):
    profile = drafted(opensearch, index)
    assert profile["tables"]["products"]["api"]["columns"]["price"]["step"] == step
    assert_certified(profile, f"SELECT price FROM products WHERE price > 20.04 ORDER BY {order} LIMIT 25")
