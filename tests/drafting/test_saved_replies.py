"""coi init, on a reply that was saved."""

import json
import re
import tomllib
from pathlib import Path

import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said, serve

ITEMS = [
    {"sku": "a1", "name": "Mug", "offer": {"price": 4}, "new": True, "added": "2024-02-29", "tags": ["x"]},
    {"sku": "b2", "name": "Mug", "offer": {"price": 9}, "new": False, "added": None, "stock": 3},
]
REPLY = {"facets": [{"n": 1}], "result": {"items": ITEMS, "total": 70}, "incomplete_results": False}


def table_in(text):
    return tomllib.loads(text)["tables"]["products"]


def drafted(command, reply, query=""):
    Path("reply.json").write_text(json.dumps(reply))
    done = command("init", "reply.json", "--url", f"http://127.0.0.1:1/search{query}", "--max-requests", "0")
    assert done.status == 0, done.err
    return table_in(done.out)


@pytest.mark.slow
def test_a_url_leads_to_a_certified_answer_with_no_editing(command):
    with coi.demo_shop() as shop:
        url = f"{shop.url}?min_price=1&max_price=900&sort=price&per_page=20&page=1"
        assert command("init", url, "-o", "shop.toml").status == 0
        assert command("check", "-p", "shop.toml").status == 0
        sql = "SELECT price FROM products ORDER BY price LIMIT 10"
        done = command("query", "-p", "shop.toml", "--strict", "--format", "json", sql)
    assert [row["price"] for row in json.loads(done.out)] == sorted(row["price"] for row in shop.rows)[:10]


def test_a_saved_reply_gives_the_rows_the_key_and_the_columns(command):
    assert drafted(command, REPLY) == {
        "key": "id",
        "api": {
            "url": "http://127.0.0.1:1/search",
            "rows": "result.items",
            "total": "result.total",
            "partial": "incomplete_results",
            "columns": {
                "sku": {"type": "text"},
                "name": {"type": "text"},
                "id": {"type": "text", "path": "sku"},
                "title": {"type": "text", "path": "name"},
                "price": {"type": "float", "path": "offer.price", "at_least": 0},
                "offer_price": {"type": "float", "path": "offer.price"},
                "new": {"type": "boolean"},
                "added": {"type": "date"},
                "stock": {"type": "integer"},
            },
        },
    }


def test_the_urls_parameters_become_filters_sorts_and_paging(command):
    api = drafted(
        command,
        [{"id": at, "stock": 8 - at} for at in range(5)],
        "?q=mug&stock_from=1&stock[lt]=9&order=stock_desc&limit=2&skip=0&lang=en",
    )["api"]
    assert api["columns"]["stock"] == {
        "type": "integer",
        "min": "stock_from",
        "below": "stock[lt]",
        "desc": {"order": "stock_desc"},
    }
    assert api["columns"]["q"] == {"type": "text", "phrase": "q"}
    assert (api["size"], api["offset"], api["params"]) == ("limit", "skip", {"q": "mug", "lang": "en"})


@pytest.mark.parametrize(
    ("following", "path"),
    [("/search?page=2", "links.next"), ("https://shop.example/2", "links.next"), ("c2", None)],
)
def test_a_next_link_is_found_and_no_cursor_is_invented(command, following, path):
    api = drafted(command, REPLY | {"cursor": "c2", "links": {"next": following}})["api"]
    assert (api.get("next"), api.get("cursor")) == (path, None)


@pytest.mark.parametrize("written", [float, str])
def test_whole_numbers_may_be_written_with_a_point_or_as_text(command, written):
    rows = [{"name": name, "id": written(number)} for number, name in enumerate("ab")]
    table = drafted(command, {"items": rows, "total": written(70)})
    assert (table["key"], table["api"]["total"]) == ("id", "total")


def test_a_replys_names_stay_names(command):
    table = drafted(command, [{"id": 1, 'a"]\n[b': 2, "x.y z": 3, "ID": 4}])
    assert table["api"]["columns"] == {
        "id": {"type": "integer"},
        "x_y_z": {"type": "integer", "path": '"x.y z"'},
        "ID_": {"type": "integer", "path": "ID"},
    }


def test_secrets_are_sent_but_left_out_of_the_draft(command):
    seen = []
    with serve(lambda asked: seen.append(asked) or Said(json.dumps(REPLY).encode())) as origin:
        done = command("init", f"{origin}/?api_key=hunter2", "-H", "Authorization: Bearer hunter3")
    assert (seen[0].path, seen[0].headers["Authorization"]) == ("/?api_key=hunter2", "Bearer hunter3")
    api = table_in(done.out)["api"]
    assert (api["params"], api["headers"]) == (
        {"api_key": "${API_KEY}"},
        {"Authorization": "Bearer ${API_TOKEN}"},
    )
    assert "hunter" not in done.out + done.err and "API_KEY and API_TOKEN" in done.err


def test_a_file_is_replaced_only_on_request(command):
    Path("reply.json").write_text(json.dumps(REPLY))
    Path("shop.toml").write_text("mine")
    assert command("init", "reply.json", "-o", "shop.toml").status == 1
    assert Path("shop.toml").read_text() == "mine"
    assert command("init", "reply.json", "-o", "shop.toml", "--overwrite", "--table", "my shop").status == 0
    assert list(coi.load_profile("shop.toml").tables) == ["my shop"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("<html>", "no list of rows"),
        ("```json\n[]\n```", "delete the Markdown fence"),
        ('{\n"a": 1,\n}', "line [23]"),
        ('{"items": []}', "no list of rows"),
        ('[{"a": 1}, {"a": 1}]', "there is no key"),
    ],
)
def test_a_reply_that_gives_no_draft_says_why(command, text, cause):
    Path("reply.json").write_text(text)
    done = command("init", "reply.json")
    assert done.status == 1 and done.out == "" and re.search(cause, done.err)


def test_the_opensearch_preset_drafts_from_a_saved_reply(command):
    hits = [{"_id": str(at), "_score": 1, "_source": {"price": 2.5, "colour": "red"}} for at in range(3)]
    Path("reply.json").write_text(json.dumps({"hits": {"total": {"value": 3}, "hits": hits}}))
    url = "http://127.0.0.1:1/products"
    command("init", "reply.json", "--preset", "opensearch", "--url", url, "-o", "shop.toml")
    with coi.connect_api("shop.toml") as connection:
        sql = "SELECT * FROM products WHERE colour = 'red' AND price < 5 ORDER BY price"
        request = connection.explain(sql).request
    method, place, body = request.split(" ", 2)
    assert (method, place) == ("POST", f"{url}/_search")
    sent = json.loads(body)
    price, colour = sent.pop("query")["bool"]["filter"]
    assert (
        price == {"range": {"price": {"lt": 5}}}
        and {"term": {"colour.keyword": "red"}} in colour["bool"]["should"]
    )
    assert sent == {"sort": [{"price": "asc"}], "size": 20, "from": 0}
