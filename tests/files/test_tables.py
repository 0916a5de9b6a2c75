import csv
import gzip
import io
import random
from datetime import date, datetime

import duckdb
import pytest

from coi_middleware.errors import FileError
from coi_middleware.files.tables import open_table

CLEAN = "name,price,n\ncafé,1234.5,1\ntea,0.25,20000\n"
TABLE = (["name", "price", "n"], [("café", 1234.5, 1), ("tea", 0.25, 20000)])
LINES = '{"name": "café", "price": 1234.5, "n": 1}\n{"name": "tea", "price": 0.25, "n": 20000}\n'
LIST = "[" + LINES.replace("}\n{", "},\n{") + "]"


@pytest.fixture
def connection():
    with duckdb.connect() as opened:
        yield opened


@pytest.fixture
def load(tmp_path, connection):
    def load(content, name="t.csv", **options):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        assert open_table(connection, 'the "table"', path, **options) == []
        assert connection.execute("SHOW TABLES").fetchall() == [('the "table"',)]
        result = connection.execute('FROM "the ""table"""')
        return [column[0] for column in result.description], result.fetchall()

    return load


SAVED = {
    "clean.csv": CLEAN,
    "mark.csv": CLEAN.encode("utf-8-sig"),
    "UPPER.CSV": CLEAN,
    "unicode.txt": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "mac.csv": CLEAN.replace("\n", "\r"),
    "mixed ends.csv": CLEAN.replace("\n", "\r\n", 1).rstrip(),
    "zipped.csv.gz": gzip.compress(CLEAN.encode("utf-16"), mtime=0),
    "it's [1]*?.csv": CLEAN,
    "german.csv": "name;price;n\ncafé;1.234,5;1\ntea;0,25;20.000\n",
    "french.csv": "name;price;n\ncafé;1\u202f234,5;1\ntea;0,25;20\u00a0000\n",
    "thousands.csv": 'name,price,n\ncafé,"1,234.5",1\ntea,0.25,"20,000"\n',
    "declared.csv": "sep=|\n" + CLEAN.replace(",", "|"),
    "title.csv": "Prices,,\n,,\n" + CLEAN,
    "bare title.csv": "Prices, by drink\n\n# exported today\n" + CLEAN,
    "long title.csv": '"Prices\nby drink"\n' + CLEAN,
    "blank rows.csv": "\n" + CLEAN.replace("\n", "\n\n  \n,,\n"),
    "padded.csv": ' name , price ,n \n café , "1234.5", 1\ntea,  0.25,20000\n',
    "trailing.csv": CLEAN.replace("\n", ",\n"),
    "trailing rows.csv": "name,price,n\ncafé,1234.5,1,\ntea,0.25,20000,\n",
    "fenced.csv": f"```csv\n{CLEAN}```\n",
    "lines.jsonl": LINES,
    "lines.ndjson.gz": gzip.compress(LINES.encode(), mtime=0),
    "list.json": LIST.encode("utf-16"),
    "wrapped.json": f'{{"count": 2, "results": {LIST}}}',
    "one quoted.jsonl": LINES.replace("0.25", '"0.25"'),
    "all quoted.jsonl": LINES.replace("0.25", '"0.25"').replace("1234.5", '"1,234.5"'),
    "no extension": LINES,
}


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.sampled
def test_a_file_as_people_save_it_equals_the_clean_one(load, name):
    assert repr(load(SAVED[name], name)) == repr(TABLE)


def test_quoted_dates_are_dates_and_quoted_whole_numbers_stay_text(load):
    lines = (
        '{"day": "31.01.2024", "id": "7", "note": "1 Feb 2024"}\n{"day": "1.2.2024", "id": "10", "note": "x"}'
    )
    assert load(lines, "t.jsonl")[1] == [
        (date(2024, 1, 31), "7", "1 Feb 2024"),
        (date(2024, 2, 1), "10", "x"),
    ]


