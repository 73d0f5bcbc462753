"""Keeps readings on a schedule."""

import asyncio
import math
from collections.abc import Awaitable, Callable

#: A beat that is late by less than this is made up for. Later ones are skipped.
CATCH_UP_S = 0.1


class Metronome:
    """A clock that beats every `period` seconds, however long the work between the beats takes."""

    def __init__(self, period: float) -> None:
        self._loop = loop = asyncio.get_running_loop()
        self._period = period
        self._due = loop.time()
        # A loop that keeps its own time may offer a cheaper way to wait.
        self._alarm: Callable[[float], Awaitable[None] | None] = getattr(loop, "alarm", self._sleep_until)

    async def wait(self) -> None:
        """Wait for the next beat."""
        late = self._loop.time() - CATCH_UP_S - self._due
        self._due += self._period if late <= self._period else self._period * math.ceil(late / self._period)
        if (alarm := self._alarm(self._due)) is not None:
            await alarm

    def _sleep_until(self, when: float) -> Awaitable[None]:
        return asyncio.sleep(when - self._loop.time())
