"""An open port with its unread bytes. Instruments on one RS-485 bus share a line."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Callable
from typing import Any

from drivers.errors import NoReply, PortError
from drivers.ports import Port

#: Returns the length of the first whole frame in a buffer, or 0 while there is none.
Framing = Callable[[bytearray], int]

MAX_UNREAD_BYTES = 1 << 16


class Turns:
    """A lock that serves in order of arrival. Unlike asyncio's, it can be taken without a coroutine."""

    def __init__(self) -> None:
        #: Whoever finds it False may set it, and then has the lock.
        self.is_taken = False
        self._queue: deque[asyncio.Future[None]] = deque()

    async def acquire(self) -> None:
        """Wait for the caller's turn, and take the lock."""
        if not self.is_taken:
            self.is_taken = True
            return
        self._queue.append(turn := asyncio.get_running_loop().create_future())
        try:
            await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled():  # its turn came in the same instant
                self.release()
            raise

    def release(self) -> None:
        """Hand the lock to the first who still waits for it."""
        while self._queue:
            if not (turn := self._queue.popleft()).done():
                turn.set_result(None)
                return
        self.is_taken = False

    async def __aenter__(self) -> None:
        await self.acquire()

    async def __aexit__(self, *_: object) -> None:
        self.release()


def _never(before: float, task: "asyncio.Task[Any]") -> bool:
    """Return False, standing in for `fire_next_timer` on an event loop that cannot skip ahead."""
    return False


class Line:
    """Gathers the bytes that arrive on a port, and hands them out in frames."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.lock = Turns()
        #: The task that has the lock for its exchanges.
        self.holder: asyncio.Task[object] | None = None
        #: The loop that last used the line. Asking asyncio for it each time would cost a system call.
        self.loop: asyncio.AbstractEventLoop | None = None
        self._fire_next_timer: Callable[[float, asyncio.Task[Any]], bool] = _never
        self.unread = bytearray()
        #: Counts the openings, so that each instrument on the line can notice a reconnection.
        self.generation = 0
        self.is_open = False
        #: The framing and the deadline of a reply whose question was cancelled.
        self.abandoned: tuple[Framing, float] | None = None
        self._lost = "the port is closed"
        self._waiter: asyncio.Future[None] | None = None
        self._alarm: asyncio.TimerHandle | None = None

    def join_loop(self) -> "asyncio.Task[Any] | None":
        """Bind the line to the running event loop, and return the current task."""
        self.loop = asyncio.get_running_loop()
        # A loop that keeps its own time can bring a reply without suspending the task that waits for it.
        self._fire_next_timer = getattr(self.loop, "fire_next_timer", _never)
        return asyncio.current_task()

    async def open(self) -> None:
        """Open the port afresh. Raises PortError."""
        await self.close()
        try:
            await self.port.open(self)
        except OSError as error:
            raise PortError(f"cannot open the port: {str(error) or 'timed out'}") from error
        self.generation += 1
        self.is_open = True

    async def close(self) -> None:
        """Close the port, and fail whoever waits for a frame."""
        self.is_open = False
        self.unread.clear()
        self._lost = "the port is closed"
        if self._alarm:
            self._alarm.cancel()
        self._ring()
        await self.port.close()

    def write(self, data: bytes) -> None:
        """Send bytes. Raises PortError if the port is not open."""
        if not self.is_open:
            raise PortError(f"lost the port: {self._lost}")
        self.port.write(data)

    def take(self, framing: Framing) -> bytes:
        """Return the next frame that has already arrived, or no bytes."""
        unread = self.unread
        if not unread or not (length := framing(unread)):
            return b""
        frame = bytes(unread[:length])
        del unread[:length]
        return frame

    def hasten(self, framing: Framing, deadline: float) -> bytes:
        """Return the next frame if the task that holds the line can get it without being suspended.

        Otherwise return no bytes, after which the caller must await `wait_for_frame`.
        """
        unread, holder = self.unread, self.holder
        if not unread or not (length := framing(unread)):
            if not self.is_open:
                return b""
            self.port.expect_reply()
            while not unread or not (length := framing(unread)):
                if not (holder and self.is_open and self._fire_next_timer(deadline, holder)):
                    return b""
        frame = bytes(unread if length == len(unread) else unread[:length])
        del unread[:length]
        return frame

    async def frame(self, framing: Framing, deadline: float) -> bytes:
        """Return the next frame. Raises NoReply when the loop's time reaches `deadline`, or PortError."""
        return self.hasten(framing, deadline) or await self.wait_for_frame(framing, deadline)

    async def wait_for_frame(self, framing: Framing, deadline: float) -> bytes:
        """Wait for the next frame, once `hasten` has brought none. Raises NoReply or PortError."""
        loop = self.loop or asyncio.get_running_loop()
        expired = False
        while not (frame := self.take(framing)):
            if not self.is_open:
                raise PortError(f"lost the port: {self._lost}")
            if expired:
                error = NoReply("no reply in time", received=bytes(self.unread))
                error.is_unfinished = bool(self.unread.strip())
                raise error
            # An earlier wait's alarm serves this one too: waking early is cheaper than a timer for each.
            if self._alarm is None or self._alarm.when() > deadline:
                if self._alarm:
                    self._alarm.cancel()
                self._alarm = loop.call_at(deadline, self._ring)
            self._waiter = asyncio.Future(loop=loop)
            await self._waiter
            expired = loop.time() >= deadline - 1e-6
        return frame

    async def await_abandoned(self) -> None:
        """Wait for the reply to a cancelled question, if there is one, and drop it.

        Many instruments drop a command that overlaps their reply, and on RS-485 the two collide.
        """
        if self.abandoned:
            with contextlib.suppress(NoReply, PortError):
                await self.frame(*self.abandoned)
            self.abandoned = None

    def on_bytes(self, data: bytes) -> None:
        """Take in bytes from the port."""
        self.unread += data
        if len(self.unread) > MAX_UNREAD_BYTES:  # a stream that nobody reads
            del self.unread[:-MAX_UNREAD_BYTES]
        if self._waiter:
            self._wake()

    def on_lost(self, reason: str) -> None:
        """Note that the port has gone, and fail whoever waits for a frame."""
        self.is_open = False
        self._lost = reason
        self._wake()

    def _ring(self) -> None:
        """Forget the deadline's timer, and wake whoever waits for a frame."""
        self._alarm = None
        self._wake()

    def _wake(self) -> None:
        """Wake the task that waits for a frame, if there is one."""
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
        self._waiter = None