def test_a_code_page_is_read_once_named(load):
    assert load(CLEAN.encode("cp1252"), encoding="cp1252") == TABLE


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["1.234", "2"], {"decimal": "."}, [1.234, 2.0]),
        (["1.234", "2"], {"decimal": ","}, [1234, 2]),
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1,234", "1,234,567"], {}, [1234, 1234567]),
        (["−1", "NA", ""], {}, [-1, None, None]),
        (["1e3", "-inf"], {}, [1000.0, float("-inf")]),
        (["NA", "FR"], {}, ["NA", "FR"]),
        (["01234", "90210"], {}, ["01234", "90210"]),
        (["12345678901234567890123", "1"], {}, [12345678901234567890123, 1]),
        (["1" * 50, "1"], {}, ["1" * 50, "1"]),
        (["10.0.0.1", "192.168.100.200"], {}, ["10.0.0.1", "192.168.100.200"]),
        (["TRUE", "false"], {}, [True, False]),
        (["01/02/2024", "31/01/2024"], {}, [date(2024, 2, 1), date(2024, 1, 31)]),
        (["01/02/2024", "1/31/2024"], {}, [date(2024, 1, 2), date(2024, 1, 31)]),
        (["01.02.2024"], {}, [date(2024, 2, 1)]),
        (["2024/02/01"], {}, [date(2024, 2, 1)]),
        (["1 Feb 2024"], {}, [date(2024, 2, 1)]),
        (["2024-02-01T10:30:00.5"], {}, [datetime(2024, 2, 1, 10, 30, 0, 500000)]),
        (["1/31/2024 1:05 PM"], {}, [datetime(2024, 1, 31, 13, 5)]),
    ],
)
@pytest.mark.sampled
def test_types_follow_all_of_a_columns_values(load, cells, options, values):
    _, rows = load("k;v\n" + "".join(f"x;{cell}\n" for cell in cells), **options)
    assert repr([value for _, value in rows]) == repr(values)


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("a,b\n1.234,x\n", (["a", "b"], [(1.234, "x")])),
        ("price\n1,5\n2,25\n", (["price"], [(1.5,), (2.25,)])),
        ("name\nx;y\nz\nw\n", (["name"], [("x;y",), ("z",), ("w",)])),
        (",a\n0,x\n", (["column0", "a"], [(0, "x")])),
        ("a,b\n", (["a", "b"], [])),
        ("a,b\n#1,x\n", (["a", "b"], [("#1", "x")])),
        ('a,b\n5" nail,x\n', (["a", "b"], [('5" nail', "x")])),
        ("rowid,b\n7,01/13/2024\n", (["rowid", "b"], [(7, date(2024, 1, 13))])),
        ("a,b\nShell,1\nBP,5\nTotal,2\n", (["a", "b"], [("Shell", 1), ("BP", 5), ("Total", 2)])),
    ],
)
def test_odd_but_clear_files_lose_nothing(load, content, table):
    assert load(content) == table


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "Title\n\na;b\n\nx;2\ny;1.234\n", r"line 6, column 'b': '1.234' may be a fraction or thou"),
        ("t.csv", 'a,b\n"x\ny",2\nz,"1,234"\n', r"line 4, column 'b': '1,234' may be"),
        ("t.csv", 'rowid,b\n50,2\n60,"1,234"\n', r"line 3, column 'b'"),
        ("t.csv", "a;b\nx;1.5\ny;2,5\n", r"line 3, column 'b': '2,5' does not fit"),
        ("t.csv", "a,b\nx,01/01/2024\ny,01/02/2024\n", r"line 3, column 'b': .* day or the month"),
        ("t.csv", "a,b,c\n1,2,3\n4,5\n", "line 3: the header on line 1 has 3 columns, but this row has 2"),
        ("t.csv", "a,b\n1,2\n3,4,5\n", "line 3: .* put quotes"),
        ("t.csv", "a,b\n1,2\n3,4,5,6,7,8\n", "line 3: .* put quotes"),
        ("t.csv", "a,b\n1,2,3,4\n5,6,7,8\n", "line 2: .* put quotes"),
        ("t.csv", "a\nx\ny\nz,w\n", "line 4: .* put quotes"),
        ("t.csv", 'a,b\n1,2\n3,"x\n4,y\n', "line 3: a quoted value is not closed"),
        ("t.csv", 'a,b\n1,"x\n3,y\n4,z\n', "line 2: a quoted value is not closed"),
        ("t.csv", 'a,"b\n1,x\n3,y\n', "line 1: a quoted value is not closed"),
        ("t.csv", "a,b\nx,1\ny,2\nTotal,3\n", "line 4: this is a row of totals"),
        ("t.csv", "a,A\n1,2\n", "two columns are called 'A'"),
        ("t.csv", "1,2\n3,4\n", "add a header"),
        ("t.csv", CLEAN.encode("cp1252"), "line 2: 0xE9"),
        ("t.csv", " \n", "is empty"),
        ("t.csv", ",,\n", "no header"),
        ("t.csv", LINES, "holds JSON, not CSV"),
        ("t.csv", b"PAR1\x15\x04", "holds Parquet, not CSV"),
        ("t.csv", b"PK\x03\x04", "a spreadsheet"),
        ("t.csv", "<!DOCTYPE html><html>", "a web page"),
        ("t.csv.gz", gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        ("t.parquet", CLEAN, "not Parquet"),
        ("t.parquet", "", "is empty"),
        ("t.parquet", b"PAR1\x15\x04 and no more", "cannot read"),
        ("t.json", CLEAN, "not JSON"),
        ("t.json", "[1, 2]", "expected rows"),
        ("t.json", '[{"a": "01/02/2024"}]', "row 1, column 'a': .* day or the month"),
        ("t.json", "[]", "expected rows"),
        ("t.jsonl", LINES + '\n{"name": }\n', "line 4, column 10: invalid JSON"),
        ("t.csv", None, "does not exist"),
        ("*.csv", None, "no file matches"),
        (".", None, "is a folder"),
    ],
)
@pytest.mark.sampled
def test_a_refusal_names_the_cause_and_leaves_no_table(load, connection, name, content, message):
    with pytest.raises(FileError, match=message):
        load(content, name)
    assert connection.execute("SHOW TABLES").fetchall() == []


