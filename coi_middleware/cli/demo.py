"""coi demo"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from coi_middleware.cli.demo_api import run_api_demo
from coi_middleware.cli.demo_serve import serve_demo
from coi_middleware.errors import ArgumentError

if TYPE_CHECKING:
    from rich.table import Table

_BOOST = 0.3
_PORT = 8765
_TOP = 6
_MATCHES = "FROM products WHERE category = 'headphones'"
_ORDER = "ORDER BY rating DESC, price"
_COLUMNS = "brand, model, rating, price"


def demo(
    boost: Annotated[
        float,
        typer.Option(min=0, max=10, help="How far the shop lifts its own brand, as a share of the list."),
    ] = _BOOST,
    api: Annotated[
        bool,
        typer.Option("--api", help="Ask a local HTTP search API, with a bias of its own, in place of SQL."),
    ] = False,
    serve: Annotated[
        bool,
        typer.Option("--serve", help="Keep the shop up, as a storefront and a search API, until Ctrl-C."),
    ] = False,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port for --serve. 0 takes any that is free.")
    ] = _PORT,
) -> None:
    """Show the whole job on a generated shop that promotes its own brand."""
    if boost != _BOOST and api:
        raise ArgumentError("the API's shop has a bias of its own: give --api or --boost, not both")
    if boost != _BOOST and serve:
        raise ArgumentError("the storefront has a bias of its own: give --serve or --boost, not both")
    if port != _PORT and not serve:
        raise ArgumentError("--port says where the shop stays up: give --serve too")
    if serve:
        serve_demo(port)
    elif api:
        run_api_demo()
    else:
        _run_sql_demo(boost)


def _run_sql_demo(boost: float) -> None:
    import warnings
    from tempfile import TemporaryDirectory

    import duckdb
    from rich.columns import Columns
    from rich.console import Console

    import coi_middleware as coi
    from coi_middleware.profile import as_profile
    from coi_middleware.simulator.shop import OWN_BRAND, create_shop

    sql, shop = f"SELECT {_COLUMNS} {_MATCHES}\n{_ORDER} LIMIT {_TOP}", duckdb.connect()
    create_shop(shop)
    ranked = shop.execute(f"SELECT {_COLUMNS}, rank() OVER ({_ORDER}) {_MATCHES}").fetchall()
    ranks = {row[:-1]: row[-1] for row in ranked}
    with TemporaryDirectory() as folder:
        snapshot = Path(folder, "products.parquet")
        shop.execute("COPY products TO $1", [str(snapshot)])
        entry = {"data": snapshot, "bias": [{"when": f"brand = '{OWN_BRAND}'", "boost": boost}]}
        profile = as_profile({"source": {"page_size": 20}, "tables": {"products": entry}})
        plan = coi.rewrite(sql, profile)
    source = coi.BiasedSource(shop, profile)
    pages = {"As written:": sql}
    if plan.changed:
        pages["Rewritten:"] = plan.sql
    tables = [_marked(title, source.execute(text).fetchall(), ranks) for title, text in pages.items()]
    with warnings.catch_warnings(action="ignore", category=coi.UncertifiedWarning):
        cursor = coi.connect(source, {"source": {"page_size": 20}}).execute(sql)
    order = ", ".join(str(ranks[row]) for row in cursor.fetchall())

    console = Console(highlight=False, markup=False)
    console.print(f"A simulated shop of generated products lifts {OWN_BRAND} by {boost:.0%} of the list.")
    console.print("\nYou ask:", style="bold")
    console.print(sql, style="cyan")
    if plan.changed:
        console.print("\ncoi rewrite, given a snapshot of the shop, changes the order to:", style="bold")
        console.print(
            plan.sql.splitlines()[-1].replace(" WHEN", "\n  WHEN").replace("\n ", "", 1), style="cyan"
        )
    else:
        console.print("\ncoi rewrite, given a snapshot of the shop, leaves it as it is:", style="bold")
        console.print(plan.reason)
    console.print()
    console.print(Columns(tables, padding=(0, 3)))
    console.print("\ncoi.connect needs no snapshot, and restores the order:", style="bold", end=" ")
    console.print(f"ranks {order}\n{cursor.report}")


def _marked(title: str, rows: list[Any], ranks: dict[Any, int]) -> Table:
    from rich.table import Table

    found = sum(ranks[row] <= _TOP for row in rows)
    table = Table(
        title=f"{title} {found} of the top {_TOP}",
        title_justify="left",
        title_style="bold",
        box=None,
        pad_edge=False,
        padding=(0, 0, 0, 1),
    )
    for name in ("product", "rating", "price", "rank", ""):
        table.add_column(name, justify="left" if name in ("product", "") else "right")
    for row in rows:
        brand, model, rating, price = row
        mark, style = ("ok", "green") if ranks[row] <= _TOP else ("x", "red")
        table.add_row(f"{brand} {model}", f"{rating:.1f}", f"{price:.2f}", str(ranks[row]), mark, style=style)
    return table
