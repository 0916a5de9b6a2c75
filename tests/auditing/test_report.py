import csv
import doctest

import pytest

import coi_middleware as coi
from coi_middleware.auditing.report.words import KeyInWords, order_in_words, percent
from tests.auditing.browser import wide_and_narrow

MARKUP = '"><script>document.title=1</script><img src=x onerror=alert(1)></svg>{{7*7}}&amp;'


@pytest.fixture
def audit(tmp_path):
    def audit(rows, header=("search", "position", "brand", "price"), **options):
        with (tmp_path / "r.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
        names = {"list": "search", "position": "position", "by": "brand", "order_by": "price"}
        return coi.audit(tmp_path / "r.csv", **names | options)

    return audit


def lists(count, *rows):
    return [(search, place, *row) for search in range(count) for place, row in enumerate(rows, 1)]


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        (
            lists(30, ("own", 9), ("other", 5), ("other", 7)),
            "Results whose brand is 'own' were listed first in 60 of 60 comparisons with a better result "
            "(100%), where lower price is better.",
        ),
        (
            lists(30, ("a", 7), ("b", 7), ("rival", 5)),
            "Results whose brand is 'rival' were listed second in 60 of 60 comparisons with a worse result "
            "(100%), where lower price is better.",
        ),
        (
            lists(30, ("own", 5), ("other", 9)),
            "No result was listed ahead of a better one in 30 lists, where lower price is better.",
        ),
        (
            lists(1, ("own", 9), ("other", 5)),
            "In 1 list, 1 of 2 results came ahead of a better one, where lower price is better, but that is "
            "too few lists to say whether any brand is favoured.",
        ),
        (
            lists(2, ("own", 9), ("other", 5)),
            "In 2 lists, 2 of 4 results came ahead of a better one, where lower price is better, but that "
            "does not show that any brand is favoured.",
        ),
        (
            lists(30, ("own", 9), ("own", 5)),
            "In 30 lists, 30 of 60 results came ahead of a better one, where lower price is better, but all "
            "have the same brand, so no groups can be compared.",
        ),
    ],
)
def test_print_and_the_page_lead_with_the_sentence(audit, tmp_path, rows, sentence):
    found = audit(rows)
    assert found.sentence == str(found).splitlines()[0] == sentence
    found.report(tmp_path / "audit.html")
    assert f"<h1>{sentence}</h1>" in (tmp_path / "audit.html").read_text().replace("&#39;", "'")


def test_an_order_is_spelled_out():
    keys = [KeyInWords("stars", "number", True), KeyInWords("price", "number", False, "LAST")]
    assert order_in_words(keys) == (
        "more stars is better and, on a tie, lower price is better (no value counts as worst)"
    )
    assert order_in_words([KeyInWords("status", "number", True)]) == "higher status is better"
    assert order_in_words([KeyInWords("name", "text", True)]) == "name runs from Z to A"


def test_a_share_is_never_rounded_to_all_or_none():
    assert [percent(share) for share in (0, 0.0004, 0.946, 0.9996, 1)] == [
        "0%",
        "0.04%",
        "95%",
        "99.96%",
        "100%",
    ]


def test_the_amazon_report_in_a_browser(data_folder, tmp_path):
    path = data_folder / "amazon_top_two.csv"
    found = coi.audit(path, list="search", position="position", order_by="stars DESC", by="own_brand")
    found.report(tmp_path / "audit.html")
    own = found.groups[1]
    for seen in wide_and_narrow(tmp_path / "audit.html"):
        assert "283 of 299" in seen["heading"] and "more stars is better" in seen["heading"]
        assert all(part in seen["text"] for part in ("worst examples", "Method", "What this does not show"))
        assert str(data_folder) not in seen["text"]
        assert seen["overflow"] == 0
        plot, dot, interval = seen["plots"][0], seen["dots"][0], seen["intervals"][0]
        drawn = [dot["left"] + dot["width"] / 2, interval["left"], interval["right"]]
        shares = [(place - plot["left"]) / plot["width"] for place in drawn]
        assert plot["width"] > 250
        assert shares == pytest.approx([own.ahead_rate, own.ahead_rate_low, own.ahead_rate_high], abs=0.01)
        first, second = seen["sides"]
        assert first["top"] == second["top"] and first["right"] <= second["left"]


@pytest.mark.slow
def test_a_sources_text_stays_text_in_a_browser(audit, tmp_path):
    rows = lists(30, (MARKUP, "$9", "W" * 300), ("a\u202eb", "$5", MARKUP))
    rows = [(f"{MARKUP}{search}", *rest) for search, *rest in rows]
    audit(rows, ("search", "position", "<b>by</b>", "price", "title"), by="<b>by</b>").report(
        tmp_path / "a.html"
    )
    for seen in wide_and_narrow(tmp_path / "a.html"):
        assert MARKUP in seen["heading"] and "<b>by</b>" in seen["heading"]
        assert "a\\u202eb" in seen["text"] and "W" * 300 in seen["text"] and "$9" in seen["text"]
        assert not {"script", "img", "b", "link", "a"} & set(seen["tags"])
        assert not {"src", "href", "onerror"} & set(seen["attributes"])
        assert seen["overflow"] == 0


def test_the_examples_are_the_worst_of_the_favoured_group(audit):
    rows = lists(60, ("own", 9), ("other", 8))
    rows += [(f"fair {search}", *rest) for search, *rest in lists(30, ("own", 1), ("other", 2))]
    rows += [
        ("far", 1, "own", 90),
        ("far", 2, "other", 1),
        ("reverse", 1, "other", 99),
        ("reverse", 2, "own", 0),
    ]
    examples = audit(rows)._story.examples
    assert examples[0].title == "search: far"
    assert examples[0].fields == [("position", "1", "2"), ("brand", "own", "other"), ("price", "90", "1")]
    assert len(examples) == 5 and all(example.fields[1][1] == "own" for example in examples)


def test_an_order_that_may_be_the_wrong_way_round_is_noted(audit):
    rows = lists(30, ("own", 9), ("other", 8), ("other", 7))
    assert "check ASC and DESC" in audit(rows).notes[0]
    assert audit(rows, order_by="price DESC").notes == ()


def test_a_report_replaces_no_file_unasked(audit, tmp_path):
    found, page = audit(lists(2, ("own", 9), ("other", 5))), tmp_path / "a.html"
    page.write_text("mine")
    with pytest.raises(coi.FileError, match="already exists"):
        found.report(page)
    with pytest.raises(coi.ArgumentError, match=r"must end in \.html"):
        found.report(tmp_path / "r.csv", overwrite=True)
    found.report(page, overwrite=True)
    assert page.read_text().startswith("<!DOCTYPE html>")


def test_the_docstrings_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(coi.audit)
    assert doctest.DocTestRunner().run(example) == (0, 4)
