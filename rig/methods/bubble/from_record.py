"""Surface tension and density by maximum bubble pressure (Yajima 1982)."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, field_validator

from procedures import bubble
from procedures.bench import Bench
from procedures.marks import BubbleMarks, ContactMarks
from rig.methods.acquired import Acquired, at_stated_temperature
from rig.methods.base import DENSITY, SURFACE_TENSION, Finding, Method, Quantity
from rig.methods.bubble.bubbling import Bubbling, contact_window
from rig.methods.hanging.surroundings import KNOWN_GRAVITY
from rig.methods.review import repeated_if_no_result
from rig.plot import Plot, Series
from rig.point import Point
from rig.reduction.bubble import shape
from rig.reduction.bubble.contact import contact_time
from rig.reduction.constants import ZERO_CELSIUS
from rig.reduction.errors import NoResult
from rig.reduction.uncertainty import Estimate, Uncertain, nominal, quantity
from rig.settings.experiment import Measure
from rig.settings.plan import Plan, Step
from rig.settings.probes.capillary import NICKEL_PER_K, NICKEL_TERM, Capillary

#: The share of `pressure.max_Pa` at which the tip counts as blocked, before the interlock would trip.
BLOCKED_SHARE = 0.8


class BubbleMeasure(Measure):
    """The `[[measure]]` table of the bubble method."""

    depths_mm: list[Annotated[float, Field(gt=0, le=100)]] = Field(
        default=[2, 4, 6, 8, 10], max_length=50, description="Of the tip; the shallowest is taken first"
    )
    bubbles: int = Field(default=10, ge=4, le=200, description="At each depth; by eye, three are read")
    period_s: float = Field(default=4, ge=1, le=30, description="From one bubble to the next")

    @field_validator("depths_mm")
    @classmethod
    def _has_a_slope(cls, depths: list[float]) -> list[float]:
        """Refuse depths that repeat or are fewer than two, since the density comes from their slope."""
        if len(set(depths)) < max(2, len(depths)):
            raise ValueError("give two depths or more, all different: the density comes from their slope")
        return depths


class BubblePressure(Method[BubbleMeasure]):
    """Bubbles at several depths, and fits the greatest pressures against depth."""

    settings = BubbleMeasure
    title = "Maximum bubble pressure"
    roles = ("lift", "pressure", "argon")
    probe = "capillary"
    quantities: ClassVar = {
        **SURFACE_TENSION,
        **DENSITY,
        "schroedinger_mN_m": Quantity("By Schrödinger's series", "mN/m"),
        "capillary_pressure_Pa": Quantity("Capillary pressure", "Pa"),
    }

    def simulated_hardware(self, measure: BubbleMeasure) -> dict[str, Any]:
        return {
            "probe": {"kind": "capillary", "radius_mm": 0.8},
            "pressure": {"driver": "omega_px409"},
            "argon": {"driver": "alicat"},
        } | KNOWN_GRAVITY

    def check(self, measure: BubbleMeasure, plan: Plan) -> Iterable[Finding]:
        rig = plan.rig
        assert isinstance(rig.probe, Capillary) and rig.lift and rig.pressure
        deepest, travel = max(measure.depths_mm) * 1e-3, rig.lift.travel()
        if deepest > (room := travel.limit - travel.park - bubble.CLEARANCE):
            yield Finding("depths_mm", f"the lift's travel allows at most {room * 1e3:.1f} mm; go less deep")
        if 2 * rig.probe.outer_radius_mm > rig.crucible_diameter_mm / 2:
            yield Finding("probe.outer_radius_mm", "the tube is too wide for the crucible", in_rig=True)
        if rig.pressure.readings_per_s * measure.period_s < 40:
            yield Finding(
                "period_s", "fewer than 40 readings a bubble blur its peak; lengthen it", is_warning=True
            )
        needed = 0.0
        for step in plan.steps:
            if step.melt.surface_tension and step.melt.density:
                tension, density = (
                    line.at(step.temperature) for line in (step.melt.surface_tension, step.melt.density)
                )
                try:
                    peak = shape.capillary_pressure(tension, rig.probe.radius_mm * 1e-3, density)
                except NoResult:
                    yield Finding(
                        "probe.radius_mm", f"too wide for {step.melt.name}; fit a finer tip", in_rig=True
                    )
                    return
                needed = max(needed, (peak + density * rig.gravity_m_s2 * deepest) / BLOCKED_SHARE)
        if needed > rig.pressure.max_Pa:
            text = f"these bubbles need a limit above {needed:.0f} Pa; raise it, or go less deep"
            yield Finding("pressure.max_Pa", text, in_rig=True)

    def duration(self, measure: BubbleMeasure, plan: Plan) -> float:
        assert plan.rig.lift
        moving = (2 * max(measure.depths_mm) * 1e-3 + 5 * bubble.CLEARANCE) / plan.rig.lift.travel().speed
        return moving + 70 + (len(measure.depths_mm) + 1) * (measure.bubbles + 1) * measure.period_s

    async def acquire(self, bench: Bench, measure: BubbleMeasure, plan: Plan, step: Step) -> BubbleMarks:
        table = plan.rig.pressure
        assert table
        wish = bubble.BubblePlan(
            depths=[depth * 1e-3 for depth in measure.depths_mm],
            bubbles=measure.bubbles,
            period=measure.period_s,
            readings_per_s=table.readings_per_s,
            ceiling=BLOCKED_SHARE * table.max_Pa,
            purge_flow=plan.rig.purge_flows["argon"],
        )
        return await bubble.bubble(bench, wish, _refuse_unclear_contact)

    def reduce(self, acquired: Acquired[BubbleMeasure]) -> Point:
        run = Bubbling(acquired)
        radius = quantity("tip radius", run.probe.radius_mm * 1e-3, run.probe.u_radius_mm * 1e-3, shared=True)
        result = run.result(radius)

        def stated(value: Uncertain, name: str) -> Estimate:
            """Return a value with the temperature's error added, by the slope of the property `name`."""
            slope = nominal(value) * run.relative_slope(name)
            found = Estimate.of(at_stated_temperature(value, slope, run.temperature))
            return _on_our_nickel(found) if run.probe.expansion_per_K == NICKEL_PER_K else found

        values = {
            "temperature_C": Estimate.of(run.temperature - ZERO_CELSIUS),
            "surface_tension_mN_m": stated(result.surface_tension, "surface_tension").scaled(1e3),
            "density_kg_m3": stated(result.density, "density"),
            "schroedinger_mN_m": stated(result.schroedinger, "surface_tension").scaled(1e3),
            "capillary_pressure_Pa": stated(result.capillary_pressure, "surface_tension"),
        }
        bubbles = [found for at_depth in run.peaks.bubbles[:-1] for found in at_depth]
        details = {
            "measured_s": float(np.mean(run.marks["depths"])),
            "depths_mm": [depth * 1e3 for depth in run.depths],
            "surface_mm": run.contacts[-1][1] * 1e3,
            "flow_mL_min": run.marks["flow"] / bubble.ML_MIN,
            "bubbles": sum(found.is_whole for found in bubbles),
            "double_bubbles": sum(found.is_double for found in bubbles),
        }
        return Point("bubble", values, (*result.flags, *run.flags), details)

    def plots(self, acquired: Acquired[BubbleMeasure]) -> Iterable[Plot]:
        run = Bubbling(acquired)
        whole = [
            (depth * 1e3, found.peak)
            for depth, bubbles in zip(run.depths, run.peaks.bubbles, strict=False)
            for found in bubbles
            if found.is_whole
        ]
        if not run.is_by_eye:
            yield _bubbles_plot(run)
            yield _contact_plot(run)
        if len({depth for depth, _ in whole}) > 1:
            depths, peaks = np.array(whole).T
            line, ends = np.polyfit(depths, peaks, 1), np.array([0, depths.max()])
            series = [
                Series("Peaks", depths, peaks, "dots"),
                Series("Line", ends, np.polyval(line, ends), "dashed"),
            ]
            yield Plot("Greatest pressure against depth", "Depth (mm)", "Gauge (Pa)", series)
            misses = Series("", depths, peaks - np.polyval(line, depths), "dots")
            yield Plot("Peaks less the line", "Depth (mm)", "Residual (Pa)", [misses])


