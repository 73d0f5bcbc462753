"""A Zaber stage with an encoder that speaks the ASCII protocol. Its home is the bottom of its travel."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from simulators.instrument import READING_FAULTS, Simulated
from simulators.world.world import World

SPEED_FACTOR = 1.6384
_COMMAND = re.compile(r"/(?:(\d+)(?: (\d+)(?: (\d+))?)?)? ?([^:]*)(?::([0-9A-Fa-f]{2}))?")


class Rejected(Exception):
    """Makes the stage reject a command, for the reason that it carries."""


@lru_cache(maxsize=256)  # the polls come round again and again
def _parse(request: bytes, address: int) -> tuple[int, tuple[str, ...], str, bool] | None:
    """Split a request into its axis, its words, the start of its reply and whether it has a checksum.

    Return None if it is garbled, or meant for another device than `address`.
    """
    if not (match := _COMMAND.fullmatch(request.decode("latin-1"))):
        return None
    device, axis, message_id, words, checksum = match.groups("")
    is_corrupt = checksum and (sum(request[1:-3]) + int(checksum, 16)) % 256
    if is_corrupt or int(device or 0) not in (0, address):
        return None
    start = f"{address:02d} {axis or 0}" + (message_id and f" {int(message_id):02d}")
    return int(axis or 0), tuple(words.split()), start, bool(checksum)


class Zaber(Simulated):
    """A stage that starts homed, and loses its reference when it loses power."""

    faults = (*READING_FAULTS, "stall", "knob")
    lasting = ("has_reference",)
    reply_delay = 0.005

    def __init__(self, world: World, role: str, options: Mapping[str, Any]) -> None:
        super().__init__(world, role, options)
        self._lift = lift = world.lift
        self._address, self._axis = options.get("address", 1), options.get("axis", 1)
        self._microstep = options.get("microstep_um", 0.15625) * 1e-6
        self._settings = {
            "maxspeed": round(lift.spec.max_speed_mm_min / 60e3 / self._microstep * SPEED_FACTOR),
            "limit.min": 0,
            "limit.max": round(lift.spec.travel_mm * 1e-3 / self._microstep),
            "comm.packet.size.max": 80,
            "system.serial": 10001,
            "system.axiscount": 1,
        }
        self.has_reference = True
        self._is_homing = self._knob_was_turned = False
        self.needs_ticks = self._has_faults

    def tick(self, dt: float) -> None:
        """Carry out the fault `knob`, in which somebody moves the stage by hand."""
        if fault := self.struck_by("knob"):
            self._knob_was_turned = True  # and says so until its next move
            self._lift.turn_knob((fault.value or 0) * 1e-3)

    def power_down(self) -> None:
        """Stop the stage, and lose its reference position."""
        self._lift.stop()
        self._lift.has_stalled = self.has_reference = self._is_homing = False

    def respond(self, request: bytes) -> bytes | None:
        """Carry out a command to this device, and reply with OK or RJ, the state, a flag and the data."""
        if not (parsed := _parse(request, self._address)):
            return None
        axis, words, start, checksum = parsed
        self.world.advance(self._lift)
        if self._is_homing and not self._lift.is_moving:
            self._is_homing, self.has_reference = False, self.has_reference or self._lift.motor == 0
        try:
            if axis and axis != self._axis:
                raise Rejected("BADAXIS")
            verdict, data = "OK", self._execute(words)
        except Rejected as rejection:
            verdict, data = "RJ", str(rejection)
        state, flags = "BUSY" if self._lift.is_moving else "IDLE", self._flags()
        body = f"{start} {verdict} {state} {flags[0] if flags else '--'} {data}".encode()
        return b"@%b:%02X\r\n" % (body, -sum(body) % 256) if checksum else b"@%b\r\n" % body

    def _flags(self) -> list[str]:
        """List the warnings now set, gravest first: FS (stall), WR (no reference), NC (knob turned)."""
        flags = ["FS"] if self._lift.has_stalled else []
        if not self.has_reference:
            flags.append("WR")
        if self._knob_was_turned:
            flags.append("NC")
        return flags

    def _execute(self, words: tuple[str, ...]) -> str:
        """Carry out a command, such as `get pos` or `home`, and return its data. Raises Rejected."""
        lift, settings = self._lift, self._settings
        steps = round(lift.motor / self._microstep)
        match words:
            case []:
                pass
            case ["get", "pos"]:
                return str(round(self.shown(steps if self.has_reference else 0, ".0f")))
            case ["get", name] if name in settings:
                return str(settings[name])
            case ["set", "maxspeed" | "limit.min" | "limit.max" as name, value]:
                settings[name] = self._integer(value, minimum=int(name == "maxspeed"))
            case ["move", "abs" | "rel" as kind, value]:
                self._move(self._integer(value) + (steps if kind == "rel" else 0), settings["maxspeed"])
            case ["move", "vel", value]:
                speed = self._integer(value)
                self._move(settings["limit.max" if speed > 0 else "limit.min"], abs(speed))
            case ["home"]:
                self._is_homing, self._knob_was_turned = True, False
                lift.move(0.0, settings["maxspeed"] / SPEED_FACTOR * self._microstep)
            case ["stop" | "estop"]:
                lift.stop()
            case ["warnings", *clear] if clear in ([], ["clear"]):
                flags = self._flags()
                lift.has_stalled &= not clear
                return " ".join([f"{len(flags):02d}", *flags])
            case _:
                raise Rejected("BADCOMMAND")
        return "0"

    def _move(self, steps: int, speed: int) -> None:
        """Start towards a position in microsteps, at a speed in Zaber's units.

        Raises Rejected if the stage has no reference, or the position is outside its limits.
        """
        if not self.has_reference or not self._settings["limit.min"] <= steps <= self._settings["limit.max"]:
            raise Rejected("BADDATA")
        self._knob_was_turned = False
        self._lift.move(steps * self._microstep, speed / SPEED_FACTOR * self._microstep)

    @staticmethod
    def _integer(word: str, minimum: int = -(2**31)) -> int:
        """Return a command's argument as an integer. Raises Rejected if it is none, or under `minimum`."""
        if not re.fullmatch(r"-?\d+", word) or int(word) < minimum:
            raise Rejected("BADDATA")
        return int(word)


SIMULATOR = Zaber
