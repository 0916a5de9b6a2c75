"""coi demo --serve"""

from __future__ import annotations

import errno
import time
from contextlib import ExitStack

from coi_middleware.errors import ArgumentError

_SQL = "SELECT title, price FROM products ORDER BY price LIMIT 5"


def serve_demo(port: int) -> None:
    """Keep the generated shop up on the loopback address, until Ctrl-C."""
    from coi_middleware.simulator.api_shop import demo_shop
    from coi_middleware.simulator.shop import OWN_BRAND

    with ExitStack() as stack:
        try:
            shop = stack.enter_context(demo_shop(port=port))
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
            raise ArgumentError(
                f"cannot serve on port {port} ({error.strerror}): give another --port, or 0 for any free one"
            ) from None
        print(
            f"A generated shop that lists {OWN_BRAND} first is up until you press Ctrl-C.\n"
            f"  storefront  {shop.storefront}\n"
            f"  search API  {shop.url}\n"
            "Open the storefront in a browser. In another terminal, try:\n"
            f"  coi init {shop.storefront} -o shop.toml\n"
            f'  coi query -p shop.toml "{_SQL}"',
            flush=True,
        )
        while True:
            time.sleep(3600)
