"""Maximum bubble pressure: find the surface, set a slow rate, and bubble at each depth.

The lift rises to the surface and to every depth, so its backlash is the same at all of them.
"""

import asyncio
import statistics
from collections.abc import Awaitable, Callable, Sequence
from typing import NamedTuple

from drivers.gauges import StreamingGauge, WatchedGauge
from procedures.bench import Bench
from procedures.bubble_watch import Eye, Watch, watching
from procedures.errors import BadMeasurement
from procedures.gas import MOLES_PER_ML, set_flow
from procedures.lift import lift_status, move_to, withdraw
from procedures.marks import BubbleMarks, ContactMarks, Window

ML_MIN = MOLES_PER_ML / 60
FIRST_FLOW, LEAST_FLOW, MOST_FLOW = 0.1 * ML_MIN, 0.03 * ML_MIN, 10 * ML_MIN
FLOW_SETTLES_S = 3.0
#: The meniscus lets go of the tube, and the tip is safely clear, this far under the surface.
CLEARANCE = 4e-3
#: The second approach creeps, from this far short of where the first one noticed the jump.
CREEP_SPEED = 1e-3 / 60
CREEP, CREEP_BY_EYE = 0.3e-3, 1e-3
LOOK_S = 0.05
#: The pressure goes on being recorded for this long after the jump, to trace its climb back.
CLIMB_S = 1.0
SHALLOWEST = 1e-3
#: At the last depth the flow is raised this many times. A viscous melt then shows a higher peak.
FASTER = 3

#: Looks at a contact and the (time, pascals) up to its end. Raises BadMeasurement if they are no use.
Review = Callable[[ContactMarks, Sequence[tuple[float, float]]], None]


class BubblePlan(NamedTuple):
    """The depths, the rate and the limits of one bubble-pressure measurement, in SI."""

    depths: Sequence[float]
    bubbles: int
    period: float
    readings_per_s: float
    #: Above this pressure the tip counts as blocked.
    ceiling: float
    purge_flow: float


async def bubble(bench: Bench, plan: BubblePlan, review: Review) -> BubbleMarks:
    """Take the readings for one point of maximum bubble pressure, and return the times and places.

    Each contact with the melt goes to `review` while it can still be made again.
    Raises BadMeasurement.
    """
    async with watching(bench, plan.readings_per_s, plan.ceiling) as watch:
        await _change_flow(bench, FIRST_FLOW)
        await watch.read_free_tip()
        first = await _touch(watch, None)
        around_first = watch.latest_readings()
        depths = _within_reach(bench, plan.depths, first["position"])
        await move_to(bench, first["position"] + depths[0])
        flow = await _tune(watch, plan.period)
        review(first, around_first)  # only now, since the bubbles tell better if the line leaks

        await withdraw(bench)
        free = [await _timed(bench, watch.read_free_tip())]
        second = await _touch(watch, first["position"])
        review(second, watch.latest_readings())
        windows = []
        for depth in depths:
            bench.doing(f"Bubbling {depth * 1e3:.3g} mm deep", (plan.bubbles + 1) * plan.period)
            await move_to(bench, min(second["position"] + depth, bench.travel.limit))
            windows.append(await _timed(bench, watch.read_bubbles(plan.bubbles)))
        bench.doing("Bubbling faster, to see whether the rate matters")
        await _change_flow(bench, FASTER * flow)
        fast = await _timed(bench, watch.read_bubbles(2 * plan.bubbles))

        bench.doing("Reading the free tip again")
        await withdraw(bench)
        fast_free = await _timed(bench, watch.read_free_tip())
        await _change_flow(bench, flow)
        free.append(await _timed(bench, watch.read_free_tip()))
    await set_flow(bench, "argon", plan.purge_flow)
    gauge = bench.instruments["pressure"]
    return {
        "flow": flow,
        "contacts": [first, second],
        "free": free,
        "depths": windows,
        "is_shallow": depths[-1] < max(plan.depths),
        "fast": {"ratio": FASTER, "bubbles": fast, "free": fast_free},
        "is_streamed": isinstance(gauge, StreamingGauge),
        "resolution": gauge.resolution if isinstance(gauge, WatchedGauge) else 0.0,
    }


async def _touch(watch: Watch, expected: float | None) -> ContactMarks:
    """Raise the melt until it seals the tip: at full speed, or creeping up to where that is expected."""
    bench = watch.bench
    bench.doing("Finding the surface" if expected is None else "Finding the surface finely")
    creep = CREEP_BY_EYE if isinstance(watch, Eye) else CREEP
    end, speed = bench.travel.limit, bench.travel.speed
    noticed: list[float] = []
    async with watch.for_jump() as has_jumped:

        async def is_sealed() -> bool:
            """Tell whether the pressure has jumped, as when the melt seals the tip, and note when."""
            if has_jumped():
                noticed.append(bench.now())
                await lift_status(bench)  # while it still moves, so that the moment can be interpolated
            return bool(noticed)

        if expected is not None:
            await move_to(bench, max(expected - creep, bench.travel.park), until=is_sealed, period=LOOK_S)
            end, speed = min(expected + creep, end), min(CREEP_SPEED, speed)
        start, is_early = bench.now(), bool(noticed)
        if not is_early:
            await move_to(bench, end, speed, until=is_sealed, period=LOOK_S)
    if is_early or not noticed:
        bench.surface, bench.clear_below = None, bench.travel.park
        if expected is not None:
            raise BadMeasurement(
                "surface_moved", "the second approach did not meet the melt where the first did"
            )
        raise BadMeasurement(
            "no_surface",
            "no pressure jump within the lift's travel; the melt is too low, or the line is open",
        )
    # One reading may be wrong, and every depth counts from this one.
    bench.surface = position = statistics.median([(await lift_status(bench)).position for _ in range(3)])
    bench.clear_below = max(bench.travel.park, position - CLEARANCE)
    await asyncio.sleep(CLIMB_S)
    return {"start": start, "noticed": noticed[0], "end": bench.now(), "position": position, "speed": speed}


def _within_reach(bench: Bench, depths: Sequence[float], surface: float) -> list[float]:
    """Return the tip's depths in order, shrunk in proportion if the melt is too shallow for them.

    `surface` is the lift's position at contact, and all is in metres. Raises BadMeasurement for no room.
    """
    room = bench.travel.limit - surface
    if room < min(SHALLOWEST, max(depths)):
        raise BadMeasurement("shallow_melt", f"the tip can go only {room * 1e3:.1f} mm deep; add salt")
    return [depth * min(1.0, room / max(depths)) for depth in sorted(depths)]


async def _tune(watch: Watch, period: float) -> float:
    """Set and return the argon flow, in mol/s, that gives one bubble in `period` seconds."""
    watch.bench.doing("Setting the bubble rate")
    flow = FIRST_FLOW
    for _ in range(3):
        too_slow = await watch.time_bubbles() / period
        flow = min(max(flow * too_slow, LEAST_FLOW), MOST_FLOW)
        await _change_flow(watch.bench, flow)
        if 1 / 3 < too_slow < 3:  # the period is inverse to the flow, so one step from near by is enough
            break
    return flow


async def _change_flow(bench: Bench, flow: float) -> None:
    """Set the argon's flow in mol/s, and wait for it to settle."""
    await set_flow(bench, "argon", flow)
    await asyncio.sleep(FLOW_SETTLES_S)


async def _timed(bench: Bench, work: Awaitable[None]) -> Window:
    """Await some work, and return the times at which it began and ended."""
    start = bench.now()
    await work
    return start, bench.now()
