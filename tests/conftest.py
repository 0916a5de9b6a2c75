import os
import signal
from collections import Counter
from pathlib import Path

import pytest

from tests.engines import ENGINES, open_engine
from tests.statements import create_tables

# Prime to the numbers of engines and of drivers, so that a sample of the cases meets each of them.
SAMPLE_EVERY = 7


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if item.get_closest_marker("sampled"):
            if seen[item.function] % SAMPLE_EVERY:
                item.add_marker("slow")
            seen[item.function] += 1


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell starts a background job with SIGINT ignored, which Python and its children then keep."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


def missing(reason):
    """Skip, or fail where the run has promised to provide everything."""
    if os.environ.get("COI_REQUIRE_ALL"):
        pytest.fail(f"COI_REQUIRE_ALL is set, but {reason}")
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data_folder():
    folder = Path(os.environ.get("COI_DATA", ""))
    if not (folder / "flights.parquet").is_file():
        missing("COI_DATA does not name a folder that holds the real tables")
    return folder.resolve()


@pytest.fixture
def engine_named():
    """Opens an engine by name, on an empty database that is dropped afterwards."""
    opened = []

    def open_one(name):
        variable = ENGINES[name]
        if variable and not os.environ.get(variable):
            missing(f"{variable} does not hold the URL of a server")
        opened.append(open_engine(name))
        return opened[-1]

    yield open_one
    for engine in opened:
        engine.close()


@pytest.fixture(params=["sqlite", "duckdb", "psycopg", "pymysql"])
def engine(request, engine_named):
    """Each of the four engines."""
    return engine_named(request.param)


@pytest.fixture(params=list(ENGINES))
def driver(request, engine_named):
    """Each of the five drivers."""
    return engine_named(request.param)


@pytest.fixture(scope="session")
def stocked_engines():
    opened = {}
    yield opened
    for engine in opened.values():
        engine.close()


@pytest.fixture
def stocked(stocked_engines):
    """Opens a driver by name on the tables of awkward values. Tests share it, and so commit nothing."""

    def open_one(name):
        if ENGINES[name] and not os.environ.get(ENGINES[name]):
            missing(f"{ENGINES[name]} does not hold the URL of a server")
        if name not in stocked_engines:
            stocked_engines[name] = open_engine(name)
            create_tables(stocked_engines[name], rows=60)
        return stocked_engines[name]

    yield open_one
    for engine in stocked_engines.values():
        if engine.name != "duckdb":
            engine.connection.rollback()


@pytest.fixture(params=list(ENGINES))
def shop(request, stocked):
    """Each of the five drivers, stocked."""
    return stocked(request.param)
