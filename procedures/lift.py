"""Moves the lift within its travel, and never sends it far ahead. A higher position is deeper in the melt."""

import asyncio
from collections.abc import Awaitable, Callable

from drivers.errors import InstrumentError, Stalled
from drivers.roles import Lift, LiftStatus
from procedures.bench import Bench
from procedures.errors import Unsafe
from procedures.timing import Metronome

#: If the PC dies, the lift rises no further than this.
LEAD = 2e-3
POLL_S = 0.5
NO_PROGRESS_S = 5.0


async def lift_status(bench: Bench) -> LiftStatus:
    """Ask where the lift is, again if the answer surprises, and record it on the channel `lift`."""
    ask, credence = bench.instrument("lift", Lift).status, bench.credence_of("lift")
    try:
        status, last = await ask(), bench.latest.get("lift")
        has_just_stopped = not status.moving and (not last or status.position != last.value)
        if has_just_stopped or not credence.expects(status.position, bench.now()):
            status = await bench.confirmed("lift", status, ask, lambda status: status.position)
        credence.accept(status.position, bench.now())
    except InstrumentError as error:
        bench.blame("lift", error)
        raise
    bench.record("lift", status.position)
    return status


async def move_to(
    bench: Bench,
    target: float,
    speed: float | None = None,
    *,
    until: Callable[[], Awaitable[bool]] | None = None,
    period: float = POLL_S,
    poll: float = POLL_S,
) -> bool:
    """Move the lift to a position, at top speed unless told otherwise, and return whether it got there.

    `until` is called every `period` seconds on the way, and stops the lift by returning True. The lift is
    asked where it is every `poll` seconds, and when it should have arrived.
    Raises Unsafe for a target outside the travel, and Stalled if the lift makes no progress.
    """
    travel = bench.travel
    if not travel.park - travel.arrival <= target <= travel.limit + travel.arrival:
        raise Unsafe(
            "travel_limit",
            f"{target * 1e3:.2f} mm is outside the lift's travel, "
            f"{travel.park * 1e3:g} to {travel.limit * 1e3:g} mm",
        )
    lift = bench.instrument("lift", Lift)
    speed = min(speed or travel.speed, travel.speed)
    position, _ = await lift_status(bench)
    bench.lift_target = target
    sent = min(target, position + LEAD)
    await lift.start_move(sent, speed)
    progressed_at = polled_at = bench.now()
    metronome, poll_after = Metronome(period), min(poll, abs(target - position) / speed)
    while True:
        await metronome.wait()
        if until and await until():
            await stop(bench)
            return False
        if (now := bench.now()) - polled_at < poll_after - 1e-3:
            continue
        before, polled_at = position, now
        position, moving = await lift_status(bench)
        if abs(position - target) <= travel.arrival and not moving:
            return True
        poll_after = min(poll, abs(target - position) / speed)
        if position != before:
            progressed_at = now
        elif now - progressed_at > NO_PROGRESS_S:
            raise Stalled(f"it stands at {position * 1e3:.3f} mm, short of its target", instrument="lift")
        if sent < target and sent - position < LEAD / 2:
            sent = min(target, position + LEAD)
            await lift.start_move(sent, speed)


async def stop(bench: Bench) -> float:
    """Stop the lift, and return where it came to rest. Raises Stalled if it keeps moving."""
    await bench.instrument("lift", Lift).stop()
    deadline = bench.now() + NO_PROGRESS_S
    while (status := await lift_status(bench)).moving:
        if bench.now() > deadline:
            raise Stalled("it does not stop", instrument="lift")
        await asyncio.sleep(0.05)
    bench.lift_target = status.position
    return status.position


async def withdraw(bench: Bench) -> None:
    """Lower the melt until the probe hangs free. A lift that is already there is only stopped."""
    if "lift" not in bench.instruments:
        return
    position, moving = await lift_status(bench)
    # A lift whose readings are stuck may be wherever it was last sent.
    if max(position, bench.lift_target or 0.0) > bench.clear_below + bench.travel.arrival or moving:
        await move_to(bench, max(bench.travel.park, min(position, bench.clear_below)))
    else:
        bench.lift_target = position


async def park(bench: Bench) -> None:
    """Lower the lift to where the probe is clear whatever the melt does, and forget the surface."""
    bench.surface, bench.clear_below = None, bench.travel.park
    await withdraw(bench)


def probe_is_clear(bench: Bench) -> bool:
    """Tell whether the probe is known to hang free, and is not on its way in."""
    if "lift" not in bench.instruments:
        return True
    if not (reading := bench.latest.get("lift")):
        return False
    clear_below = bench.clear_below + bench.travel.arrival
    return reading.value <= clear_below and (bench.lift_target or 0.0) <= clear_below
