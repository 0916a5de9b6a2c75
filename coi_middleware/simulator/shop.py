"""A generated shop, for the demo and the examples. Its brands and products are made up."""

from __future__ import annotations

from typing import Any

OWN_BRAND = "ShopBasics"

_SHOP = f"""
CREATE TABLE products AS
WITH draws AS (
    SELECT range + 1 AS id, [md5_number_lower(range || ':' || n) / 2 ** 64 FOR n IN range(6)] AS u
    FROM range($1)
)
SELECT
    id,
    ['headphones', 'keyboard', 'monitor', 'speaker'][1 + floor(4 * u[1])::INT] AS category,
    ['{OWN_BRAND}', 'Arden', 'Bolt', 'Cirrus', 'Dune', 'Ember'][1 + floor(6 * u[2])::INT] AS brand,
    chr(65 + floor(26 * u[3])::INT) || (100 + id % 900) AS model,
    round(2.4 + 1.3 * (u[4] + u[5]), 1) AS rating,
    round(15 + 285 * u[6] ** 1.5, 2) AS price
FROM draws
"""


def create_shop(connection: Any, rows: int = 6000) -> None:
    """Create the table `products` in a DuckDB connection. The same size gives the same rows."""
    connection.execute(_SHOP, [rows])
