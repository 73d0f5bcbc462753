"""One coupled world, and the record of what went physically wrong in it."""

import math
from collections.abc import Callable, Mapping
from random import Random
from typing import Any, TypeVar, cast

from pydantic import Field, model_validator

from simulators.world.bubbler import BubblesSpec
from simulators.world.cell import ML_MIN, Cell, CellSpec
from simulators.world.crucible import Crucible, CrucibleSpec
from simulators.world.faults import FaultSpec
from simulators.world.furnace import Furnace, FurnaceSpec
from simulators.world.gas import Gas, GasSpec, RoomSpec
from simulators.world.hanging import BalanceSpec
from simulators.world.lift import Lift, LiftSpec
from simulators.world.melt import Melt, MeltSpec
from simulators.world.part import GAS_CONSTANT, ZERO_CELSIUS, Part, Spec
from simulators.world.preparation import Charge, ChargeSpec
from simulators.world.probe import ProbeSpec
from simulators.world.thermocouple import ThermocoupleSpec
from simulators.world.titrator import TitratorSpec

P = TypeVar("P", bound=Part)

#: How often every part is stepped, unless `World.tick_s` asks for less.
TICK_S = 1.0


class StartSpec(Spec):
    """The `[start]` table of a world file."""

    temperature_C: float = Field(
        default=25, gt=-50, description="The melt's temperature, in a steady furnace; the room's if left out"
    )


class WorldSpec(Spec):
    """A whole world file."""

    melt: MeltSpec
    probe: ProbeSpec | None = None
    start: StartSpec = StartSpec()
    room: RoomSpec = RoomSpec()
    furnace: FurnaceSpec = FurnaceSpec()
    thermocouple: ThermocoupleSpec = ThermocoupleSpec()
    crucible: CrucibleSpec = CrucibleSpec()
    lift: LiftSpec = LiftSpec()
    balance: BalanceSpec = BalanceSpec()
    gas: GasSpec = GasSpec()
    bubbles: BubblesSpec = BubblesSpec()
    cell: CellSpec = CellSpec()
    titrator: TitratorSpec = TitratorSpec()
    charge: ChargeSpec = ChargeSpec()
    fault: list[FaultSpec] = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _start_as_cold_as_the_room(cls, tables: Any) -> Any:
        """Start the melt at the room's temperature, if the world file gives that and no `[start]`."""
        if isinstance(tables, Mapping) and not tables.get("start"):
            room = tables.get("room")
            if isinstance(room, Mapping) and isinstance(room.get("temperature_C"), int | float):
                return {**tables, "start": {"temperature_C": room["temperature_C"]}}
        return tables