def test_a_stray_word_far_down_a_number_column_is_reported(load):
    with pytest.warns(UserWarning, match="line 30002, column 'b': '#DIV/0!' is not a plain number"):
        _, rows = load("a,b\n" + "x,1\n" * 30_000 + "y,#DIV/0!\n")
    assert (len(rows), rows[-1]) == (30_001, ("y", "#DIV/0!"))


@pytest.mark.parametrize("separator", ",;\t")
def test_awkward_text_comes_back_as_written(load, separator):
    rng = random.Random(1)
    rows = [
        tuple("x" + "".join(rng.choices("a,;\t|\"'\\\n #é", k=6)) + "y" for _ in "abc") for _ in range(500)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows([("a", "b", "c"), *rows])
    assert load(text.getvalue()) == (["a", "b", "c"], rows)


def test_a_glob_joins_files_by_column_name(load, tmp_path):
    (tmp_path / "1.csv").write_text("name,price,n\ncafé,1234.5,1\n", encoding="utf-16")
    (tmp_path / "2.csv").write_text("n,Name,price\n20000,tea,0.25\n")
    assert load(None, "*.csv") == TABLE


def test_a_glob_names_the_file_at_fault(load, tmp_path):
    (tmp_path / "1.csv").write_text("a;b\nx;1\ny;2\n")
    (tmp_path / "2.csv").write_text("a;b\nz;1.234\n")
    with pytest.raises(FileError, match=r"2\.csv, line 2"):
        load(None, "*.csv")


@pytest.mark.parametrize(("pattern", "count"), [("it's [a].parquet", 3), ("*.parquet", 8)])
def test_parquet_is_a_view_that_survives_a_lock_down(tmp_path, connection, pattern, count):
    folder = tmp_path / "year=2024 [old]"
    folder.mkdir()
    for name, rows in (("it's [a].parquet", 3), ("it's a.parquet", 5)):
        connection.execute(f"COPY (FROM range({rows})) TO ?", [str(folder / name)])
    needed = open_table(connection, "t", folder / pattern)
    connection.execute("SET allowed_paths = ?", [needed])
    connection.execute("SET enable_external_access = false")
    assert connection.cursor().execute("SELECT count(range) FROM t").fetchall() == [(count,)]
    assert connection.execute("SELECT table_type FROM information_schema.tables").fetchall() == [("VIEW",)]


def test_a_url_is_refused_without_being_repeated(connection):
    with pytest.raises(FileError, match="only local files") as refusal:
        open_table(connection, "t", "madeup://user:secret@/t.csv")
    assert "secret" not in str(refusal.value)
