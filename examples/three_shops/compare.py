"""Where is a speaker cheapest, with shipping? And what is the best offer of each brand?"""

from pathlib import Path

import shops

import coi_middleware as coi

OFFERS = """
    WITH offers AS (
        SELECT 'alpha' AS shop, q, title, brand, price + shipping AS total FROM alpha
        UNION ALL SELECT 'bazar', q, title, brand, (price + shipping) * $dollars_per_euro FROM bazar
        UNION ALL SELECT 'corner', q, title, brand, price + 3.50 FROM corner
    )
"""
CHEAPEST = "SELECT shop, title, total FROM offers WHERE q = 'speaker' ORDER BY total LIMIT 3"
BEST_OF_EACH_BRAND = """
    SELECT shop, title, total FROM offers
    WHERE q = 'speaker' AND brand IN ('Aria', 'Boom', 'Cleo', 'Duet', 'Echo')
    QUALIFY row_number() OVER (PARTITION BY brand ORDER BY total) = 1
    ORDER BY brand
"""
PARAMETERS = {"dollars_per_euro": 1.1}

if __name__ == "__main__":
    with shops.serve(), coi.connect_api(Path(__file__).with_name("shops.toml"), max_age=600) as connection:
        for heading, sql, plain in (
            ("The cheapest on the shops' own first pages", CHEAPEST, True),
            ("The cheapest", CHEAPEST, False),
            ("The best of each brand", BEST_OF_EACH_BRAND, False),
        ):
            cursor = connection.execute(OFFERS + sql, PARAMETERS, plain=plain)
            print(f"{heading}:")
            for shop, title, total in cursor:
                print(f"  {shop:7} {title:17} ${total:.2f}")
            if not plain:
                print(f"  {cursor.report}")
