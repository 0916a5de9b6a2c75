import duckdb
import pytest

import coi_middleware as coi
from coi_middleware.simulator.shop import OWN_BRAND, create_shop


class Shop:
    """The generated shop, a snapshot of it, and a source that lifts its own brand."""

    def __init__(self, folder):
        self.database, self.path = duckdb.connect(), folder / "products.parquet"
        create_shop(self.database)
        self.database.execute("COPY products TO $1", [str(self.path)])

    def profile(self, boost=0.3, table=None, **source):
        bias = [{"when": f"brand = '{OWN_BRAND}'", "boost": boost}] if boost else []
        entry = {"data": self.path, "bias": bias} | (table or {})
        return coi.Profile.model_validate(
            {"source": {"page_size": 20} | source, "tables": {"products": entry}}
        )

    def true(self, sql, *params):
        return self.database.execute(sql, *params).fetchall()

    def served(self, sql, profile=None, *params):
        return coi.BiasedSource(self.database, profile or self.profile()).execute(sql, *params).fetchall()


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    return Shop(tmp_path_factory.mktemp("shop"))
