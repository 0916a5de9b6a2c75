"""Each form of value is read rightly or refused, alike in every format. None is misread in silence."""

import csv
import json
import shlex

import duckdb
import pytest

import coi_middleware as coi
from coi_middleware.files.gather import gather
from coi_middleware.files.options import ReadOptions
from coi_middleware.files.tables import open_table
from coi_middleware.files.typed import TypedRows
from coi_middleware.values.columns import Use
from tests.files.forms import DAYS, READ, REFUSED, TEXT

FORMATS = ["csv", "jsonl", "parquet"]
NAMES = ["search", "position", "seller", "value"]


def save(path, cells):
    rows = [("q", place, "rival" if place > 1 else "house", cell) for place, cell in enumerate(cells, 1)]
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([NAMES, *rows])
    elif path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(dict(zip(NAMES, row, strict=True))) + "\n" for row in rows))
    else:
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(list(zip(*rows, strict=True)), NAMES), path)
    return path


def audit(path, order_by="value", **options):
    return coi.audit(path, list="search", position="position", by="seller", order_by=order_by, **options)


def values(path, **options):
    """The keys that the audit compared. Against the opposite order, every row is misranked or a witness."""
    misranked = audit(path, "value DESC", misranked=True, **options).misranked
    return [row.keys[0] for row in misranked] + [misranked[-1].witness_keys[0]]


@pytest.fixture(scope="module")
def read_key():
    """The values of a sort key, or else the doubt about it, without the cost of a whole audit."""
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'UTC'")

        def read_key(path):
            with gather(connection, path, ReadOptions()) as gathered:
                typed = TypedRows(gathered, ReadOptions(), {"value": Use.ORDER})
                if typed.doubts:
                    return typed.explain("value")
                return [value for (value,) in connection.execute(typed.select).fetchall()]

        yield read_key


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("form", READ)
@pytest.mark.sampled
def test_a_form_is_read_as_its_values(tmp_path, read_key, form, suffix):
    assert read_key(save(tmp_path / f"r.{suffix}", form.split("|"))) == READ[form]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("form", REFUSED)
@pytest.mark.sampled
def test_what_is_uncertain_is_refused_with_its_value_and_line(tmp_path, read_key, form, suffix):
    cells, (index, advice) = form.split("|"), REFUSED[form]
    refusal = read_key(save(tmp_path / f"r.{suffix}", cells))
    place = {"csv": f"line {index + 2}", "jsonl": f"line {index + 1}, row {index + 1}"}.get(
        suffix, f"row {index + 1}"
    )
    assert f"r.{suffix}, {place}, column 'value': {cells[index]!r} " in refusal
    assert advice in refusal
    if "$" in form:
        assert "--text" not in refusal


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("form", TEXT)
@pytest.mark.sampled
def test_identifiers_and_names_stay_text(tmp_path, form, suffix, caplog):
    assert values(save(tmp_path / f"r.{suffix}", form.split("|"))) == form.split("|")
    assert ("was sorted as text" in caplog.text) == any(map(str.isdigit, form))


