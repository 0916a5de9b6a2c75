"""The PEP 249 connection: its cursors, pandas, explanations and refusals."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import coi_middleware as coi
from tests.web.shop import Shop

SQL = "SELECT id, price AS cost FROM products ORDER BY price LIMIT 5"


@pytest.fixture
def shop():
    with Shop().served() as served:
        yield served


@pytest.fixture
def connection(shop):
    with coi.connect_api(shop.profile()) as opened:
        yield opened


def test_a_cursor_fetches_in_every_way(shop, connection):
    cursor = connection.cursor()
    assert cursor.description is None and cursor.report is None and shop.asked == []
    cursor.execute(SQL)
    assert [column[0] for column in cursor.description] == ["id", "cost"] and cursor.rowcount == 5
    assert [cursor.fetchone(), *cursor.fetchmany(2), next(cursor), *cursor.fetchall()] == shop.truth(SQL)
    assert cursor.fetchone() is None
    assert (cursor.report.basis, cursor.report.verdicts) == ("complete pages", ["certified"] * 5)


def test_a_star_gives_the_profiles_columns_in_order(shop, connection):
    cursor = connection.execute("SELECT * FROM products ORDER BY price LIMIT 2")
    assert cursor.fetchall() == shop.truth("SELECT * FROM products ORDER BY price LIMIT 2")


@pytest.mark.filterwarnings("ignore:pandas only supports")
def test_pandas_reads_it(shop, connection):
    sql = "SELECT id, price FROM products WHERE colour = ? ORDER BY price LIMIT 5"
    frame = pd.read_sql(sql, connection, params=["red"])
    assert list(frame.itertuples(index=False)) == shop.truth(sql, ["red"])
    assert list(frame.dtypes.astype(str).items()) == [("id", "int64"), ("price", "float64")]


def test_a_profile_may_be_a_file(shop, connection, tmp_path):
    coi.save_profile(connection.profile, tmp_path / "shop.toml")
    with coi.connect_api(str(tmp_path / "shop.toml")) as reopened:
        assert reopened.execute(SQL).fetchall() == shop.truth(SQL)


def test_threads_may_share_a_connection(shop, connection):
    statements = [
        f"SELECT price FROM products WHERE size = {size} ORDER BY 1 LIMIT 3" for size in range(30, 38)
    ]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda sql: connection.execute(sql).fetchall(), statements))
    assert answers == [shop.truth(sql) for sql in statements]


def test_plain_gives_the_apis_own_page(shop, connection):
    cursor = connection.execute(SQL, plain=True)
    own = shop.listed({"sort": "price:asc"})[:5]
    assert cursor.fetchall() == [(row["id"], row["price"]) for row in own] != shop.truth(SQL)
    assert not cursor.report.exact and cursor.report.queries == 1


def test_an_uncertified_answer_warns_or_if_strict_raises(shop):
    with coi.connect_api(shop.profile(max_queries=1)) as connection:
        with pytest.warns(coi.UncertifiedWarning, match="max_queries") as caught:
            assert len(connection.cursor().execute(SQL).fetchall()) == 5
        assert caught[0].filename == __file__
    with coi.connect_api(shop.profile(max_queries=1, strict=True)) as connection:
        cursor = connection.cursor()
        with pytest.raises(coi.UncertifiedError, match="max_queries"):
            cursor.execute(SQL)
        assert not cursor.report.exact


def test_what_is_closed_says_so(connection):
    cursor = connection.cursor()
    with pytest.raises(connection.InterfaceError, match="execute a statement first"):
        cursor.fetchall()
    connection.close()
    with pytest.raises(connection.Error, match="the connection is closed"):
        cursor.execute(SQL)


def test_a_profile_needs_an_api():
    with pytest.raises(coi.ProfileError, match="no table of the profile has an api"):
        coi.connect_api({"source": {"page_size": 20}})


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("DELETE FROM products", "can only be read"),
        ("SELECT id FROM products; SELECT 1", "more than one statement"),
        ("SELECT 1", "does not read a table"),
        ("SELECT id FROM product", "no api for the table 'product'.*products"),
        ("SELECT id FROM products ORDER BY prise", "prise"),
        ("SELECT id FROM products ORDER BY random() LIMIT 3", "random"),
        ("SELECT id FROM products WHERE random() < 0.5 ORDER BY price LIMIT 3", "random"),
        ("SELECT id FROM products USING SAMPLE 5 ORDER BY price", "cannot be answered"),
        ("SELECT id FROM products WHERE size = ? ORDER BY price", "parameter"),
    ],
)
def test_a_refusal_gives_its_reason_before_any_request(shop, connection, sql, reason):
    with pytest.raises(connection.ProgrammingError, match=reason):
        connection.execute(sql)
    assert shop.asked == []


def test_explain_says_where_each_filter_is_applied(shop, connection):
    explanation = connection.explain(
        "SELECT id FROM products WHERE price < ? AND colour IN ('red', 'blue') AND id % 2 = 0 "
        "ORDER BY rating DESC, size, id LIMIT 5",
        [50],
    )
    assert explanation.to_dict() == {
        "sent": ["price < ?"],
        "narrowed": ["colour IN ('red', 'blue')"],
        "local": ["id % 2 = 0"],
        "order": {
            "rating DESC": "sorted by the API, and proved by filters on rating",
            "size": "sorted here, and proved by filters on size",
            "id": "sorted here, and proved only by listing every row that could come first, "
            "since no filter bounds it",
        },
        "request": f"GET {shop.url}?price_max=49.99999999999999&sort=rating:desc&size=20&page=1",
    }
    assert shop.asked == []
