"""Work on a cursor, written once for synchronous and asynchronous drivers.

Such work is a generator. It yields each call to the driver as a function of no arguments, and is sent what
that call returned. `run` makes the calls, and `run_async` awaits them.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from operator import call
from typing import Any, TypeVar

from coi_middleware.search.loop import drive

Result = TypeVar("Result")
Steps = Generator[Callable[[], Any], Any, Result]


def run(steps: Steps[Result]) -> Result:
    # Closing lets the work put the cursor back in order after Ctrl-C, which is not raised inside it.
    with closing(steps):
        return drive(steps, call)


async def run_async(steps: Steps[Result]) -> Result:
    """A cancellation goes to the driver's call in hand, and then closes the work."""
    with closing(steps):
        try:
            pending = next(steps)
            while True:
                try:
                    reply = await pending()
                except Exception as error:
                    pending = steps.throw(error)
                else:
                    pending = steps.send(reply)
        except StopIteration as finished:
            result: Result = finished.value
            return result