def test_a_text_key_with_digits_is_never_compared_in_silence_unless_it_is_declared(tmp_path):
    path = save(tmp_path / "r.csv", ["N950", "N2400", "N11900"])
    (note,) = audit(path).notes
    assert "'N11900' comes before 'N2400'" in note
    assert not audit(path, text="value").notes


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    ("form", "options", "expected"),
    [
        ("87|1.234|12.045", {"decimal": ","}, [87, 1234, 12045]),
        ("1,250 kg|2 kg|10 kg", {"decimal": ","}, [1.25, 2, 10]),
        ("02/01/2025|01/02/2025", {"date_order": "dmy"}, ["2025-01-02", "2025-02-01"]),
        ("24/12/30|25/01/13", {"date_order": "ymd"}, ["2024-12-30", "2025-01-13"]),
        ("10|100|9", {"text": "Value"}, ["10", "100", "9"]),
        ("Gate 10|Gate 9", {"text": ["value"]}, ["Gate 10", "Gate 9"]),
        ("SOLD OUT|$9|n/a|$10|Call", {"missing": ["Sold out", "call"]}, [9, 10]),
        ("-1|9|10", {"missing": "-1"}, [9, 10]),
        ("Unknown|Acme|Zed", {"missing": "Unknown"}, ["Acme", "Zed"]),
    ],
)
@pytest.mark.sampled
def test_an_option_settles_the_doubt(tmp_path, suffix, form, options, expected):
    found = values(save(tmp_path / f"r.{suffix}", form.split("|")), **options)
    assert [value.isoformat() if hasattr(value, "year") else value for value in found] == expected


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_table_for_any_command_is_read_alike_and_says_so(tmp_path, suffix, caplog):
    path = save(tmp_path / f"r.{suffix}", ["$1,119.00", "Sold out", "$9.49"])
    with duckdb.connect() as connection:
        with pytest.warns(UserWarning, match="'Sold out' is not a plain number"):
            open_table(connection, "doubted", path)
        open_table(connection, "read", path, missing=["Sold out"])
        open_table(connection, "kept", path, text=["value"])
        open_table(connection, "matched", path, used_as_text=["VALUE"])
        assert connection.sql("SELECT value FROM read").fetchall() == [(1119,), (None,), (9.49,)]
        for table in ("doubted", "kept", "matched"):
            assert connection.sql(f"SELECT value FROM {table}").fetchall()[0] == ("$1,119.00",)
    assert caplog.messages == [
        f"note: {path}: column 'value' has 1 missing, such as 'Sold out'",
        f"note: {path}: column 'value' was read as numbers in '$': '$1,119.00' is 1119",
        f"note: {path}: column 'value' is used as text, so it stays text and sorts as text",
    ]


def test_a_price_far_down_a_sold_out_column_is_noticed(tmp_path):
    with pytest.raises(coi.FileError, match=r"row 1, .* 'Sold out'"):
        audit(save(tmp_path / "r.parquet", ["Sold out"] * 5000 + ["$9", "$10"]))


def test_one_stray_among_many_amounts_is_found(tmp_path):
    with pytest.raises(coi.FileError, match=r"line 5002, .* '€5' is not in the same currency as '\$0.50'"):
        audit(save(tmp_path / "r.csv", [f"${n}.50" for n in range(5000)] + ["€5"]))


def test_the_advised_option_can_be_pasted_into_a_shell(tmp_path):
    word = "Don't ask; $(x)"
    with pytest.raises(coi.FileError) as refusal:
        audit(save(tmp_path / "r.csv", ["5", "7", word]))
    advised = str(refusal.value).partition(" give ")[2].partition("; if it stands")[0]
    assert shlex.split(advised) == ["--missing", word]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "order_by",
    [
        "CAST(replace(value, '$', '') AS DOUBLE)",
        "CAST(value AS DOUBLE)",
        "value * 2",
        "trim(value)",
        "(value)",
    ],
)
@pytest.mark.sampled
def test_an_expression_over_prices_sorts_them_as_numbers(tmp_path, suffix, order_by):
    assert audit(save(tmp_path / f"r.{suffix}", ["$9.49", "$24.50", "$119"]), order_by).misranked_rows == 0


def test_a_cast_of_prices_to_text_is_obeyed_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="sorts numbers or dates as text"):
        assert audit(save(tmp_path / "r.csv", ["$9.49", "$24.50"]), "CAST(value AS TEXT)").misranked_rows == 1


def test_a_few_amounts_name_their_groups_as_written_unless_they_are_put_in_bands(tmp_path):
    path = save(tmp_path / "r.csv", ["64 GB", "128 GB", "64 GB"])
    names = {"list": "search", "position": "position", "order_by": "position", "by": "value"}
    assert [group.group for group in coi.audit(path, **names).groups] == ["128 GB", "64 GB"]
    assert [group.group for group in coi.audit(path, **names, bands=[100]).groups] == [
        "under 100",
        "100 and over",
    ]


def test_a_built_catalog_keeps_the_types_of_its_source(tmp_path):
    with duckdb.connect() as connection:
        connection.execute(f"COPY (SELECT '5 kg' AS size, 1.0 AS coi_weight) TO '{tmp_path}/c.parquet'")
        assert open_table(connection, "t", tmp_path / "c.parquet")
        assert connection.sql("SELECT size FROM t").fetchall() == [("5 kg",)]


def test_the_options_say_whether_digits_are_a_date(tmp_path):
    assert values(save(tmp_path / "r.csv", ["30122024", "13012025", "14022025"]), date_order="dmy") == DAYS
    rates = ["1.2024", "2.1999", "3.2025"]
    assert values(save(tmp_path / "r.csv", rates), decimal=".") == list(map(float, rates))
