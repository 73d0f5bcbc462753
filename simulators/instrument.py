"""The base of every simulated instrument: bytes in, bytes out, and the faults that any of them can have."""

import asyncio
import importlib
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar, Protocol

from simulators.world.faults import FaultSpec
from simulators.world.part import Part
from simulators.world.world import World

COMMON_FAULTS = ("silence", "late_reply", "garbage", "disconnect", "power_cycle")
#: The faults of any instrument that passes its readings through `shown`.
READING_FAULTS = ("wrong_digit", "frozen")
#: The fault `late_reply` delays a reply by longer than any driver waits by default.
LATE_BY_S = 4.0
#: A binary request that pauses this long is abandoned.
STALE_REQUEST_S = 0.2
_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]+")


@lru_cache(maxsize=256)  # the polls come round again and again
def _whole_line(data: bytes) -> bytes | None:
    """Return these bytes without their line ending, or None unless they are just one whole line."""
    return match[1] if (match := _LINE.fullmatch(data)) else None


class Cable(Protocol):
    """The instrument's end of a memory link, a pseudo-terminal or a socket."""

    def send(self, data: bytes) -> None:
        """Deliver bytes to the computer."""

    def unplug(self) -> None:
        """Break the connection, as pulling out the adapter would."""


class Simulated(Part, ABC):
    """A simulated instrument, which hears requests as bytes and answers from the state of the world.

    `options` is the instrument's table in the rig file, which holds such things as its address.
    """

    #: The kinds of fault that this model can have, beyond COMMON_FAULTS.
    faults: ClassVar[tuple[str, ...]] = ()
    #: Whether a request that pauses halfway is abandoned, as in a binary protocol.
    is_binary: ClassVar[bool] = False
    #: The seconds from a request to its reply.
    reply_delay: float = 0.01

    def __init__(self, world: World, role: str, options: Mapping[str, Any]) -> None:
        super().__init__(world)
        self.role = role
        self.options = options
        self.random = world.random(role)
        self.cable: Cable | None = None
        self.is_powered = True
        faults = [fault for fault in world.spec.fault if fault.instrument == role]
        self._has_faults = bool(faults)
        self._yet_to_strike = [fault for fault in faults if fault.at_s >= world.started_at]
        self._last_shown: float | None = None
        self._unread = bytearray()
        self._takes_lines = type(self).next_request is Simulated.next_request
        self._heard_at = self._busy_until = 0.0
        self._loop: asyncio.AbstractEventLoop | None = None
        self.needs_ticks = self._has_faults or type(self).tick is not Simulated.tick

    @abstractmethod
    def respond(self, request: bytes) -> bytes | None:
        """Carry out one request, and return the bytes of its reply, or None for no reply."""

    def power_down(self) -> None:
        """Lose whatever needs power, as a simulated power cut begins."""

    def power_up(self) -> None:
        """Start again, as a simulated power cut ends."""

    def tick(self, dt: float) -> None:
        """Do what the instrument does unasked in `dt` seconds. The world calls this while there is power."""

    def next_request(self, unread: bytearray) -> bytes | None:
        """Remove and return one whole request, or None. By default that is a line, without its ending."""
        if not (match := _LINE.match(unread)):
            return None
        request = bytes(match[1])
        del unread[: match.end()]
        return request

    def suffers(self, kind: str) -> bool:
        """Tell whether a fault of this kind is at work in this instrument now."""
        return self._has_faults and self.world.suffers(self.role, kind)

    def struck_by(self, kind: str) -> FaultSpec | None:
        """Return a fault that is a single act, such as a key press, once when it is due, and else None."""
        for fault in self._yet_to_strike:
            if fault.kind == kind and fault.at_s <= self.world.clock():
                self._yet_to_strike.remove(fault)
                return fault
        return None

    def shown(self, value: float, layout: str) -> float:
        """Return a reading as the faults `frozen` and `wrong_digit` leave it.

        `layout` is the format of its display, such as `.4f`.
        """
        if not self._has_faults:
            return value
        if self._last_shown is None or not self.suffers("frozen"):
            self._last_shown = value
        if not self.struck_by("wrong_digit"):
            return self._last_shown
        text = format(self._last_shown, layout)
        spot = self.random.choice([index for index, mark in enumerate(text) if mark.isdigit()])
        return float(
            text[:spot] + self.random.choice("0123456789".replace(text[spot], "")) + text[spot + 1 :]
        )

    def receive(self, data: bytes) -> None:
        """Hear bytes from the computer, and answer each request that they complete."""
        world = self.world
        if (now := world.clock()) >= world.next_tick:
            world.advance()
        if self._has_faults and (
            not self.is_powered or self.suffers("silence") or self.suffers("disconnect")
        ):
            return
        unread = self._unread
        if self._takes_lines and not unread and (request := _whole_line(bytes(data))):  # the usual case
            if (reply := self.respond(request)) is not None:
                self.send(reply)
            return
        if unread and self.is_binary and now - self._heard_at > STALE_REQUEST_S:
            unread.clear()
        self._heard_at = now
        unread += data
        while unread and (request := self.next_request(unread)) is not None:
            if (reply := self.respond(request)) is not None:
                self.send(reply)

    def send(self, data: bytes, delay: float | None = None) -> None:
        """Put bytes on the wire after `delay` or else `reply_delay` seconds, behind all earlier ones."""
        delay = self.reply_delay if delay is None else delay
        if self._has_faults:
            if not self.is_powered or self.suffers("silence"):
                return
            if self.suffers("late_reply"):
                delay += LATE_BY_S
            if self.suffers("garbage"):
                data = self._garble(data)
        if (loop := self._loop) is None or not loop.is_running():  # asking asyncio costs a system call
            loop = self._loop = asyncio.get_running_loop()
            self._post = getattr(loop, "post", loop.call_at)  # a virtual loop has a cheaper way
        when, earliest = loop.time() + delay, self._busy_until + 1e-6
        self._busy_until = when = when if when > earliest else earliest
        self._post(when, self._transmit, data)

    def step(self, dt: float) -> None:
        """Lose or regain the cable and the power as the faults say, and then tick."""
        if self._has_faults:
            if self.cable and self.suffers("disconnect"):
                self.cable.unplug()
            if self.is_powered == self.suffers("power_cycle"):
                self.is_powered = not self.is_powered
                self._unread.clear()
                (self.power_up if self.is_powered else self.power_down)()
        if self.is_powered:
            self.tick(dt)

    def _transmit(self, data: bytes) -> None:
        """Put bytes on the cable now, if there is one and the instrument has power."""
        if self.cable and self.is_powered:
            self.cable.send(data)

    def _garble(self, data: bytes) -> bytes:
        """Return a reply spoilt at random: corrupted, cut short, replaced by noise or led by it."""
        spot = self.random.randrange(len(data))
        noise = bytes(self.random.randrange(128, 256) for _ in range(self.random.randint(1, 8)))
        corrupted, cut_short = data[:spot] + noise + data[spot + 1 :], data[:spot]
        return self.random.choice([corrupted, cut_short, noise + b"\r\n", noise + data])


class Dial(Simulated):
    """An instrument with no wire. The simulated operator looks at it."""

    def respond(self, request: bytes) -> None:
        """Give no reply, since the instrument has no port."""

    @abstractmethod
    async def look(self, topic: str) -> float:
        """Return what a person would answer, in the question's unit, after the time that it takes them."""


def simulator_class(driver: str) -> type[Simulated] | None:
    """Return the simulator that goes with a built-in driver's name, or None if there is none."""
    module = f"simulators.instruments.{driver}"
    try:
        found: type[Simulated] = importlib.import_module(module).SIMULATOR
    except ModuleNotFoundError as error:
        if error.name and module.startswith(error.name):
            return None
        raise
    return found
