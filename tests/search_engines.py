"""Fixtures for real search engines. A test module or a conftest.py imports the ones that it needs."""

import pytest

from benchmarks.meilisearch import find_program, start_meilisearch
from tests.conftest import missing


@pytest.fixture(scope="session")
def meilisearch():
    """A running server with no index yet. Tests share it, so each names its indexes apart."""
    program = find_program("meilisearch")
    if program is None:
        missing(
            "Meilisearch is not installed: run `make meilisearch`, or name the program in COI_MEILISEARCH"
        )
    with start_meilisearch(program) as server:
        yield server
