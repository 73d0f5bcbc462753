"""The safe state: a goal for what the instruments show. Each step is tried whatever becomes of the others."""

import asyncio
import contextlib
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from drivers.errors import Fault, InstrumentError, Overload
from drivers.roles import FlowController
from procedures import events
from procedures.bench import Bench, Reading
from procedures.lift import lift_status, probe_is_clear
from rig.reduction.constants import ZERO_CELSIUS
from rig.safety.actions import HEAT_OFF, Action, purge_actions, recover_probe, set_furnace, shut_off_actions
from rig.safety.limits import MeltLimits, follow_the_charge, is_cold, temperatures
from rig.safety.swapped_ports import try_swapping_ports
from rig.safety.thermal import ThermalInterlocks, celsius
from rig.safety.trip import Response
from rig.settings.rig import Rig

RETRY_S = 1.0
#: One try at a step may take this long, which outlasts any exchange. The lift gets its travelling time too.
ATTEMPT_S = 30.0
GLANCE_S = 3.0
WATCH_EVERY_S = 2.0
#: The pressure has come to rest when it gains less than this share of its limit in so many seconds.
PRESSURE_AT_REST, PRESSURE_WATCH_S = 0.005, 4
#: A heater is off once the furnace has gained less than this, in kelvin, in so many seconds.
NO_GAIN, GAIN_WATCH_S = 0.2, 8
#: A hot furnace's reading that does not move at all may be coarse or slow, so it is watched for this long.
STILL_WATCH_S = 24
#: How long the heat stored in the windings may go on warming the furnace.
COASTING_S = 180.0
#: Steps that fail this near each other share an alarm.
ALARM_TOGETHER_S = 3.0
#: What a person should do about a goal that is not confirmed, by a word in the goal.
ADVICE = {
    "HF": "Shut the HF and the hydrogen at their cylinders",
    "hydrogen": "Shut the hydrogen at its cylinder",
    "pump": "Switch the syringe pump off",
    "purg": "Get inert gas flowing, or melt may be sucked into the tubes",
    "probe": "Lower the furnace by hand while the salt is molten, and never pull on a probe in solid salt",
    "heat": "Cut the furnace's power",
    "furnace": "See to the furnace's controller",
}


class Situation(NamedTuple):
    """All that decides which safe state is the right one."""

    limits: MeltLimits
    cut_heat: bool = False
    keep_molten: bool = False
    #: The charge was molten when it was last seen.
    has_melted: bool = False
    #: The furnace has heated, or been told to heat, against our orders. Being cold then proves little.
    doubts_furnace: bool = False


async def make_safe(
    bench: Bench, rig: Rig, situation: Situation, patience: float, why: str = ""
) -> list[str]:
    """Reach the safe state, record how it went, and return what could not be confirmed.

    A step that fails raises the alarm `not_safe` without waiting for the slower ones.
    """
    untold: list[str] = []

    def tell() -> None:
        """Raise one alarm for all the failures that have had none yet."""
        if untold:
            bench.alarm("not_safe", with_advice(untold))
            untold.clear()

    def on_failure(failure: str) -> None:
        """Keep a failure for an alarm in a moment, which others that follow it can share."""
        untold.append(failure)
        asyncio.get_running_loop().call_later(ALARM_TOGETHER_S, tell)

    bench.log(events.State("making_safe", why))
    failures = await SafeState(bench, rig, situation, patience, on_failure).reach()
    tell()
    bench.log(events.State("unsafe" if failures else "safe", "; ".join(failures)))
    return failures


def goals_of(failures: list[str]) -> set[str]:
    """Return what the failures say was not reached, without the errors in their brackets."""
    return {failure.partition(" (")[0] for failure in failures}


def as_left(situation: Situation, bench: Bench, failures: list[str]) -> Situation:
    """Return the situation after a safe state with these `failures`, which may cast doubt on the furnace."""
    control = bench.furnace_control
    has_heat_failed = any("heat" in goal for goal in goals_of(failures))
    doubt = situation.doubts_furnace or control.was_overridden or bool(control.problem) or has_heat_failed
    return situation._replace(has_melted=bench.has_melted, doubts_furnace=doubt)


def needs_watching(bench: Bench, rig: Rig, situation: Situation) -> bool:
    """Tell whether a watcher must stay with the rig, because it is still hot or its furnace is in doubt."""
    return situation.doubts_furnace or not is_cold(bench, rig.safety.cold_C + ZERO_CELSIUS)


def with_advice(failures: list[str]) -> str:
    """Join the failures, and add what a person should do about them."""
    goals = goals_of(failures)
    advice = [text for word, text in ADVICE.items() if any(word in goal for goal in goals)]
    return ". ".join(["; ".join(failures), "Go to the rig", *advice])


