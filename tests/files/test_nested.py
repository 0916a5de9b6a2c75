import json

import duckdb
import pytest

import coi_middleware as coi
from coi_middleware.files.tables import open_table

SEARCHES = ["tea", "mug"]
RESULTS = [
    {"position": 1, "seller": "house", "price": "$24.50"},
    {"position": 2, "seller": "rival", "price": "$9.49"},
    {"position": 3, "seller": "rival", "price": "$119.00"},
]
UNNUMBERED = [{"seller": row["seller"], "price": row["price"]} for row in RESULTS]
WRAPPED = [{"position": row["position"], "offer": row} for row in RESULTS]


@pytest.fixture
def audit(tmp_path):
    def audit(document, name="r.json", **options):
        if name.endswith("jsonl"):
            (tmp_path / name).write_text("".join(json.dumps(line) + "\n" for line in document))
        elif document is not None:
            (tmp_path / name).write_text(json.dumps(document, indent=1))
        names = {"list": "search", "position": "position", "by": "seller", "order_by": "price"}
        return coi.audit(tmp_path / name, **names | options)

    return audit


@pytest.fixture
def flat(audit):
    found = audit([{"search": search} | row for search in SEARCHES for row in RESULTS])
    assert (found.lists, found.misranked_rows) == (2, 2)
    return found.groups


def each(**fields):
    return [{"search": search} | fields for search in SEARCHES]


@pytest.mark.parametrize(
    ("document", "options"),
    [
        (each(results=RESULTS), {}),
        (each(results=RESULTS), {"name": "r.jsonl"}),
        (each(results=UNNUMBERED), {}),
        (each(data={"count": 3, "items": RESULTS}), {}),
        (each(position=9, related=[{"text": "pot"}], organic=RESULTS), {}),
        (each(results=[row | {"reviews": [{"stars": 5}]} for row in RESULTS]), {}),
        (each(ads=RESULTS[:1], organic=RESULTS), {"records": "Organic"}),
        ([*each(results=RESULTS), {"search": "none", "results": []}, {"search": "failed"}], {}),
        ({"tool": "x", "searches": each(results=RESULTS)}, {}),
        (each(hits={"hits": WRAPPED}), {"by": "offer.seller", "order_by": "offer.price"}),
        ([{"query": {"q": search}, "results": RESULTS} for search in SEARCHES], {"list": "query.q"}),
    ],
)
@pytest.mark.sampled
def test_results_inside_each_search_equal_the_flat_file(audit, flat, document, options):
    assert audit(document, **options).groups == flat


def test_a_file_for_each_search(audit, flat, tmp_path):
    for document in [*each(results=RESULTS), {"search": "none", "results": []}]:
        (tmp_path / f"search-{document['search']}.json").write_text(json.dumps(document))
    found = audit(None, "search-*.json")
    assert found.groups == flat
    assert "search-none.json has no results under 'results'" in found.notes[0]


def test_two_lists_that_fit_are_not_guessed_between(audit):
    with pytest.raises(coi.FileError, match="give --records ads or --records organic"):
        audit(each(ads=RESULTS[:1], organic=RESULTS))
    with pytest.raises(coi.FileError, match="no list 'organik': did you mean 'organic'"):
        audit(each(organic=RESULTS), records="organik")


def test_a_fault_is_placed_on_its_line(audit, tmp_path):
    document = each(note='a "{" in text', results=RESULTS)
    document[1]["results"] = [*RESULTS, {"position": 4, "seller": "x", "price": "Sold out"}]
    with pytest.raises(coi.FileError, match="row 7, column 'price': 'Sold out'") as refusal:
        audit(document)
    lines = (tmp_path / "r.json").read_text().splitlines()
    opening = lines.index('    "position": 4,')  # counted from 0, so the line of the brace above it
    assert f"line {opening}," in str(refusal.value)


def test_an_object_that_holds_text_is_no_sort_key(audit):
    with pytest.raises(coi.ArgumentError, match="'offer' holds several values"):
        audit(each(results=WRAPPED), by="offer.seller", order_by="offer")


@pytest.mark.parametrize(
    ("document", "options", "columns", "rows"),
    [
        (
            each(seller="tool", results=RESULTS),
            {},
            ["search", "outer_seller", "position", "seller", "price"],
            6,
        ),
        (each(reviews=UNNUMBERED), {}, ["search", "reviews"], 2),
        (each(reviews=UNNUMBERED), {"records": "reviews"}, ["search", "seller", "price", "position"], 6),
        (each(results=RESULTS), {"records": "."}, ["search", "results"], 2),
    ],
)
def test_a_table_is_flattened_only_for_what_looks_like_results(tmp_path, document, options, columns, rows):
    (tmp_path / "t.json").write_text(json.dumps(document))
    with duckdb.connect() as connection:
        open_table(connection, "t", tmp_path / "t.json", **options)
        assert (connection.table("t").columns, len(connection.table("t"))) == (columns, rows)
