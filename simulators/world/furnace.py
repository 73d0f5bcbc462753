"""The furnace wall under its controller."""

from typing import TYPE_CHECKING

from pydantic import Field

from simulators.world.part import ZERO_CELSIUS, Part, Spec

if TYPE_CHECKING:
    from simulators.world.world import World

#: A loop with equal heater and control time constants τ overshoots by this times rate × τ.
OVERSHOOT_FACTOR = 0.298
#: How fast a control couple that slips out of the furnace comes to read low, in K/s.
SLIP_RATE = 0.2


class FurnaceSpec(Spec):
    """The `[furnace]` table of a world file."""

    max_rate_K_min: float = Field(default=10, gt=0, description="Fastest heating")
    overshoot_K: float = Field(default=2, ge=0, description="Overshoot after heating at that rate")
    cooling_time_s: float = Field(default=9000, gt=0, description="Time constant of passive cooling")
    melt_lag_s: float = Field(default=240, ge=5, description="Time constant from the wall to the melt")
    offset_K: float = Field(default=6, description="How far the melt sits below the wall at 900 °C")


class Furnace(Part):
    """The wall's temperature in kelvin, and its heater, whose `heating` is in kelvin a second."""

    lasting = ("temperature", "setpoint", "heating", "sensor_error")

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        self.spec = spec = world.spec.furnace
        self._has_faults = world.has_faults("furnace")
        self._max_rate = spec.max_rate_K_min / 60
        self._response = max(3.0, spec.overshoot_K / (OVERSHOOT_FACTOR * self._max_rate))
        self.room = room = world.spec.room.temperature_C + ZERO_CELSIUS
        self._shortfall = spec.offset_K / (900 + ZERO_CELSIUS + spec.offset_K - room)
        self.temperature = room + (world.start_temperature - room) / (1 - self._shortfall)
        #: The share of the heater's power that a controller in manual sets. It overrules the set point.
        self.manual_output: float | None = None
        #: The controller writes its working set point here. None switches the heater off.
        self.setpoint: float | None = self.temperature
        #: How far the controller's own couple reads below the wall.
        self.sensor_error = 0.0
        self.heating = self._loss()

    @property
    def melt_equilibrium(self) -> float:
        """The kelvin at which the melt would settle beside the wall as it is now."""
        return self.temperature - self._shortfall * (self.temperature - self.room)

    @property
    def control_reading_C(self) -> float:
        """What the controller's own couple reads, to a hundredth of a degree."""
        return round(self.temperature - self.sensor_error - ZERO_CELSIUS, 2)

    def slip_couple(self, dt: float) -> None:
        """Let the controller's couple slip out for `dt` seconds, until it reads the room's temperature."""
        self.sensor_error = min(self.sensor_error + SLIP_RATE * dt, max(0.0, self.temperature - self.room))

    def step(self, dt: float) -> None:
        """Let the heater follow its demand, and the wall its heater."""
        loss, demand = self._loss(), 0.0
        if self._has_faults and self.world.suffers("furnace", "heater_stuck_on"):
            demand = loss + self._max_rate
        elif self._has_faults and self.world.suffers("furnace", "heater_failure"):
            pass
        elif self.manual_output is not None:
            demand = self.manual_output * (loss + self._max_rate)
        elif self.setpoint is not None:
            wanted_rate = (self.setpoint + self.sensor_error - self.temperature) / self._response
            if wanted_rate > -loss:  # it cannot cool
                demand = loss + (wanted_rate if wanted_rate < self._max_rate else self._max_rate)
        self.heating += (demand - self.heating) * dt / self._response
        self.temperature += (self.heating - loss) * dt

    def _loss(self) -> float:
        """Return how fast the wall loses heat to the room, in kelvin a second."""
        return (self.temperature - self.room) / self.spec.cooling_time_s
