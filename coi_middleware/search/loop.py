"""Joins a policy, a backend and a prover."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from typing import Any, TypeVar

from coi_middleware.proof.rows import Place
from coi_middleware.search.prover import Prover
from coi_middleware.search.seams import Backend, Request

Result = TypeVar("Result")
Calls = Generator[Any, Any, Result]
"""Work that needs a source. It yields each call to be made, and is sent the reply."""


def search(policy: Iterable[Request[Place]], backend: Backend[Place], prover: Prover[Place]) -> Calls[None]:
    """Give the prover a page for each request. A policy reads the prover before it proposes the next."""
    for request in policy:
        prover.add((yield from backend.ask(request)))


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
