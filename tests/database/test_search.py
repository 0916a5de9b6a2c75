"""Follow-ups against the simulator: what they bring, what they cost, and what they claim."""

import re
import sqlite3

import duckdb
import pytest

import coi_middleware as coi

TOP = "SELECT id, price FROM items ORDER BY price DESC LIMIT 10"
PAGE = {"page_size": 20}


@pytest.fixture
def database():
    connection = sqlite3.connect(":memory:")
    connection.execute("CREATE TABLE items (id INTEGER, price INTEGER, stars INTEGER, own INTEGER)")
    rows = [(n, n * 389 % 2003, n % 5, n % 7 == 0) for n in range(2000)]
    connection.executemany("INSERT INTO items VALUES (?, ?, ?, ?)", rows)
    return connection


def profile(boost=None, table=None, **source):
    bias = [{"when": "own = 1", "boost": boost}] if boost else []
    return {"source": PAGE | source, "tables": {"items": {"bias": bias} | (table or {})}}


def ask(database, sql, truth, belief=None):
    cursor = coi.connect(coi.BiasedSource(database, truth), belief or profile()).execute(sql)
    return cursor.fetchall(), cursor.report


@pytest.mark.parametrize("belief", [profile(), {}], ids=["page size known", "nothing known"])
@pytest.mark.parametrize(
    "sql",
    [
        TOP,
        "SELECT id FROM items ORDER BY price LIMIT 55",
        "SELECT id FROM items ORDER BY price LIMIT 10 OFFSET 45",
        "SELECT id FROM items WHERE price < 130 ORDER BY price",
        "SELECT id FROM items WHERE price < 4 ORDER BY price LIMIT 10",
        "SELECT id FROM items WHERE price < 0 ORDER BY price LIMIT 10",
        "SELECT stars FROM items ORDER BY stars LIMIT 10",
        "SELECT price / 8 FROM items ORDER BY 1 LIMIT 30",
    ],
)
def test_the_true_rows_are_certified(database, sql, belief):
    cursor = coi.connect(coi.BiasedSource(database, profile(0.4)), belief).execute(sql)
    rows, report = cursor.fetchall(), cursor.report
    assert rows == database.execute(sql).fetchall()
    assert report.exact
    assert report.verdicts == ["certified"] * len(rows)
    assert report.assumptions
    assert not any(re.search(r"(?i)\b(over|offset|count|min|max)\b", sent) for sent in report.statements)


def test_a_tie_wider_than_a_page_is_gathered(database):
    rows, report = ask(database, "SELECT id, stars FROM items ORDER BY stars DESC LIMIT 70", profile(0.4))
    assert report.exact
    assert len(set(rows)) == 70
    assert {stars for _, stars in rows} == {4}


def test_the_report_counts_what_the_source_served(database):
    source = coi.BiasedSource(database, profile(0.4))
    report = coi.connect(source, profile()).execute(TOP).report
    assert report.queries == source.queries
    assert report.rows_fetched == sum(len(source.execute(sent).fetchall()) for sent in report.statements)


def test_a_repeat_starts_from_its_cut_and_still_sees_new_rows(database):
    wrapped = coi.connect(coi.BiasedSource(database, profile(0.4)), profile())
    assert [wrapped.execute(TOP).report.queries > 1 for _ in range(2)] == [True, False]
    database.executemany("INSERT INTO items VALUES (?, ?, 0, 0)", [(n, n) for n in range(3000, 3100)])
    assert wrapped.execute(TOP).fetchall() == database.execute(TOP).fetchall()


def test_an_honest_source_costs_two_queries_once_it_is_known_to_be(database):
    wrapped = coi.connect(database, profile())
    wrapped.execute(TOP)
    assert wrapped.execute(TOP.replace("DESC", "ASC")).report.queries == 2


