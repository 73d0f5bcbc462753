"""A sinker or a plate on the balance: the force of the melt on it, and what the balance makes of that."""

import math
from typing import TYPE_CHECKING

from pydantic import Field

from simulators.world import meniscus
from simulators.world.part import Part, Spec
from simulators.world.probe import METAL_DENSITY, Prism, ProbeSpec, prisms, trapped_gas

if TYPE_CHECKING:
    from simulators.world.world import World

RINGING_HZ = 1.3
RINGING_DECAY_S = 0.8
#: The wire goes slack over this distance when the probe is set down.
SLACK = 0.2e-3
#: The viscous force is this times perimeter × viscosity × speed.
DRAG = 3.0
#: The density of the steel weights with which a balance is adjusted, in kg/m³.
WEIGHTS_DENSITY = 8000.0


class BalanceSpec(Spec):
    """The `[balance]` table of a world file."""

    readings_per_s: float = Field(default=10, gt=0, description="How often the value is renewed")
    readability_mg: float = Field(default=0.1, gt=0, description="The last digit")
    noise_mg: float = Field(default=0.05, ge=0, description="Standard deviation of its noise")
    lag_s: float = Field(default=0.5, gt=0, description="Time constant of its response")
    drift_mg_h: float = Field(default=1, description="Drift of the zero")
    wander_mg: float = Field(default=0, ge=0, description="Correlated noise, as from draughts: its rms")
    wander_s: float = Field(default=10, gt=0, description="Time constant of that correlated noise")
    air_density_kg_m3: float = Field(
        default=1.2, ge=0, le=10, description="Density of the air in which it was adjusted with weights"
    )
    ringing: float = Field(default=0.6, ge=0, description="First swing at contact, over the jump")
    scale_error: float = Field(default=0, description="Relative calibration error")


