"""How each engine's sort keys get to Python and back, as the same values that the engine sorted."""

from coi_middleware.sources.database.key_types.duckdb import DuckDBTypes
from coi_middleware.sources.database.key_types.form import KeyTypes
from coi_middleware.sources.database.key_types.mysql import MySQLTypes
from coi_middleware.sources.database.key_types.postgres import PostgresTypes
from coi_middleware.sources.database.key_types.sqlite import SQLiteTypes

KEY_TYPES: dict[str, type[KeyTypes]] = {
    "duckdb": DuckDBTypes,
    "mysql": MySQLTypes,
    "postgres": PostgresTypes,
    "sqlite": SQLiteTypes,
}
