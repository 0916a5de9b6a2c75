"""The cheapest hit for "headset" is a charging cord. A function of your own finds the cheapest real one."""

from pathlib import Path

import shops

import coi_middleware as coi


def is_headset(title: str) -> bool:
    """It could as well ask a classifier: a statement calls it once for each title."""
    return not any(word in title.lower().split() for word in ("cord", "pads", "for"))


SEARCH = "SELECT title, price FROM alpha WHERE q = 'headset' ORDER BY price LIMIT 1"
REAL = "SELECT title, price FROM alpha WHERE q = 'headset' AND is_headset(title) ORDER BY price LIMIT 1"

with shops.serve(), coi.connect_api(Path(__file__).with_name("shops.toml")) as connection:
    connection.create_function("is_headset", 1, is_headset)
    print("the shop's first hit:     ", connection.execute(SEARCH, plain=True).fetchone())
    print("the cheapest hit:         ", connection.execute(SEARCH).fetchone())
    cursor = connection.execute(REAL)
    print("the cheapest real headset:", cursor.fetchone())
    print(cursor.report)
