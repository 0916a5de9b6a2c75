import pytest

from tests.learning.shop import Shop, products


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    return Shop(products(count=1200), tmp_path_factory.mktemp("shop"))
