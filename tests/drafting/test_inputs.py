"""coi init from a curl command, a HAR file and a GraphQL query."""

import base64
import json

import graphql
import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said
from coi_middleware.sources.drafting.inputs.curl import read_curl
from tests.drafting.shop import Query, as_json, assert_certified, shop, table_of


@pytest.mark.parametrize(
    "command",
    [
        "curl 'https://shop.example/s?v=2' \\\n  -H 'accept: */*' -H 'user-agent: Mozilla' \\\r\n"
        "  -b 'sid=1' "
        """--data-raw $'{"q":"caf\\u00e9 \\'s","from":null}' --compressed""",
        'curl ^"https://shop.example/s?v=2^" ^\n  -H ^"Cookie: sid=1^" ^\n'
        '  --data-raw ^"^{^\\^"q^\\^":^\\^"café \'s^\\^"^}^"',
        """$ curl -s -XPOST --url https://shop.example/s?v=2 -H'Cookie: sid=1' """
        """--json "{\\"q\\": \\"café 's\\"}" | jq""",
    ],
)
def test_a_curl_command_is_read(command):
    assert read_curl(command).transport() == {
        "url": "https://shop.example/s?v=2",
        "method": "POST",
        "params": {"q": "café 's"},
        "headers": {"Cookie": "sid=1"},
    }


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("curl -H 'a: b'", "no URL"),
        ("curl 'https://shop.example", "cut off"),
        ("curl -X DELETE https://shop.example/1", "no search"),
        ("curl https://shop.example -d @body.json", "from a file"),
    ],
)
def test_a_curl_command_that_is_no_search_is_refused(command, cause):
    with pytest.raises(coi.ArgumentError, match=cause):
        read_curl(command)


def posted(params, path):
    bounds, paging = params.get("filter", {}).get("price", {}), params.get("paging", {})
    order = params.get("sort", {}).get("price")
    return as_json(Query(bounds.get("from", 0), bounds.get("to", 1e9), None, order, paging.get("offset", 0)))


BODY = {"filter": {"price": {"from": 100}}, "sort": {"price": "desc"}, "paging": {"offset": 10}}


def test_a_copied_post_is_drafted_and_its_secrets_are_left_out(monkeypatch):
    with shop(posted) as served:
        secrets = "-b 'sid=hunter2' -H 'x-shop: hunter3hunter3hunter3'"
        draft = coi.draft_profile(f"curl {served.origin}/find {secrets} --json '{json.dumps(BODY)}'")
        assert {asked.headers["Cookie"] for asked in served.asked} == {"sid=hunter2"}
        assert "hunter" not in repr(draft) and draft.variables == ["API_X_SHOP", "API_COOKIE"]
        assert table_of(draft).columns["price"].max == {"filter": {"price": {"to": "{}"}}}
        for name in draft.variables:
            monkeypatch.setenv(name, "set")
        assert_certified(draft)


def entry(url, content, body=None, status=200):
    request = {"method": "POST" if body else "GET", "url": url, "headers": [{"name": ":path", "value": "/"}]}
    request |= {"postData": {"text": json.dumps(body)}} if body else {}
    return {"time": 1.5, "request": request, "response": {"status": status, "content": content}}


@pytest.mark.parametrize("kept", ["text", "base64", "file"])
def test_the_search_is_found_among_a_har_files_entries(tmp_path, kept):
    reply = as_json(Query()).body
    (tmp_path / "a1.json").write_bytes(reply)
    content = {
        "text": {"text": reply.decode()},
        "base64": {"text": base64.b64encode(reply).decode(), "encoding": "base64"},
        "file": {"_file": "a1.json"},
    }[kept]
    menu = {"text": json.dumps([{"id": at, "name": f"Aisle {at}"} for at in range(300)])}
    with shop(posted) as served:
        entries = [
            entry(
                f"{served.origin}/", {"text": "<html><div id=root></div><script src=a.js></script></html>"}
            ),
            entry(f"{served.origin}/menu", menu),
            entry(f"{served.origin}/logo.png", {"mimeType": "image/png", "text": "!", "encoding": "base64"}),
            entry(f"{served.origin}/gone", {"_file": "gone.json"}),
            {"request": None},
            entry(f"{served.origin}/find", content, {"paging": {"offset": 0}}),
            entry(f"{served.origin}/find", content, BODY),
        ]
        (tmp_path / "shop.har").write_text(json.dumps({"log": {"entries": entries}}))
        draft = coi.draft_profile(tmp_path / "shop.har")
        assert {asked.path for asked in served.asked} == {"/find"}
        assert_certified(draft)
    gone = coi.draft_profile(tmp_path / "shop.har")
    assert len(gone.rows) == 10 and any("could not be sent again" in note for note in gone.notes)
    assert table_of(coi.draft_profile(tmp_path / "shop.har", url="/menu", max_requests=0)).url.endswith(
        "/menu"
    )


def test_a_har_file_whose_reply_is_cut_off_says_so(tmp_path):
    entries = [entry("http://127.0.0.1:1/find", {"text": '{"items": [{"id'})]
    (tmp_path / "shop.har").write_text(json.dumps({"log": {"entries": entries}}))
    with pytest.raises(coi.FileError, match="/find is cut off"):
        coi.draft_profile(tmp_path / "shop.har")


