import json
import sqlite3
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from coi_middleware.sql.dialects import DIALECTS
from coi_middleware.sql.script import split_script

TOP = "SELECT model FROM headphones ORDER BY rating DESC LIMIT 2"
TIED = "SELECT model FROM headphones ORDER BY CASE WHEN rating >= 4.6 THEN 1 ELSE 2 END LIMIT 2"
PROFILE = ("--profile", "headphones.toml")


def test_the_demo_fits_a_screen_and_follows_its_boost(coi):
    status, out, _ = coi("demo")
    assert status == 0
    assert len(out.splitlines()) <= 24
    assert "As written: 0 of the top 6" in out
    assert "Rewritten: 6 of the top 6" in out
    assert "As written: 6 of the top 6" in coi("demo", "--boost", "0")[1]


def test_the_filter_keeps_all_but_the_orders(coi):
    script = "-- a; comment\r\nINSERT INTO log VALUES ('a;b');\r\n{0};\r\n\r\n{0}"
    status, out, err = coi("rewrite", *PROFILE, stdin=script.format(TOP))
    assert (status, out) == (0, script.format(TIED))
    assert [line.split(": ")[1] for line in err.splitlines()] == ["unchanged", "rewritten", "rewritten"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.slow
def test_sql_comes_from_an_argument_a_file_or_standard_input(coi, tmp_path, encoding):
    (tmp_path / "top.sql").write_text(TOP, encoding)
    assert coi("rewrite", "-q", *PROFILE, TOP) == (0, TIED + "\n", "")
    assert coi("rewrite", "-q", *PROFILE, "top.sql") == (0, TIED, "")
    assert coi("rewrite", "-q", *PROFILE, stdin=TOP.encode(encoding)) == (0, TIED, "")


def test_a_malformed_statement_is_located_and_kept(coi):
    script = f"{TOP};\nSELECT a\n  FROM WHERE ORDER BY 1;\n{TOP}"
    status, out, err = coi("rewrite", *PROFILE, stdin=script)
    assert (status, out) == (1, script.replace(TOP, TIED))
    assert "error: statement 2: line 3, column" in err


def test_a_closed_pipe_is_no_error(tmp_path):
    (tmp_path / "many.sql").write_text(f"SELECT '{'x' * 2000}';\n" * 200)
    command = [sys.executable, "-m", "coi_middleware", "rewrite", "-q", "many.sql"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("dialect", "statements"),
    [
        ("postgres", ["SELECT $$a;b$$;", " SELECT E'\\';' /* ; */;", " -- ;\n"]),
        ("mysql", ["SELECT 'a\\';b', `c;d`;", "SELECT 2"]),
        (
            "sqlite",
            ["CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN 1 THEN 2 END; END;", "SELECT 'x;"],
        ),
    ],
)
def test_a_script_splits_only_between_statements(dialect, statements):
    assert [piece.text for piece in split_script("".join(statements), DIALECTS[dialect])] == statements


def test_query_prints_the_true_rows_and_what_they_rest_on(coi):
    status, out, err = coi("query", *PROFILE, "--simulate", "--format", "json", TOP)
    assert (status, json.loads(out)) == (0, [{"model": "A10 Pro"}, {"model": "Q20i"}])
    assert [line.split()[0] for line in err.splitlines()] == ["exact:"]
    plain = coi("query", *PROFILE, "--simulate", "--plain", "--format", "csv", TOP)[1]
    assert plain.split("\n")[2].strip() == "Tune 510BT"


@pytest.mark.slow
def test_query_says_when_it_cannot_certify(coi, tmp_path):
    (tmp_path / "mine.toml").write_text("[source]\npage_size = 3\nmax_queries = 1\n")
    arguments = ("query", "-p", "mine.toml", "--simulate-with", "headphones.toml", TOP)
    status, out, err = coi(*arguments)
    assert (status, "Q20i" in out, err[:14]) == (0, True, "not certified:")
    assert coi(*arguments, "--strict")[:2] == (1, "")


@pytest.mark.slow
def test_strict_refuses_a_statement_that_was_passed_on(coi):
    sql = "SELECT model FROM headphones UNION SELECT brand FROM headphones ORDER BY 1 LIMIT 2"
    status, out, err = coi("query", "-p", "headphones.toml", "--simulate", "--strict", sql)
    assert (status, out, "not certified: passed on" in err) == (1, "", True)
    assert "not both" in coi("query", "-p", "headphones.toml", "--strict", "--plain", TOP)[2]


def test_query_never_writes_to_a_database(coi, tmp_path):
    with sqlite3.connect(tmp_path / "shop.db") as database:
        database.execute("CREATE TABLE t AS SELECT 7 AS a")
    status, _, err = coi("query", "-s", "shop.db", "DELETE FROM t")
    assert (status, "readonly" in err) == (1, True)
    assert coi("query", "-s", "sqlite:///shop.db", "SELECT a FROM t ORDER BY a")[1].split()[-1] == "7"


@pytest.mark.parametrize("name", ["psycopg", "pymysql"])
@pytest.mark.slow
def test_query_takes_a_url_and_shows_no_password(coi, engine_named, name):
    engine = engine_named(name)
    engine.create("t", "a INT", [(2,), (1,)])
    assert coi("query", "-s", engine.url, "--format", "csv", "SELECT a FROM t ORDER BY a")[1].split() == [
        "a",
        "1",
        "2",
    ]
    parts = urlsplit(engine.url)
    wrong = parts._replace(netloc=f"coi_nobody:s3cr%40t@{parts.netloc.rpartition('@')[2]}").geturl()
    for arguments in (("-s", wrong, "SELECT 1"), ("SELECT 1", wrong), ("-s", f"x{wrong}", "SELECT 1")):
        status, out, err = coi("query", *arguments)
        assert status
        assert "s3cr" not in out + err


@pytest.mark.slow
def test_explain_prints_text_or_json_and_draws(coi, tmp_path):
    assert TIED in coi("explain", *PROFILE, "--plot", "plan.png", TOP)[1]
    assert (tmp_path / "plan.png").read_bytes()[1:4] == b"PNG"
    assert json.loads(coi("explain", *PROFILE, "--format", "json", TOP)[1])["recall_after"] == 1


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("rewrite", "-p", "gone.toml", TOP), "gone.toml"),
        (("rewrite", "gone.sql"), "gone.sql"),
        (("rewrite", "--dialect", "oracle", TOP), "oracle"),
        (("rewrite", "--frofile"), "--frofile"),
        (("query", TOP), "nothing to query"),
        (("query", "-s", "gone.csv", TOP), "gone.csv"),
        (("query", "-s", "headphones.csv", "SELECT * FROM phones ORDER BY 1"), "phones"),
        (("query", "-s", "headphones.csv", "SELECT id FROM headphones ORDER BY stars"), "stars"),
        (("query", "-s", "headphones.csv", "SELECT (id FROM headphones ORDER BY 1"), "line 1, column"),
        (("query", "-s", "headphones.csv", "SELECT 1; SELECT 2"), "one statement"),
        (("query", "-s", "headphones.csv", "--simulate", TOP), "needs a profile"),
        (("explain", *PROFILE, "--plot", "plan.doc", TOP), ".png"),
    ],
)
@pytest.mark.sampled
def test_a_mistake_is_named(coi, arguments, named):
    status, _, err = coi(*arguments)
    assert status in (1, 2)
    assert err.startswith("error: ")
    assert named in err


def test_simulating_with_a_mistyped_table_warns(coi):
    err = coi(
        "query", "-s", "headphone=headphones.csv", "-p", "headphones.toml", "--simulate", "FROM headphone"
    )[2]
    assert "headphone is served with no bias, since the profile's rules are for headphones" in err
