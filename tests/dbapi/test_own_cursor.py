"""A user's own PEP 249 connection, whose cursor has only some of the usual methods."""

import pytest

import coi_middleware as coi
from tests.dbapi.comparing import BELIEF, TOP, biased


def connection_with(source, *names):
    """Its cursors have `execute` and these, and nothing else."""

    class Cursor:
        def __init__(self):
            self._inner = source.cursor()

        def execute(self, operation, parameters=None):
            self._inner.execute(operation, *([] if parameters is None else [parameters]))

    for name in names:
        if name == "__iter__":
            Cursor.__iter__ = lambda self: iter(self._inner.fetchone, None)
        else:
            setattr(Cursor, name, property(lambda self, name=name: getattr(self._inner, name)))
    return type("Connection", (), {"cursor": lambda self: Cursor()})()


READERS = {
    "fetchall": lambda cursor: list(cursor.fetchall()),
    "fetchone": lambda cursor: list(iter(cursor.fetchone, None)),
    "fetchmany": lambda cursor: list(cursor.fetchmany(100)),
    "__iter__": list,
}


@pytest.mark.parametrize("method", READERS)
def test_one_way_to_fetch_is_enough(shop, method):
    own = connection_with(biased(shop.connection), "description", method)
    cursor = coi.connect(own, BELIEF, dialect=shop.dialect).cursor()
    cursor.execute(TOP.replace("5", shop.mark), [5])
    assert (READERS[method](cursor), cursor.report.exact) == (shop.run(TOP), True)
    assert [column[0] for column in cursor.description] == ["id", "name"]
    cursor.execute("SELECT count(*) FROM items")
    assert READERS[method](cursor) == [(60,)]


def test_a_method_that_the_cursor_lacks_is_still_missing(stocked):
    cursor = coi.connect(
        connection_with(stocked("sqlite").connection, "description", "fetchall"), dialect="sqlite"
    ).cursor()
    cursor.execute(TOP)
    with pytest.raises(AttributeError, match="fetchone"):
        cursor.fetchone()


@pytest.mark.parametrize(("names", "lack"), [(["fetchall"], "description"), (["description"], "fetchall")])
def test_what_the_cursor_lacks_is_named(stocked, names, lack):
    own = connection_with(stocked("sqlite").connection, *names)
    cursor = coi.connect(own, dialect="sqlite").cursor()
    cursor.execute(TOP)
    assert lack in cursor.report.reason
    assert cursor.report.statements[-1] == TOP
