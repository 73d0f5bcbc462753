"""The interlocks, which watch a run and the hours after it. A missing or stale reading never clears one."""

import math
from collections.abc import Callable, Iterator, Sequence

from drivers.errors import InstrumentError, LostReference, Overload, SensorBreak, Stalled
from procedures.bench import Bench, Reading
from procedures.credence import Frozen
from procedures.gas import WrongFlow, flow_in_words, is_near
from procedures.lift import probe_is_clear
from rig.safety.limits import MeltLimits, follow_the_charge
from rig.safety.sensors import sensor_trips
from rig.safety.thermal import ThermalInterlocks
from rig.safety.trip import Response, Trip
from rig.safety.weight import WeightInterlock
from rig.settings.rig import Rig

VALVE_DELAY_S = 6.0
#: A lift that has gone this much further than it was sent, in metres, has been moved by someone else.
STRAY = 0.2e-3


def trip_for(role: str, error: InstrumentError) -> Trip:
    """Return the trip that an instrument's failure amounts to."""
    name = "instrument_failure"
    if isinstance(error, Frozen):
        return Trip("frozen_reading", str(error), Response.HOLD, role)
    if isinstance(error, Stalled):
        name = "lift_stall" if role == "lift" else "stall"
    elif isinstance(error, LostReference):
        name = "lost_reference"
    elif isinstance(error, WrongFlow):
        name = "lost_flow"
    elif role in ("thermocouple", "furnace") and isinstance(error, SensorBreak | Overload):
        name = "open_thermocouple"
    return Trip(name, str(error), Response.OUTAGE, role)


class Interlocks:
    """All the interlocks on the latest readings of `roles`. Urgent ones call `on_trip` at once."""

    def __init__(self, bench: Bench, rig: Rig, roles: Sequence[str], on_trip: Callable[[Trip], None]) -> None:
        self._bench = bench
        self._rig = rig
        self._roles = roles
        self._on_trip = on_trip
        self._thermal = ThermalInterlocks(bench, rig)
        self._weight = WeightInterlock(bench, rig, on_trip)
        self._as_wanted_at: dict[str, float] = {}
        #: How many readings running have been over the limit.
        self._high_pressures = 0
        self._lift_was_at, self._strayed = math.inf, 0.0
        bench.guards.update(
            balance=self._weight.judge,
            lift=self._guard_lift,
            pressure=self._guard_pressure,
            ph=self._guard_ph,
        )

    @property
    def has_doubt(self) -> bool:
        """Whether one reading was alarming, so that the next should not be long in coming."""
        return self._high_pressures == 1 or self._bench.furnace_control.has_doubt

    def trips(self, limits: MeltLimits) -> Iterator[Trip]:
        """Yield every interlock that is violated now."""
        bench = self._bench
        now, stale_s = bench.now(), self._rig.safety.stale_s
        fresh: dict[str, Reading] = {}
        for role in self._roles:
            if (reading := bench.latest.get(role)) and now - reading.time <= stale_s:
                fresh[role] = reading
            elif role in bench.trouble:
                yield trip_for(role, bench.trouble[role])
            else:
                yield Trip("stale_reading", f"{role}: no fresh reading", Response.OUTAGE, role)
        follow_the_charge(bench, limits)
        if "lift" in fresh and probe_is_clear(bench):
            bench.clear_at = fresh["lift"].time
        furnace = fresh.get("furnace") if "setpoint" in bench.latest else None
        yield from self._thermal.trips(limits, fresh.get("thermocouple"), furnace)
        if problem := bench.furnace_control.problem:
            yield Trip("furnace_overridden", f"furnace: {problem}", Response.HOLD)
        yield from sensor_trips(self._rig, fresh)
        yield from self._gas_trips(now)
        yield from self._weight.trips()

    def _gas_trips(self, now: float) -> Iterator[Trip]:
        """Yield a trip for each valve or gas flow that has differed from its command for too long."""
        for channel, wanted in self._bench.wanted.items():
            if not (reading := self._bench.latest.get(channel)):
                continue
            is_valve = channel.endswith("_valve")
            if reading.value == wanted if is_valve else is_near(reading.value, wanted):
                self._as_wanted_at[channel] = now
            wrong_for = reading.time - self._as_wanted_at.setdefault(channel, now)
            if is_valve and wrong_for > VALVE_DELAY_S:
                text = f"{channel} is {'on' if reading.value else 'off'}, against its last command"
                yield Trip("valve_fault", text, Response.HOLD)
            elif not is_valve and wrong_for > self._rig.safety.lost_flow_s:
                yield Trip("lost_flow", f"{channel} {flow_in_words(reading.value, wanted)}", Response.HOLD)

    def _guard_lift(self, position: float) -> None:
        """Take in the lift's position in metres, and trip if it keeps going deeper than it was sent."""
        before, self._lift_was_at, target = self._lift_was_at, position, self._bench.lift_target
        if target is None or position <= target or position < before:
            self._strayed = 0.0
        # A lift that was just told to turn round may still be going deeper, but not for long.
        elif position > max(target, before) + self._bench.travel.arrival:
            self._strayed += position - max(target, before)
            if self._strayed > STRAY:
                text = f"the lift has gone to {position * 1e3:.1f} mm, though nobody sent it there"
                self._on_trip(Trip("lift_moved", text, Response.HOLD))

    def _guard_pressure(self, pressure: float) -> None:
        """Take in a pressure in pascals, and stop the run if two in a row are over `pressure.max_Pa`."""
        is_high = self._rig.pressure is not None and pressure > self._rig.pressure.max_Pa
        self._high_pressures = self._high_pressures + 1 if is_high else 0
        if self._high_pressures > 1:
            text = f"the gas is at {pressure:.0f} Pa, over pressure.max_Pa: is a line blocked?"
            self._on_trip(Trip("over_pressure", text, Response.STOP))

    def _guard_ph(self, ph: float) -> None:
        """Take in a pH, and hold the run if it is under `ph.min_ph` while gas goes to the titrator."""
        route = self._bench.latest.get("titrator_valve")
        is_routed = self._bench.wanted.get("titrator_valve") or (route and route.value)
        if self._rig.ph and ph < self._rig.ph.min_ph and is_routed:
            self._on_trip(Trip("titrator_acid", f"the titrator has fallen to pH {ph:.1f}", Response.HOLD))
