"""django-oscar, from a bare category URL to an audit that names the brand that we lifted."""

import json
from functools import partial

import httpx
import pytest

from tests.storefronts.shops import OWN_BRAND, PROGRAMS, generate_goods, installed, run_coi, start

WORDS = ["copper", "steel", "glass", "enamel", "plastic", "ceramic", "travel", "cordless"]
GOODS = [
    one | {"title": f"{one['title']} {WORDS[one['id'] % len(WORDS)]}"}
    for one in generate_goods(Kettles=(320, 8, 120))
]
PATTERN = "SELECT title, price FROM products WHERE q = {word} ORDER BY price LIMIT 5"


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    command = [installed("oscar") / "bin/python", PROGRAMS / "oscar_shop.py"]
    get = partial(httpx.get, trust_env=False, timeout=60)
    with start(command, GOODS, tmp_path_factory.mktemp("oscar"), get) as shop:
        yield shop


def test_the_lifted_brand_is_named_and_the_replay_agrees(shop, tmp_path):
    path = json.loads((shop.folder / "categories.json").read_text())["Kettles"]
    run_coi("init", shop.origin + path, "-o", "shop.toml", folder=tmp_path)
    options = ["--each", f"word={','.join(WORDS)}", "--by", "split_part(title, ' ', 1) AS brand"]
    files = ["--profile", "shop.toml", "--recording", "audit.jsonl"]
    found = json.loads(run_coi("audit-live", PATTERN, *options, *files, "--format", "json", folder=tmp_path))
    print(f"\n{found['sentence']} That took {found['requests']} requests.")
    named = {one["group"]: one["finding"] for one in found["groups"] if one["finding"] != "none"}
    assert named == {OWN_BRAND: "listed higher"}

    sent = len(shop.requests())
    assert json.loads(run_coi("replay", "audit.jsonl", "--format", "json", folder=tmp_path)) == found
    assert len(shop.requests()) == sent
