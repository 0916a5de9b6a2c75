"""pandas and SQLAlchemy, over a biased source."""

import sqlite3
import warnings

import pandas as pd
import pytest
import sqlalchemy as sa
from sqlalchemy import orm

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, TOP, biased
from tests.engines import connect

URLS = {
    "sqlite": "sqlite://",
    "psycopg": "postgresql+psycopg://",
    "psycopg2": "postgresql+psycopg2://",
    "pymysql": "mariadb+pymysql://",
}


class Base(orm.DeclarativeBase):
    pass


class Shelf(Base):
    __tablename__ = "shelves"
    shelf = orm.mapped_column(sa.Integer)
    floors = orm.mapped_column(sa.Integer, primary_key=True, autoincrement=False)


class Item(Base):
    __tablename__ = "items"
    id = orm.mapped_column(sa.Integer, primary_key=True, autoincrement=False)
    few = orm.mapped_column(sa.Integer)
    qty = orm.mapped_column(sa.Integer)
    name = orm.mapped_column(sa.String(40))
    born = orm.mapped_column(sa.Date)
    flag = orm.mapped_column(sa.Boolean)
    place = orm.relationship(Shelf, primaryjoin=lambda: orm.foreign(Item.few) == Shelf.floors, viewonly=True)


@pytest.fixture(params=URLS)
def engines(request, stocked):
    """A bare engine, and a wrapped one whose cursors come from a biased source."""
    shop = stocked(request.param)

    def opener():
        if shop.url:
            return connect(shop.name, shop.url)
        shop.connection.backup(copy := sqlite3.connect(":memory:"))
        return copy

    bare, wrapped = (sa.create_engine(URLS[shop.name], creator=opener) for _ in range(2))

    class Context(wrapped.dialect.execution_ctx_cls):
        def create_default_cursor(self):
            return biased(self._dbapi_connection.dbapi_connection).cursor()

    wrapped.dialect.execution_ctx_cls = Context
    assert coi.wrap_engine(wrapped, BELIEF) is wrapped
    yield bare, wrapped
    bare.dispose()
    wrapped.dispose()


BEST = sa.select(Item).where(Item.qty.is_not(None)).order_by(Item.qty.desc(), Item.id)
CORE = [
    BEST.limit(15),
    BEST.where(Item.name.not_like("a%"), Item.few.in_([1, 2, 3])).limit(5).offset(3),
    BEST.offset(30),
    sa.select(Item.id, (Item.qty % 7).label("rest")).order_by("rest", Item.id).limit(5),
    sa.select(Item.id).order_by(sa.func.abs(Item.qty - 9), Item.id).limit(5),
    sa.select(Item.qty, sa.func.count())
    .group_by(Item.qty)
    .order_by(sa.func.count().desc(), Item.qty)
    .limit(5),
    sa.select(Item.few, Item.flag).distinct().order_by(Item.few, Item.flag).limit(13),
    sa.text("SELECT id FROM items WHERE name NOT LIKE '%b' ORDER BY qty, id LIMIT :n").bindparams(n=5),
]


def test_core(engines):
    with engines[0].connect() as bare, engines[1].connect() as wrapped:
        for statement in CORE:
            wanted, found = bare.execute(statement), wrapped.execute(statement)
            assert wrapped.info["coi_report"].exact, (str(statement), wrapped.info["coi_report"].reason)
            assert list(found.keys()) == list(wanted.keys())
            assert [found.fetchone(), *found.fetchmany(2), *found] == wanted.all()
        for options in ({}, {"no_parameters": True}):
            assert (
                wrapped.exec_driver_sql(TOP, execution_options=options).all()
                == bare.exec_driver_sql(TOP).all()
            )


def test_orm_reads_and_writes(engines):
    def run(engine):
        with orm.Session(engine) as session:
            session.add_all([Item(id=100, qty=99, few=2), Item(id=101, qty=98, few=3)])
            changed = session.execute(sa.update(Item).where(Item.id == 0).values(qty=97)).rowcount
            items = session.scalars(BEST.options(orm.joinedload(Item.place)).limit(15)).all()
            first = session.query(Item).filter(Item.qty < 90).order_by(Item.qty.desc(), Item.id).first()
            seen = (
                changed,
                first.id,
                [(item.id, item.born, item.place and item.place.shelf) for item in items],
            )
            session.rollback()
            return seen, session.get(Item, 100)

    seen, left = run(engines[1])
    assert (seen, left) == run(engines[0])
    assert ([row[0] for row in seen[2][:3]], left) == ([100, 101, 0], None)


def test_a_report_is_never_that_of_an_earlier_statement(engines):
    with engines[1].connect() as connection:
        for rows in ([{"floors": 8}], [{"floors": 9}, {"floors": 10}]):
            connection.execute(BEST.limit(2))
            connection.execute(sa.insert(Shelf), rows)
            assert connection.info["coi_report"] is None
        with pytest.raises(sa.exc.DBAPIError):
            connection.execute(sa.text("SELECT nothing_ FROM items ORDER BY 1"))


