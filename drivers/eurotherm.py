"""What the Eurotherm 2400 and 3200 controllers have in common."""

import contextlib
import math
import struct
from typing import ClassVar

from pydantic import Field

from drivers.constants import ZERO_CELSIUS
from drivers.errors import BadReply, Refused, SensorBreak, WrongInstrument
from drivers.modbus import READ_REGISTERS, WRITE_REGISTER, WRITE_REGISTERS, ModbusDriver, ModbusOptions
from drivers.ramp import READ_BACK_TOLERANCE
from drivers.roles import Furnace

PROCESS_VALUE, TARGET_SETPOINT, WORKING_SETPOINT = 1, 2, 5
PROGRAM, SENSOR_BREAK_OUTPUT, RATE_LIMIT, STATUS = 23, 34, 35, 75
SETPOINT_HIGH, SETPOINT_LOW, MODEL_CODE = 111, 112, 122
MODE, MANUAL, REMOTE, DISPLAY_UNIT = 199, 273, 276, 516
FLOAT_AREA = NOT_CONFIGURED = 0x8000
SENSOR_BREAK_BIT, OUT_OF_RANGE_BIT = 1 << 5, 1 << 10

#: About 100,000 changes ruin the EEPROM. A run needs a few per temperature.
MAX_STORED_WRITES = 2000


class EurothermOptions(ModbusOptions):
    """The rig file's keys for a Eurotherm 2400 or 3200: its port and its Modbus address."""

    timeout_s: float = Field(default=0.7, gt=0, le=30, description="How long a reply may take")


