"""A statement past the limit is refused without being read into tokens."""

import subprocess
import sys

import pytest

from coi_middleware.sql import script
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.parse import MAX_CHARACTERS

NEXT = "\nSELECT a FROM t ORDER BY a LIMIT 1;"


def huge(item, lead=""):
    return f"{lead}SELECT a FROM t WHERE a IN ({item * (2 * MAX_CHARACTERS // len(item))}0);"


@pytest.fixture
def split(monkeypatch):
    def split(text, dialect="duckdb"):
        tokenized, tokenize, facts = [], script.tokenize, dialect_named(dialect)
        monkeypatch.setattr(
            script, "tokenize", lambda *given: tokenized.append(len(given[0])) or tokenize(*given)
        )
        pieces = [piece.text for piece in script.split_script(text, facts)]
        assert not script.is_blank(pieces[0], facts)
        assert max(tokenized, default=0) <= MAX_CHARACTERS
        return pieces

    return split


@pytest.mark.parametrize("item", ["1, ", "'a long; it''s text', ", '-1/2 /* ; */ -- ;\n, "a;", [1], '])
@pytest.mark.parametrize("lead", ["", "/* first */ "])
@pytest.mark.sampled
def test_the_statements_after_a_huge_one_are_still_found(split, item, lead):
    assert split(huge(item, lead) + NEXT) == [huge(item, lead), NEXT]


@pytest.mark.parametrize(
    ("ending", "dialect"),
    [(r"'\'; x'", "mysql"), ("$$; x$$", "postgres"), ("# ; x\n1", "mysql"), ("'; x", "duckdb")],
)
def test_where_its_end_is_in_doubt_the_rest_stays_with_it(split, ending, dialect):
    text = huge("1, ").replace("0);", f"{ending});") + NEXT
    assert split(text, dialect) == [text]


def test_a_statement_of_just_the_limit_is_split_by_its_tokens(split):
    first = "SELECT $$;$$".ljust(MAX_CHARACTERS - 1) + ";"
    assert split(first + NEXT) == [first, NEXT]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize("command", ["rewrite", "explain"])
@pytest.mark.slow
def test_the_command_refuses_56_megabytes_under_a_cap_on_memory(tmp_path, command):
    path = tmp_path / "huge.sql"
    path.write_text(
        "-- big\nSELECT a FROM t WHERE a IN (" + "123456, " * 7_000_000 + "0) ORDER BY a LIMIT 1;\n"
    )
    capped = (
        "import resource as r; r.setrlimit(r.RLIMIT_DATA, (2**30, 2**30)); import coi_middleware.__main__"
    )
    done = subprocess.run([sys.executable, "-c", capped, command, path], capture_output=True, check=False)
    assert done.returncode == 1 and b"past the limit of 250,000" in done.stderr
