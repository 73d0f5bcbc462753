"""The weighing cell that the simulators of both balance protocols share."""

import math
from collections.abc import Mapping
from typing import Any

from simulators.instrument import READING_FAULTS, Simulated
from simulators.world.hanging import Hanging
from simulators.world.world import World

#: How long FACT or isoCAL takes, and how far it moves the zero.
ADJUSTING_S, ADJUSTMENT_G = 90.0, 0.003


class SimulatedBalance(Simulated):
    """A balance with noise and a last digit, from which the world's probe hangs."""

    faults = (*READING_FAULTS, "overload", "tare", "self_adjust")

    def __init__(self, world: World, role: str, options: Mapping[str, Any]) -> None:
        super().__init__(world, role, options)
        self._hanging = world.part(Hanging)
        self.spec = world.spec.balance
        # A balance that is sold as faster has a faster line too.
        self.reply_delay = min(0.035, 0.35 / self.spec.readings_per_s)
        self._digit, self._noise = self.spec.readability_mg * 1e-3, self.spec.noise_mg * 1e-3
        self._rate = self.spec.readings_per_s
        self.decimals = max(1, math.ceil(-math.log10(self._digit) - 1e-9))
        self._layout = f".{self.decimals}f"
        self.zero = self.tare = 0.0
        self.is_stable = True
        self.is_adjusting = False
        self._adjusted_at = 0.0
        self._update = -1
        self._gross = 0.0
        self.needs_ticks = self._has_faults or type(self).tick is not SimulatedBalance.tick

    def net_grams(self) -> float:
        """Return the grams that the display shows now, with noise, and less the zero and the tare."""
        now = self.world.advance(self.world.lift, self._hanging)
        if (update := int(now * self._rate)) != self._update:
            gross = self._hanging.indication * 1e3 + self.random.gauss(0.0, self._noise)
            self.is_stable = self._update < 0 or abs(gross - self._gross) < 3 * self._digit
            self._update, self._gross = update, gross
        grams = round((self._gross - self.zero - self.tare) / self._digit) * self._digit + 0.0
        return self.shown(grams, self._layout) if self._has_faults else grams

    def tick(self, dt: float) -> None:
        """Carry out the faults `tare` and `self_adjust`, which move the balance's zero."""
        if self.struck_by("tare"):
            self.tare = self._hanging.indication * 1e3 - self.zero
        if self.struck_by("self_adjust"):
            self.is_adjusting, self._adjusted_at = True, self.time + ADJUSTING_S
        elif self.is_adjusting and self.time >= self._adjusted_at:
            self.is_adjusting, self.zero = False, self.zero + ADJUSTMENT_G

    def set_zero(self) -> None:
        """Take the present load for zero, and clear the tare."""
        self.net_grams()
        self.zero, self.tare = self._gross, 0.0

    def set_tare(self) -> None:
        """Take the present load for the tare."""
        self.net_grams()
        self.tare = self._gross - self.zero

    def power_up(self) -> None:
        """Take whatever hangs on the balance for zero, as a real one does."""
        self.zero, self.tare = self._hanging.indication * 1e3, 0.0
