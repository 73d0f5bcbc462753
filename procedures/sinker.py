"""Density by Archimedes: weigh the sinker free, and under the surface more than once."""

from dataclasses import dataclass

from procedures.errors import BadMeasurement
from procedures.marks import DipMarks, ImmersionMarks
from procedures.surface import CONTACT_S, Dip, touch
from procedures.weighing import Scale

#: The sinker goes in until this much wire is under, and comes back a step. The melt is then sliding down
#: the wire, at the receding angle, which is the reproducible one.
COVER, STEP = 1.7e-3, 0.7e-3
#: Between immersions the body's underside comes this far out of the melt, which frees any trapped gas.
CLEARANCE = 0.5e-3
#: On the long way in and out, the weight is only watched for a collision.
TRANSIT_PERIOD_S = 0.5
#: No result depends on the lift's positions on that way, so one in this many metres or seconds will do.
TRANSIT_STRIDE, TRANSIT_POLL_S = 0.25e-3, 1.5


@dataclass(frozen=True)
class SinkerPlan:
    """The metres from the tip to the sinker's body and to its wire, and the seconds of each weighing."""

    pin_length: float
    height: float
    seconds: float


async def weigh_immersed(scale: Scale, plan: SinkerPlan, immersions: int) -> DipMarks:
    """Make one dip with `immersions` weighings, or none if the melt is too shallow. Return its marks."""
    bench = scale.bench
    bench.doing("Finding the surface")
    dip = await touch(scale)
    room = bench.travel.limit - dip.surface
    if not immersions or room < plan.height + COVER:
        return await dip.leave() | {"weighings": [], "room": room}
    bench.memory["wetted"]["is_immersion"] = True
    weighings: list[ImmersionMarks] = []
    for number in range(immersions):
        if number:
            await _travel(dip, plan, plan.pin_length - CLEARANCE, "Lifting the sinker out")
        await _travel(dip, plan, plan.height + COVER, "Immersing the sinker")
        # Nearly the same weight at both depths shows that only the wire cuts the surface.
        deepest = await scale.hold(0.3)
        await scale.move(dip.surface + plan.height + COVER - STEP, period=TRANSIT_PERIOD_S)
        bench.doing("Weighing the sinker", plan.seconds)
        start, _ = await scale.weigh_settled(bench.now(), plan.seconds)
        weighings.append(
            {
                "window": await scale.outlast_wander(start, care=0.2),
                "depth": plan.height + COVER - STEP,
                "deepest": deepest,
                "temperature": bench.latest["thermocouple"].value,
            }
        )
    await _travel(dip, plan, 0.0, "Withdrawing the sinker")
    receding = await scale.weigh_settled(bench.now(), CONTACT_S / 2)
    return await dip.leave() | {"weighings": weighings, "room": room, "receding": receding}


async def _travel(dip: Dip, plan: SinkerPlan, depth: float, activity: str) -> None:
    """Take the tip to a depth. Raises BadMeasurement if the weight takes no notice of the body's passing."""
    scale, bench = dip.scale, dip.scale.bench
    bench.doing(activity, abs(dip.surface + depth - dip.position) / bench.travel.speed)
    weight = scale.weights[-1]

    def note_depth() -> bool:
        """Tell the scale whether the sinker's body is in the melt, and never stop the lift."""
        scale.is_immersed = dip.position - dip.surface > plan.pin_length + 2 * CLEARANCE
        return False

    poll = min(TRANSIT_POLL_S, TRANSIT_STRIDE / bench.travel.speed)
    await scale.move(dip.surface + depth, until=note_depth, period=TRANSIT_PERIOD_S, poll=poll)
    if scale.weights[-1] == weight:
        raise BadMeasurement("frozen", "the balance repeated one reading while the sinker passed the surface")
