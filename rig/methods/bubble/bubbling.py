"""A bubble-pressure measurement, read back from the record and reduced."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from procedures.marks import BubbleMarks, ContactMarks
from rig.methods.acquired import Acquired
from rig.methods.hanging.surroundings import gravity_of, wall_of
from rig.record.reader import Trace
from rig.reduction.archimedes import contact_cosine
from rig.reduction.arrays import Array
from rig.reduction.bubble.contact import contact_time, evenly_spaced, position_at
from rig.reduction.bubble.maxima import BubbleResult, Conditions, reduce_maxima, reduce_peaks
from rig.reduction.bubble.peaks import Bubble, Peaks, find_peaks
from rig.reduction.constants import STANDARD_GRAVITY
from rig.reduction.errors import NoResult
from rig.reduction.outliers import frozen_readings, lone_outliers
from rig.reduction.uncertainty import Estimate, Uncertain, mean_of, nominal, quantity
from rig.settings.probes.capillary import Capillary

#: From the jump to the noticing, with its standard uncertainty: a reading's way to us, or a person's.
GAUGE_DELAY_S, EYE_DELAY_S = (0.025, 0.025), (1.0, 0.5)
#: The lift's last seconds before a contact give its course.
APPROACH_S, FEWEST_POSITIONS = 6.0, 6
#: The two approaches may differ by this, beyond what their timing explains.
SURFACE_REPEATS = 25e-6
#: Relative change per kelvin of a typical salt, where the literature gives none.
TYPICAL_SLOPES = {"surface_tension": -6e-4, "density": -3e-4}
#: The relative standard uncertainty of a correction for drift.
U_CORRECTION = 0.3
#: How fast a surface may age, as a standard uncertainty in N/m a second: some tenths of a mN/m an hour.
U_AGEING = 0.2e-3 / 3600
#: The free tip may change by this share of the capillary pressure without a flag.
ZERO_DRIFT = 0.004
#: A fast bubble's fitted peak may be low by this share of its climb from one sample to the next.
SHORT_OF_A_STEP = 0.1
VALUES = ("surface_tension", "density", "schroedinger", "capillary_pressure")


def contact_window(mark: ContactMarks) -> tuple[float, float]:
    """Return the times between which the pressures show a contact: a free tip, the jump and its climb."""
    return max(mark["start"], mark["noticed"] - 10) - 2, mark["end"]


class Bubbling:
    """The contacts, depths and peaks of one measurement, each worked out when first asked for."""

    def __init__(self, acquired: Acquired[Any]) -> None:
        self.acquired = acquired
        self.marks = marks = cast(BubbleMarks, acquired.marks)
        rig = acquired.rig
        if not (isinstance(rig.probe, Capillary) and rig.lift and rig.pressure):
            raise NoResult("wrong_rig: bubble pressure needs a capillary, a lift and a pressure gauge")
        self.probe, self._lift, self._gauge = rig.probe, rig.lift, rig.pressure
        self.is_by_eye = marks["resolution"] > 0
        self.temperature = acquired.temperature(marks["depths"][0][0], marks["depths"][-1][1])
        self.stretch = self.probe.stretch(self.temperature)
        self.flags: list[str] = []

    def trace(self, start: float, end: float) -> Trace:
        """Returns the pressures in a window, at the times when they were taken. Raises NoResult."""
        time, pressure = self.acquired.readings("pressure", start + 1e-6, end)
        if not time.size:
            raise NoResult("no_readings: the record lacks the pressures")
        return Trace(evenly_spaced(time) if self.marks["is_streamed"] else time, pressure)

    def relative_slope(self, name: str) -> float:
        """Returns the relative change per kelvin of the melt's surface tension or density."""
        line = getattr(self.acquired.step.melt, name)
        return float(line.slope / line.at(nominal(self.temperature))) if line else TYPICAL_SLOPES[name]

    @cached_property
    def contacts(self) -> list[tuple[float, float, float]]:
        """For each approach to the melt: the time of contact, the lift's position, and its uncertainty."""
        found = []
        for mark in self.marks["contacts"]:
            time, u_time = mark["noticed"], 0.0
            if not self.is_by_eye:
                time, u_time = contact_time(*self.trace(*contact_window(mark)))
            delay, u_delay = EYE_DELAY_S if self.is_by_eye else GAUGE_DELAY_S
            moving = max(mark["start"], mark["noticed"] - APPROACH_S), mark["noticed"]
            if (lift := self.acquired.readings("lift", *moving)).time.size >= FEWEST_POSITIONS:
                position = position_at(time - delay, *lift)
            else:  # the melt was met at once
                lift = self.acquired.readings("lift", mark["start"] - 1, mark["end"])
                position = float(np.interp(time - delay, *lift))
            found.append((time, position, mark["speed"] * math.hypot(u_time, u_delay)))
        return found

    @cached_property
    def positions(self) -> list[float]:
        """The lift's position at each depth: the median of its readings on arriving and while there."""
        time, position = self.acquired.readings("lift")
        return [
            float(np.median(position[(time >= time[time <= start][-1]) & (time <= end)]))
            for start, end in self.marks["depths"]
        ]

    @property
    def depths(self) -> list[float]:
        """The lift's travel from the surface to each depth, in metres."""
        return [position - self.contacts[-1][1] for position in self.positions]

    @cached_property
    def peaks(self) -> Peaks:
        """The bubbles at each depth, and last those at the faster flow."""
        traces = [self.trace(*window) for window in [*self.marks["depths"], self.marks["fast"]["bubbles"]]]
        if self.is_by_eye:
            return Peaks(
                [[Bubble(*reading, rate=0.0) for reading in zip(*trace, strict=True)] for trace in traces],
                0.0,
            )
        return find_peaks(traces)

    def result(self, radius: Uncertain) -> BubbleResult:
        """Return the surface tension and the density, given the tip's radius in metres at 25 °C.

        Afterwards `flags` holds the doubts beyond the result's own.
        """
        self.flags = []
        conditions, radius = self._conditions(), radius * self.stretch
        plain = self._reduce(radius, conditions, np.zeros(len(self.depths)))
        pressure = nominal(plain.capillary_pressure)
        conditions = replace(conditions, free_pressure=conditions.free_pressure + self._rate_effect(pressure))
        self._check_zero(pressure)
        if self.marks["is_shallow"]:
            self.flags.append(f"shallow_melt: the tip could go only {self.depths[-1] * 1e3:.1f} mm deep")

        # Each correction is uncertain in proportion to what it changes.
        warming, (drift, u_drift) = self._warming(plain), self._zero_drift()
        result = self._reduce(radius, conditions, warming + drift)
        values = {name: getattr(result, name) for name in VALUES}
        aged = self._reduce(radius, conditions, warming + drift + self._ageing(plain))
        for doubt, without in (
            (quantity("ageing between the depths", 0.0, 1.0, shared=True), aged),
            (quantity("temperature drift", 0.0, U_CORRECTION), self._reduce(radius, conditions, drift)),
            (quantity("zero drift", 0.0, u_drift), self._reduce(radius, conditions, warming)),
        ):
            for name in VALUES:
                values[name] += doubt * nominal(getattr(result, name) - getattr(without, name))
        return result._replace(**values)

    def _reduce(self, radius: Uncertain, conditions: Conditions, shifts: Array) -> BubbleResult:
        """Reduce the peaks to surface tension and density, less `shifts` pascals at each depth."""
        bubbles = [
            [bubble._replace(peak=bubble.peak - shift) for bubble in found]
            for found, shift in zip(self.peaks.bubbles[:-1], shifts.tolist(), strict=True)
        ]
        if self.is_by_eye:
            depths = np.repeat(self.depths, [len(found) for found in bubbles])
            maxima = [bubble.peak for found in bubbles for bubble in found]
            return reduce_maxima(depths, maxima, radius, None, conditions)
        return reduce_peaks(self.depths, Peaks(bubbles, self.peaks.common_error), radius, None, conditions)

    def _conditions(self) -> Conditions:
        """Return all that the reduction needs beside the peaks: calibrations, gas, tube and crucible."""
        rig, probe = self.acquired.rig, self.probe
        gauge = quantity("gauge calibration", 1.0, self._gauge.u_scale_percent / 100, shared=True)
        wall, gravity = wall_of(rig), gravity_of(rig)
        travel = quantity("lift calibration", 1.0, self._lift.u_scale_percent / 100, shared=True)
        before, after = self._free_readings
        u_free = math.hypot(before.u / 2, after.u / 2, (after.value - before.value) / math.sqrt(12))
        return Conditions(
            gravity=rig.gravity_m_s2,
            gas_density=self.acquired.gas_density(self.temperature),
            free_pressure=quantity("free tip", (before.value + after.value) / 2, u_free),
            pressure_scale=gauge * (gravity / STANDARD_GRAVITY if self.is_by_eye else 1),
            # Gravity counts only in the head, where it multiplies the depth.
            depth_scale=travel
            * probe.shaft_stretch(self.temperature, self.stretch)
            * gravity
            / rig.gravity_m_s2,
            depth_offset=quantity("timing of the contact", 0.0, self._surface_uncertainty())
            + quantity("depth at contact", 0.0, probe.u_contact_mm * 1e-3, shared=True),
            resolution=self.marks["resolution"],
            outer_radius=probe.outer_radius_mm * 1e-3 * self.stretch,
            crucible_radius=quantity("crucible diameter", wall.radius, wall.u_radius, shared=True),
            wetting=contact_cosine(probe.contact_angle_deg, probe.u_contact_angle_deg),
            wall=wall,
        )

    def _level(self, values: list[float]) -> Uncertain:
        """Return the mean of pressures, uncertain by their scatter and by the step they were read to."""
        rounding = quantity("rounding", 0.0, self.marks["resolution"] / math.sqrt(12))
        return mean_of("scatter", values) + rounding

    def _free_level(self, window: Sequence[float]) -> Uncertain:
        """Return the gauge's mean pascals in a window of time when the tip was out of the melt."""
        pressure = self.trace(*window).value
        pressure = pressure[~frozen_readings(pressure)]
        return self._level(pressure[~lone_outliers(pressure)].tolist())

    @cached_property
    def _free_readings(self) -> list[Estimate]:
        """The gauge's pascals with the tip out of the melt, before the depths and after them."""
        return [Estimate.of(self._free_level(window)) for window in self.marks["free"]]

    def _warming(self, plain: BubbleResult) -> Array:
        """Return the pascals that the melt's changing temperature adds to the peaks at each depth.

        The melt creeps to its target, which moves its tension and its level. `plain` is the uncorrected
        result.
        """
        time, kelvin = self.acquired.temperatures()
        course = np.polynomial.Polynomial.fit(time, kelvin - nominal(self.temperature), min(3, time.size - 1))
        warmer, at_contact = course(np.mean(self.marks["depths"], axis=1)), course(self.contacts[-1][0])
        capillary = nominal(plain.capillary_pressure) * self.relative_slope("surface_tension")
        head = nominal(plain.line.slope) * self.relative_slope("density")
        # Only melt that expands from below the tip to above it adds to the head.
        below = self._lift.floor_mm * 1e-3 - np.array(self.positions)
        shifts: Array = capillary * warmer + head * (
            np.array(self.depths) * at_contact - below * (warmer - at_contact)
        )
        return shifts

    def _ageing(self, plain: BubbleResult) -> Array:
        """Return the pascals that a surface ageing at U_AGEING would add to the peaks at each depth.

        Depth grows with time, so they pass for density. `plain` is the uncorrected result.
        """
        times: Array = np.mean(self.marks["depths"], axis=1)
        rate = U_AGEING * nominal(plain.capillary_pressure / plain.surface_tension)
        return rate * (times - float(times.mean()))

    def _zero_drift(self) -> tuple[Array, float]:
        """Return the pascals of steady gauge drift at each depth, and their relative uncertainty."""
        before, after = self._free_readings
        change = 0.0 if self.is_by_eye else after.value - before.value  # an eye would only add its rounding
        times: Array = np.mean(self.marks["depths"], axis=1)
        shares = np.interp(times, np.mean(self.marks["free"], axis=1), [-0.5, 0.5])
        u = math.hypot(U_CORRECTION, math.hypot(before.u, after.u) / change) if change else 0.0
        return change * shares, u

    def _rate_effect(self, pressure: float) -> Uncertain:
        """Return zero pascals, uncertain by as much as the faster bubbles show the peaks to overshoot.

        It adds a flag if the overshoot is large beside the capillary `pressure`, or cannot be checked.
        """
        slow, fast = ([b.peak for b in found if b.is_whole] for found in self.peaks.bubbles[-2:])
        if min(len(slow), len(fast)) < 2:
            self.flags.append("rate_unchecked: too few whole bubbles to show whether their rate matters")
            return 0.0
        fast_free = self._free_level(self.marks["fast"]["free"])
        slow_free = self._free_level(self.marks["free"][-1])
        excess = self._level(fast) - fast_free - self._level(slow) + slow_free
        # Viscosity delays a bubble at its peak, and the overshoot grows as the rate to the power 2/3.
        overshoot = Estimate.of(excess / (self.marks["fast"]["ratio"] ** (2 / 3) - 1))
        allowed = max(4 * overshoot.u, 0.001 * pressure)
        if not -allowed - self._sampling_shortfall() <= overshoot.value <= allowed:
            self.flags.append(
                f"rate_dependent: faster bubbles peak {nominal(excess):+.1f} Pa off, so the result may"
                f" be off by {overshoot.value / pressure:+.1%}; the melt may be viscous, so lengthen period_s"
            )
        return quantity("bubble rate", 0.0, abs(overshoot.value) * (abs(overshoot.value) > 2 * overshoot.u))

    def _sampling_shortfall(self) -> float:
        """Return the pascals by which the fast bubbles' fitted peaks may be low, for want of samples."""
        time = self.trace(*self.marks["fast"]["bubbles"]).time
        rate = np.median([bubble.rate for bubble in self.peaks.bubbles[-1]])
        return float(SHORT_OF_A_STEP * rate * np.median(np.diff(time)))

    def _check_zero(self, pressure: float) -> None:
        """Add a flag if the free tip's reading drifted by much, beside the capillary `pressure`."""
        before, after = self._free_readings
        if abs(change := after.value - before.value) > max(
            ZERO_DRIFT * pressure, 4 * math.hypot(before.u, after.u)
        ):
            self.flags.append(f"zero_drift: the free tip's reading changed by {change:+.1f} Pa meanwhile")

    def _surface_uncertainty(self) -> float:
        """Return the uncertainty in metres of the surface's position, and flag approaches that disagree.

        It is that of the second approach or, if the first disagrees, the distance between the two.
        """
        (_, first, u_first), (_, second, u_second) = self.contacts
        if (apart := abs(second - first)) <= SURFACE_REPEATS + 4 * math.hypot(u_first, u_second):
            return u_second
        self.flags.append(f"surface_doubtful: two approaches met the melt {apart * 1e3:.2f} mm apart")
        return apart
