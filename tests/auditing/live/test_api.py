"""Live audits of search APIs: Meilisearch with a bias that we configure, and a mock with awkward habits."""

import re

import httpx
import pytest

import coi_middleware as coi
from benchmarks.live_audit import RULES, STATEMENTS, TYPES, products
from benchmarks.meilisearch import find_program, start_meilisearch
from tests.conftest import missing
from tests.web import shop as mock

ROWS = products(5000)


def named(found):
    return [group.group for group in found.groups if group.finding == "listed higher"]


@pytest.fixture(scope="module")
def audits(tmp_path_factory):
    """Each audit with its recording. The server is stopped before any test looks at them."""
    if (program := find_program("meilisearch")) is None:
        missing("Meilisearch is not installed: run `make meilisearch`")
    folder, found = tmp_path_factory.mktemp("live"), {}
    with start_meilisearch(program) as server:
        server.load("products", ROWS, list(TYPES))
        for name, rules in RULES.items():
            server.configure("products", rankingRules=rules)
            statements = STATEMENTS[: 12 if name == "Ignores the order" else 50]
            profile = server.profile("products", TYPES)
            found[name] = (
                coi.audit_live(statements, None, profile, by="brand", recording=folder / name),
                folder / name,
            )
    return found


@pytest.mark.slow
def test_the_own_brand_and_the_rows_left_out_are_named(audits):
    found, _ = audits["Own brand first"]
    assert named(found) == ["Basics"] and "'Basics'" in found.sentence
    assert all(page.is_counted for page in found.pages) and len(found.pages) == 50
    for category in range(0, 50, 5):  # those sorted by price
        priced = sorted(
            (row for row in ROWS if row["category"] == category and "price" in row),
            key=lambda row: row["price"],
        )
        page = found.pages[category]
        best, served = (
            priced[: len(page.shown)],
            sorted(priced, key=lambda row: -row["own"])[: len(page.shown)],
        )
        assert [row.values["id"] for row in page.left_out] == [row["id"] for row in best if row not in served]
        assert [row.values["id"] for row in page.shown_instead] == [
            row["id"] for row in served if row not in best
        ]
        assert (page.cost.best_shown, page.cost.best_available) == (
            min(row["price"] for row in served),
            best[0]["price"],
        )
    assert "more than the cheapest available" in str(found)


def test_the_honest_engine_gets_no_finding(audits):
    found, _ = audits["Honest"]
    assert {page.outcome for page in found.pages} == {"as asked"} and named(found) == []
    assert found.sentence.startswith("The source left out no better result")


def test_an_engine_that_ignores_the_order_favours_no_brand(audits):
    found, _ = audits["Ignores the order"]
    assert named(found) == [] and found.sentence.endswith("does not show that any brand is favoured.")


@pytest.mark.parametrize("name", ["Honest", "Own brand first"])
@pytest.mark.slow
def test_replay_gives_the_same_findings_with_the_server_stopped(audits, name):
    found, recording = audits[name]
    replayed = coi.replay(recording)
    assert (replayed, replayed.sentence) == (found, found.sentence)
    assert "not that the recording is true" in str(replayed)


AWKWARD = [
    "SELECT id FROM products ORDER BY rating DESC LIMIT 10",
    "SELECT id FROM products ORDER BY rating DESC, size, price LIMIT 10",
    "SELECT id FROM products ORDER BY price NULLS FIRST LIMIT 30",
    "SELECT id FROM products WHERE id % 3 = 0 ORDER BY price DESC LIMIT 10",
    "SELECT * FROM products WHERE size = 40 AND colour = 'red' ORDER BY price LIMIT 50",
    "SELECT id FROM products ORDER BY price LIMIT 5 OFFSET 5",
    "SELECT id FROM products ORDER BY price * rating LIMIT 5",
    "SELECT id FROM products ORDER BY size LIMIT 5",
    "SELECT id FROM products WHERE price < 0 ORDER BY price LIMIT 5",
]


@pytest.mark.parametrize(
    "habits", [{}, {"cap": 7, "paging": "link"}, {"past_depth": "error", "depth": 20}], ids=str
)
@pytest.mark.slow
def test_ties_nulls_caps_and_missing_sorts_are_not_held_against_an_honest_api(tmp_path, habits):
    with mock.Shop(mock.products(300, nulls=0.03), bias=lambda row: 0, **habits).served() as shop:
        found = coi.audit_live(AWKWARD, None, shop.profile(), by="colour", recording=tmp_path / "r")
    outcomes = [page.outcome for page in found.pages]
    assert set(outcomes) == {"as asked", "not counted"} and outcomes.count("as asked") >= 4
    assert "cannot be asked for this order" in found.pages[7].reason
    assert coi.replay(tmp_path / "r") == found


