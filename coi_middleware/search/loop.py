"""Work that needs a source is a generator, so that one search serves blocking and asynchronous drivers."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any, TypeVar

Result = TypeVar("Result")
Calls = Generator[Any, Any, Result]
"""Work that needs a source. It yields each call to be made, and is sent the reply."""


class OutOfQueries(Exception):
    """The budget of queries is spent. The message says which budget, and what to do about it."""


def drive(work: Calls[Result], call: Callable[[Any], Any]) -> Result:
    """Do the work by making its calls in turn. An error from a call is raised inside the work."""
    try:
        pending = next(work)
        while True:
            try:
                reply = call(pending)
            except Exception as error:
                pending = work.throw(error)
            else:
                pending = work.send(reply)
    except StopIteration as finished:
        result: Result = finished.value
        return result


def relay(work: Calls[Result], answer: Callable[[Any], Calls[Any]]) -> Calls[Result]:
    """Like `drive`, where making one of the work's calls takes the calls of `answer`."""
    with closing(work):
        try:
            pending = next(work)
            while True:
                try:
                    reply = yield from answer(pending)
                except Exception as error:
                    pending = work.throw(error)
                else:
                    pending = work.send(reply)
        except StopIteration as finished:
            result: Result = finished.value
            return result
