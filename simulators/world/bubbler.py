"""Argon fills a gas line, and leaves its capillary as bubbles.

The state is the `charge`: the gas, as a volume in the room, that the line and the bubble hold beyond what
they would at the cover gas's pressure. Just past a bubble's greatest pressure the line's gas rushes into
it, so the pressure collapses. The bubble leaves with its gas, and the next begins.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from simulators.world.bubble_growth import growth
from simulators.world.part import GAS_CONSTANT, ZERO_CELSIUS, Part, Spec
from simulators.world.probe import ProbeSpec

if TYPE_CHECKING:
    from simulators.world.world import World

#: Faults of the gas line, which a world file gives to the role `pressure`.
LINE_FAULTS = ("blocked_tip", "leak")
M3_S_PER_ML_MIN = 1e-6 / 60
LOOSE_FITTING_ML_MIN_KPA = 5.0
COLLAPSE_S = 0.008
#: The meniscus outside the tube breaks when the tip is this many outer radii above the melt.
BREAKS_AT = 2.0
#: The first zero of Airy's function, which times how long viscosity delays a bubble past its peak.
AIRY = 2.338
#: The shapes are worked out again when the melt has changed by this much, which is worth 0.002 Pa.
RESHAPE_K, RESHAPE_N_M = 0.005, 1e-6


class BubblesSpec(Spec):
    """The `[bubbles]` table of a world file: the gas line and its gauge."""

    readings_per_s: float = Field(default=40, gt=0, description="The fastest that the gauge streams")
    noise_Pa: float = Field(default=0.3, ge=0, description="Standard deviation of the gauge's noise")
    drift_Pa_h: float = Field(default=0.5, description="Drift of the gauge's zero")
    scale_error: float = Field(default=0, gt=-1, description="Relative calibration error of the gauge")
    early_contact_mm: float = Field(default=0, description="How much sooner a tilted tip is sealed")
    dead_volume_mL: float = Field(default=5, ge=0.05, description="Volume of the gas line")
    resistance_Pa_min_mL: float = Field(
        default=1, ge=0, description="Flow resistance of the line beyond the gauge"
    )
    relief_Pa: float = Field(default=6500, gt=0, description="Where the line's relief valve opens")
    leak_mL_min_kPa: float = Field(default=0, ge=0, description="A standing leak from the line to the room")
    double_share: float = Field(
        default=0.08, ge=0, lt=1, description="The share of bubbles that pull the next one off early"
    )


def line_pressure(world: "World") -> Callable[[], float]:
    """Return a function that gives the true pascals above the room's, on the capillary or else the cell."""
    bubbler = world.part(Bubbler) if world.spec.probe and world.spec.probe.kind == "capillary" else None

    def now() -> float:
        """Bring the world up to date, and return the gas line's true pascals above the room's."""
        if bubbler:
            world.advance(world.lift, bubbler)
            return bubbler.pressure
        world.advance()
        return world.gas.back_pressure

    return now


