"""Files of perfectly ordered lists, as scrapers save them, accuse nobody."""

import pytest

import coi_middleware as coi
from tests.conftest import missing

KEYS = {
    "departs": ["browser_time.csv", "clock.csv", "iso_pm.csv"],
    "discount": ["percent_off.csv"],
    "listed": ["excel_dates.csv"],
    "posted": ["offsets.json"],
    "ratings": ["ratings_word.csv", "short_counts.csv"],
    "price": [
        *("dollar.csv", "dollar.json", "dollar.parquet", "kronor.csv", "per_night.csv", "prefix_chf.csv"),
        *("prefix_us.csv", "spaced_rouble.csv", "serp.jsonl", "workbook.xlsx"),
    ],
}


@pytest.fixture
def audit(data_folder):
    folder = data_folder.parent / "files"
    if not (folder / "clean.csv").is_file():
        missing("the folder of scraped files is not beside COI_DATA")
    names = {"list": "search", "position": "position", "by": "seller"}
    return lambda name, key="price", **options: coi.audit(folder / name, order_by=key, **names, **options)


@pytest.mark.parametrize(("name", "key"), [(name, key) for key, names in KEYS.items() for name in names])
@pytest.mark.sampled
def test_a_scraped_file_gives_the_result_of_the_clean_one(audit, name, key):
    found = audit(name, key)
    assert (found.groups, found.misranked_rows) == (audit("clean.csv").groups, 0)


def test_sold_out_is_named_and_the_advice_works(audit):
    with pytest.raises(coi.FileError, match=r"line 4, .* --missing 'Sold out'"):
        audit("half_sold_out.csv")
    left_out = audit("half_sold_out.csv", missing="Sold out")
    assert (left_out.rows, left_out.misranked_rows) == (24, 0)
    assert "24 rows were left out" in left_out.notes[-1]
    last = audit("half_sold_out.csv", "price NULLS LAST", missing="Sold out")
    assert (last.rows, last.misranked_rows) == (48, 0)