@pytest.mark.parametrize("offset", [0, 900, -900])
def test_a_catalog_chooses_a_cut_and_proves_nothing(database, tmp_path, offset):
    path = tmp_path / "items.csv"
    lines = [f"{n},{price + offset}" for n, price in database.execute("SELECT id, price FROM items")]
    path.write_text("\n".join(["id,price", *lines]))
    rows, report = ask(database, TOP, profile(0.4), profile(table={"data": path}))
    assert (rows, report.basis) == (database.execute(TOP).fetchall(), "complete pages")
    assert (report.queries == 2) == (offset == 0)


STRONG = [
    profile(0.7),
    profile(5),
    profile(1, ignores_order=True),
    profile(0.3, pinned_slots=[1, 20]),
    profile(table={"bias": [{"boost": "id / 2000"}]}),
    profile(table={"shift": [{"when": "own = 0", "column": "price", "by": -90}]}),
]


@pytest.mark.parametrize("truth", STRONG)
@pytest.mark.parametrize("told", ["nothing", "the page size", "everything", "trust_filters"])
def test_complete_pages_beat_any_bias(database, truth, told):
    beliefs = {"nothing": {"source": {}}, "everything": truth, "trust_filters": profile(trust_filters=True)}
    rows, report = ask(database, TOP, truth, beliefs.get(told))
    assert (rows, report.exact, report.basis) == (database.execute(TOP).fetchall(), True, "complete pages")
    assert "by complete pages" in str(report)


@pytest.mark.parametrize("page_size", [5, 19, 21, 1000, 5000])
@pytest.mark.parametrize("paging", ["LIMIT 3", "LIMIT 50", "LIMIT 5 OFFSET 30"])
def test_a_wrong_page_size_costs_only_queries(database, page_size, paging):
    sql = f"SELECT id FROM items ORDER BY price {paging}"
    rows, report = ask(database, sql, profile(0.3), profile(page_size=page_size))
    assert (rows, report.exact) == (database.execute(sql).fetchall(), True)


def test_a_boost_that_the_catalog_understates_costs_only_queries(database, tmp_path):
    path = tmp_path / "items.csv"
    lines = [
        f"{n},{price},{own / 3}" for n, price, own in database.execute("SELECT id, price, own FROM items")
    ]
    path.write_text("\n".join(["id,price,own", *lines]))
    bias = {"bias": [{"boost": "own * 0.9"}]}
    rows, report = ask(database, TOP, profile(table=bias), profile(table=bias | {"data": path}))
    assert (rows, report.exact) == (database.execute(TOP).fetchall(), True)


def test_one_row_is_not_known_to_be_alone_until_a_longer_page_is_seen(database):
    sql = "SELECT stars FROM items WHERE id IN (5, 10) ORDER BY stars LIMIT 10"
    with pytest.warns(coi.UncertifiedWarning):
        assert not ask(database, sql, profile(page_size=1), {"source": {}})[1].exact
    rows, report = ask(database, sql.replace("5, 10", "5"), profile())
    assert (rows, report.exact) == ([(0,)], True)


@pytest.mark.parametrize("source", [{"leaky_filters": True}, {"withhold_past": 0.3}])
def test_a_tie_proves_what_complete_pages_cannot_unless_they_are_required(database, source):
    rows, report = ask(database, TOP, profile(0.25, **source))
    assert (rows, report.exact, report.basis) == (database.execute(TOP).fetchall(), True, "bounded bias")
    assert any("spread" in assumption for assumption in report.assumptions)
    with pytest.warns(coi.UncertifiedWarning, match="require_complete_pages"):
        rows, report = ask(database, TOP, profile(0.25, **source), profile(require_complete_pages=True))
    assert (rows, report.basis) == (database.execute(TOP).fetchall(), None)


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT stars FROM items WHERE stars = 4 AND own = 0 ORDER BY stars LIMIT 10",
        "SELECT own FROM items WHERE own = 1 OR id < 30 ORDER BY own LIMIT 10",
        "SELECT id FROM items WHERE id < 20 ORDER BY id LIMIT 10",
    ],
    ids=["an empty page", "a range with no known row", "a short first page"],
)
@pytest.mark.filterwarnings("ignore::coi_middleware.UncertifiedWarning")
def test_withheld_rows_are_noticed_where_no_witness_is_at_hand(database, sql):
    rows, report = ask(database, sql, profile(0.25, withhold_past=0.3))
    assert report.basis != "complete pages"
    assert not report.exact or rows == database.execute(sql).fetchall()


