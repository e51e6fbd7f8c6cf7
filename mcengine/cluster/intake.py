"""A bound on the results that the driver has fetched and not yet collected.

The others wait on their workers, so that a driver which falls behind does not fill its memory.
"""

import asyncio
from collections.abc import Collection
from contextlib import suppress

MOST_UNCOLLECTED = 64


class Intake:
    """``admit`` runs on the client's event loop. The other methods are for any thread."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self._places = asyncio.Semaphore(MOST_UNCOLLECTED)
        self._admitted: set[str] = set()
        self._is_closed = False

    async def admit(self, key: str) -> None:
        await self._places.acquire()
        if self._is_closed:
            self._places.release()  # The next in line is turned away too.
            raise asyncio.CancelledError
        self._admitted.add(key)

    def free(self, keys: Collection[str]) -> None:
        with suppress(RuntimeError):  # The loop may have ended with its client.
            self.loop.call_soon_threadsafe(self._free, keys)

    def close(self) -> None:
        self._is_closed = True
        with suppress(RuntimeError):
            self.loop.call_soon_threadsafe(self._places.release)

    def _free(self, keys: Collection[str]) -> None:
        for key in self._admitted.intersection(keys):
            self._admitted.remove(key)
            self._places.release()
