"""A recording's file: where it is written, what it must not hold, and what is made of a changed one."""

import copy
import json
from pathlib import Path

import httpx
import pytest

import coi_middleware as coi
from tests.recording.sources import LONG, TOP, biased_database, lines_of, one_shop, write_sealed

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STORED = Path(__file__).with_name("format_1")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A shop's and a database's recording, each with its exact answer."""
    folder = tmp_path_factory.mktemp("recorded")
    with one_shop().connect() as connection:
        shop = coi.record(connection, TOP, recording=folder / "shop")
    database = coi.record(biased_database(), TOP, recording=folder / "database")
    assert shop.report.exact and database.report.exact
    return {"shop": (folder / "shop", shop), "database": (folder / "database", database)}


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("taken", "already exists"),
        ("no/folder", "does not exist"),
        (".", "is a folder"),
        ("x" * 300, "too long"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_cannot_be_written_costs_no_request(tmp_path, name, problem):
    (tmp_path / "taken").write_text("mine")
    market = one_shop()
    with market.connect() as connection, pytest.raises(coi.FileError, match=problem):
        coi.record(connection, TOP, recording=tmp_path / name)
    assert market.requests == 0
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken", "mine")]


def test_nor_does_a_folder_that_takes_no_file(tmp_path, monkeypatch):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # A folder's mode would not stop root.
    market = one_shop()
    with market.connect() as connection, pytest.raises(coi.FileError, match="Permission denied"):
        coi.record(connection, TOP, recording=tmp_path / "answer")
    assert market.requests == 0


def test_a_statement_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "answer").write_text("mine")
    market = one_shop()
    market.failing["a"] = 1
    with market.connect() as connection, pytest.raises(coi.ApiError):
        coi.record(connection, TOP, recording=tmp_path / "answer", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("fails", [False, True])
def test_no_secret_reaches_the_file(tmp_path, monkeypatch, fails):
    monkeypatch.setenv("SHOP_TOKEN", "SECRET-variable-1")
    api = {
        "url": "http://me:SECRET-password@127.0.0.1/SECRET0in0the0path0012345/a?partner=SECRET-query",
        "params": {"account": "SECRET-param", "api_key": "SECRET-key", "lang": "en"},
        "headers": {"Cookie": "id=SECRET-cookie", "X-Token": "${SHOP_TOKEN}"},
        "oauth": {"token_url": "http://127.0.0.1/token", "client_id": "me", "client_secret": "SECRET-client"},
    }
    market = one_shop(api, paging="link")
    tables = market.profile["tables"]
    tables["b"], tables["SECRET_table"] = copy.deepcopy(tables["a"]), {"data": "SECRET.csv"}
    tables["a"]["api"]["columns"]["note"] = {"type": "text"}
    tables["b"]["api"]["url"] = api["url"].replace("/a?", "/b?")

    def respond(request):
        if request.url.path == "/token":
            return httpx.Response(200, json={"access_token": "SECRET-access", "token_type": "Bearer"})
        if request.url.path.endswith("/b") and fails:
            return httpx.Response(403, text=f"{request.url} is not for {request.headers['X-Token']}")
        asked = {name: value for name, value in request.url.params.items() if name != "PHPSESSID"}
        reply = market.shops["a"].search(asked)
        if "next" in reply:
            reply["next"] = f"http://127.0.0.1{request.url.path}{reply['next']}&PHPSESSID=SECRET-session"
        note = f"{request.headers['Authorization']} {request.headers['Cookie']} {request.headers['X-Token']}"
        return httpx.Response(200, json=reply | {"items": [row | {"note": note} for row in reply["items"]]})

    sql = "SELECT count(*) FROM (SELECT id FROM a WHERE size < 34 UNION ALL SELECT id FROM b WHERE size = 50)"
    with market.connect(respond) as connection:
        live = coi.record(connection, sql, recording=tmp_path / "answer")
    text = (tmp_path / "answer").read_text()
    assert "SECRET" not in text and "PHPSESSID=(hidden" in text and '"lang": "en"' in text
    monkeypatch.delenv("SHOP_TOKEN")
    again = coi.replay(tmp_path / "answer")
    assert (again.rows, again.report.exact) == (live.rows, not fails)


def test_nor_one_in_a_graphql_query(tmp_path):
    query = 'query($token: String = "SECRET") { search(apiKey: "SECRET", term: "tv") { id } }'
    market = one_shop({"graphql": query, "rows": "data.items", "total": "data.total", "partial": None})

    def respond(request):
        return httpx.Response(
            200, json={"data": market.shops["a"].search(json.loads(request.content)["variables"])}
        )

    with market.connect(respond) as connection:
        live = coi.record(connection, TOP, recording=tmp_path / "answer")
    text = (tmp_path / "answer").read_text()
    assert "SECRET" not in text and r"term: \"tv\"" in text
    assert live == coi.replay(tmp_path / "answer") and live.report.exact


@pytest.mark.parametrize("kind", ["shop", "database"])
def test_a_cut_or_edited_file_is_refused(recorded, tmp_path, kind):
    whole, path = recorded[kind][0].read_bytes(), tmp_path / "changed"
    lines = whole.splitlines(keepends=True)
    changes = [(whole[:length], "cut short") for length in range(0, len(whole) - 1, len(whole) // 40)]
    changes += [
        (b"".join(lines[:-1]), "cut short"),
        (b"".join(lines[:-2] + lines[-1:]), "checksum does not match"),
        (whole.replace(b"LIMIT 3", b"LIMIT 2"), "checksum does not match"),
        (whole + whole, "damaged"),
        (whole.replace(b'"version": 1', b'"version": 2'), "format 2, and this release reads format 1"),
        (json.dumps(lines_of(recorded[kind][0]), indent=2).encode(), "saved again in another form"),
        (b"id,price\n1,2\n", "is not the recording of a live audit or of an answer"),
    ]
    for changed, problem in changes:
        path.write_bytes(changed)
        with pytest.raises(coi.FileError, match=problem):
            coi.replay(path)


def bounded(lines):
    """The requests with an upper bound on the price, which the proof rests on."""
    found = [line for line in lines if "price_max" in line.get("request", {}).get("parameters", {})]
    assert found
    return found


def raise_the_parameter(lines):
    for line in bounded(lines):
        line["request"]["parameters"]["price_max"] = 250


def raise_the_term(lines):
    for line in bounded(lines):
        for term in line["request"]["terms"]:
            if term[:2] == ["price", "max"]:
                term[2] = 250.0


def delete_the_pages(lines):
    for line in bounded(lines):
        lines.remove(line)


def remove_the_best_row(lines):
    """From the lists that prove the answer. Another reply still has it."""
    listed = lines[3]["reply"]["rows"]
    best = min(listed, key=lambda row: row["price"])
    for line in bounded(lines):
        line["reply"]["rows"] = [row for row in line["reply"]["rows"] if row != best]


def ask_for_more(lines):
    lines[1]["statement"] = TOP.replace("LIMIT 3", "LIMIT 60")


@pytest.mark.parametrize(
    "edit", [raise_the_parameter, raise_the_term, delete_the_pages, remove_the_best_row, ask_for_more]
)
def test_a_shops_file_with_a_new_checksum_still_loses_its_certificate(recorded, tmp_path, edit):
    lines = lines_of(recorded["shop"][0])
    edit(lines)
    report = coi.replay(write_sealed(tmp_path / "changed", lines)).report
    assert not report.exact and "every row is certified" not in report.reason


def test_a_databases_bound_must_be_the_one_that_was_sent(recorded, tmp_path):
    lines = lines_of(recorded["database"][0])
    step = next(line for line in reversed(lines) if line["asked"]["regions"][0]["high"])
    (bound,) = step["asked"]["regions"][0]["high"].values()
    bound[0] += 50
    with pytest.raises(coi.FileError, match="does not ask for what is stored beside it"):
        coi.replay(write_sealed(tmp_path / "changed", lines))
    with pytest.raises(coi.FileError, match="missing or malformed"):
        coi.replay(write_sealed(tmp_path / "changed", lines_of(recorded["database"][0])[:-1]))


def places(part, path=()):
    for key in part if isinstance(part, dict) else range(len(part) if not path else min(len(part), 1)):
        yield (*path, key)
        if isinstance(part[key], dict | list):
            yield from places(part[key], (*path, key))


@pytest.mark.parametrize("kind", ["shop", "database"])
def test_a_part_of_the_wrong_type_never_crashes(recorded, tmp_path, kind):
    lines = lines_of(recorded[kind][0])
    edits = [(place, wrong) for place in places(lines) for wrong in (None, "x", -1, {"x": 1}, [[]])]
    refused = 0
    for (*path, last), wrong in edits[:: 1 if LONG else 23]:
        part = changed = copy.deepcopy(lines)
        for key in path:
            part = part[key]
        part[last] = wrong
        try:
            str(coi.replay(write_sealed(tmp_path / "changed", changed)).report)
        except coi.FileError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, (SELECT content FROM read_text('{mine}')) FROM a ORDER BY price LIMIT 3",
        "SELECT * FROM a, '{mine}'",
        "SELECT id FROM a; COPY (SELECT 1) TO '{new}'",
        "COPY a TO '{new}'",
        "SELECT getenv('HOME') FROM a ORDER BY price LIMIT 3",
    ],
)
def test_a_recordings_sql_reaches_no_file(recorded, tmp_path, sql):
    (tmp_path / "mine.csv").write_text("private\nwords\n")
    lines = lines_of(recorded["shop"][0])
    lines[1]["statement"] = sql.format(mine=tmp_path / "mine.csv", new=tmp_path / "new.csv")
    with pytest.raises(coi.FileError, match="cannot be checked") as raised:
        coi.replay(write_sealed(tmp_path / "changed", lines))
    assert "words" not in str(raised.value) and not (tmp_path / "new.csv").exists()


def test_nor_does_its_profile(recorded, tmp_path):
    lines = lines_of(recorded["shop"][0])
    (tmp_path / "mine.toml").write_text("private = 1")
    lines[1]["profile"] = str(tmp_path / "mine.toml")
    with pytest.raises(coi.FileError, match="the profile is not an object"):
        coi.replay(write_sealed(tmp_path / "changed", lines))


@pytest.mark.parametrize("name", ["database", "passed_on", "shop", "shops"])
def test_stored_recordings_keep_opening(name):
    """If this fails, raise the format's version and keep a reader for these files. Never write them again."""
    again = coi.replay(STORED / f"{name}.jsonl")
    expected = json.loads((STORED / "answers.json").read_text())[name]
    assert [list(row) for row in again.rows] == expected["rows"]
    assert (again.report.exact, again.report.verdicts) == (expected["exact"], expected["verdicts"])