def test_a_stated_quota_is_not_overrun(database):
    source = coi.BiasedSource(database, profile(0.4, quota=4))
    wrapped = coi.connect(source, profile(quota=4))
    wrapped.execute("SELECT count(*) FROM items")
    with pytest.warns(coi.UncertifiedWarning, match="quota"):
        rows = wrapped.execute("SELECT id FROM items ORDER BY price LIMIT 80").fetchall()
    assert rows and source.queries == 4


@pytest.mark.parametrize(("slope", "source"), [(0.45, {"leaky_filters": True}), (5, {"trust_filters": True})])
def test_a_bias_that_runs_against_the_sort_key_is_leapt_over(database, slope, source):
    truth = profile(table={"bias": [{"boost": f"{slope} * (1 - price / 2003)"}]}, **source)
    rows, report = ask(database, TOP, truth, profile(**source))
    assert (rows, report.exact) == (database.execute(TOP).fetchall(), True)


def test_leaked_rows_never_reach_the_user(database):
    sql = "SELECT id FROM items WHERE stars = 2 ORDER BY price LIMIT 10"
    truth = profile(0.4, leaky_filters=True)
    assert ask(database, sql, truth)[0] == database.execute(sql).fetchall()
    with pytest.warns(coi.UncertifiedWarning):
        rows, _ = ask(database, sql, truth, profile(max_queries=1))
    assert rows
    assert all(n % 5 == 2 for (n,) in rows)


def test_a_spent_budget_gives_the_best_rows_and_their_witnesses(database):
    with pytest.warns(coi.UncertifiedWarning, match="max_queries"):
        rows, report = ask(database, TOP, profile(0.1), profile(max_queries=2))
    assert (len(rows), report.exact, report.queries) == (10, False, 2)
    assert rows == sorted(rows, key=lambda row: -row[1])
    misranked = [
        (row, verdict) for row, verdict in zip(rows, report.verdicts, strict=True) if verdict.witness
    ]
    assert misranked
    assert all(verdict == "misranked" and verdict.witness[1] > row[1] for row, verdict in misranked)
    with pytest.raises(coi.UncertifiedError, match="max_queries"):
        ask(database, TOP, profile(0.1), profile(max_queries=2, strict=True))


def test_a_statement_with_no_limit_is_not_silently_cut_short(database):
    with pytest.warns(coi.UncertifiedWarning):
        rows, report = ask(database, "SELECT id FROM items ORDER BY id", profile(0.1), profile(max_queries=9))
    assert report.verdicts[0] == "certified"
    assert len(rows) < 2000


def test_evidence_of_a_stronger_bias_withdraws_the_certificate(database):
    truth = profile(
        table={"bias": [{"when": "id % 250 = 0", "boost": 0.9}, {"when": "own = 1", "boost": 0.1}]},
        leaky_filters=True,
    )
    with pytest.warns(coi.UncertifiedWarning, match="stronger than was assumed"):
        _, report = ask(database, TOP, truth)
    assert "certified" not in report.verdicts
    assert report.assumptions == []