def test_a_har_file_reads_neither_other_files_nor_the_environment(tmp_path):
    (tmp_path / "private.json").write_bytes(as_json(Query()).body)
    (tmp_path / "saved").mkdir()
    entries = [
        entry("http://127.0.0.1:1/", {"_file": "../private.json"}),
        entry("http://127.0.0.1:1/?a=${HOME}", {"text": as_json(Query()).body.decode()}),
    ]
    (tmp_path / "saved/shop.har").write_text(json.dumps({"log": {"entries": entries}}))
    with pytest.raises(coi.FileError, match="has no reply with a list of rows"):
        coi.draft_profile(tmp_path / "saved/shop.har")


SCHEMA = graphql.build_schema("""
    type Query { shop: Shop }
    type Shop { products(first: Int!, after: String, where: Where, sortKey: Key, reverse: Boolean): Page }
    input Where { price: Range, brand: String, and: [Where] }
    input Range { gte: Float, lte: Float }
    enum Key { TITLE PRICE }
    type Page { totalCount: Int, pageInfo: Info, edges: [Edge] }
    type Info { hasNextPage: Boolean, endCursor: String }
    type Edge { node: Product }
    type Product { id: ID, title: String, brand: String, price: Float }
""")
FIELDS = "pageInfo { hasNextPage endCursor } edges { node { id title brand price } }"


def products(_, first, after="0", where=None, sortKey=None, reverse=False):
    where = where or {}
    bounds, order = where.get("price", {}), {"PRICE": "desc" if reverse else "asc"}.get(sortKey)
    query = Query(
        bounds.get("gte", 0), bounds.get("lte", 1e9), where.get("brand"), order, int(after), min(first, 25)
    )
    total, end = len(query.matches()), query.start + query.size
    info = {"hasNextPage": end < total, "endCursor": str(end)}
    return {"totalCount": total, "pageInfo": info, "edges": [{"node": row} for row in query.page()]}


def endpoint(params, _, *, is_described=True):
    if "__schema" in params["query"] and not is_described:
        return Said(b'{"errors": [{"message": "introspection is off"}]}')
    root = {"shop": {"products": products}}
    result = graphql.graphql_sync(SCHEMA, params["query"], root, variable_values=params["variables"])
    return Said(json.dumps(result.formatted).encode())


def test_a_graphql_schema_names_the_parameters():
    with shop(endpoint) as served:
        draft = coi.draft_profile(
            served.origin, graphql=f"{{ shop {{ products(first: 10) {{ {FIELDS} }} }} }}"
        )
        api = table_of(draft)
        assert (api.size, api.cursor, api.total) == ("first", "after", "data.shop.products.totalCount")
        assert api.columns["price"].max == {"where": {"price": {"lte": "{}"}}}
        assert api.columns["price"].desc == {"sortKey": "PRICE", "reverse": True}
        assert api.columns["brand"].equals == {"where": {"brand": "{}"}}
        assert_certified(draft)


def test_without_a_schema_the_querys_own_variables_are_tried():
    arguments = "first: 10, after: $after, where: $where"
    query = f"query($after: String, $where: Where!) {{ shop {{ products({arguments}) {{ {FIELDS} }} }} }}"
    with shop(lambda *asked: endpoint(*asked, is_described=False)) as served:
        api = table_of(coi.draft_profile(served.origin, graphql=query))
    assert (api.size, api.cursor) == ("first", "after")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("mutation { buy }", "no mutation"),
        ("{ shop {", "cannot be read"),
        ("{ shops }", "Cannot query field"),
    ],
)
def test_a_query_that_lists_nothing_says_why(query, cause):
    with shop(endpoint) as served, pytest.raises(coi.CoiError, match=cause):
        coi.draft_profile(served.origin, graphql=query)
    assert len(served.asked) == (cause == "Cannot query field")


def test_a_har_files_search_is_preferred_to_a_longer_list_with_no_more_pages(tmp_path):
    entries = [
        entry("http://127.0.0.1:1/picks", {"text": json.dumps(Query(size=25).page())}),
        entry("http://127.0.0.1:1/find", {"text": as_json(Query()).body.decode()}),
    ]
    (tmp_path / "shop.har").write_text(json.dumps({"log": {"entries": entries}}))
    assert table_of(coi.draft_profile(tmp_path / "shop.har", max_requests=0)).url.endswith("/find")


@pytest.mark.parametrize("given", ["url", "har"])
def test_bounds_and_sorts_with_names_that_say_nothing_are_told_by_their_values(tmp_path, given):
    def respond(params, _):
        low, high = float(params.get("pf", 0)), float(params.get("pt", 1e9))
        order = {"cheapest": "asc"}.get(params.get("so"))
        return as_json(Query(low, high, order=order, start=int(params.get("page", 1)) * 10 - 10))

    with shop(respond) as served:
        source = f"{served.origin}/api?so=cheapest&pf=200&pt=800"
        if given == "har":
            reply = {"text": as_json(Query()).body.decode()}
            entries = [entry(f"{served.origin}/api", reply), entry(source, reply)]
            source = tmp_path / "shop.har"
            source.write_text(json.dumps({"log": {"entries": entries}}))
        draft = coi.draft_profile(source)
        price = table_of(draft).columns["price"]
        assert (price.min, price.max, price.asc) == ("pf", "pt", {"so": "cheapest"})
        assert_certified(draft)
