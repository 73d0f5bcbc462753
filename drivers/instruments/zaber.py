"""A Zaber stage that speaks the ASCII protocol. Every move has an end position."""

import re
from functools import lru_cache
from typing import NamedTuple

from pydantic import Field

from drivers.driver import Driver, require_finite
from drivers.errors import Fault, LostReference, Refused, Stalled
from drivers.ports import PortOptions
from drivers.roles import Lift, LiftStatus

#: Zaber's units of speed in one microstep a second.
SPEED_FACTOR = 1.6384
#: The position of a stage at rest may wander by this many microsteps.
ENCODER_JITTER = 8
#: Polls number their messages from 0 and commands from 49, so a wire log's polls can be replayed alone.
IDS_PER_KIND, GREETING_ID = 49, 99
NO_WARNING = "--"
FAULTS: dict[str, tuple[type[Fault], str]] = {
    "WR": (LostReference, "it has no reference position and must be homed"),
    "WH": (LostReference, "it has not been homed"),
    "FS": (Stalled, "it stalled"),
    "FE": (Stalled, "it could not reach a limit sensor"),
    "WL": (Stalled, "it met a limit sensor unexpectedly"),
}
#: These flags stay until the next move. The stage still knows its place, and must be able to park the probe.
DISTURBANCES = {"WM": "it was pushed while standing", "NC": "someone has turned its knob"}

_REPLY = re.compile(rb"@(\d\d \d \d\d (OK|RJ) (BUSY|IDLE) ([A-Z]{2}|--) ([ -9;-~]+))(?::([0-9A-F]{2}))?\r\n")
_HEADER = re.compile(rb"@(\d\d) \d (\d\d) ")


class Reply(NamedTuple):
    """The parts of one reply from the stage."""

    accepted: bool
    busy: bool
    flag: str
    data: str


def checksum(body: bytes) -> bytes:
    """Return the two hexadecimal digits that close a message."""
    return b"%02X" % (-sum(body) & 0xFF)


def parse_reply(frame: bytes, has_checksum: bool = False) -> Reply:
    """Split a reply into its parts. Raises ValueError if it is garbled.

    With `has_checksum` a reply that lacks one is garbled too, since a flipped bit can hide the colon.
    """
    if not (match := _REPLY.fullmatch(frame)):
        raise ValueError("expected a Zaber reply")
    body, verdict, state, flag, data, digits = match.groups()
    if (digits or has_checksum) and digits != checksum(body):
        raise ValueError("the checksum is wrong")
    return Reply(verdict == b"OK", state == b"BUSY", flag.decode(), data.decode())


def parse_accepted(frame: bytes, has_checksum: bool = False) -> Reply:
    """Split a reply into its parts. Raises InstrumentError if the command was rejected, or ValueError."""
    reply = parse_reply(frame, has_checksum)
    if not reply.accepted:
        _raise_for(reply.flag)
        raise Refused(f"it rejected the command: {reply.data}")
    return reply


def parse_position(frame: bytes, has_checksum: bool = False) -> tuple[int, bool, str]:
    """Return the position in a reply, in microsteps, whether the stage is moving, and its warning flag.

    Raises the Fault that the reply flags, since a stage that stands has not always arrived.
    """
    _, is_busy, flag, data = parse_accepted(frame, has_checksum)
    if flag != NO_WARNING:
        _raise_for(flag)
    if abs(steps := int(data)) >= 1 << 63:
        raise ValueError("no stage counts so far")
    return steps, is_busy, flag


@lru_cache(maxsize=256)
def _request(address: int, axis: int, message_id: int, words: str) -> bytes:
    """Return a command's bytes, with the device's address, the axis, a message id and a checksum."""
    body = f"{address} {axis} {message_id:02d} {words}".encode()
    return b"/%b:%b\n" % (body, checksum(body))


@lru_cache(maxsize=256)
def _reply_header(request: bytes) -> bytes:
    """Return how the reply to a request begins, which is with the same address, axis and message id."""
    address, axis, message_id = request[1:].split()[:3]
    return b"@%02d %b %b " % (int(address), axis, message_id)


def _raise_for(flag: str) -> None:
    """Raise the Fault that a reply's warning flag stands for, if it stands for one."""
    if flag in FAULTS:
        kind, problem = FAULTS[flag]
        raise kind(problem)
    if flag.startswith("F"):
        raise Fault(f"it reports fault {flag}")


