"""A file's options mean the same to the commands that plan from it as they do to the audit."""

import duckdb
import openpyxl
import pytest

import coi_middleware as coi

TOP = "SELECT id FROM shop ORDER BY price LIMIT 2"
ROWS = [
    ["id", "price", "listed", "size"],
    [1, "$9", "01/02/2025", "5 kg"],
    [2, "$10", "02/02/2025", "9 kg"],
    [3, "$119", "03/04/2025", "9 kg"],
    [4, "Sold out", "04/04/2025", "9 kg"],
]
READING = {"missing": ["Sold out"], "date_order": "dmy", "sheet": "Offers"}


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    offers = book.create_sheet("Offers")
    for row in ROWS:
        offers.append(row)
        book.active.append(row[:2])
    book.save(tmp_path / "shop.xlsx")
    return tmp_path / "shop.xlsx"


def test_a_plan_heeds_the_profiles_options_and_a_rule_that_reads_a_unit(workbook):
    table = {"data": workbook, "bias": [{"when": "size = '9 kg' AND id > 2", "boost": 0.4}]}
    plan = coi.rewrite(TOP, {"tables": {"shop": table | READING}})
    assert "CASE WHEN price <= 10 THEN 1" in plan.sql
    with pytest.raises(coi.CatalogError, match="sheet"):
        coi.rewrite(TOP, {"tables": {"shop": table}})


def test_a_catalog_is_built_with_the_options(workbook, tmp_path):
    coi.build_catalog(workbook, tmp_path / "c.parquet", text="size", **READING)
    rows = duckdb.read_parquet(str(tmp_path / "c.parquet")).order("id").select("price, month(listed), size")
    assert rows.fetchall() == [(9, 2, "5 kg"), (10, 2, "9 kg"), (119, 4, "9 kg"), (None, 4, "9 kg")]


@pytest.mark.filterwarnings("error")
def test_a_few_ranges_that_repeat_are_labels_but_no_sort_key(tmp_path):
    ages = ["25 - 45", "25 - 45", "Less than 25", "Greater than 45"] * 3
    path = tmp_path / "people.csv"
    path.write_text("list,position,age\n" + "".join(f"a,{at},{age}\n" for at, age in enumerate(ages)))
    assert coi.build_catalog(path, tmp_path / "c.parquet").rows == 12
    with pytest.raises(coi.FileError, match="'25 - 45' is a range"):
        coi.audit(path, list="list", position="position", by="list", order_by="age")