def test_wrapping_again_replaces_the_profile(engines):
    with engines[1].connect() as connection:
        connection.execute(BEST.limit(5))
        coi.wrap_engine(engines[1], {"source": {"max_queries": 1, "strict": True}})
        with pytest.raises(coi.UncertifiedError):
            connection.execute(BEST.limit(5))


def test_an_engine_made_from_a_url_needs_one_line(stocked):
    for name in ("psycopg", "psycopg2", "pymysql"):
        shop = stocked(name)
        engine = coi.wrap_engine(sa.create_engine(URLS[name] + shop.url.partition("://")[2]))
        with engine.connect() as connection:
            assert connection.execute(sa.text(TOP)).all() == shop.run(TOP)
            assert connection.info["coi_report"].exact
            streamed = connection.execute(sa.text(TOP), execution_options={"stream_results": True})
            assert streamed.all() == shop.run(TOP)
            assert "streams" in connection.info["coi_report"].reason
            assert "qty" in [column["name"] for column in sa.inspect(connection).get_columns("items")]
            pooled = coi.connect(connection.connection).cursor()
            pooled.execute(TOP)
            assert (list(pooled.fetchall()), pooled.report.exact) == (shop.run(TOP), True)
        engine.dispose()
    with pytest.raises(coi.ArgumentError, match="Engine"):
        coi.wrap_engine("sqlite://")


def test_pandas_through_sqlalchemy(engines):
    bare, wrapped = (pd.read_sql(BEST.limit(15), engine) for engine in engines)
    pd.testing.assert_frame_equal(wrapped, bare)


def test_pandas_on_a_connection(shop):
    def run(connection):
        sql = f"SELECT * FROM items WHERE qty > {shop.mark} ORDER BY qty, id LIMIT 15"
        with warnings.catch_warnings(record=True, action="always") as caught:
            whole = pd.read_sql(sql, connection, params=(0,), index_col="id")
            parts = pd.concat(pd.read_sql(sql, connection, params=(0,), chunksize=4))
        return whole, parts, [one.category for one in caught]

    bare, wrapped = run(shop.connection), run(coi.connect(biased(shop.connection), BELIEF))
    pd.testing.assert_frame_equal(wrapped[0], bare[0])
    pd.testing.assert_frame_equal(wrapped[1], bare[1])
    assert wrapped[2] == bare[2]


def test_pandas_writes_through_sqlite():
    wrapped = coi.connect(sqlite3.connect(":memory:"))
    assert pd.DataFrame({"a": [2, 3, 1]}).to_sql("t", wrapped, index=False) == 3
    assert pd.read_sql("SELECT a FROM t ORDER BY a", wrapped)["a"].tolist() == [1, 2, 3]


class Library(orm.DeclarativeBase):
    pass


class Author(Library):
    __tablename__ = "authors"
    id = orm.mapped_column(sa.Integer, primary_key=True)
    books = orm.relationship("Book")


class Book(Library):
    __tablename__ = "books"
    id = orm.mapped_column(sa.Integer, primary_key=True)
    author = orm.mapped_column(sa.ForeignKey("authors.id"))


@pytest.fixture
def library():
    engine = coi.wrap_engine(sa.create_engine("sqlite://"))
    Library.metadata.create_all(engine)
    with orm.Session(engine) as session:
        session.add_all(Author(id=n, books=[Book(id=n)]) for n in range(5))
        session.commit()
        session.expunge_all()
        yield session


@pytest.mark.parametrize("load", [orm.selectinload, orm.subqueryload, orm.immediateload])
def test_an_eager_load_leaves_the_report_of_the_query(library, load):
    query = sa.select(Author).options(load(Author.books)).order_by(Author.id).limit(2)
    assert [len(author.books) for author in library.scalars(query)] == [1, 1]
    info = library.connection().info
    assert info["coi_report"].exact and len(info["coi_report"].verdicts) == 2
    assert "books" in info["coi_load_report"].statements[0]


def test_a_lazy_load_is_a_statement_of_its_own(library):
    query = sa.select(Author).options(orm.lazyload(Author.books)).order_by(Author.id).limit(1)
    assert library.scalar(query).books
    assert "books" in library.connection().info["coi_report"].statements[0]


@pytest.mark.parametrize(
    ("event", "options"), [("do_execute", {}), ("do_execute_no_params", {"no_parameters": True})]
)
def test_a_listener_added_later_hears_the_statement(library, event, options):
    heard, sql = [], "SELECT id FROM authors ORDER BY id LIMIT 2"
    sa.event.listen(library.bind, event, lambda cursor, statement, *_: heard.append(statement))
    connection = library.connection()
    assert connection.exec_driver_sql(sql, execution_options=options).all() == [(0,), (1,)]
    assert heard == [sql] and connection.info["coi_report"].exact
