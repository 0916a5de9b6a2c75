"""The schema and the manual page keep up with the model.

`python -m tests.profile.test_reference` writes the schema again.
"""

import ast
import inspect
import json
import re
from itertools import pairwise
from pathlib import Path

from coi_middleware import Profile, load_profile
from coi_middleware.profile.rules import MAX_DEPTH
from coi_middleware.profile.section import Section
from coi_middleware.profile.toml import MAX_BYTES

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "grammars" / "profile.schema.json"
PAGE = ROOT / "docs" / "profile.md"
API_PAGE = ROOT / "docs" / "api-profile.md"
HEADINGS = {
    "Profile": "The top level",
    "Source": "`[source]`",
    "Table": "`[tables.<name>]`",
    "Bias": "Bias rules",
    "Shift": "Shift rules",
    "Range": "Domains",
    "Buckets": "Buckets",
    "Api": "`[tables.<name>.api]`",
    "ApiColumn": "Columns",
    "Band": "Bands",
    "Place": "Places",
    "OAuth": "OAuth",
}


def _sections_under(base):
    for one in base.__subclasses__():
        yield one
        yield from _sections_under(one)


def schema():
    """pydantic could read the fields' docstrings itself, but would do so at every start of the command."""
    whole = {"$schema": "https://json-schema.org/draft/2020-12/schema"} | Profile.model_json_schema()
    classes = {one.__name__: one for one in _sections_under(Section)}
    for name, part in ({"Profile": whole} | whole["$defs"]).items():
        for base in (one for one in classes[name].__mro__ if issubclass(one, Section)):
            for field, after in pairwise(ast.parse(inspect.getsource(base)).body[0].body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    part["properties"][field.target.id]["description"] = inspect.cleandoc(after.value.value)
    return whole


def sections():
    whole = schema()
    return {name: part["properties"] for name, part in ({"Profile": whole} | whole["$defs"]).items()}


def test_the_schema_is_current():
    stored = json.loads(SCHEMA.read_text(encoding="utf-8"))
    assert stored == schema(), "write it again with: python -m tests.profile.test_reference"


def test_the_schema_describes_every_key():
    bare = [key for keys in sections().values() for key, facts in keys.items() if "description" not in facts]
    assert bare == []


def test_the_page_lists_exactly_the_keys_of_each_section():
    text = PAGE.read_text(encoding="utf-8") + "\n## " + API_PAGE.read_text(encoding="utf-8")
    parts = dict(part.split("\n", 1) for part in text.split("\n## "))
    for name, keys in sections().items():
        listed = re.findall(r"^\| `(\w+)` \|", parts[HEADINGS[name]], re.MULTILINE)
        assert sorted(listed) == sorted(keys), name


def test_the_pages_examples_work_and_its_limits_are_the_real_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = PAGE.read_text(encoding="utf-8")
    profiles = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert len(profiles) > 3
    for text in reversed(profiles):
        Path("shop.toml").write_text(text, encoding="utf-8")
        assert load_profile("shop.toml") != Profile()
    (script,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(script, {})
    assert f"{MAX_BYTES:,} bytes" in page
    assert f"{MAX_DEPTH} operations" in page


if __name__ == "__main__":
    SCHEMA.write_text(json.dumps(schema(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
