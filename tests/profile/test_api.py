import re
from pathlib import Path

import pytest

from coi_middleware import ProfileError, load_profile, save_profile
from coi_middleware.profile import as_profile

PAGE = Path(__file__).parents[2] / "docs" / "api-profile.md"


def profile(column=None, key="id", **api):
    columns = {"id": {"type": "integer"}, "price": {"type": "float"} | (column or {})}
    entry = {"url": "https://shop.example/search", "rows": "items", "columns": columns} | api
    return {"tables": {"products": {"api": entry} | ({"key": key} if key else {})}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (profile(key=None), "needs a key"),
        (profile(key="ids"), "the key 'ids' is not among api.columns: did you mean 'id'?"),
        (profile(url="shop.example"), "api.url: expected a URL that starts with http"),
        (profile(url="file:///rows.json"), "api.url: expected a URL"),
        (profile(rows="a..b"), "api: rows: 'a..b' is not a JMESPath"),
        (profile(method="PUT"), "api.method: should be 'GET' or 'POST'"),
        (profile(page="p", offset="skip"), "page and offset are different ways to page"),
        (profile(cursor="after"), "cursor needs next"),
        (profile(columns={}), "declare at least one column"),
        (profile(totl="n"), "unknown key 'totl': did you mean 'total'?"),
        (profile({"minimum": "x"}), "price: unknown key 'minimum'"),
        (profile({"type": "money"}), "price.type: should be 'integer'"),
        (profile({"min": {"filter": "price >= 5"}}), "price.min: expected a parameter's name, or a template"),
        (profile({"min": 5}), "price.min: expected a parameter's name"),
        (profile({"asc": "price"}), "price.asc: expected parameters and their values"),
        (profile({"min": {"f": "${A} {}"}}), "a variable is read only in url, params and headers"),
        (profile({"epoch": "seconds"}), "epoch is for a column of type timestamp, not float"),
        (profile({"min": {"f": "p >= {}"}, "max": {"f": "p <= {}"}}), "both set the parameter 'f'"),
        (profile({"max": "cap"}, params={"cap": 100}), "params and price both set the parameter 'cap'"),
        ({"tables": {"products": {"url": "x"}}}, "it belongs under [tables.<name>.api]"),
    ],
)
def test_a_fault_is_named(given, message):
    with pytest.raises(ProfileError, match=re.escape(message)):
        as_profile(given)


def test_an_error_does_not_repeat_a_header():
    with pytest.raises(ProfileError) as caught:
        as_profile(profile(headers="Bearer s3cret"))
    assert "api.headers" in str(caught.value) and "s3cret" not in str(caught.value)


def test_the_pages_profile_is_saved_whole_and_with_its_variables_unexpanded(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOP_TOKEN", "s3cret")
    text, *_ = re.findall(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    (tmp_path / "shop.toml").write_text(text, encoding="utf-8")
    loaded = load_profile(tmp_path / "shop.toml")
    save_profile(loaded, tmp_path / "saved.toml")
    saved = (tmp_path / "saved.toml").read_text(encoding="utf-8")
    assert "${SHOP_TOKEN}" in saved and "s3cret" not in saved
    assert load_profile(tmp_path / "saved.toml") == loaded
