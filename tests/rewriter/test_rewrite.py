import pytest

import coi_middleware as coi
from benchmarks.workload import recall

TOP = "SELECT rating, price FROM products ORDER BY rating DESC, price LIMIT 10"

SKIPPING = "SELECT price FROM products ORDER BY price DESC LIMIT 5 OFFSET 10"

IMPROVED = {
    "one key": "SELECT price FROM products ORDER BY price LIMIT 10",
    "two keys": TOP,
    "a filter": "SELECT price FROM products WHERE category = 'monitor' AND rating > 3 "
    "ORDER BY price DESC LIMIT 20",
    "text first": "SELECT model, price FROM products ORDER BY model DESC, price LIMIT 10",
    "an alias that hides a column": "SELECT -price AS price FROM products ORDER BY price LIMIT 10",
    "ordinals": "SELECT rating, price FROM products ORDER BY 1 DESC, 2 LIMIT 10",
    "an expression": "SELECT price / rating FROM products ORDER BY price / rating LIMIT 10",
    "NULL first": "SELECT nullif(id % 900, 7) AS n FROM products ORDER BY n DESC NULLS FIRST LIMIT 12",
    "NULL last": "SELECT nullif(id % 900, 7) AS n FROM products ORDER BY n NULLS LAST LIMIT 12",
    "DISTINCT": "SELECT DISTINCT price FROM products ORDER BY price DESC LIMIT 10",
    "a wide tie at the cut": "SELECT rating FROM products ORDER BY rating DESC LIMIT 20",
    "FETCH FIRST": "SELECT price FROM products p ORDER BY p.price FETCH FIRST 10 ROWS ONLY",
}


@pytest.mark.parametrize("knows_bias", [True, False])
@pytest.mark.parametrize("sql", IMPROVED.values(), ids=IMPROVED)
@pytest.mark.sampled
def test_the_rewritten_statement_brings_the_rows_asked_for(shop, sql, knows_bias):
    plan = coi.rewrite(sql, shop.profile(0.3 if knows_bias else None))
    assert plan.changed
    assert recall(shop.served(sql), shop.true(sql)) < 0.9
    assert recall(shop.served(plan.sql), shop.true(sql)) == 1


@pytest.mark.parametrize("boost", [0.002, 0.1, 0.7, 2])
@pytest.mark.parametrize("sql", [TOP, IMPROVED["one key"], SKIPPING])
def test_predictions_match_the_executed_pages(shop, sql, boost):
    profile = shop.profile(boost)
    plan = coi.rewrite(sql, profile)
    before, after = (recall(shop.served(text, profile), shop.true(sql)) for text in (sql, plan.sql))
    assert (plan.recall_before, plan.recall_after) == pytest.approx((before, after), abs=0.11)
    assert after >= before


def test_nothing_but_the_order_changes(shop):
    head, tail = "/* é */ select  len(model),id%3\r\nFROM products -- why\n order  by ", "\n limit 10 ;\n"
    plan = coi.rewrite(f"{head}id desc{tail}", shop.profile())
    assert plan.sql == f"{head}CASE WHEN id >= 5991 THEN 1 ELSE 2 END{tail}"
    assert [(block.condition, block.rows) for block in plan.blocks] == [("id >= 5991", 10), (None, 5990)]


def test_a_rewritten_statement_is_not_rewritten_again(shop):
    assert not coi.rewrite(coi.rewrite(TOP, shop.profile()).sql, shop.profile()).changed


