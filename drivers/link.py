"""Exchanges questions and answers with one instrument, such that no reply ever goes to the wrong question.

After a timeout or a cancellation a reply may still be on its way. The link then asks the instrument who
it is, and drops everything before that answer: instruments reply in order. Answers to earlier greetings
may be late too, so the link counts them, and wants one more than could possibly be old.

Nothing is ever sent twice. Whether to try again is the caller's decision.
"""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress
from typing import NoReturn, Protocol, TypeVar

from drivers.errors import BadReply, InstrumentError, NoReply, PortError, Restarted, WrongInstrument
from drivers.line import Line

T = TypeVar("T")

#: The port is reopened, since a dead TCP connection or a re-enumerated USB adapter looks like silence.
REOPEN_AFTER_FAILURES = 3
#: The line is left free this long for a reply that nobody waits for.
BUS_FREE_S = 0.1


class Dialect(Protocol):
    """What the link must know of an instrument's protocol. `Driver` documents each method."""

    name: str
    identity: str

    def greeting(self) -> bytes: ...

    def is_greeting_reply(self, frame: bytes) -> bool: ...

    def identify(self, frame: bytes) -> str: ...

    def frame_length(self, buffer: bytearray) -> int: ...

    def answers(self, request: bytes, frame: bytes) -> bool: ...

    def unprompted(self, frame: bytes) -> None: ...

    async def set_up(self) -> None: ...


