from datetime import date, datetime, time, timedelta

import duckdb
import openpyxl
import pytest

from coi_middleware.errors import FileError
from coi_middleware.files.tables import open_table

TABLE = [["name", "price"], ["tea", 1.234], ["two\nlines", 20]]
ROWS = [("tea", 1.234), ("two\nlines", 20)]


@pytest.fixture
def load(tmp_path):
    def load(sheets, formats=(), name="book.xlsx", **options):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for cell, style in dict(formats).items():
            sheet[cell].number_format = style
        workbook.save(tmp_path / name)
        with duckdb.connect() as connection:
            open_table(connection, "t", tmp_path / name, **options)
            return connection.sql("FROM t").fetchall()

    return load


@pytest.mark.parametrize(
    "sheets",
    [
        {"Sheet": TABLE},
        {"Sheet": [["Prices, week 23"], [], *TABLE]},
        {"Sheet": [[], [None, "Prices"], [None, "by drink"], *([None, *row] for row in TABLE), []]},
        {"Read me": [["Collected in June."], ["By hand."]], "Data": TABLE, "Empty": []},
    ],
)
def test_the_table_is_found_below_titles_and_among_notes(load, sheets):
    assert load(sheets) == ROWS


def test_one_of_several_tables_must_be_chosen(load):
    sheets = {"May": [["name", "price"], ["x", 1]], "June": TABLE}
    with pytest.raises(FileError, match="'May', 'June': choose one with --sheet"):
        load(sheets)
    assert load(sheets, sheet="june") == load(sheets, sheet="2") == ROWS
    with pytest.raises(FileError, match="no sheet 'Jun': did you mean 'June'"):
        load(sheets, sheet="Jun")


def test_typed_cells_keep_their_values_and_text_is_read_as_in_csv(load):
    row = [
        date(2025, 1, 2),
        datetime(2025, 1, 2, 13, 30),
        time(9, 15),
        timedelta(hours=26),
        True,
        1234,
        "$1,119",
    ]
    expected = (*row[:3], 1560, True, "01234", 1119)
    assert load({"Sheet": [list("abcdefg"), row]}, {"F2": "00000"}) == [expected]
    assert load({"Sheet": [*TABLE, ["typed", "2,5"]]}, decimal=",") == [*ROWS, ("typed", 2.5)]


def test_a_currency_that_only_a_format_shows_is_heeded(load):
    dollars = {"B2": '"$"#,##0.00', "B3": "[$$-409]#,##0.00"}
    assert load({"Sheet": [*TABLE, ["typed", "$5"]]}, dollars) == [*ROWS, ("typed", 5)]
    with pytest.warns(UserWarning, match="row 3, column 'price': '€20' is not in the same currency"):
        load({"Sheet": TABLE}, dollars | {"B3": "#,##0.00 [$€-407]"})


def test_a_fault_is_placed_by_sheet_and_row(load):
    with pytest.warns(UserWarning, match="sheet 'Data', row 6, column 'price': '#DIV/0!'"):
        load({"Data": [["Title"], [], *TABLE, ["x", "#DIV/0!"]]})
    with pytest.raises(FileError, match="row 4: this is a row of totals"):
        load({"Data": [*TABLE, ["Total", 21.234]]})


@pytest.mark.parametrize(
    ("name", "content", "options", "message"),
    [
        ("t.xlsx", b"PK\x03\x04 cut short", {}, "no readable Excel workbook"),
        ("t.xls", b"\xd0\xcf\x11\xe0", {}, "save it as plain .xlsx"),
        ("t.xlsx", b"a,b\n1,2\n", {}, "not an Excel workbook"),
        ("t.csv", b"a,b\n1,2\n", {"sheet": "x"}, "--sheet is for an Excel workbook"),
    ],
)
def test_what_is_no_workbook_is_named(tmp_path, name, content, options, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FileError, match=message):
        open_table(duckdb.connect(), "t", tmp_path / name, **options)
