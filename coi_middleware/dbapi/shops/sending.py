"""Sending the requests of a statement, several at a time: by threads, or by tasks."""

from __future__ import annotations

import contextvars
import math
import threading
from collections.abc import Mapping
from contextlib import closing
from queue import SimpleQueue

import anyio

from coi_middleware.search.shops.side_by_side import Incoming, Outgoing, Result, Traffic
from coi_middleware.sources.web.client import AsyncClient, Client


def send_all(traffic: Traffic[Result], clients: Mapping[str, Client]) -> Result:
    arrived: SimpleQueue[Incoming | BaseException] = SimpleQueue()

    def send(request: Outgoing) -> None:
        try:
            arrived.put(Incoming(request.table, clients[request.table].send(request.call)))
        except Exception as error:
            arrived.put(Incoming(request.table, error))
        except BaseException as error:
            arrived.put(error)

    under_way = 0
    with closing(traffic):
        try:
            outgoing = next(traffic)
            while True:
                under_way += len(outgoing)
                for request in outgoing:
                    if under_way == 1:
                        send(request)
                    else:
                        # After Ctrl-C, a thread that still waits for a shop must not keep the program alive.
                        run = contextvars.copy_context().run
                        threading.Thread(target=run, args=(send, request), daemon=True).start()
                incoming = arrived.get()
                if isinstance(incoming, BaseException):
                    raise incoming
                under_way -= 1
                outgoing = traffic.send(incoming)
        except StopIteration as finished:
            result: Result = finished.value
            return result


async def send_all_async(traffic: Traffic[Result], clients: Mapping[str, AsyncClient]) -> Result:
    post, arrived = anyio.create_memory_object_stream[Incoming](math.inf)

    async def send(request: Outgoing) -> None:
        try:
            post.send_nowait(Incoming(request.table, await clients[request.table].send(request.call)))
        except Exception as error:
            post.send_nowait(Incoming(request.table, error))

    with closing(traffic), post, arrived:
        async with anyio.create_task_group() as tasks:
            try:
                outgoing = next(traffic)
                while True:
                    for request in outgoing:
                        tasks.start_soon(send, request)
                    outgoing = traffic.send(await arrived.receive())
            except Exception as error:
                ending = error  # Raised in here, it would reach the user inside an ExceptionGroup.
                tasks.cancel_scope.cancel()
    if not isinstance(ending, StopIteration):
        raise ending
    result: Result = ending.value
    return result
