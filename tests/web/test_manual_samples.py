"""Each sample reply in the manual is read by the keys that follow it."""

import re
import tomllib
from pathlib import Path

import pytest

from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.web.replies import read_page
from tests.web.reading import api_of, page_of

DOCS = Path(__file__).parents[2] / "docs"
SAMPLE = re.compile(r"## ([^\n]+)\n[^#]*?```(?:json|html)\n(.*?)```\s+```toml\n(.*?)```", re.DOTALL)
SAMPLES = [
    one for name in ("paging.md", "replies.md") for one in SAMPLE.findall((DOCS / name).read_text("utf-8"))
]


def test_no_sample_is_missed():
    assert len(SAMPLES) == 11


@pytest.mark.parametrize(("title", "sample", "keys"), SAMPLES, ids=[title for title, _, _ in SAMPLES])
def test_a_sample_is_read(title, sample, keys):
    api = api_of(**tomllib.loads(keys))
    reply = read_page(api, page_of(sample, headers={"X-Total-Count": "290"}))
    for name, column in api.columns.items():
        assert Field(name, column).read(reply.rows[0][name]) is not None
    assert reply.rows[0]["price"] in (9.5, 18.75, 19.99, 42.32)
    assert (bool(reply.total), bool(reply.next)) == (bool(api.total), bool(api.next))