def _on_our_nickel(value: Estimate) -> Estimate:
    """Rename the budget's term for thermal expansion, to say that our figure for nickel has no source."""
    terms = (
        term._replace(name=NICKEL_TERM) if term.name == "thermal expansion" else term for term in value.budget
    )
    return Estimate(value.value, tuple(terms))


def _bubbles_plot(run: Bubbling) -> Plot:
    """Plot the pressure at the first depth, with each bubble's peak marked as kept or rejected."""
    start = run.marks["depths"][0][0]
    time, pressure = run.trace(*run.marks["depths"][0])
    series = [Series("Readings", time - start, pressure, "trace")]
    for label, is_whole in (("Peak", True), ("Rejected", False)):
        if found := [each for each in run.peaks.bubbles[0] if each.is_whole == is_whole]:
            series.append(Series(label, [b.time - start for b in found], [b.peak for b in found], "mark"))
    return Plot(f"Bubbles {run.depths[0] * 1e3:.1f} mm deep", "Time (s)", "Gauge (Pa)", series)


def _refuse_unclear_contact(mark: ContactMarks, readings: Sequence[tuple[float, float]]) -> None:
    """Raise BadMeasurement if the reduction could not time a contact, as when a leak passed for the jump."""
    if not readings:  # the operator has timed it
        return
    time, pressure = np.transpose(readings)
    after = time > contact_window(mark)[0]
    with repeated_if_no_result():
        contact_time(time[after], pressure[after])


def _contact_plot(run: Bubbling) -> Plot:
    """Plot the pressure around the moment when the tip last met the melt."""
    moment = run.contacts[-1][0]
    time, pressure = run.trace(moment - 3, run.marks["contacts"][-1]["end"])
    contact = Series("Contact", [0], [np.median(pressure[time < moment])], "mark")
    series = [Series("Readings", time - moment, pressure, "trace"), contact]
    return Plot("Finding the surface", "Time from contact (s)", "Gauge (Pa)", series)


METHOD = BubblePressure()
