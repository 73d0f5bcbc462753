"""A Mettler Toledo balance that speaks MT-SICS."""

import re
from functools import lru_cache

from pydantic import Field

from drivers.driver import Driver
from drivers.errors import Fault, Overload, Refused, Restarted
from drivers.ports import Handshake, PortOptions
from drivers.roles import Balance

POLL = b"SI\r\n"
KILOGRAMS = {b"kg": 1.0, b"g": 1e-3, b"mg": 1e-6, b"ug": 1e-9}
ERRORS = {b"ES": "unknown command", b"ET": "line error; check parity", b"EL": "it cannot do that"}

_WEIGHT = re.compile(rb"S [SD] +(-?\d{1,20}(?:\.\d*)?) +([A-Za-z]+)\r\n")
_SERIAL_NUMBER = re.compile(rb'I4 A "([ -~]*)"\r\n')


@lru_cache(maxsize=256)  # most frames repeat
def parse_weight(frame: bytes) -> float:
    """Return the kilograms in a reply to SI. Raises the InstrumentError that it reports, or ValueError."""
    if match := _WEIGHT.fullmatch(frame):
        if match[2] not in KILOGRAMS:
            raise Refused(f"it weighs in {match[2].decode()}; set its host unit to grams")
        return float(match[1]) * KILOGRAMS[match[2]]
    match frame.split():
        case [b"S", b"+"]:
            raise Overload("overload")
        case [b"S", b"-"]:
            raise Overload("underload")
        case [b"S", b"I"]:
            raise Refused("it is busy, and may be adjusting itself")
        case [b"S", b"S" | b"D", b"Error", _]:
            raise Fault("hardware fault")
        case [code] if code in ERRORS:
            raise Refused(ERRORS[code])
    raise ValueError("expected a weight")


def _quoted(frame: bytes) -> str:
    """Return the quoted text in a reply, or an empty text from a model that lacks the command."""
    return match[1].decode() if (match := re.search(rb'"([ -~]*)"', frame)) else ""


class MettlerOptions(PortOptions):
    """The rig file's keys for a Mettler Toledo balance's port. The defaults are its factory settings."""

    handshake: Handshake = Field(default="xonxoff", description="Serial flow control")


class MettlerSics(Driver, Balance):
    """Polls a balance with the command SI, and never zeroes or tares it, since only differences count."""

    Options = MettlerOptions

    _model = ""
    _last_weight = b""

    def greeting(self) -> bytes:
        """Return the request for the balance's serial number."""
        return b"I4\r\n"

    def is_greeting_reply(self, frame: bytes) -> bool:
        return _SERIAL_NUMBER.search(frame) is not None

    def identify(self, frame: bytes) -> str:
        """Return the serial number in the reply to the greeting."""
        return _quoted(frame[frame.rindex(b"I4 A") :])

    def answers(self, request: bytes, frame: bytes) -> bool:
        """Return whether a frame may be the reply, unlike a streamed weight or a power-up message."""
        streamed = request != POLL and frame.startswith(b"S ")
        return not streamed and frame.find(b"I4 A") < 0  # on bytes, `in` takes twice as long

    def unprompted(self, frame: bytes) -> None:
        """Raise Restarted for an unasked serial number, which the balance sends at power-up."""
        if self.is_greeting_reply(frame):
            raise Restarted("it has just been switched on, and its zero is lost", received=frame)

    async def set_up(self) -> None:
        """End any stream of weights, ask for weights in grams, and add the model to the identity."""
        # SI ends a stream that someone left running; the I2 exchange then drops its last readings.
        await self.link.ask(POLL, bytes)
        model = await self.link.ask(b"I2\r\n", _quoted)
        await self.link.ask(b"M21 0 0\r\n", bytes)  # not on every model, so each weight's unit is checked
        if model and not self._model:
            self._model = model
            self.identity = f"Mettler Toledo {model}, serial {self.identity}"

    async def read(self) -> float:
        return await self.link.ask(POLL, self._kilograms)

    async def audit(self) -> list[str]:
        """Report auto-zero and automatic adjustment (FACT), if they are on."""
        findings = []
        if await self.link.ask(b"M03\r\n", bytes.split) == [b"M03", b"A", b"1"]:
            findings.append("auto-zero is on, and can swallow a slow change of force; switch it off")
        if (await self.link.ask(b"C0\r\n", bytes.split))[:3] == [b"C0", b"A", b"1"]:
            findings.append("FACT is on, so it adjusts itself and interrupts a measurement; switch it off")
        return findings

    def _kilograms(self, frame: bytes) -> float:
        """Return the kilograms in a reply. Raises ValueError if it has just lost its decimal point."""
        weight = parse_weight(frame)
        # With no checksum, only the weight before tells a whole number from one that lost its point.
        last, self._last_weight = self._last_weight, frame
        if len(frame) < len(last) and b"." in last and b"." not in frame:
            raise ValueError("the weight has lost its decimal point")
        return weight


DRIVER = MettlerSics