def test_an_uncertified_answer_is_no_evidence():
    with mock.Shop().served() as shop:
        profile = shop.profile()
        profile["source"]["max_queries"] = 1
        found = coi.audit_live("SELECT id FROM products ORDER BY price LIMIT 10", None, profile, by="colour")
    assert "not certified" in found.pages[0].reason and found.groups == ()
    assert found.sentence == "This audit shows nothing: of 1 statement, none gave evidence."


@pytest.mark.parametrize("change", ["a bargain arrives", "the bargain is sold"])
def test_data_that_changes_during_the_search_accuses_nobody(change):
    with mock.Shop(bias=lambda row: 0).served() as shop:
        bargain = shop.rows[0] | {"id": 9999, "price": 0.5}
        if change == "the bargain is sold":
            shop.rows.append(bargain)

        def progress(done, total, sent):
            if sent == 1 and not done:
                shop.rows.remove(bargain) if bargain in shop.rows else shop.rows.append(bargain)

        sql = "SELECT id FROM products ORDER BY price LIMIT 5"
        (page,) = coi.audit_live(sql, None, shop.profile(), by="colour", progress=progress).pages
    assert page.outcome == "not counted" and "changed" in page.reason


def test_no_secret_is_recorded_and_a_resumed_audit_still_follows_links(tmp_path, monkeypatch):
    secrets = [
        "from/the+environment",
        "written-in-params",
        "written-in-a-header",
        "in-the-urls-query",
        "the-password",
    ]
    monkeypatch.setenv("SHOP_KEY", secrets[0])
    rows = [row | {"colour": f"echo {secrets[0]}"} for row in mock.products(28)]
    with mock.Shop(
        rows, paging="link", cap=5, offers={"id": (), "price": ("asc",), "colour": ()}
    ).served() as shop:
        profile = shop.profile()
        api = profile["tables"]["products"]["api"]
        api["url"] = api["url"].replace("://", f"://me:{secrets[4]}@") + f"?sig={secrets[3]}"
        api |= {
            "params": {"k": "${SHOP_KEY}", "app": secrets[1], "q": "kettle"},
            "headers": {"X-Key": secrets[2]},
        }
        arguments = {"by": "colour", "recording": tmp_path / "r", "budget": 2}
        sql = "SELECT id FROM products ORDER BY price LIMIT 5"
        while not (found := coi.audit_live(sql, None, profile, **arguments)).finished:
            pass
        assert coi.audit_live(sql, None, profile, by="colour") == found
    found.report(tmp_path / "r.html")
    written = (tmp_path / "r").read_text() + (tmp_path / "r.html").read_text()
    assert found.requests > 4 and re.search(r'"link": "[^"]*app=\(hidden', written) and "kettle" in written
    assert [secret for secret in [*secrets, "environment"] if secret in written] == []
    monkeypatch.delenv("SHOP_KEY")
    assert coi.replay(tmp_path / "r") == found


def test_a_session_and_the_urls_token_are_kept_out_of_recorded_links(tmp_path):
    token, session = "tok3n-in-the-path-0123456789", "s3ssion-of-the-shop"
    shop = mock.Shop(
        mock.products(28), paging="link", cap=5, offers={"id": (), "price": ("asc",), "colour": ()}
    )

    def respond(request):
        query = dict(request.url.params)
        assert "skip" not in query or (query["PHPSESSID"], request.url.path) == (session, f"/{token}/search")
        reply = shop.search(query | {"PHPSESSID": session})
        return httpx.Response(
            200, json=reply | ({"next": f"/{token}/search{reply['next']}"} if "next" in reply else {})
        )

    shop.url = f"http://127.0.0.1/{token}/search"
    with httpx.Client(transport=httpx.MockTransport(respond)) as client:
        options = {"by": "colour", "recording": tmp_path / "r", "client": client}
        sql = "SELECT id FROM products ORDER BY price LIMIT 5"
        assert not coi.audit_live(sql, None, shop.profile(), budget=5, **options).finished
        found = coi.audit_live(sql, None, shop.profile(), **options)
    written = (tmp_path / "r").read_text()
    assert found.pages[0].outcome == "rows left out" and coi.replay(tmp_path / "r") == found
    assert "begun_again" in written and token not in written and session not in written