def test_placeholders_stay_and_their_values_guide_the_plan(shop):
    sql, params = "SELECT price FROM products WHERE price > ? ORDER BY price LIMIT ?", [200, 10]
    assert "parameter" in coi.rewrite(sql, shop.profile()).reason
    plan = coi.rewrite(sql, shop.profile(), params=params)
    assert sorted(shop.served(plan.sql, None, params)) == shop.true(sql, params)


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT * FROM products", "no ORDER BY"),
        ("DELETE FROM products", "SELECT"),
        ("SELECT * FROM elsewhere ORDER BY price LIMIT 3", "[tables.elsewhere] with data or domains"),
        ("SELECT * FROM products ORDER BY prise LIMIT 3", "no column 'prise': did you mean 'price'?"),
        ("SELECT * FROM products WHERE price < 0 ORDER BY price LIMIT 3", "no row"),
        ("SELECT * FROM products WHERE id = 4 ORDER BY price LIMIT 3", "no order can influence"),
        ("SELECT * FROM products WHERE brand = 'Bolt' ORDER BY price LIMIT 3", "no rewrite is predicted"),
        ("SELECT brand FROM products GROUP BY 1 ORDER BY count(*) LIMIT 3", "connect() needs none"),
        ("SELECT * FROM products ORDER BY price LIMIT 3 OFFSET 40", "past the source's page"),
    ],
)
def test_what_cannot_be_improved_is_passed_on_with_a_reason(shop, sql, reason):
    plan = coi.rewrite(sql, shop.profile())
    assert (plan.sql, plan.changed) == (sql, False)
    assert reason in plan.reason


def test_mistakes_are_named(shop, tmp_path):
    with pytest.raises(coi.SqlError, match="line 2, column"):
        coi.rewrite("SELECT *\nFROM products WHERE (a ORDER BY price", shop.profile())
    with pytest.raises(coi.CatalogError, match=r"gone\.csv"):
        coi.rewrite(TOP, shop.profile(table={"data": tmp_path / "gone.csv"}))
    with pytest.raises(coi.ProfileError, match=r"'brnad'.*did you mean 'brand'"):
        coi.rewrite(TOP, shop.profile(table={"bias": [{"when": "brnad = 'x'", "boost": 0.1}]}))
    with pytest.raises(coi.ArgumentError, match="postgres"):
        coi.rewrite(TOP, shop.profile(), dialect="postgress")


@pytest.mark.parametrize(
    "condition",
    [
        "id IN (SELECT id FROM read_csv('{path}'))",
        "EXISTS (FROM '{path}')",
        "id < (SELECT size FROM read_text('{path}'))",
        "model <> getenv('HOME')",
    ],
)
def test_planning_reads_no_file_that_a_statement_names(shop, tmp_path, condition):
    path = tmp_path / "ids.csv"
    path.write_text("id\n" + "\n".join(map(str, range(3000))))
    sql = f"SELECT * FROM products WHERE {condition.format(path=path)} ORDER BY price LIMIT 10"
    plan = coi.rewrite(sql, shop.profile())
    assert not plan.changed
    assert plan.recall_before is None


def test_a_changed_catalog_or_profile_gives_a_new_plan(shop, tmp_path):
    path, sql = tmp_path / "products.csv", "SELECT id FROM products ORDER BY id LIMIT 10"
    profile = shop.profile(None, {"data": path})
    for first in (1, 5001):
        path.write_text("id\n" + "\n".join(map(str, range(first, first + 900))))
        assert f"id <= {first + 9} " in coi.rewrite(sql, profile).sql
    profile.source.page_size = 4
    assert "id <= 5004 " in coi.rewrite(sql, profile).sql


@pytest.mark.parametrize("method", ["equal_width", "equal_count", "top_values", "dyadic"])
def test_blocks_end_where_the_chosen_buckets_do(shop, method):
    sql = "SELECT rating FROM products ORDER BY rating DESC LIMIT 20"
    profiles = [shop.profile(table={"buckets": {"rating": {"method": method, "count": n}}}) for n in (2, 64)]
    coarse, fine = (coi.rewrite(sql, profile) for profile in profiles)
    assert not coarse.blocks or coarse.blocks[0].rows > 500
    assert recall(shop.served(coarse.sql), shop.true(sql)) < recall(shop.served(fine.sql), shop.true(sql))


def test_dyadic_buckets_are_refined_until_they_are_fine_enough(shop):
    profile = shop.profile(table={"buckets": {"price": {"method": "dyadic", "seconds": 600}}})
    sql = IMPROVED["one key"]
    assert recall(shop.served(coi.rewrite(sql, profile).sql), shop.true(sql)) == 1


