import random

import duckdb
import numpy as np
import pytest

from benchmarks.audit import DESIGNS, any_finding, trial
from coi_middleware.auditing.intervals import Ratio, student_quantile
from coi_middleware.auditing.run import audit
from coi_middleware.errors import ArgumentError, FileError

HEADER = "search,position,brand,stars,price\n"
ROWS = "a,1,own,3,10\na,2,other,5,20\nb,1,own,4,30\nb,2,other,4,5\n"


@pytest.fixture
def run(tmp_path):
    def run(rows=ROWS, header=HEADER, name="r.csv", **options):
        path = tmp_path / name
        if rows is not None:
            path.write_text(header + rows, encoding="utf-8")
        defaults = {"list": "search", "position": "position", "order_by": "stars DESC", "by": "brand"}
        return audit(path, **defaults | options)

    return run


def as_csv(rows):
    return "".join(",".join("" if cell is None else str(cell) for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize("seed", range(6))
def test_counts_and_witnesses_equal_a_literal_count(run, seed):
    rng = random.Random(seed)
    rows = [
        (f"s{search}", position, rng.choice("xyz"), rng.choice([1, 2, 3, None]), rng.randrange(4))
        for search in range(6)
        for position in rng.sample(range(200), rng.choice([1, 2, 7, 33, 64]))
    ]
    rng.shuffle(rows)
    found = run(as_csv(rows), order_by="stars DESC NULLS FIRST, price", misranked=True)

    def key(row):
        return (-(row[3] or 99), row[4])

    def its_list(row):
        return sorted((other for other in rows if other[0] == row[0]), key=lambda other: other[1])

    for group in found.groups:
        own = [row for row in rows if row[2] == group.group]
        pairs = [(row, other) for row in own for other in its_list(row) if other[2] != row[2]]
        worse = [row[1] < other[1] for row, other in pairs if key(row) > key(other)]
        better = [row[1] > other[1] for row, other in pairs if key(row) < key(other)]
        moves = [sorted(its_list(row), key=key).index(row) - its_list(row).index(row) for row in own]
        assert (group.rows, group.lists) == (len(own), len({row[0] for row in own}))
        assert (group.worse_pairs, group.listed_ahead) == (len(worse), sum(worse))
        assert (group.better_pairs, group.listed_behind) == (len(better), sum(better))
        assert group.mean_displacement == pytest.approx(np.mean(moves))
    expected = []
    for row in sorted(rows):
        if passed := [other for other in its_list(row) if other[1] > row[1] and key(other) < key(row)]:
            expected.append((*row[:3], row[3:], len(passed), min(passed, key=key)[1]))
    assert found.misranked_rows == len(expected) > 0
    assert expected == [
        (m.list, m.position, m.group, m.keys, m.better_rows_behind, m.witness_position)
        for m in found.misranked
    ]


def test_the_real_amazon_counts(data_folder):
    path = data_folder / "amazon_top_two.csv"
    _, own = audit(path, list="search", position="position", order_by="stars DESC", by="own_brand").groups
    assert (own.group, own.worse_pairs, own.listed_ahead, own.finding) == (True, 299, 283, "listed higher")


def test_honest_lists_show_nothing_even_if_ties_favour_a_group(run):
    rows = [(s, p, "own" if p % 2 == 0 else "other", 5 - p // 2, 0) for s in range(50) for p in range(8)]
    found = run(as_csv(rows))
    assert found.misranked_rows == 0
    assert [(g.listed_ahead, g.mean_displacement, g.finding) for g in found.groups] == [(0, 0, "none")] * 2


def test_a_group_that_is_always_worse_and_always_first_is_found(run):
    rows = "".join(f"{s},1,own,3,0\n{s},2,other,5,0\n" for s in range(30))
    assert [group.finding for group in run(rows).groups] == ["listed lower", "listed higher"]


def test_lists_sorted_backwards_single_out_no_group(run):
    rows = [(s, p, "own" if p in (0, 1, 5) else "other", p, 0) for s in range(50) for p in range(8)]
    assert [group.finding for group in run(as_csv(rows)).groups] == ["none", "none"]


def test_one_list_is_no_evidence_however_long(run):
    own = run(as_csv((1, p, "own" if p < 200 else "other", p, 0) for p in range(400))).groups[1]
    assert (own.listed_ahead, own.ahead_rate_low, own.finding) == (40_000, None, "too few lists")


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design.name)
@pytest.mark.parametrize("noise", [1.0, np.inf])
@pytest.mark.sampled
def test_false_alarms_keep_to_the_stated_rate(design, noise):
    rng = np.random.default_rng(0)
    assert sum(any_finding(trial(design, rng, noise)) for _ in range(150)) <= 0.05 * 150


def test_a_boost_is_found_through_noise():
    assert trial(DESIGNS[1], np.random.default_rng(0), noise=1.0, boost=0.5)[0].finding == "listed higher"


def test_pairs_of_one_list_do_not_narrow_an_interval():
    tops, bottoms = np.array([1.0, 0, 1, 1, 0] * 8), np.ones(40)
    few, many = Ratio(tops, bottoms), Ratio(tops * 100, bottoms * 100)
    assert many.share_interval(0.05) == pytest.approx(few.share_interval(0.05))
    margin = 2.0227 * tops.std(ddof=1) / 40**0.5
    assert few.mean_interval(0.05) == pytest.approx((0.6 - margin, 0.6 + margin), abs=1e-4)


@pytest.mark.parametrize(
    ("freedom", "miss", "t"), [(1, 0.05, 12.706), (2, 0.001, 31.599), (10, 0.01, 3.169), (10**6, 0.05, 1.960)]
)
def test_student_quantiles_match_the_tables(freedom, miss, t):
    assert student_quantile(freedom, miss) == pytest.approx(t, abs=2e-3)


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        (2, [("under 20", 20), ("20 and over", 20)]),
        ([-1, 0.5, 30], [("-1 to under 0.5", 1), ("0.5 to under 30", 29), ("30 and over", 10)]),
    ],
)
def test_a_number_is_put_in_bands(run, bands, expected):
    rows = as_csv((p // 4, p, "x", 1, p) for p in range(40))
    assert [(group.group, group.rows) for group in run(rows, by="price", bands=bands).groups] == expected
    assert [group.rows for group in run(rows, by="price").groups] == [8] * 5


@pytest.mark.parametrize(
    ("order_by", "misranked"),
    [
        ("STARS desc", 1),
        ("ORDER BY stars DESC, price ASC", 2),
        ("round(price / stars, 1) -- cheapest per star", 1),
        ("(stars)DESC  NULLS  last", 1),
        ("stars", 0),
    ],
)
def test_ways_to_write_the_order(run, order_by, misranked):
    assert run(order_by=order_by).misranked_rows == misranked


def test_names_need_no_quotes_and_lists_may_span_columns(run):
    header = "Search Term,rowid,group,Star Rating,day\n"
    rows = "a,1,x,1,Mon\na,2,y,2,Mon\na,1,x,2,Tue\na,2,y,1,Tue\n"
    names = {"list": ["search term", "day"], "position": "rowid", "by": "group"}
    found = run(rows, header, order_by="Star Rating DESC", misranked=True, **names)
    assert (found.lists, [row.list for row in found.misranked]) == (2, [("a", "Mon")])


@pytest.mark.parametrize("suffix", ["parquet", "jsonl"])
def test_other_formats_agree_with_csv(run, tmp_path, suffix):
    expected = run(misranked=True)
    duckdb.connect().execute(f"COPY (FROM '{tmp_path}/r.csv') TO '{tmp_path}/r.{suffix}'")
    assert run(None, name=f"r.{suffix}", misranked=True) == expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS + "\na,2,x,1,1\n", r"line 7: list 'a' already has position 2 \(.*line 3\)"),
        (ROWS + ",3,x,1,1\n", "line 6, column 'search': the value is empty"),
        (ROWS + "a,,x,1,1\n", "line 6, column 'position': the value is empty"),
        (ROWS + "a,3,,1,1\n", "line 6, column 'brand': the value is empty"),
        (ROWS + "a,3,x,,1\n", "line 6, column 'stars': .* NULLS LAST"),
        (ROWS + "a,3,x,NaN,1\n", "line 6, column 'stars': .* NULLS LAST"),
        (ROWS + "a,3,x,five,1\n", "line 6, column 'stars': 'five' is not a plain number"),
        ("a,first,x,1,1\n", "line 2, column 'position': a position must be a number"),
        ("a,NaN,x,1,1\n", "line 2, column 'position'"),
        ("", "no rows"),
    ],
)
def test_a_fault_in_the_file_is_placed(run, rows, message):
    with pytest.raises(FileError, match=message):
        run(rows)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,3,own,1,1", "line 7, 'search': 'A' and 'a' count as two lists"),
        ("a,3,Ｏwn.,1,1", "line 7, 'brand': 'Ｏwn.' and 'own' count as two groups"),
        ("a,3,cafe\u0301,1,1", r"'cafe\\u0301' and 'caf\\xe9' count as two groups"),
    ],
)
def test_two_spellings_of_a_name_are_kept_apart_with_a_warning(run, row, message):
    with pytest.warns(UserWarning, match=message):
        found = run(f"{ROWS}b,3,café,1,1\n{row}\n")
    assert found.lists + len(found.groups) == 6


