"""Secrets go to the API's host, and nowhere else."""

import json
import logging
import traceback
from dataclasses import replace
from urllib.parse import quote

import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said, serve
from tests.web.shop import Shop
from tests.web.test_paging import OFFERS, ROWS, SQL

SECRET = "hunter/2+secret"
FROM_VARIABLE = {"headers": {"Authorization": "Bearer ${TOKEN}"}, "params": {"key": "${TOKEN}"}}


@pytest.fixture(autouse=True)
def token(monkeypatch, caplog):
    monkeypatch.setenv("TOKEN", SECRET)
    caplog.set_level(logging.DEBUG)
    yield
    assert not any("hunter" in record.getMessage() for record in caplog.get_records("call"))


def test_a_secret_is_sent_but_not_reported_logged_or_saved(tmp_path, caplog):
    shop, seen = Shop(ROWS, OFFERS, paging="link"), []
    with (
        shop.served(lambda asked: seen.append(asked) or shop.respond(asked)),
        coi.connect_api(shop.profile(api=FROM_VARIABLE)) as connection,
    ):
        report = connection.execute(SQL).report
        explanation = connection.explain(SQL)
        coi.save_profile(connection.profile, tmp_path / "saved.toml")
    assert report.exact and any("skip" in query for query in shop.asked)  # These links repeat the key.
    assert {asked.headers["Authorization"] for asked in seen} == {f"Bearer {SECRET}"}
    assert {query["key"] for query in shop.asked} == {SECRET}
    for text in (repr(report), str(explanation), (tmp_path / "saved.toml").read_text(), caplog.text):
        assert "${TOKEN}" in text and "hunter" not in text


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_a_secret_written_into_the_profile_is_not_reported_either(method):
    with Shop().served() as shop:
        api = {"method": method, "url": f"{shop.url}?token=hunter2", "params": {"api_key": "hunter3"}}
        with coi.connect_api(shop.profile(api=api)) as connection:
            report = connection.execute("SELECT id FROM products ORDER BY price LIMIT 3").report
    assert shop.asked[0]["api_key"] == "hunter3"
    assert "api_key" in report.statements[0] and "hunter" not in repr(report)


@pytest.mark.parametrize(
    "said",
    [
        Said(json.dumps({"error": f"{SECRET} is wrong"}).encode(), 401),
        Said(f"no such page: /search?key={quote(SECRET, safe='')}".encode(), 404),
        Said(f"<title>{SECRET}</title>".encode()),
        Said(json.dumps({SECRET: 1}).encode()),
        Said(json.dumps({"items": [{"id": 1, "size": 1, "price": SECRET}]}).encode()),
    ],
)
def test_an_error_does_not_repeat_a_secret(said):
    shop = Shop()
    with (
        shop.served(lambda _: said),
        coi.connect_api(shop.profile(api=FROM_VARIABLE)) as connection,
        pytest.raises(coi.ApiError) as caught,
    ):
        connection.execute(SQL)
    shown = "".join(traceback.format_exception(caught.value))
    assert "${TOKEN}" in str(caught.value) and "hunter" not in shown


@pytest.mark.parametrize("way", ["a redirect", "the link to the next page"])
def test_nothing_is_sent_to_another_host(way):
    shop, elsewhere = Shop(ROWS, OFFERS, paging="link"), []

    def respond(asked):
        if way == "a redirect":
            return Said(b"", 307, {"Location": other + asked.path})
        said = shop.respond(asked)
        return replace(said, body=said.body.replace(b'"next": "', f'"next": "{other}/'.encode()))

    with (
        serve(lambda asked: elsewhere.append(asked) or Said(b"{}")) as other,
        shop.served(respond),
        coi.connect_api(shop.profile(api=FROM_VARIABLE)) as connection,
        pytest.raises(coi.ApiError, match=f"{way} leads to another host, {other}, and was not followed"),
    ):
        connection.execute(SQL)
    assert elsewhere == []


@pytest.mark.parametrize("value", [None, " "])
def test_an_unset_variable_is_named(value, monkeypatch):
    monkeypatch.delenv("TOKEN") if value is None else monkeypatch.setenv("TOKEN", value)
    with pytest.raises(coi.ProfileError, match=r"\$\{TOKEN\}, and that environment variable is not set"):
        coi.connect_api(Shop().profile(api=FROM_VARIABLE))


def test_a_secret_cannot_add_a_header(monkeypatch):
    monkeypatch.setenv("TOKEN", "hunter\r\nX-Other: 1")
    with pytest.raises(coi.ProfileError, match="the header 'Authorization' holds a line break") as caught:
        coi.connect_api(Shop().profile(api=FROM_VARIABLE))
    assert "hunter" not in str(caught.value)


def test_a_variables_name_in_a_statement_is_not_expanded():
    with Shop().served() as shop, coi.connect_api(shop.profile(api=FROM_VARIABLE)) as connection:
        connection.execute("SELECT id FROM products WHERE colour = '${TOKEN}' ORDER BY price LIMIT 3")
    assert shop.asked[0]["colour_equals"] == "${TOKEN}"


def test_a_statement_cannot_read_the_environment_or_files():
    with coi.connect_api(Shop().profile()) as connection:
        for sql in ("SELECT getenv('TOKEN') FROM products", "SELECT * FROM read_text('profile.toml')"):
            with pytest.raises(coi.StatementError):
                connection.explain(sql)
