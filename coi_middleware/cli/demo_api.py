"""coi demo --api"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.table import Table

_TOP = 6
_SQL = f"""\
SELECT brand, model, rating, price FROM products WHERE category = 'headphones'
ORDER BY rating DESC, price LIMIT {_TOP}"""


def run_api_demo() -> None:
    """Serve a biased shop on the loopback address, and show its own page beside the certified one."""
    from rich.columns import Columns
    from rich.console import Console

    from coi_middleware.dbapi.api import connect_api
    from coi_middleware.simulator.api_shop import demo_shop
    from coi_middleware.simulator.shop import OWN_BRAND

    with demo_shop() as shop, connect_api(shop.profile) as connection:
        own_page = connection.execute(_SQL, plain=True).fetchall()
        cursor = connection.execute(_SQL)
        certified, report = cursor.fetchall(), cursor.report
    assert report is not None
    places = [(-row["rating"], row["price"]) for row in shop.rows if row["category"] == "headphones"]

    console = Console(highlight=False, markup=False)
    console.print(f"A generated shop on this machine takes no SQL, and lists {OWN_BRAND} first.")
    console.print("\nYou ask:", style="bold")
    console.print(_SQL, style="cyan")
    console.print("\ncoi.connect_api, told nothing of the bias, sends:", style="bold")
    for request in report.statements:
        console.print(request.replace(shop.url.removesuffix("/search"), ""), style="cyan", soft_wrap=True)
    console.print()
    pages = {"The shop's page:": own_page, "Certified:": certified}
    console.print(Columns([_marked(title, rows, places) for title, rows in pages.items()], padding=(0, 3)))
    console.print(f"\n{report}")


def _marked(title: str, rows: list[Any], places: list[tuple[float, float]]) -> Table:
    from rich.table import Table

    ranks = [1 + sum(place < (-rating, price) for place in places) for *_, rating, price in rows]
    found = sum(rank <= _TOP for rank in ranks)
    table = Table(
        title=f"{title} {found} of the top {_TOP}", title_justify="left", title_style="bold", box=None
    )
    table.pad_edge, table.padding = False, (0, 0, 0, 1)
    table.add_column("product")
    for name in ("rating", "price", "rank"):
        table.add_column(name, justify="right")
    for (brand, model, rating, price), rank in zip(rows, ranks, strict=True):
        style = "green" if rank <= _TOP else "red"
        table.add_row(f"{brand} {model}", f"{rating:.1f}", f"{price:.2f}", str(rank), style=style)
    return table
