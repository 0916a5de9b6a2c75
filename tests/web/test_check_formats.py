"""coi check on a storefront's HTML and on GraphQL."""

import json
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import pytest
import tomli_w

from benchmarks.untidy import Controls, Habits, Shop, profile
from coi_middleware.simulator.serving import Said, serve

CONTROLS = Controls(rating="none", brand="none", sorts=("price",))


def checked(command, respond, shop, api, columns, path="/search"):
    with serve(respond) as origin:
        written = profile(shop, origin + path, api=api)
        written["tables"]["products"]["api"]["columns"] = columns
        Path("shop.toml").write_text(tomli_w.dumps(written))
        done = command("check", "-p", "shop.toml", "--format", "json")
    assert done.out, done.err
    return {row["declared"]: row for row in json.loads(done.out)}


def storefront(shop, mark):
    def tile(row):
        marked = mark if row.get("sponsored") else 'class="tile"'
        return f'<li {marked} data-id="{row["id"]}"><b class="price">${row["price"]:,.2f}</b></li>'

    def respond(asked):
        place = urlsplit(asked.path)
        if place.path == "/robots.txt":
            return Said(b"User-agent: *\nDisallow: /*sort=-price\n")
        _, body = shop.handle(dict(parse_qsl(place.query)) | {"category": place.path.split("/")[2]})
        listing = "".join(map(tile, body["items"])) or "No products found"
        return Said(f"<html><h1>{body['total']} results</h1><ul>{listing}</ul></html>".encode())

    return respond


@pytest.mark.parametrize(
    ("mark", "flag"),
    [('class="tile is-sponsored"', ".is-sponsored"), ('class="tile" data-ad="7"', "[data-ad]")],
)
@pytest.mark.slow
def test_a_storefront_with_tax_and_advertisements(command, mark, flag):
    shop = Shop(Habits(tax=0.2, advertisements=2, declared=False), controls=CONTROLS)
    price = {"min": "min_price", "max": "max_price", "asc": {"sort": "price"}, "desc": {"sort": "-price"}}
    columns = {
        "id": {"type": "integer", "path": "::attr(data-id)"},
        "price": {"type": "decimal", "path": ".price", **price},
        "category": {"type": "text", "shown": False, "equals": "category", "values": ["lamp", "chair"]},
    }
    api = {"format": "html", "rows": "li.tile", "total": "h1"}
    found = checked(command, storefront(shop, mark), shop, api, columns, "/c/{category}/")
    assert found["sponsored"]["advice"] == f'sponsored = "{flag}"'
    assert found["price.max"]["advice"] == "margin = 0.3"
    assert found["category.equals"]["result"] == found["page"]["result"] == "works"
    assert found["price.desc"]["result"] == "refused" and "robots.txt" in found["price.desc"]["detail"]


def test_an_error_of_graphql_is_a_refusal_of_that_filter_alone(command):
    shop = Shop(Habits(bounds="whole"), controls=CONTROLS)

    def respond(asked):
        variables = json.loads(asked.body)["variables"]
        if "min_rating" in variables:
            return Said(json.dumps({"errors": [{"message": "no such field: min_rating"}]}).encode())
        _, body = shop.handle({name: str(value) for name, value in variables.items()})
        return Said(json.dumps({"data": body}).encode())

    columns = {
        "id": {"type": "integer"},
        "rating": {"type": "float", "min": "min_rating"},
        "price": {"type": "float", "min": "min_price", "max": "max_price"},
        "title": {"type": "integer"},
    }
    api = {"graphql": "query { items { id price } }", "rows": "data.items", "total": "data.total"}
    found = checked(command, respond, shop, api, columns)
    assert found["rating.min"]["result"] == "refused" and "no such field" in found["rating.min"]["detail"]
    assert found["price.min"]["advice"] == "step = 1"
    assert found["title"]["result"] == "untrue"
