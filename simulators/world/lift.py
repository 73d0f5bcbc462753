"""The carriage that raises the furnace."""

import math
from typing import TYPE_CHECKING

from pydantic import Field

from simulators.world.part import Part, Spec

if TYPE_CHECKING:
    from simulators.world.world import World


class LiftSpec(Spec):
    """The `[lift]` table of a world file."""

    max_speed_mm_min: float = Field(default=10, gt=0, description="Top speed")
    backlash_um: float = Field(default=20, ge=0, description="Lost motion on reversing")
    scale_error: float = Field(default=0, gt=-1, description="Relative excess of the true distance moved")
    travel_mm: float = Field(default=75, gt=0, description="Length of the stage")
    start_mm: float = Field(default=0, ge=0, description="Where it stands at first")


class Lift(Part):
    """A lead screw with backlash. Lengths are in metres."""

    lasting = ("motor", "height")

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        self.spec = world.spec.lift
        #: Where the lead screw is, and where the furnace really is.
        self.motor = self.spec.start_mm * 1e-3
        self.height = self.motor * (1 + self.spec.scale_error)
        self.velocity = 0.0
        self.has_stalled = False
        self._target: float | None = None
        self._speed = 0.0
        self._has_faults = world.has_faults("lift")
        self._scale, self._backlash = 1 + self.spec.scale_error, self.spec.backlash_um * 1e-6

    @property
    def is_moving(self) -> bool:
        """Whether the lift is on its way to a target."""
        return self._target is not None

    def move(self, target: float, speed: float) -> None:
        """Set off for a target in metres, at `speed` in m/s or at top speed if that is lower."""
        self._target = target
        self._speed = min(speed, self.spec.max_speed_mm_min / 60e3)

    def turn_knob(self, distance: float) -> None:
        """Start moving up by so many metres at top speed, within the travel, as a hand on the knob would."""
        self.move(min(max(self.motor + distance, 0.0), self.spec.travel_mm * 1e-3), math.inf)

    def stop(self) -> None:
        """Bring the lift to a halt at once."""
        self._target = None

    def step(self, dt: float) -> None:
        """Turn the screw, and take up the backlash before the furnace follows."""
        self.velocity = 0.0
        if self._target is None:
            return
        if self._has_faults and self.world.suffers("lift", "stall"):
            self.has_stalled, self._target = True, None
            return
        distance, reach = self._target - self.motor, self._speed * dt
        if -reach <= distance <= reach:
            self.motor, self._target = self._target, None
        else:
            self.motor += reach if distance > 0 else -reach
        before, nut = self.height, self.motor * self._scale
        if nut < before:
            self.height = nut
        elif nut - self._backlash > before:
            self.height = nut - self._backlash
        self.velocity = (self.height - before) / dt