def test_the_fixes_that_messages_offer_work(run):
    rows = ROWS + 'a,3,,five,"1,234"\n'
    found = run(
        rows,
        order_by="stars",
        missing="five",
        text="price",
        by="""coalesce(CAST("brand" AS TEXT), 'unknown')""",
    )
    assert [group.group for group in found.groups] == ["other", "own"]
    assert run(rows, order_by="price DESC", by="search", decimal=".").misranked_rows == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "brnad"}, "no column 'brnad' for the groups: did you mean 'brand'"),
        ({"order_by": "star DESC"}, "no column 'star' for the order"),
        ({"order_by": "stars / prise"}, "no column 'prise'"),
        ({"order_by": "(SELECT 1)"}, "no subquery"),
        ({"order_by": "stars; SELECT 1"}, "semicolon"),
        ({"order_by": "stars + random()"}, "row alone"),
        ({"order_by": "'stars' DESC"}, "names no column"),
        ({"order_by": "stars,"}, "lacks a sort key"),
        ({"order_by": "stars DESC LIMIT 1"}, "cannot use"),
        ({"order_by": "brand / 2"}, "cannot work out"),
        ({"order_by": "CAST(brand AS INT)"}, "an expression fails"),
        ({"bands": 3}, "bands need a number"),
        ({"bands": [2, 1]}, "rising order"),
        ({"false_alarm_rate": 5}, "false-alarm rate"),
    ],
)
def test_a_bad_argument_is_explained(run, options, message):
    with pytest.raises(ArgumentError, match=message):
        run(**options)
