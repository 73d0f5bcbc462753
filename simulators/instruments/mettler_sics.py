"""A Mettler Toledo balance that speaks MT-SICS."""

import asyncio
from functools import lru_cache

from simulators.balance import SimulatedBalance

SERIAL_NUMBER = 'I4 A "SIM0000001"'
FIXED_REPLIES = {
    "I2": 'I2 A "SIMULATED 220.0000 g"',
    "I4": SERIAL_NUMBER,
    "M21 0 0": "M21 A",
    "M03": "M03 A 0",
    "C0": 'C0 A 0 0 ""',
}
SETTLING_S = 1.0


@lru_cache(maxsize=256)  # most weights repeat
def _weight_line(grams: float, decimals: int, is_stable: bool) -> bytes:
    """Return the reply that gives a weight."""
    return b"S %b %10.*f g\r\n" % (b"S" if is_stable else b"D", decimals, grams + 0.0)


class MettlerSics(SimulatedBalance):
    """A balance that answers polls or streams its weights, and announces itself at power-up."""

    _stream: asyncio.TimerHandle | None = None

    def respond(self, request: bytes) -> bytes | None:
        """Answer an MT-SICS command: at once, after settling for `S`, or with a stream for `SIR`."""
        if request == b"SI" and not self._stream:  # nearly every request
            return self._weight()
        command = request.decode("latin-1")
        if command in ("S", "SI", "SIR", "@"):
            self.power_down()
        if command == "S" and not self.suffers("overload"):
            self.send(self._weight(has_settled=True), SETTLING_S)
        elif command in ("S", "SI"):
            return self._weight()
        elif command == "SIR":
            self._keep_streaming()
        else:
            return self._line(FIXED_REPLIES.get(command) or self._execute(command))
        return None

    def power_down(self) -> None:
        """End any stream of weights."""
        if self._stream:
            self._stream.cancel()
            self._stream = None

    def power_up(self) -> None:
        """Take the present load for zero, and send a little noise and then the serial number."""
        super().power_up()
        self.send(b"\xff\x00" + self._line(SERIAL_NUMBER))

    def _execute(self, command: str) -> str:
        """Zero, tare or tell a setting, and return the reply, which is `ES` if it is unknown."""
        match command:
            case "Z" | "ZI":
                self.set_zero()
                return "Z A" if command == "Z" else "ZI S"
            case "T":
                self.set_tare()
                return f"T S {self._grams(self.tare)}"
            case "TA":
                return f"TA A {self._grams(self.tare)}"
            case "TAC" | "@":
                self.tare = 0.0
                return "TAC A" if command == "TAC" else SERIAL_NUMBER
            case "UPD":
                return f"UPD A {self.spec.readings_per_s:.3f}"
        return "ES"

    def _weight(self, has_settled: bool = False) -> bytes:
        """Return the line that gives the weight, marked as stable or dynamic."""
        if self._has_faults and self.suffers("overload"):
            return b"S +\r\n"
        if self.is_adjusting:
            return b"S I\r\n"
        return _weight_line(self.net_grams(), self.decimals, has_settled or self.is_stable)

    def _keep_streaming(self) -> None:
        """Send one weight, and schedule the next."""
        self.send(self._weight())
        self._stream = asyncio.get_running_loop().call_later(
            1 / self.spec.readings_per_s, self._keep_streaming
        )

    def _grams(self, value: float) -> str:
        """Write a weight in grams as the balance prints it, with its unit."""
        return f"{value:10.{self.decimals}f} g"

    @staticmethod
    def _line(text: str) -> bytes:
        """Return a reply as bytes, with its line ending."""
        return text.encode() + b"\r\n"


SIMULATOR = MettlerSics