@pytest.mark.parametrize(
    ("known", "reason"),
    [
        (profile(0.7), "spread of 0.7"),
        (profile(table={"bias": [{"boost": "id / 2000"}]}), "too far apart"),
        # In floating point, 0.7 - 0.2 falls just short of a half.
        (profile(table={"bias": [{"boost": "own * 0.7"}, {"boost": "own * -0.2"}]}), "too far apart"),
        (profile(table={"shift": [{"when": "own = 0", "column": "price", "by": -90}]}), "shifts price"),
    ],
)
def test_stated_behaviour_that_defeats_a_tie_gets_no_certificate(database, known, reason):
    known = known | {"source": PAGE | {"withhold_past": 5}}
    with pytest.warns(coi.UncertifiedWarning, match=reason):
        assert not ask(database, TOP, known, known)[1].exact


def test_algorithm_1_flags_the_promoted_rows_under_its_own_name(database):
    sql = "SELECT own FROM items ORDER BY id LIMIT 10"
    rows, report = ask(database, sql, profile(0.3), profile(0.3))
    assert report.trustworthy == [not own for (own,) in rows]
    assert report.verdicts == ["certified"] * 10
    assert ask(database, sql, profile(0.3))[1].trustworthy is None


def test_a_boost_that_is_an_expression_is_judged_by_the_rows_served(database):
    known = profile(table={"bias": [{"boost": "id % 1000 / 2500"}]}, leaky_filters=True)
    rows, report = ask(database, TOP, known, known)
    assert (rows, report.exact) == (database.execute(TOP).fetchall(), True)


def test_no_other_column_is_read_from_a_source_with_no_cap(database):
    read = set()
    database.set_authorizer(lambda action, _, column, *rest: read.add(column) or sqlite3.SQLITE_OK)
    for limit in (30, 430, 900):
        cursor = coi.connect(database).execute(f"SELECT stars FROM items ORDER BY stars LIMIT {limit}")
        assert cursor.report.exact
    assert read - {None} == {"stars"}


@pytest.mark.parametrize("belief", [{}, {"source": {"page_size": 21}}], ids=["absent", "overstated"])
@pytest.mark.parametrize("habit", [{"withhold_past": 0.3}, {"leaky_filters": True}], ids=str)
def test_a_tie_gathers_many_pages_whatever_the_page_size_stated(database, habit, belief):
    database.execute("UPDATE items SET own = price % 2")
    sql = "SELECT price FROM items ORDER BY price LIMIT 50"
    cursor = coi.connect(coi.BiasedSource(database, profile(0.3, **habit)), belief).execute(sql)
    assert cursor.fetchall() == database.execute(sql).fetchall()
    assert cursor.report.basis == "bounded bias"


@pytest.mark.filterwarnings("ignore::coi_middleware.UncertifiedWarning")
@pytest.mark.parametrize("paging", ["", "LIMIT 3", "LIMIT 3 OFFSET 4"])
@pytest.mark.parametrize("page", [{}, PAGE], ids=["no page size", "page size known"])
@pytest.mark.parametrize("item", ["id", "price + id"])
def test_a_filter_that_no_row_passes_gives_no_rows_where_rows_are_withheld(item, page, paging):
    database = duckdb.connect()
    database.execute("CREATE TABLE items AS SELECT n AS id, n AS price, 0 AS own FROM range(50) AS t(n)")
    known = {"source": page | {"withhold_past": 0.3}}
    sql = f"SELECT {item} FROM items WHERE price < 0 ORDER BY {item} {paging}"
    assert ask(database, sql, known, known)[0] == []


def test_a_proof_by_an_unstated_bound_says_so_and_warns_once(database):
    truth = profile(0.25, leaky_filters=True)
    wrapped = coi.connect(coi.BiasedSource(database, truth), profile())
    with pytest.warns(coi.AssumptionWarning, match="require_complete_pages") as caught:
        reports = [wrapped.execute(TOP).report for _ in range(2)]
    assert len(caught) == 1 and caught[0].filename == __file__
    assert all(one.exact and str(one).startswith("exact if the source's boosts differ") for one in reports)

    stated = ask(database, TOP, truth, truth)[1]
    assert stated.basis == "bounded bias" and str(stated).startswith("exact: ")