class SafeState:
    """Drives a rig towards the safe state. A failing step is repeated for `patience` seconds."""

    def __init__(
        self,
        bench: Bench,
        rig: Rig,
        situation: Situation,
        patience: float,
        on_failure: Callable[[str], None] = lambda failure: None,
    ) -> None:
        self._bench = bench
        self._rig = rig
        self._situation = situation
        self._patience = patience
        self._on_failure = on_failure
        self._is_cut = situation.cut_heat
        self._failures: list[str] = []

    async def reach(self) -> list[str]:
        """Take all the steps at once, and return in words what the instruments do not confirm."""
        await asyncio.gather(
            self._insist_on(shut_off_actions(self._bench, self._rig)),
            self._purge(),
            self._probe_and_furnace(),
        )
        return self._failures

    async def _purge(self) -> None:
        """Start the inert gas, and have its controllers save the flow. Shut it off if the line is blocked."""
        bench, rig = self._bench, self._rig
        if not rig.purge_flows:
            return
        deadline = bench.now() + self._patience
        while not await self._purge_unless_blocked():
            await self._insist_on(purge_actions(bench, rig, on=False))
            if bench.now() >= deadline:
                self._fail("the purge is shut off again, since the line is blocked")
                return
            await asyncio.sleep(10 * RETRY_S)
        # Nobody may be there to start the purge again after a power cut.
        saving = (bench.instrument(role, FlowController).save_flow() for role in rig.purge_flows)
        await asyncio.gather(*(asyncio.wait_for(one, ATTEMPT_S) for one in saving), return_exceptions=True)

    async def _purge_unless_blocked(self) -> bool:
        """Start the inert gas while watching the pressure, and return False if that is over its limit."""
        bench, gauge = self._bench, self._rig.pressure
        if not gauge or bench.instruments["pressure"].needs_operator:
            await self._insist_on(purge_actions(bench, self._rig))
            return True
        if (last := bench.latest.get("pressure")) and last.value > gauge.max_Pa:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(ATTEMPT_S):
                    await self._pressure(gauge.max_Pa)
            if bench.latest["pressure"].value > gauge.max_Pa:
                return False
        starting = asyncio.create_task(self._insist_on(purge_actions(bench, self._rig)))
        pressures = [-math.inf] * PRESSURE_WATCH_S

        async def watch() -> None:
            """Read the pressure until it levels off, or call off the purge's start if it gets too high."""
            while (pressure := await self._pressure(gauge.max_Pa)) <= gauge.max_Pa:
                if pressure - pressures[-PRESSURE_WATCH_S] < PRESSURE_AT_REST * gauge.max_Pa:
                    return
                pressures.append(pressure if starting.done() else -math.inf)
                await asyncio.sleep(1)
            starting.cancel()

        try:
            await self._insist("the purge builds no pressure", watch, 1000)
            await asyncio.wait([starting])
        finally:
            starting.cancel()
        return not ((last := bench.latest.get("pressure")) and last.value > gauge.max_Pa)

    async def _pressure(self, limit: float) -> float:
        """Return the pressure in pascals, read a second time if it is over `limit`. An overload is inf."""
        for _ in range(2):
            try:
                if (pressure := await self._bench.read("pressure")) <= limit:
                    return pressure
            except Overload:
                pressure = math.inf
        self._bench.latest["pressure"] = Reading(self._bench.now(), pressure)  # an overload leaves none
        return pressure

    async def _probe_and_furnace(self) -> None:
        """Withdraw the probe while the salt is kept molten, then cut the heat unless it is to stay so."""
        bench, situation = self._bench, self._situation
        heat = asyncio.create_task(self._set_furnace(HEAT_OFF)) if self._is_cut else None
        is_parked = await self._look_around()
        bench.has_melted |= situation.has_melted
        follow_the_charge(bench, situation.limits)
        meanwhile = self._setpoint_meanwhile(is_parked)
        heat = heat or asyncio.create_task(self._set_furnace(meanwhile))
        watching = asyncio.create_task(self._watch_temperatures())
        try:
            is_clear, is_set = await self._probe(), await heat
            stays_hot = meanwhile != HEAT_OFF and not self._is_cut
            if not is_clear and bench.has_melted:
                self._fail(
                    "the salt is being kept molten" if stays_hot else "the salt will freeze all the same"
                )
            if meanwhile != HEAT_OFF and (self._is_cut or (is_clear and not situation.keep_molten)):
                is_set = await self._set_furnace(HEAT_OFF, patience=self._patience if is_set else 0.0)
            if is_set:
                await self._insist("the heater obeys", self._see_no_runaway, COASTING_S)
        finally:
            for task in (heat, watching):
                task.cancel()
            await asyncio.wait([watching])

    async def _look_around(self) -> bool:
        """Read the temperatures and the lift, briefly. Return whether the probe is seen to be parked."""
        bench = self._bench
        if not self._rig.lift:
            await self._glance_at_temperatures()
            return True
        status, _ = await asyncio.gather(
            asyncio.wait_for(lift_status(bench), GLANCE_S),
            self._glance_at_temperatures(),
            return_exceptions=True,
        )
        return not isinstance(status, BaseException) and not status.moving and probe_is_clear(bench)

    def _setpoint_meanwhile(self, is_parked: bool) -> float | None:
        """Choose the set point to keep until the probe is out. None leaves the furnace as it is."""
        furnace, melt = temperatures(self._bench)
        if is_parked and not self._situation.keep_molten:
            return HEAT_OFF
        if self._bench.has_melted:
            return self._situation.limits.standby or furnace
        # Only a charge that is known to have melted may be heated: any other may still be wet.
        return None if furnace is None and melt is None else HEAT_OFF

    async def _probe(self) -> bool:
        """Withdraw the probe, trying until patience runs out, and return whether it is confirmed out."""
        if not self._rig.lift:
            return True
        travelling = 3 * self._bench.travel.limit / self._bench.travel.speed
        recover = partial(recover_probe, self._bench, self._rig, self._situation.limits)
        return await self._insist("probe withdrawn", recover, travelling)

    async def _set_furnace(self, temperature: float | None, patience: float | None = None) -> bool:
        """Set the furnace to `temperature` kelvin, or off if the heat is cut. Return whether that worked.

        A temperature of None leaves the furnace as it is.
        """
        if temperature is None:
            return True
        cold = self._rig.safety.cold_C + ZERO_CELSIUS

        async def hold() -> None:
            await set_furnace(self._bench, HEAT_OFF if self._is_cut else temperature, cold)

        goal = "heat off" if temperature == HEAT_OFF else "furnace at standby"
        return await self._insist(goal, hold, at_most=patience)

    async def _see_no_runaway(self) -> None:
        """Wait until the furnace is at or under its set point, or has stopped getting hotter."""
        bench, readings = self._bench, []
        deadline, cold = bench.now() + COASTING_S, self._rig.safety.cold_C + ZERO_CELSIUS
        try:
            await bench.read(role := "furnace")
        except InstrumentError:  # the melt tells the same, only later
            role = "thermocouple"
        while "setpoint" in bench.latest:
            readings.append(furnace := await bench.read(role))
            is_still = len(set(readings[-GAIN_WATCH_S - 1 :])) == 1 and furnace > cold
            window = STILL_WATCH_S if is_still else GAIN_WATCH_S
            recent = readings[-window - 1 :]
            has_levelled = len(recent) > window and furnace - recent[0] < NO_GAIN
            if furnace <= bench.latest["setpoint"].value or has_levelled or max(recent) - furnace > NO_GAIN:
                return
            if bench.now() > deadline:
                raise _Hopeless(f"it is at {celsius(furnace)}, and still rising", instrument="furnace")
            await asyncio.sleep(1)
        raise _Hopeless("it cannot be read", instrument="furnace")

    async def _watch_temperatures(self) -> None:
        """Cut the heat if the furnace runs away in the minutes that withdrawing can take."""
        bench = self._bench
        interlocks = ThermalInterlocks(bench, self._rig)
        while not self._is_cut:
            await asyncio.sleep(WATCH_EVERY_S)
            await self._glance_at_temperatures()
            if "setpoint" not in bench.latest:
                continue
            melt, furnace = (
                None if role in bench.trouble else bench.latest.get(role)
                for role in ("thermocouple", "furnace")
            )
            for trip in interlocks.trips(self._situation.limits, melt, furnace):
                if trip.response is Response.CUT_HEAT and not self._is_cut:
                    self._is_cut = True
                    self._fail(f"the heat is cut for {trip.name} ({trip.text})")
                    await self._set_furnace(HEAT_OFF)

    async def _glance_at_temperatures(self) -> None:
        """Try briefly to read the furnace and the melt's thermocouple, and ignore any failure."""
        glances = (asyncio.wait_for(self._bench.read(role), GLANCE_S) for role in ("furnace", "thermocouple"))
        await asyncio.gather(*glances, return_exceptions=True)

    async def _insist_on(self, actions: dict[str, Action]) -> None:
        """Carry out all the actions at once, each until it reaches its goal or patience runs out."""
        await asyncio.gather(*(self._insist(goal, action) for goal, action in actions.items()))

    async def _insist(
        self, goal: str, action: Action, extra_time: float = 0.0, at_most: float | None = None
    ) -> bool:
        """Repeat an action until it succeeds, or else note its `goal` as not confirmed and return False.

        Each try gets `extra_time` more seconds than usual. `at_most` replaces the patience, in seconds.
        """
        deadline = None
        while True:
            try:
                async with asyncio.timeout(ATTEMPT_S + extra_time):
                    await action()
                return True
            except Exception as error:  # nothing, not even a bug in a driver, may stop the other steps
                deadline = deadline or self._bench.now() + (self._patience if at_most is None else at_most)
                if self._bench.now() >= deadline or isinstance(error, _Hopeless):
                    self._fail(f"not confirmed: {goal} ({str(error) or 'timed out'})")
                    return False
                if isinstance(error, InstrumentError):
                    await try_swapping_ports(self._bench, error)
            await asyncio.sleep(RETRY_S)

    def _fail(self, failure: str) -> None:
        """Add a failure in words to the list and pass it to `on_failure`, unless it is there already."""
        if failure not in self._failures:
            self._failures.append(failure)
            self._on_failure(failure)


class _Hopeless(Fault):
    """A step has had all the time that it can use, so it is not tried again."""
