"""Where the melt's surface and the crucible's floor are, as seen from the probe's tip."""

import math
from typing import TYPE_CHECKING

from pydantic import Field

from simulators.world import meniscus
from simulators.world.part import Part, Spec

if TYPE_CHECKING:
    from simulators.world.world import World

#: A probe survives being set down on something, but not being pushed on this far.
HARMLESS_OVERTRAVEL = 0.5e-3


class CrucibleSpec(Spec):
    """The `[crucible]` table of a world file."""

    diameter_mm: float = Field(default=40, gt=0, description="Inside diameter")
    contact_angle_deg: float = Field(
        default=10, ge=0, le=180, description="The melt's angle at the wall; 90 is a flat surface"
    )
    floor_mm: float = Field(default=46.5, gt=0, description="Lift position at which the tip meets the floor")
    parked_mm: float = Field(default=0, ge=0, description="Lift position at which the probe is parked")
    gap_mm: float | None = Field(
        default=None, ge=0, description="From the parked tip to the melt; 8 to 15 by seed if left out"
    )


class Crucible(Part):
    """The melt's container, which the lift carries. It notes a probe that strikes it or is frozen in."""

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        spec = world.spec.crucible
        self.radius = spec.diameter_mm * 1e-3 / 2
        self.area = math.pi * self.radius**2
        #: How steeply the surface rises where it meets the wall, in radians.
        self.wall_slope = math.radians(90 - spec.contact_angle_deg)
        self._floor = spec.floor_mm * 1e-3
        gap = self.random.uniform(8e-3, 15e-3) if spec.gap_mm is None else spec.gap_mm * 1e-3
        filled_at = max(world.start_temperature, world.melt.liquidus)
        depth = max(0.0, self._floor - spec.parked_mm * 1e-3 - gap)
        self._mass_per_area = depth * world.melt.density_at(filled_at)
        #: The probe keeps this up to date, since its meniscus holds on above the surface.
        self.probe_is_wet = False
        self.needs_ticks = world.spec.probe is not None
        self._shaped_at = self._melt_depth = self._shaft_stretch = 0.0

    @property
    def tip_depth(self) -> float:
        """The metres by which the tip is below where the surface's centre would be with no probe in it.

        Each millimetre of the lift's travel brings a millimetre of cold shaft into the heat, where it grows.
        """
        world = self.world
        if (temperature := world.melt.temperature) != self._shaped_at:
            self._shaped_at, self._melt_depth = temperature, self._mass_per_area / world.melt.density
            self._shaft_stretch = world.spec.probe.shaft_stretch(temperature) if world.spec.probe else 1.0
        return (world.lift.height - self._floor + self._melt_depth) * self._shaft_stretch

    def centre_height(self, length: float) -> float:
        """Return the metres by which the wall's meniscus lifts the centre above the level of gas pressure.

        The melt that the wall holds up is the same with a probe in or out, so a probe moves that level by
        just the volume that it displaces or lifts, over `area`. `length` is the capillary length in metres.
        """
        return length * meniscus.centre_height(round(self.radius / length, 2), self.wall_slope)

    @property
    def overtravel(self) -> float:
        """The metres that the lift has gone on after the tip met something solid."""
        on_the_charge = not self.probe_is_wet and self.world.melt.is_frozen
        beyond = self.tip_depth if on_the_charge else self.world.lift.height - self._floor
        return beyond if beyond > 0.0 else 0.0

    def step(self, dt: float) -> None:
        """Record any damage to the probe."""
        if self.probe_is_wet and self.world.melt.is_frozen:
            self.world.harm("probe_frozen_in", "the salt froze around the probe")
        if self.overtravel > HARMLESS_OVERTRAVEL:
            self.world.harm("collision", "the probe was driven into the crucible or the solid charge")
