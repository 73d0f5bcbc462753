"""A voltmeter with the melt's thermocouple on its input."""

from collections.abc import Mapping
from typing import Any

import thermocouple_its90

from simulators.instrument import READING_FAULTS
from simulators.quantities import couple_celsius
from simulators.scpi import ScpiInstrument
from simulators.world.world import World

MAINS_HZ = 50


class ThermocoupleMeter(ScpiInstrument):
    """A SCPI voltmeter that reads the couple in the melt."""

    faults = (*READING_FAULTS, "open_circuit", "short_circuit")

    range_V: float
    power_line_cycles: float

    def __init__(self, world: World, role: str, options: Mapping[str, Any]) -> None:
        super().__init__(world, role, options)
        self._couple = thermocouple_its90.get(world.spec.thermocouple.type)
        self._range_C = self._couple.range
        self._junction_mV = self._couple.emf(world.spec.thermocouple.cold_junction_C)

    def reading(self) -> str:
        """Take one reading, and return it as the meter prints it."""
        self.reply_delay = 0.02 + self.power_line_cycles / MAINS_HZ
        celsius = couple_celsius(self)
        low, high = self._range_C
        celsius = low if celsius < low else high if celsius > high else celsius
        volts = (self._couple.emf(celsius) - self._junction_mV) * 1e-3
        if self.suffers("open_circuit") or abs(volts) > 1.2 * self.range_V:
            return "+9.90000000E+37"
        digit = self.range_V * 1e-7
        return f"{self.shown(round(volts / digit) * digit, '.8E'):+.8E}"
