"""An event loop that jumps to its next timer, so that a night takes seconds.

Suspending a task and waking it again costs more than most of what it then does. So a task that is about to
wait may first call `fire_next_timer` or `alarm`, which let time pass under it for as long as no other task
could run. Everything happens in the same order, and at the same times, as if it had been suspended.
"""

import asyncio
import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Coroutine
from contextvars import Context
from heapq import heappop, heappush
from typing import Any, TypeVar, TypeVarTuple

T = TypeVar("T")
Ts = TypeVarTuple("Ts")


class _Call(list[Any]):
    """Stands in for asyncio's handles, whose bookkeeping would take a third of a simulation's time.

    It holds a time, a serial number, a callback, its arguments and its context. As a list it is built and
    sorted without running any Python.
    """

    __slots__ = ()

    def when(self) -> Any:
        """Return the virtual time, in seconds, at which the call is due."""
        return self[0]

    def cancelled(self) -> bool:
        return self[2] is None

    def cancel(self) -> None:
        self[2] = None


def _wake(future: "asyncio.Future[None]") -> None:
    """Finish a future that a task sleeps on, unless it is already done or cancelled."""
    if not future.done():
        future.set_result(None)


class VirtualLoop(asyncio.BaseEventLoop):
    """A loop in virtual time, for instruments in memory: it serves no sockets.

    Timers for one instant fire in the order in which they were set.
    """

    #: The base class sets it, in `stop`.
    _stopping: bool
    # Every new future asks for this, and `bool()` says no faster than a method can.
    get_debug = staticmethod(bool)

    def __init__(self, speed: float = math.inf) -> None:
        super().__init__()
        self._now = 0.0
        self._due: deque[_Call] = deque()
        self._timers: list[list[Any]] = []
        self._order = itertools.count()
        self.set_speed(speed)

    def set_speed(self, speed: float) -> None:
        """Run at this many times real time, as far as the computer can."""
        self._speed = speed
        self._is_paced = speed != math.inf
        self._anchor = (time.monotonic(), self._now)

    def time(self) -> float:
        """Return the virtual time, in seconds since the loop was made."""
        return self._now

    def call_soon(self, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None) -> Any:
        """Call back before any more time passes."""
        self._due.append(call := _Call((self._now, 0, callback, args, context)))
        return call

    call_soon_threadsafe = call_soon

    def call_at(
        self, when: float, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> Any:
        """Call back at a virtual time."""
        heappush(self._timers, call := _Call((when, next(self._order), callback, args, context)))
        return call

    def call_later(
        self, delay: float, callback: Callable[[*Ts], object], *args: *Ts, context: Context | None = None
    ) -> Any:
        """Call back after so many virtual seconds."""
        heappush(self._timers, call := _Call((self._now + delay, next(self._order), callback, args, context)))
        return call

    def post(self, when: float, callback: Callable[[T], object], argument: T) -> None:
        """Call back at a virtual time, more cheaply than `call_at`, since the call cannot be cancelled."""
        heappush(self._timers, [when, next(self._order), callback, (argument,), None])

    def run_in_executor(self, executor: Any, func: Callable[[*Ts], T], *args: *Ts) -> "asyncio.Future[T]":
        """Call the function at once: a thread would let the night pass while it worked."""
        future = self.create_future()
        try:
            future.set_result(func(*args))
        except Exception as error:
            future.set_exception(error)
        return future

    def fire_next_timer(self, before: float, task: "asyncio.Task[Any]") -> bool:
        """Move on to the next timer and fire it, for a running `task` that has nothing to do until then.

        Returns False, and does nothing, if no timer is due `before` that time or if the task must really
        wait: because others can run, or because it has been cancelled.
        """
        timers = self._timers
        if self._due or not timers or self._is_paced or task.cancelling():
            return False
        when, _, callback, arguments, context = timers[0]
        if when >= before or context is not None:
            return False
        heappop(timers)
        if callback is not None:
            if when > self._now:
                self._now = when
            try:
                callback(*arguments)
            except Exception as error:
                self._report(callback, error)
        return True

    def alarm(self, when: float) -> "asyncio.Future[None] | None":
        """Return a future that is done at `when`, or None if the clock could be put forward to it at once."""
        timers = self._timers
        if not (self._due or (timers and timers[0][0] <= when) or self._is_paced):
            task = asyncio.current_task(self)
            if task and not task.cancelling():
                if when > self._now:
                    self._now = when
                return None
        future: asyncio.Future[None] = asyncio.Future(loop=self)
        heappush(timers, [when, next(self._order), _wake, (future,), None])
        return future

    def _run_once(self) -> None:
        """Run callbacks, jumping to each next timer, until the loop stops. Raises RuntimeError if stuck."""
        due, timers = self._due, self._timers
        while True:
            if due:
                _, _, callback, arguments, context = due.popleft()
            elif timers:
                when, _, callback, arguments, context = heappop(timers)
                if when > self._now and callback is not None:
                    self._now = when
                    if self._is_paced:
                        wall, virtual = self._anchor
                        time.sleep(max(0.0, wall + (when - virtual) / self._speed - time.monotonic()))
            else:
                raise RuntimeError("every task waits for another, and no timer is set")
            if callback is not None:
                try:
                    if context is None:
                        callback(*arguments)
                    else:
                        context.run(callback, *arguments)
                except Exception as error:
                    self._report(callback, error)
            if self._stopping:
                return

    def _report(self, callback: object, error: Exception) -> None:
        """Pass an error that a callback raised to the loop's exception handler."""
        self.call_exception_handler({"message": f"Exception in {callback!r}", "exception": error})


def run_virtually(work: Coroutine[Any, Any, T], speed: float = math.inf) -> T:
    """Run a coroutine to its end on a new virtual loop, at `speed` times real time."""
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(speed)) as runner:
        return runner.run(work)