class World:
    """All the physics of a simulated rig, which moves on in ticks.

    `clock` gives seconds since the run's start. `saved` is an earlier `truth()` to carry on from.
    """

    def __init__(
        self, spec: WorldSpec, seed: int, clock: Callable[[], float], saved: Mapping[str, Any] | None = None
    ) -> None:
        self.spec = spec
        self.seed = seed
        self.clock = clock
        self.started_at = self._ticked_at = clock()
        #: Raise it to 5 or 10 s while only the furnace and the gas are at work, and hours cost little.
        #: Ticks still last TICK_S while the lift moves, and as a fault begins or ends.
        self.tick_s = TICK_S
        #: When the next tick is due, by `clock`.
        self.next_tick = self.started_at + TICK_S
        self.gravity = spec.room.gravity_m_s2
        pressure = spec.room.barometer_Pa + spec.room.cover_gas_Pa
        self._pressure_by_molar_mass = pressure * spec.room.cover_gas_g_mol * 1e-3
        self.start_temperature = spec.start.temperature_C + ZERO_CELSIUS
        self.damage: list[dict[str, Any]] = list(saved["damage"]) if saved else []
        self._saved_state = saved["state"] if saved else {}
        self._parts: dict[str, Part] = {}
        self._ticking: list[Part] = []
        self.furnace = self.part(Furnace)
        self.melt = self.part(Melt)
        self.lift = self.part(Lift)
        self.crucible = self.part(Crucible)
        self.gas = self.part(Gas)
        if spec.charge != ChargeSpec() or Charge.__name__ in self._saved_state:  # a clean salt costs nothing
            self.part(Charge)
        earlier_peak_C = saved.get("end", {}).get("peak_melt_C", -math.inf) if saved else -math.inf
        self._peak_melt: float = max(self.melt.temperature, earlier_peak_C + ZERO_CELSIUS)

    def part(self, kind: type[P]) -> P:
        """Return the world's one part of this kind. It comes into being when first asked for."""
        if kind.__name__ not in self._parts:
            self.add(kind.__name__, kind(self))
        return cast(P, self._parts[kind.__name__])

    def has(self, name: str) -> bool:
        """Tell whether the world has a part of this name, which is an instrument's role or a part's class."""
        return name in self._parts

    def add(self, name: str, part: Part) -> None:
        """Add a part. Parts advance in this order, so each comes after those that it asked for."""
        self._parts[name] = part
        self._ticking = [
            each for each in self._parts.values() if each.needs_ticks and type(each).step is not Part.step
        ]
        for attribute, value in self._saved_state.get(name, {}).items():
            if attribute in part.lasting:
                setattr(part, attribute, value)

    def advance(self, *parts: Part) -> float:
        """Bring every part up to the last whole tick, and the given ones up to now, which is returned."""
        now = self.clock()
        while self.next_tick <= now:
            self._tick()
        for part in parts:
            if (dt := now - part.time) > 0.0:
                part.time = now
                part.step(dt)
        return now

    def _tick(self) -> None:
        """Step every part to the end of the tick that is due, and choose when the next one ends."""
        start, end = self._ticked_at, self.next_tick
        if end - start > 1.5 * TICK_S:
            self._conduct_heat(start, end)
        self._ticked_at = end
        self.next_tick = end + TICK_S  # now, since a part may call `advance` as it steps
        for part in self._ticking:
            if (dt := end - part.time) > 0.0:
                part.time = end
                part.step(dt)
        if self.melt.temperature > self._peak_melt:
            self._peak_melt = self.melt.temperature
        if self.tick_s > TICK_S and self._is_quiet(end, end + self.tick_s):
            self.next_tick = end + self.tick_s

    def _conduct_heat(self, start: float, end: float) -> None:
        """Take the furnace and the melt through a long tick, in steps that their time constants allow."""
        furnace = self.spec.furnace
        overshoot_s = 60 * furnace.overshoot_K / furnace.max_rate_K_min
        longest, melt = min(overshoot_s / 2, furnace.melt_lag_s / 20), self.melt
        solidus = melt.liquidus - melt.spec.freezing_range_K
        if melt.solid_fraction < 1 or self.furnace.temperature > solidus:  # crystals may grow or melt
            longest = min(longest, melt.spec.crystal_growth_s / 2)
        steps = math.ceil((end - start) / max(TICK_S, longest) - 1e-6)
        for step in range(1, steps):
            time = start + (end - start) * step / steps
            self.furnace.advance(time)
            self.melt.advance(time)

    def _is_quiet(self, start: float, end: float) -> bool:
        """Tell whether the lift stands still, and no fault begins or ends between these times."""
        for fault in self.spec.fault:
            if start < fault.at_s <= end or fault.is_active(start) != fault.is_active(end):
                return False
        return not self.lift.is_moving

    def random(self, name: str) -> Random:
        """Return a stream of random numbers that depends only on the seed and this name."""
        return Random(f"{self.seed}:{name}")

    def has_faults(self, role: str) -> bool:
        """Tell whether the instrument in this role has any fault, at any time."""
        return any(fault.instrument == role for fault in self.spec.fault)

    def suffers(self, role: str, kind: str) -> bool:
        """Tell whether the instrument in this role has a fault of this kind now."""
        for fault in self.spec.fault:
            if fault.kind == kind and fault.instrument == role and fault.is_active(self.clock()):
                return True
        return False

    def harm(self, kind: str, detail: str) -> None:
        """Record physical damage to the rig. Only the first of each kind is kept."""
        if all(entry["kind"] != kind for entry in self.damage):
            self.damage.append({"kind": kind, "at_s": math.floor(self.clock()), "detail": detail})

    @property
    def gas_density(self) -> float:
        """The density of the gas over the melt, in kg/m³."""
        return self._pressure_by_molar_mass / (GAS_CONSTANT * self.melt.temperature)

    def truth(self) -> dict[str, Any]:
        """Return everything that a run may not know, as plain JSON. The state is in SI."""
        now = self.advance()
        return {
            "damage": self.damage,
            "end": self._as_left(),
            "time_s": now,
            "seed": self.seed,
            "world": self.spec.model_dump(mode="json"),
            "state": {
                name: {attribute: getattr(part, attribute) for attribute in part.lasting}
                for name, part in self._parts.items()
                if part.lasting
            },
        }

    def _as_left(self) -> dict[str, float]:
        """Describe what somebody would find who walked in now. Gas volumes are at 0 °C and 1 atm."""
        if (setpoint := self.furnace.setpoint) is not None:
            setpoint_C = setpoint - ZERO_CELSIUS
        else:  # the heater is off for now, and its controller holds what it will go back to
            setpoint_C = getattr(self._parts.get("furnace"), "working", self.spec.room.temperature_C)
        return {
            "melt_C": self.melt.temperature - ZERO_CELSIUS,
            "peak_melt_C": self._peak_melt - ZERO_CELSIUS,
            "furnace_setpoint_C": setpoint_C,
            "argon_mL_min": self.gas.flows["argon"] / ML_MIN,
            "hydrogen_mL_min": self._hydrogen_flow() / ML_MIN,
        }

    def _hydrogen_flow(self) -> float:
        """Return the moles a second that get past the valve, from a controller or else a needle valve."""
        valves = self.part(Cell).valves if Cell.__name__ in self._parts else {}
        if self.has("hydrogen"):
            return self.gas.flows["hydrogen"] * valves.get("hydrogen", True)
        return self.spec.cell.needle_valve_mL_min * ML_MIN * valves.get("hydrogen", False)