class Hanging(Part):
    """The probe, the salt that clings to it, and the balance's lag, ringing, drift and wander."""

    lasting = ("is_attached", "drop", "film", "runoff", "gas_bubble", "dry_share", "contact_line")

    def __init__(self, world: "World") -> None:
        super().__init__(world)
        self.spec = world.spec.balance
        self._probe = probe = world.spec.probe or ProbeSpec()
        self._prisms = prisms(probe)
        self._volume = sum(prism.height * prism.area for prism in self._prisms[:-1])
        default_angle = 0.0 if probe.kind == "plate" else 10.0
        receding = default_angle if probe.contact_angle_deg is None else probe.contact_angle_deg
        #: The meniscus's slope at a side that it slides down, and at one that it climbs.
        self._receding = math.radians(90 - receding)
        self._advancing = math.radians(90 - max(receding, probe.advancing_angle_deg or 0.0))
        self._slope = self._advancing
        self.is_attached = False
        #: Kilograms of salt: left on the tip by the last break, on the body, and run from there to the tip.
        self.drop = self.film = self.runoff = 0.0
        #: The volume of gas stuck to the body, and the share of the body's height that is out of the melt.
        self.gas_bubble, self.dry_share = 0.0, 1.0
        #: How far above the tip the melt meets the probe's side.
        self.contact_line = 0.0
        self._break_angle = self._draw_break_angle()
        self._bubbles, self._draughts = world.random("trapped gas"), world.random("wander")
        self._wander = self._draughts.gauss(0, self.spec.wander_mg * 1e-6)
        self._gain = (1 + self.spec.scale_error) / (1 - self.spec.air_density_kg_m3 / WEIGHTS_DENSITY)
        # A plain attribute is read several times faster than a spec's.
        self._lag, self._wander_mg = self.spec.lag_s, self.spec.wander_mg
        self._drift, self._edge = self.spec.drift_mg_h * 1e-6, probe.edge_radius_mm * 1e-3
        self._pull = 0.0
        self._contact = (-math.inf, 0.0)  # when, and the jump
        self._knows_the_melt = False
        self._noted_time = self._noted_temperature = math.nan
        self._load = self._filtered = self.true_load()

    @property
    def indication(self) -> float:
        """What the balance shows, in kilograms, before noise and rounding."""
        when, jump = self._contact
        ringing = 0.0
        if (age := self.time - when) < 20 * RINGING_DECAY_S:
            swing = math.sin(2 * math.pi * RINGING_HZ * age) * math.exp(-age / RINGING_DECAY_S)
            ringing = self.spec.ringing * jump * swing
        return (self._filtered + ringing) * self._gain + self._drift * self.time / 3600.0 + self._wander

    def step(self, dt: float) -> None:
        """Let the film drain and the zero wander, and let the balance follow the load."""
        was_attached, before = self.is_attached, self._load
        if self.film:
            drained = -self.film * math.expm1(-dt / self._probe.film_drain_s)
            self.film, self.runoff = self.film - drained, self.runoff + drained
        if self._wander_mg:
            kept = math.exp(-dt / self.spec.wander_s)
            fresh = self._draughts.gauss(0, self._wander_mg * 1e-6 * math.sqrt(1 - kept * kept))
            self._wander = kept * self._wander + fresh
        self._load = load = self.true_load()
        if self.is_attached and not was_attached:
            self._contact = (self.time, load - before)
        # A first-order lag, exact for a load that changes linearly over the step.
        trailing = (load - before) / dt * self._lag
        self._filtered = load - trailing + (self._filtered - before + trailing) * math.exp(-dt / self._lag)

    def true_load(self) -> float:
        """Return the force on the balance over gravity, in kilograms."""
        world = self.world
        melt, crucible = world.melt, world.crucible
        if melt.time != self._noted_time or melt.temperature != self._noted_temperature:
            self._noted_time, self._noted_temperature = melt.time, melt.temperature
            self._gas_density, self._knows_the_melt = world.gas_density, False
        if not melt.is_frozen:
            tip_depth = crucible.tip_depth
            self._pull = self._pull_of_melt(tip_depth) if self.is_attached or tip_depth >= 0.0 else 0.0
        crucible.probe_is_wet = self.is_attached
        load = self._volume * (METAL_DENSITY - self._gas_density) + self.film + self.runoff
        load += self._pull / world.gravity if self.is_attached else self.drop
        return load * max(0.0, 1 - overtravel / SLACK) if (overtravel := crucible.overtravel) else load

    def _note_the_melt(self) -> None:
        """Cache the melt's weight per volume, tension and surface height, and the probe's expansion.

        They change only as the melt does, which is far less often than the balance is read.
        """
        world, melt = self.world, self.world.melt
        self._knows_the_melt = True
        self._weight_per_volume = (melt.density - self._gas_density) * world.gravity
        self._tension, self._drag = melt.surface_tension, -DRAG * melt.spec.viscosity_Pa_s
        self._stretch = self._probe.stretch(melt.temperature)
        self._length = math.sqrt(self._tension / self._weight_per_volume)
        self._centre = world.crucible.centre_height(self._length)
        self._tables: dict[Prism, tuple[meniscus.Heights, float, float]] = {}

    def _pull_of_melt(self, tip_depth: float) -> float:
        """Return the newtons with which the melt pulls the probe down."""
        if not self._knows_the_melt:
            self._note_the_melt()
        self.is_attached, self.runoff = True, 0.0
        crucible, stretch = self.world.crucible, self._stretch
        # The liquid that the probe lifts or displaces comes from, or goes to, the level in the crucible.
        height = self._pull / self._weight_per_volume / crucible.area - tip_depth + self._centre
        if height <= 0.0:
            _, volume = self._immersed(-height / stretch)
            # A shoulder keeps its meniscus, though the weight of that lowers the level again.
            depth = (tip_depth - self._centre + volume / crucible.area) / stretch
            prism, _ = self._immersed(depth)
            if self._probe.kind != "plate":
                self._wet_the_body(depth)
            lifted = -volume * stretch**3 - self.gas_bubble
        else:
            prism = self._prisms[0]
            lifted = prism.area * stretch**2 * height
        girth = prism.perimeter * stretch
        if height <= 0.0 and self._advancing == self._receding:
            self._slope = self._receding
        else:
            girth -= self._follow_the_contact_line(height, prism)
        if not self.is_attached:
            return 0.0
        drag = self._drag * self.world.lift.velocity
        return girth * (self._tension * math.sin(self._slope) + drag) + self._weight_per_volume * lifted

    def _immersed(self, depth: float) -> tuple[Prism, float]:
        """Return the probe's part at the surface with the tip `depth` metres deep, and the m³ under it."""
        volume = 0.0
        for prism in self._prisms:
            height, area, _ = prism
            if depth <= height:
                return prism, volume + area * depth
            volume, depth = volume + area * height, depth - height
        return prism, volume

    def _wet_the_body(self, depth: float) -> None:
        """Let the body trap gas and lose its film going in, and lose the gas and gain a film coming out."""
        pin, body = self._prisms[:2]
        dry = 1.0 - (depth - pin.height) / body.height
        dry = 1.0 if dry > 1.0 else dry if dry > 0.0 else 0.0
        if dry == self.dry_share:
            return
        if dry == 1:
            self.gas_bubble = 0.0
        elif self.dry_share == 1:
            self.gas_bubble = trapped_gas(self._probe, self._bubbles)
        if dry < self.dry_share:
            self.film *= dry / self.dry_share
        else:
            self.film += self._probe.film_mg * 1e-6 * (dry - self.dry_share)
        self.dry_share = dry

    def _follow_the_contact_line(self, height: float, prism: Prism) -> float:
        """Find the meniscus's slope, or break it. Return the girth that a rounded edge takes away.

        The line sticks until the slope reaches the advancing or the receding one. At the lower edge it can
        slide no further, so the meniscus steepens there and at last breaks.
        """
        length = self._length
        if (table := self._tables.get(prism)) is None:
            heights = self._heights_on(prism, length)
            lowest = meniscus.height_at(self._advancing, heights) * length
            highest = meniscus.height_at(self._receding, heights) * length
            table = self._tables[prism] = heights, lowest, highest
        heights, lowest, highest = table
        edge, turned = self._edge, self._slope - self._receding if self._slope > self._receding else 0.0
        stuck = self.contact_line if self.contact_line < highest - height else highest - height
        self.contact_line = max(stuck, lowest - height, edge * (1 - math.sin(turned)))
        self._slope = meniscus.angle_at((height + self.contact_line) / length, heights)
        if height > length * meniscus.height_at(self._break_angle, heights):
            self.is_attached, self.contact_line, self._slope = False, 0.0, self._advancing
            self.drop = self._probe.drop_mg * 1e-6
            self._break_angle = self._draw_break_angle()
        return 2 * math.pi * edge * (1 - math.cos(turned))

    def _heights_on(self, prism: Prism, length: float) -> meniscus.Heights:
        """Return the meniscus's height at each slope on one part of the probe, in capillary lengths.

        `length` is the capillary length in metres. Rounded sizes let a steady melt be solved only once.
        """
        size = prism.perimeter / (2 * math.pi) * self._stretch / length
        if prism is not self._prisms[0]:  # these decide only how far the contact line sticks
            return meniscus.rod_table(float(f"{size:.2g}"))
        if self._probe.kind == "plate":
            return meniscus.PLATE_HEIGHTS
        crucible = self.world.crucible
        return meniscus.rod_table(round(size, 4), round(crucible.radius / length, 2), crucible.wall_slope)

    def _draw_break_angle(self) -> float:
        """Draw at random the slope in radians at which the next meniscus will break."""
        return math.radians(self.random.uniform(*self._probe.break_angle_deg))