class ZaberOptions(PortOptions):
    """The rig file's keys for a Zaber stage: its port, its address, and how far a microstep moves it."""

    baud: int = Field(default=115200, gt=0, description="Serial speed")
    microstep_um: float = Field(gt=0, description="Travel per microstep, from the stage's data sheet")
    address: int = Field(default=1, ge=1, le=99, description="Device number")
    axis: int = Field(default=1, ge=1, le=9, description="Axis number")


class Zaber(Driver, Lift):
    """Drives one axis of a Zaber stage, and tells replies apart by their message ids."""

    Options = ZaberOptions
    options: ZaberOptions

    _polls = _commands = 0
    _has_checksum = False
    _speed: int | None = None
    #: The last position in microsteps with its flag, and whether it may still be on its way from there.
    _last_seen: tuple[int, str] | None = None
    _may_be_moving = False

    def greeting(self) -> bytes:
        return self._encode(0, GREETING_ID, "get system.serial")

    def is_greeting_reply(self, frame: bytes) -> bool:
        return frame.startswith(b"@%02d 0 %d " % (self.options.address, GREETING_ID))

    def identify(self, frame: bytes) -> str:
        reply = parse_reply(frame)
        self._has_checksum = b":" in frame
        return f"Zaber, serial {reply.data if reply.accepted else 'unknown'}"

    def answers(self, request: bytes, frame: bytes) -> bool:
        """Return whether a frame may be the reply, by its address and message id. No alert is."""
        if frame.startswith(_reply_header(request)):
            return True
        if header := _HEADER.match(frame):
            return int(header[1]) == self.options.address and header[2] == request.split()[2]
        return not frame.startswith((b"!", b"#"))  # alerts and info lines

    async def set_up(self) -> None:
        """Forget the speed that was last set, so that the next move sends it again."""
        self._speed = None

    async def status(self) -> LiftStatus:
        self._polls += 1
        request = self._encode(self.options.axis, self._polls % IDS_PER_KIND, "get pos")
        return await self.link.ask(request, self._status_in)

    async def start_move(self, target: float, speed: float) -> None:
        require_finite(self.name, target, speed=speed)
        async with self.link.exclusive():
            await self._set_speed(speed)
            self._may_be_moving = True
            await self._command(f"move abs {round(target / self._microstep)}")

    async def start_homing(self, speed: float) -> None:
        require_finite(self.name, speed=speed)
        async with self.link.exclusive():
            await self._set_speed(speed)
            self._may_be_moving = True
            await self._command("home")

    async def stop(self) -> None:
        await self._command("stop")

    async def clear_faults(self) -> None:
        await self._command("warnings clear")

    async def audit(self) -> list[str]:
        """Report in words the warning flag that the stage shows, if it matters."""
        flag = (await self._command("get pos")).flag
        if flag in FAULTS:
            return [FAULTS[flag][1]]
        if flag in DISTURBANCES:
            return [DISTURBANCES[flag]]
        return [] if flag in (NO_WARNING, "NI") else [f"it shows the warning {flag}; see its manual"]

    @property
    def _microstep(self) -> float:
        """The travel of one microstep, in metres."""
        return self.options.microstep_um * 1e-6

    def _status_in(self, frame: bytes) -> LiftStatus:
        """Return the lift's status in a reply. Raises Fault once each time it is pushed or hand-turned."""
        steps, moving, flag = parse_position(frame, self._has_checksum)
        before, self._last_seen = self._last_seen, (steps, flag)
        was_moving, self._may_be_moving = self._may_be_moving, moving
        if flag in DISTURBANCES and before:
            has_strayed = not was_moving and abs(steps - before[0]) > ENCODER_JITTER
            if flag != before[1] or has_strayed:
                raise Fault(DISTURBANCES[flag])
        return LiftStatus(steps * self._microstep, moving)

    async def _set_speed(self, speed: float) -> None:
        """Set the speed of the coming moves in m/s, unless the stage has that speed already."""
        value = max(1, round(speed / self._microstep * SPEED_FACTOR))
        if value != self._speed:
            self._speed = None  # unknown, if the exchange is cut short
            await self._command(f"set maxspeed {value}")
            self._speed = value

    async def _command(self, words: str) -> Reply:
        """Send the axis a command, and return its reply. Raises InstrumentError if it is rejected."""
        self._commands += 1
        request = self._encode(self.options.axis, IDS_PER_KIND + self._commands % IDS_PER_KIND, words)
        return await self.link.ask(request, lambda frame: parse_accepted(frame, self._has_checksum))

    def _encode(self, axis: int, message_id: int, words: str) -> bytes:
        """Return the bytes of a command to this device. Axis 0 stands for the device as a whole."""
        return _request(self.options.address, axis, message_id, words)


DRIVER = Zaber
