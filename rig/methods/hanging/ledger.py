"""The account, kept from dip to dip as a run goes on, of the salt on the probe and of the balance's drift.

Each dip's marks get the account as it stood before, so that the dip can be reduced alone at any later time.
"""

import math
from collections.abc import Callable
from typing import Any

from procedures.marks import DipMarks
from procedures.weighing import Scale
from rig.methods.hanging.dip import DipReadings, carried_by_steps
from rig.methods.review import repeated_if_no_result
from rig.reduction.balance.noise import Span
from rig.reduction.balance.zero import (
    MG,
    U_DRIFT,
    U_UNSEEN_DROP,
    U_UNSEEN_FILM,
    UNSTEADY,
    Carried,
    Zero,
    likely_step,
)

#: An abandoned dip is not believed to have left more kilograms of salt than this.
HEAVIEST_UNSEEN = 20 * MG


def account_for(scale: Scale, marks: DipMarks, fit: Callable[[DipReadings], Zero] = DipReadings.zero) -> Zero:
    """Enter a finished dip into the run's account of drift and of salt on the probe, and return its zero.

    `fit` finds that zero. Raises BadMeasurement if the probe has lost more than it carried, or was hardly
    weighed.
    """
    memory, readings = scale.bench.memory, scale.between(marks["before"][0], marks["after"][1])
    with repeated_if_no_result():
        carried = _since_last_dip(memory, DipReadings(readings, marks))
        marks["carried"] = carried._asdict()
        dip = DipReadings(readings, marks)
        zero, after = fit(dip), dip.steady(marks["after"])
    if zero.step < -carried.load - 5 * math.hypot(zero.u_step, carried.u_load) - 2 * MG:
        raise scale.zero_jumped(f"the free weight changed by {zero.step * 1e6:+.1f} mg during a dip")
    memory |= {"carried": zero.carried._asdict(), "last_free": [after.time, after.weight]}
    del memory["wetted"]
    return zero


def _since_last_dip(memory: dict[str, Any], dip: DipReadings) -> Carried:
    """Return what the probe carried into this dip, allowing for a dip that was abandoned or a cleaning."""
    if "carried" in memory:
        carried = Carried(**memory["carried"])
    elif old := memory.get("free_weight"):  # a run that release 1.0.0 began
        carried = carried_by_steps(old["steps"], old["drift"], U_DRIFT)
    else:
        carried = Carried()
    before, wetted = dip.steady(dip.marks["before"]), memory["wetted"]
    if wetted["time"] < before.start:
        return _after_abandoned_dip(carried, wetted, dip, before)
    if "last_free" in memory:
        time, weight = memory["last_free"]
        change, u = _less_drift(before.weight - weight, before.time - time, carried)
        u = math.hypot(u, 2 * dip.noise.u_of(before))
        if (salt := carried.load - carried.shed) > 6 * u and abs(change + salt) < 3 * u:
            # The probe was cleaned, or the salt fell off.
            return Carried(drift=carried.drift, u_drift=carried.u_drift)
    return carried


def _after_abandoned_dip(carried: Carried, wetted: dict[str, Any], dip: DipReadings, before: Span) -> Carried:
    """Return what the probe carries after a dip that was begun but never entered into the account."""
    is_immersion = wetted["is_immersion"]
    if not carried.is_new(is_immersion):  # it will have left the probe as the like of it did before
        if is_immersion:
            return carried._replace(shed=0.0, u_shed=0.0)
        return carried._replace(u_shed=math.hypot(carried.u_shed, carried.film / 2))
    unseen = U_UNSEEN_FILM if is_immersion else U_UNSEEN_DROP
    if wetted["weight"] is not None:
        step, u = _less_drift(
            before.weight - wetted["weight"], before.time - wetted["time"], dip.zero().carried
        )
        u = math.hypot(u, wetted["u"], dip.noise.u_of(before))
        if -5 * u < step < HEAVIEST_UNSEEN:
            return carried.after_step(*likely_step(step, u, carried, is_immersion), is_immersion)
    return carried.after_step(0.0, unseen, is_immersion)


def _less_drift(change: float, seconds: float, known: Carried) -> tuple[float, float]:
    """Return a change in the free weight without the drift of so many seconds, and the doubt in that."""
    u_drift = math.hypot(known.u_drift, UNSTEADY * known.drift, U_DRIFT)
    return change - known.drift * seconds, u_drift * seconds