class Link:
    """The one way by which a driver talks to its instrument. `timeout` is in seconds."""

    def __init__(self, dialect: Dialect, line: Line, timeout: float) -> None:
        self.line = line
        self._dialect = dialect
        self._timeout = timeout
        self._generation = -1
        self._in_step = False
        self._is_set_up = False
        self._failures = 0
        self._greeted_as = ""
        self._greetings_owed = 0  # sent, and not known to be answered or lost
        self._greetings_ahead = 0  # those of them sent before the last unanswered question

    async def ask(self, request: bytes, parse: Callable[[bytes], T], timeout: float | None = None) -> T:
        """Send a request and return its parsed reply, which may take `timeout` seconds.

        Raises an InstrumentError, such as NoReply. A ValueError from `parse` becomes BadReply.
        """
        line, dialect = self.line, self._dialect
        task = asyncio.current_task(line.loop)
        is_exclusive = task is line.holder and task is not None
        if not (is_exclusive or self._take_if_ready(task)):
            await self._acquire()
        deadline = (line.loop or asyncio.get_running_loop()).time() + (timeout or self._timeout)
        try:
            if not self._in_step:  # an earlier exchange in the same `exclusive` block failed
                await self._resynchronise()
            if request:  # `receive` has none
                if line.unread:
                    self._drain()
                line.write(request)
            self._in_step = False
            self._greetings_ahead = self._greetings_owed
            framing = dialect.frame_length
            while True:
                frame = line.hasten(framing, deadline) or await line.wait_for_frame(framing, deadline)
                if self._greetings_owed and dialect.is_greeting_reply(frame):
                    self._greetings_owed = self._greetings_ahead = self._greetings_owed - 1
                elif not request or dialect.answers(request, frame):
                    break
                else:
                    dialect.unprompted(frame)
            self._in_step = True
            try:
                result = parse(frame)
            except (InstrumentError, ValueError) as error:
                _raise_with_frame(error, frame)
            self._greetings_owed = self._greetings_ahead = self._failures = 0
            return result
        except InstrumentError as error:
            self._blame(error)
            raise
        except asyncio.CancelledError:
            if request:
                line.abandoned = (dialect.frame_length, deadline)
            raise
        finally:
            if not is_exclusive:
                line.holder = None
                line.lock.release()

    async def tell(self, request: bytes) -> None:
        """Send a command that gets no reply. Raises InstrumentError if the instrument cannot be reached."""
        async with self.exclusive():
            self.line.write(request)

    async def tell_unconfirmed(self, request: bytes) -> None:
        """Send a command that makes safe and does no harm twice, as a last resort.

        An instrument whose replies are lost may still hear us, so this does not wait for the link to recover.
        """
        with suppress(PortError):
            async with self.line.lock:
                self.distrust()
                self.line.write(request)
                await asyncio.sleep(BUS_FREE_S)

    async def receive(self, parse: Callable[[bytes], T], timeout: float | None = None) -> T:
        """Return a further frame of a long reply or a stream, parsed. Call it only inside `exclusive`.

        `timeout` is in seconds. Raises an InstrumentError, as `ask` does.
        """
        return await self.ask(b"", parse, timeout)

    def exclusive(self) -> AbstractAsyncContextManager[None]:
        """Keep the line through an `async with` block, with the instrument connected and set up.

        Entering the block raises InstrumentError if the instrument cannot be reached.
        """
        return _Exclusive(self)

    def distrust(self) -> None:
        """Have the link get back in step, and set the instrument up again, before the next exchange."""
        self._in_step = self._is_set_up = False

    def _take_if_ready(self, task: "asyncio.Task[object] | None") -> bool:
        """Take the line for a task, if there is nothing to wait for and nothing to mend."""
        line = self.line
        if task is None or line.lock.is_taken or line.abandoned or not line.is_open:
            return False
        if not (self._in_step and self._is_set_up and self._generation == line.generation):
            return False
        line.lock.is_taken, line.holder = True, task
        return True

    async def _acquire(self) -> None:
        """Wait for the line and take it, with the instrument ready. Raises InstrumentError."""
        line = self.line
        await line.lock.acquire()
        line.holder = line.join_loop()
        try:
            await self._recover()
        except BaseException as error:
            self._release()
            if isinstance(error, InstrumentError):
                self._blame(error)
            raise

    def _release(self) -> None:
        """Give up the line, so that the next task that waits can have it."""
        self.line.holder = None
        self.line.lock.release()

    async def _recover(self) -> None:
        """Do whatever the line needs before an exchange: reopen it, get in step, set the instrument up."""
        line = self.line
        await line.await_abandoned()
        if not line.is_open or self._failures >= REOPEN_AFTER_FAILURES:
            self._failures = 0
            await line.open()
        if self._generation != line.generation:
            self._generation = line.generation
            self.distrust()
        if not self._in_step:
            await self._resynchronise()
        if not self._is_set_up:
            await self._dialect.set_up()
            self._is_set_up = True

    async def _resynchronise(self) -> None:
        """Greet the instrument until no late reply can still be on its way, and check who it is.

        Raises WrongInstrument if it is not the one that answered before.
        """
        await self.line.await_abandoned()
        self.line.unread.clear()
        while not self._in_step:
            frame = await self._greet()
            self._in_step = self._greetings_ahead == 0
            self._greetings_ahead = max(0, self._greetings_ahead - 1)
        try:
            identity = self._dialect.identify(frame)
        except (InstrumentError, ValueError) as error:
            _raise_with_frame(error, frame)
        if self._greeted_as not in ("", identity):
            raise WrongInstrument(f"it was {self._greeted_as}, and is now {identity}", received=frame)
        self._greeted_as = identity
        self._dialect.identity = self._dialect.identity or identity

    async def _greet(self) -> bytes:
        """Send the driver's greeting and return its reply, dropping other frames. Raises NoReply."""
        dialect = self._dialect
        deadline = asyncio.get_running_loop().time() + self._timeout
        self.line.write(dialect.greeting())
        self._greetings_owed += 1
        dropped = b""
        try:
            while not dialect.is_greeting_reply(
                frame := await self.line.frame(dialect.frame_length, deadline)
            ):
                dropped = frame
        except NoReply as error:
            error.received = dropped + error.received  # a wrong baud rate or model shows here
            raise
        except asyncio.CancelledError:
            self.line.abandoned = (dialect.frame_length, deadline)
            raise
        self._greetings_owed -= 1
        return frame

    def _drain(self) -> None:
        """Drop whatever arrived before a question, since that is not its answer."""
        while frame := self.line.take(self._dialect.frame_length):
            if self._greetings_owed and self._dialect.is_greeting_reply(frame):
                self._greetings_owed -= 1
            else:
                self._dialect.unprompted(frame)
        self.line.unread.clear()

    def _blame(self, error: InstrumentError) -> None:
        """Put the instrument's name in an error that has none, and distrust the link if it is at fault."""
        if error.instrument:
            return
        error.instrument = self._dialect.name
        if isinstance(error, PortError | NoReply | BadReply | Restarted | WrongInstrument):
            self.distrust()
            self._failures += 1


def _raise_with_frame(error: InstrumentError | ValueError, frame: bytes) -> NoReturn:
    """Raise a parser's error again, with the frame in it. A ValueError becomes BadReply."""
    if not isinstance(error, InstrumentError):
        raise BadReply(f"garbled reply: {error}", received=frame) from error
    error.received = error.received or frame
    raise error


class _Exclusive:
    """Holds a link's line through a block, unless the task holds it already. A generator would cost more."""

    __slots__ = ("_is_outermost", "_link")

    def __init__(self, link: Link) -> None:
        self._link = link

    async def __aenter__(self) -> None:
        link, line = self._link, self._link.line
        task = asyncio.current_task(line.loop)
        self._is_outermost = task is None or task is not line.holder
        if self._is_outermost and not link._take_if_ready(task):
            await link._acquire()

    async def __aexit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not self._is_outermost:
            return
        if isinstance(error, InstrumentError):
            self._link._blame(error)
        elif isinstance(error, asyncio.CancelledError):
            self._link._in_step = False  # the rest of a long reply may follow
        self._link._release()
