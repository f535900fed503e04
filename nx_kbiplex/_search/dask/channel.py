"""A one-way channel on a Dask queue. It needs no route between the client and the workers."""

from __future__ import annotations

import asyncio
import pickle
from contextlib import suppress
from typing import Any, Generic, TypeVar

import distributed

Message = TypeVar("Message")


class Channel(Generic[Message]):
    """For use on the Dask client's event loop. A message of None is the last."""

    def __init__(self, queue: Any) -> None:
        self._queue = queue

    @classmethod
    async def open(cls, name: str, client: Any) -> Channel[Message]:
        new_queue: Any = distributed.Queue
        queue = new_queue(name, client)
        # Awaiting the queue itself would open it a second time, and one close would not free it.
        await getattr(queue, "_started", queue)
        return cls(queue)

    async def put(self, message: Message | None) -> None:
        # As bytes, which Dask's scheduler passes on without needing nx-kbiplex.
        await self._queue.put(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))

    async def get(self) -> Message | None:
        message: Message | None = pickle.loads(await self._queue.get())
        return message

    def close(self, n_lost: int = 0) -> None:
        """Dask frees a queue once all who opened it have closed it, so stand in for the lost."""
        for _ in range(1 + n_lost):
            self._queue.close()


async def wait_at_most(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