def test_under_an_offset_only_promoted_rows_inside_the_window_are_lost(shop):
    plan = coi.rewrite(SKIPPING, shop.profile())
    assert [recall(shop.served(sql), shop.true(SKIPPING)) for sql in (SKIPPING, plan.sql)] == [0, 0.8]


def test_declared_domains_are_enough_to_improve_on_the_plain_statement(shop):
    sql = "SELECT category FROM products ORDER BY category LIMIT 10"
    table = {
        "data": None,
        "domains": {"category": ["speaker", "monitor", "keyboard", "headphones"]},
        "bias": [{"when": "category = 'keyboard'", "boost": 0.4}],
    }
    profile = shop.profile(table=table)
    pages = [shop.served(text, profile) for text in (sql, coi.rewrite(sql, profile).sql)]
    assert [recall(page, shop.true(sql)) for page in pages] == [0, 1]


def test_leaked_rows_go_to_the_second_block(shop):
    sql, profile = IMPROVED["a filter"], shop.profile(leaky_filters=True)
    assert recall(shop.served(coi.rewrite(sql, shop.profile()).sql, profile), shop.true(sql)) < 1
    assert recall(shop.served(coi.rewrite(sql, profile).sql, profile), shop.true(sql)) == 1


def test_the_counter_order_beats_a_boost_that_two_blocks_cannot(shop):
    truth = shop.profile(0.7)
    plans = [coi.rewrite(TOP, shop.profile(0.7, counter_order=on)) for on in (False, True)]
    without, countered = (recall(shop.served(plan.sql, truth), shop.true(TOP)) for plan in plans)
    assert (without < 0.5, countered) == (True, 1)


def test_the_offset_undoes_a_shift(shop):
    table = {"shift": [{"when": "brand <> 'Bolt'", "column": "rating", "by": -0.2}]}
    truth = shop.profile(None, table)
    assert recall(shop.served(TOP, truth), shop.true(TOP)) < 0.5
    assert "set offset_shifts" in coi.rewrite(TOP, truth).reason
    for known in (table, table | {"data": None}):
        plan = coi.rewrite(TOP, shop.profile(None, known, offset_shifts=True))
        assert recall(shop.served(plan.sql, truth), shop.true(TOP)) == 1


def test_a_rewrite_runs_on_each_engine(shop, engine):
    rows = shop.true("SELECT id, brand, rating::DOUBLE, price::DOUBLE FROM products")
    engine.create("products", "id INT, brand VARCHAR(20), rating DECIMAL(2, 1), price DOUBLE PRECISION", rows)
    sql = "SELECT id FROM products WHERE brand <> 'Arden' ORDER BY rating DESC, price LIMIT 10"
    cursor, pages = coi.BiasedSource(engine.connection, shop.profile()).cursor(), []
    for text in (sql, coi.rewrite(sql, shop.profile(), engine.dialect).sql):
        cursor.execute(text)
        pages.append(recall(cursor.fetchall(), engine.run(sql)))
    assert pages[0] < 0.5
    assert pages[1] == 1


def test_reasons_name_a_near_table_and_the_end_of_the_page(shop):
    assert (
        "(the profile has 'products')"
        in coi.rewrite(TOP.replace("products", "product"), shop.profile()).reason
    )
    assert (
        "ends at row 20" in coi.rewrite("SELECT * FROM products ORDER BY id LIMIT 50", shop.profile()).reason
    )
    assert "ends at row" not in coi.rewrite(TOP, shop.profile()).reason


def test_a_having_that_filters_rows_is_not_planned_as_if_it_were_absent():
    sql = "SELECT model, rating FROM headphones HAVING rating < 4.7 ORDER BY rating DESC LIMIT 1"
    plan = coi.rewrite(sql, "examples/headphones.toml", "mysql")
    assert (plan.sql, plan.strategy) == (sql, None) and "HAVING" in plan.reason