class Eurotherm(ModbusDriver, Furnace):
    """The driver that the 2400 and the 3200 share.

    All values go through the float area of the registers, where the display's decimals cannot overflow them.
    """

    Options = EurothermOptions
    #: The family of models that a subclass drives, such as "2400".
    series: ClassVar[str]
    #: What register 23 holds while the programmer is reset.
    program_reset: ClassVar[int]

    _stored_writes = 0
    #: The stored set points as we last left them, in °C by register.
    _left_at: dict[int, float] = {}  # noqa: RUF012 (replaced, never changed in place)

    def greeting(self) -> bytes:
        """Return the request for the controller's model code."""
        return self.request(READ_REGISTERS, MODEL_CODE, 1)

    def identify(self, frame: bytes) -> str:
        """Return the series and model code. Raises WrongInstrument for another known series."""
        code = frame[3:5].hex()
        # The two series share their registers but not their meanings: a mix-up changes a ramp 60-fold.
        if (series := f"{code[:2]}00") in ("2400", "3200") and series != self.series:
            raise WrongInstrument(f'it is a Eurotherm {series}; use driver = "eurotherm_{series}"')
        if series == "2200":
            raise WrongInstrument('it is a Eurotherm 2200, whose registers differ; use driver = "modbus"')
        return f"Eurotherm {self.series}, model code {code}"

    async def set_up(self) -> None:
        """Raise Refused unless the controller is set to °C."""
        if await self.word(DISPLAY_UNIT) != 0:
            raise Refused("it is not set to °C; change the unit on its panel")

    async def read(self) -> float:
        """Return the furnace's kelvin. Raises SensorBreak if its couple is open or out of range."""
        celsius = await self.value(PROCESS_VALUE)
        # During a sensor break the process value can still look like a temperature.
        status = await self.word(STATUS)
        if status & (SENSOR_BREAK_BIT | OUT_OF_RANGE_BIT):
            raise SensorBreak(
                "its thermocouple is open or out of range", instrument=self.name, received=status.to_bytes(2)
            )
        return celsius + ZERO_CELSIUS

    async def setpoint(self) -> float:
        return await self.value(WORKING_SETPOINT) + ZERO_CELSIUS

    async def override(self) -> str:
        """Say whether manual mode, a program or a set point from the panel rules, or return ""."""
        async with self.link.exclusive():
            if await self.word(MANUAL):
                return "it is in manual, and ignores the set point"
            if await self.optional_word(PROGRAM) not in (None, self.program_reset):
                return "its own programmer is running"
            for register, celsius in self._left_at.items():
                if abs((found := await self.value(register)) - celsius) > READ_BACK_TOLERANCE:
                    return f"its set point was changed to {found:g} °C at the panel"
        return ""

    async def take_control(self) -> None:
        """Reset the controller's programmer, restore our stored set point, and leave manual mode."""
        async with self.link.exclusive():
            if await self.optional_word(PROGRAM) not in (None, self.program_reset):
                await self.transact(WRITE_REGISTER, PROGRAM, self.program_reset)
            for register, celsius in self._left_at.items():
                await self.store_setpoint(register, celsius, for_safety=True)
            await self.store_word(MANUAL, 0, for_safety=True)

    async def audit(self) -> list[str]:
        """Report manual mode, standby, and a heater that would stay on with a broken thermocouple."""
        findings = []
        if await self.word(MANUAL):
            findings.append("it is in manual, and ignores every set point; switch it to auto")
        if await self.word(MODE):
            findings.append("it is in standby or configuration mode, and controls nothing")
        if (output := await self.value(SENSOR_BREAK_OUTPUT)) > 0:
            findings.append(f"it heats at {output:g} % when its thermocouple breaks; set that output to 0")
        return findings

    async def value(self, register: int) -> float:
        """Read a parameter as a float, in the controller's own unit. Raises BadReply if it is not finite."""
        data = await self.transact(READ_REGISTERS, FLOAT_AREA + 2 * register, 2)
        value: float = struct.unpack(">f", data)[0]
        if not math.isfinite(value):
            raise BadReply(f"register {register} holds no number", instrument=self.name, received=data)
        return value

    async def word(self, register: int) -> int:
        """Read a status word or an enumeration, which fills only the first word of its pair."""
        return int.from_bytes((await self.transact(READ_REGISTERS, FLOAT_AREA + 2 * register, 2))[:2])

    async def optional_word(self, register: int) -> int | None:
        """Read the word of a feature that not every controller has. Return None if this one lacks it."""
        with contextlib.suppress(Refused):
            word = await self.word(register)
            return None if word == NOT_CONFIGURED else word
        return None

    async def write_value(self, register: int, value: float) -> None:
        """Write a parameter as a float, in the controller's own unit, without reading it back."""
        await self.transact(WRITE_REGISTERS, FLOAT_AREA + 2 * register, 2, struct.pack(">Bf", 4, value))

    async def store_value(self, register: int, value: float, *, for_safety: bool = False) -> None:
        """Change a value that is kept in EEPROM, only if it differs, and read it back.

        Raises Refused if it is not taken, or after MAX_STORED_WRITES unless the write is `for_safety`.
        """
        if abs(await self.value(register) - value) < 0.05:
            return
        self._count_wear(for_safety)
        await self.write_value(register, value)
        self.confirm(register, value, await self.value(register))

    async def store_word(self, register: int, word: int, *, for_safety: bool = False) -> None:
        """Change an enumeration that is kept in EEPROM, as `store_value` changes a float. Raises Refused."""
        if await self.word(register) != word:
            self._count_wear(for_safety)
            await self.transact(WRITE_REGISTER, register, word)
            self.confirm(register, word, await self.word(register))

    async def store_setpoint(self, register: int, celsius: float, *, for_safety: bool = False) -> None:
        """Store a set point in °C, and remember it, so that a later change at the panel is noticed."""
        self._left_at = {}  # a write that is cut short may or may not have been taken
        await self.store_value(register, celsius, for_safety=for_safety)
        self._left_at = {register: celsius}

    async def go_local(self, *, for_safety: bool = False) -> None:
        """Switch from the remote set point to the stored one, if the controller is following the remote."""
        if await self.optional_word(REMOTE) == 1:  # one that has none configured must not be written to
            await self.store_word(REMOTE, 0, for_safety=for_safety)

    async def store_lasting_setpoint(self, register: int, temperature: float) -> None:
        """Store a set point in kelvin, no lower than the controller allows, and make it rule at once."""
        celsius = max(temperature - ZERO_CELSIUS, await self.value(SETPOINT_LOW))
        await self.store_setpoint(register, celsius, for_safety=True)
        await self.go_local(for_safety=True)
        await self.store_value(RATE_LIMIT, 0, for_safety=True)
        await self.take_control()

    def confirm(self, register: int, wanted: float, found: float) -> None:
        """Raise Refused unless a register reads back what was written to it.

        A write to a parameter that is not configured reports success, and is discarded.
        """
        if abs(found - wanted) > READ_BACK_TOLERANCE:
            raise Refused(
                f"register {register} reads {found:g} after writing {wanted:g}", instrument=self.name
            )

    def _count_wear(self, for_safety: bool) -> None:
        """Count one EEPROM write. Raises Refused past MAX_STORED_WRITES, unless it is `for_safety`."""
        self._stored_writes += 1
        if self._stored_writes > MAX_STORED_WRITES and not for_safety:
            raise Refused(f"{MAX_STORED_WRITES} EEPROM writes in one run are enough", instrument=self.name)