class Bubbler(Part):
    """The capillary's gas line, and the bubble on its tip."""

    lasting = ("is_immersed", "charge")

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        self.spec = world.spec.bubbles
        self._probe = world.spec.probe or ProbeSpec()
        room = world.spec.room
        self._cover = room.cover_gas_Pa
        self._room_K = room.temperature_C + ZERO_CELSIUS
        self._compliance = self.spec.dead_volume_mL * 1e-6 / room.barometer_Pa
        self._molar_volume = GAS_CONSTANT * self._room_K / room.barometer_Pa
        self.is_immersed = False
        self.charge = 0.0
        #: What an eye on a manometer takes in: the bubbles that were no doubles, and the last one's peak.
        self.whole_bubbles = 0
        self.last_peak = 0.0
        self._excess = 0.0  # the line's pressure over the cover gas's
        self._flow = 0.0
        self._collapse = (-math.inf, 0.0)  # when, and by how much
        self._leaves_early_at: float | None = None
        self._shaped_at = self._shaped_for = self._checked_at = -math.inf
        self._has_faults = any(fault.kind in LINE_FAULTS for fault in world.spec.fault)
        world.gas.followers += [world.lift, self]

    @property
    def pressure(self) -> float:
        """The pascals at the gauge, above the room's."""
        when, fall = self._collapse
        lingering = fall * math.exp((when - self.time) / self._collapse_time) if fall else 0.0
        return self._gauge(self._excess + lingering)

    def step(self, dt: float) -> None:
        """Let argon flow for `dt` seconds: out of a free tip, into bubbles, or against a blocked tip."""
        world = self.world
        self._flow = world.gas.flows["argon"] * self._molar_volume
        depth, is_frozen = world.crucible.tip_depth, world.melt.is_frozen
        wet_for = dt if is_frozen else self._follow_the_surface(depth, dt)
        world.crucible.probe_is_wet = self.is_immersed
        if (self.is_immersed and is_frozen) or (
            self._has_faults and world.suffers("pressure", "blocked_tip")
        ):
            self._fill(dt)
        elif self.is_immersed:
            self._bubble(depth, wet_for)
        else:
            self.charge = self._excess = 0.0

    def _gauge(self, excess: float) -> float:
        """Return the gauge's pascals above the room's, for a tip at `excess` above the cover gas's."""
        return self._cover + excess + self.spec.resistance_Pa_min_mL * self._flow / M3_S_PER_ML_MIN

    def _follow_the_surface(self, depth: float, dt: float) -> float:
        """Note whether the tip is in the melt, and return for how many seconds of the step it was."""
        depth += self.spec.early_contact_mm * 1e-3
        if self.is_immersed:
            self.is_immersed = depth >= -BREAKS_AT * self._probe.outer_radius_mm * 1e-3
        elif depth >= 0:
            self.is_immersed, velocity = True, self.world.lift.velocity
            return min(dt, depth / velocity) if velocity > 0 else dt
        return dt

    def _inflow(self, dt: float) -> float:
        """Return the m³ of gas that the line gains in a step. A leak lets its pressure tend to a limit."""
        leak = self.spec.leak_mL_min_kPa
        if self._has_faults and self.world.suffers("pressure", "leak"):
            leak += LOOSE_FITTING_ML_MIN_KPA
        if not leak:
            return self._flow * dt
        conductance = leak * M3_S_PER_ML_MIN / 1e3
        to_go = self._flow / conductance - self._cover - self._excess
        return -self._compliance * to_go * math.expm1(-conductance * dt / self._compliance)

    def _fill(self, dt: float) -> None:
        """Let the pressure climb behind a blocked tip, as far as the relief valve allows."""
        self._excess = min(
            self._excess + self._inflow(dt) / self._compliance, self.spec.relief_Pa - self._cover
        )
        self.charge = self._excess * self._compliance

    def _bubble(self, depth: float, dt: float) -> None:
        """Feed the tip, `depth` metres deep, for `dt` seconds, let full bubbles go, and set the pressure."""
        melt = self.world.melt
        if melt.time != self._checked_at:  # the melt changes only from tick to tick
            self._checked_at = melt.time
            has_aged = abs(melt.surface_tension - self._shaped_for) > RESHAPE_N_M
            if has_aged or abs(melt.temperature - self._shaped_at) > RESHAPE_K:
                self._shape()
        head = self._weight * (depth + self._level_rise) * self._amplification
        gained = self._inflow(dt)
        self.charge += gained
        held = self.charge - self._compliance * head
        rate = max(gained, 0.0) / (self._compliance * dt) if dt else 0.0
        overshoot = self._overshoot_per_rate * rate ** (2 / 3)
        delay = overshoot * self._compliance
        if held > self._needed[-1] + delay + 20 * self._carried:  # a jet: only its last bubbles matter
            held -= (held - self._needed[-1] - delay) // self._carried * self._carried
        while held >= (limit := self._leaves_early_at or self._needed[-1] + delay):
            held = self._release(held, limit, head, overshoot, rate)
        self.charge = held + self._compliance * head
        if held > self._at_peak and held - self._at_peak < delay:
            self._excess = head + self._peak + (held - self._at_peak) / self._compliance
        else:
            self._excess = head + self._capillary_pressure(held - delay if held > self._at_peak else held)

    def _release(self, held: float, limit: float, head: float, overshoot: float, rate: float) -> float:
        """Let one bubble leave, and return the m³ that stay of the gas `held` in the line and bubble.

        It left when that gas reached `limit`. `head` is the melt's pressure at the tip and `overshoot` what
        viscosity adds to the peak, in pascals. `rate` is how fast the gas raises the pressure, in Pa/s.
        """
        was_whole = self._leaves_early_at is None
        if was_whole:
            self.whole_bubbles += 1
            self.last_peak = self._gauge(head + self._peak + overshoot)
        carried = min(self._carried * self.random.uniform(0.9, 1), limit)
        before = self._capillary_pressure(min(limit, self._needed[-1] * (1 - 1e-9)))
        since = (held - limit) / (rate * self._compliance) if rate else 0.0
        self._collapse = (self.time - since, before + overshoot - self._capillary_pressure(limit - carried))
        self._leaves_early_at = None
        if was_whole and self.random.random() < self.spec.double_share:
            left = limit - carried
            self._leaves_early_at = left + self.random.uniform(0.2, 0.9) * max(self._at_peak - left, 0.0)
        return held - carried

    def _capillary_pressure(self, held: float) -> float:
        """Return the pascals across the bubble's surface when it and the line hold `held` m³ of gas.

        It takes the first shape that needs so much gas, which skips the unstable ones.
        """
        index = min(max(bisect_right(self._needed, held), 1), len(self._needed) - 1)
        low, high = self._gas[index - 1], self._gas[index]
        share = (held - low) / (high - low)
        return self._pressures[index - 1] + share * (self._pressures[index] - self._pressures[index - 1])

    def _shape(self) -> None:
        """Tabulate a growing bubble's pressure against its gas, for the melt as it now is.

        Also work out what viscosity does to its peak and collapse, and how the tube shifts the melt's level.
        """
        world, probe = self.world, self._probe
        temperature = self._shaped_at = world.melt.temperature
        stretch, tension = probe.stretch(temperature), world.melt.surface_tension
        self._shaped_for = tension
        radius, outer = probe.radius_mm * 1e-3 * stretch, probe.outer_radius_mm * 1e-3 * stretch
        self._weight = (world.melt.density - world.gas_density) * world.gravity
        shapes = growth(radius * math.sqrt(self._weight / tension))
        self._peak = shapes.greatest * tension / radius
        volumes, pressures = shapes.volumes * radius**3, shapes.pressures * self._peak
        cooled = volumes * self._room_K / temperature
        gas = self._compliance * pressures + cooled
        top = int(pressures.argmax())
        self._pressures: list[float] = pressures.tolist()
        self._gas: list[float] = gas.tolist()
        self._needed: list[float] = np.maximum.accumulate(gas).tolist()
        self._at_peak, self._carried = self._gas[top], float(cooled[-1])
        self._overshoot_per_rate = AIRY * (8 * world.melt.spec.viscosity_Pa_s**2 / self._peak) ** (1 / 3)
        self._collapse_time = COLLAPSE_S + 20 * world.melt.spec.viscosity_Pa_s * radius / tension
        # The tube and the bubble raise the level, and the meniscus that climbs the tube lowers it. The tube
        # comes to each depth from above. The head counts from below the centre of a surface that is curved.
        angle = probe.contact_angle_deg if probe.advancing_angle_deg is None else probe.advancing_angle_deg
        wetting = math.cos(math.radians(angle or 0))
        lifted = 2 * math.pi * outer * tension * wetting / self._weight
        centre = world.crucible.centre_height(math.sqrt(tension / self._weight))
        self._level_rise = float(volumes[top] - lifted) / world.crucible.area - centre
        self._amplification = 1 / (1 - math.pi * outer**2 / world.crucible.area)
