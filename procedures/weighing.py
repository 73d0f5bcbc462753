"""Reads the balance on a schedule, with the lift standing or moving. Weights are in kilograms."""

import asyncio
import bisect
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from procedures.bench import Bench
from procedures.errors import BadMeasurement
from procedures.lift import POLL_S, move_to
from procedures.marks import Window
from procedures.timing import Metronome

#: A weight has settled when its means over two such spans, running, differ by no more than the noise.
BLOCK_S = 1.0
#: A change this small is never waited out, whatever the balance can resolve.
NEGLIGIBLE = 0.03e-6
SETTLING_LIMIT_S = 120.0
#: A smaller surprise than this is not worth reading again, and a noisier weight than that is not steady.
SURPRISE, NOISIEST = 0.45e-6, 5e-6
#: No zero drifts faster, in kilograms a second.
FASTEST_DRIFT = 100e-6 / 3600
#: Wander is taken to last about this long, and no weighing goes on for longer than that to average it.
WANDER_S, LONGEST_S = 10.0, 600.0
#: A long weighing of a wandering balance gains nothing from being read more often than this.
LONG_PERIOD_S = 0.4
#: A weight that only swings through zero has left it after this long.
SWING_S = 0.3
#: A flickering balance has frozen when it has missed this many of its usual changes.
MISSED_CHANGES = 18


class Scale:
    """The balance as a procedure sees it. It keeps what it has read, so that the procedure can steer by it.

    A weighing of a wandering balance goes on until it is good to about `sureness` kilograms. Any reading may
    raise BadMeasurement, if the balance has frozen or someone has pressed Tare.
    """

    def __init__(self, bench: Bench, readings_per_s: float, sureness: float = 0.04e-6) -> None:
        self.bench = bench
        self.period = 1 / readings_per_s
        self.sureness = sureness
        self.times: list[float] = []
        self.weights: list[float] = []
        #: The standard deviation of one reading, once `weigh_at_rest` has found it.
        self.noise = NEGLIGIBLE
        #: The standard deviation of the zero's slow wander, as `study` last found it.
        self.wander: float = bench.memory.get("balance_wander", 0.0)
        #: The zero's drift in kilograms a second, if `study` found it plain.
        self.drift = 0.0
        #: Whether no meniscus can break now, so that a sudden zero can only be a Tare.
        self.is_immersed = False
        #: When the reading last changed, and for how many seconds it may stay the same.
        self.changed_at, self.patience = bench.now(), math.inf
        self._repeats = 0

    async def read(self) -> float:
        """Take one reading. A surprising one is read again, since one of its digits may be wrong."""
        weights, weight = self.weights, await self.bench.read("balance")
        now = self.bench.now()
        last = weights[-1] if weights else await self.bench.read("balance")
        if weight != last:
            if abs(weight - last) > SURPRISE:
                expected = abs(last - weights[-2]) if len(weights) > 1 else 0.0
                if abs(weight - last) > 6 * self.noise + 1.5 * expected:
                    weight = sorted([last, weight, await self.bench.read("balance")])[1]
                if await self._was_tared(now, weight):
                    raise self.zero_jumped("the weight jumped to zero")
            self.changed_at, self._repeats = now, 0
        self._repeats += 1
        if self._repeats * self.period > self.patience:  # counted, since slow readings miss changes
            raise BadMeasurement("frozen", "the balance keeps repeating one reading")
        weights.append(weight)
        self.times.append(now)
        return weight

    async def hold(self, seconds: float, period: float | None = None) -> Window:
        """Read the balance for `seconds`, and return the times at which that began and ended."""
        start = self.bench.now()
        metronome = Metronome(period or self.period)
        while self.bench.now() < start + seconds:
            await metronome.wait()
            await self.read()
        return start, self.bench.now()

    async def move(
        self,
        target: float,
        speed: float | None = None,
        *,
        until: Callable[[], bool] = lambda: False,
        period: float | None = None,
        poll: float = POLL_S,
    ) -> bool:
        """Move the lift while reading the balance. Return True at the target, or False once `until` holds.

        The balance is read every `period` seconds, and the lift's position every `poll` seconds.
        """

        async def watch() -> bool:
            """Read the balance, and tell whether the lift should stop."""
            await self.read()
            return until()

        return await move_to(self.bench, target, speed, until=watch, period=period or self.period, poll=poll)

    async def weigh_at_rest(self, seconds: float) -> Window:
        """Read a weight that is not expected to change, and learn the noise from it."""
        window = await self.hold(seconds)
        self.noise = max(NEGLIGIBLE, float(np.std(_without_trend(*self.between(*window)))))
        if self.noise > NOISIEST:
            raise BadMeasurement("unsteady", f"the free weight scatters by {self.noise * 1e6:.0f} mg")
        return window

    async def weigh_settled(self, disturbed_at: float, seconds: float) -> Window:
        """Read until `seconds` have passed since a disturbance died away, and return that window.

        Raises BadMeasurement if the weight does not settle.
        """
        quiet_at = disturbed_at + 2 * BLOCK_S
        while quiet_at < disturbed_at + SETTLING_LIMIT_S:
            await self.hold(quiet_at - self.bench.now())
            if self._is_quiet(quiet_at):
                # What the noise hides is still decaying, at the pace that it has shown so far.
                start = quiet_at + 0.4 * (quiet_at - 2 * BLOCK_S - disturbed_at)
                await self.hold(start + seconds - self.bench.now())
                if self._swing(start, math.inf) < self.play(self.bench.now() - start):
                    return start, self.bench.now()
            quiet_at += BLOCK_S / 2
        raise BadMeasurement("unsteady", f"the weight did not settle in {SETTLING_LIMIT_S:g} s")

    async def outlast_wander(self, start: float, care: float = 1.0) -> Window:
        """Prolong a weighing begun at `start` to `care` times what the wander needs. Return its window."""
        while (left := start + self.time_needed(care) - self.bench.now()) > 0:
            await self.hold(min(left, 60), max(self.period, LONG_PERIOD_S))
            if self.bench.now() - start > 4 * WANDER_S:
                self.study((start, self.bench.now()))
        return start, self.bench.now()

    def time_needed(self, care: float = 1.0) -> float:
        """Return `care` times the seconds of weighing that average the zero's wander to `sureness`."""
        return min(LONGEST_S, care * 2 * WANDER_S * (self.wander / self.sureness) ** 2)

    def play(self, seconds: float) -> float:
        """Return the kilograms by which noise, wander and drift could move a weight in so many seconds."""
        return 0.5e-6 + 10 * self.noise + 8 * self.wander + FASTEST_DRIFT * seconds

    def study(self, steady: Window) -> None:
        """Learn from a steady weighing how the zero drifts and wanders, and how long a reading may last."""
        times, weights = self.between(*steady)
        steps = np.abs(np.diff(weights))
        changes = steps[steps > 0]
        # A quiet balance flickers only while it stands between two digits, and may then rest for ever.
        if changes.size >= 20 and np.mean(changes > 1.5 * changes.min()) > 0.06:
            self.patience = MISSED_CHANGES * (times[-1] - times[0]) / changes.size
        if (seconds := steady[1] - steady[0]) < 1.5 * WANDER_S or times.size < 24:
            return
        count = min(times.size // 3, int(seconds / 2))
        edges = np.arange(count) * times.size // count
        means = np.add.reduceat(_without_trend(times, weights), edges) / np.diff(edges, append=times.size)
        white = float(np.mean(steps**2)) / 2 * count / times.size
        rate = float(np.polyfit(times - times[0], weights, 1)[0])
        self.drift = rate if abs(rate) * seconds > 12 * float(means.std()) / math.sqrt(count) else 0.0
        # A short weighing shows only the quicker part of the wander, so it counts for less.
        found = (means.var() - white) * (1 + 6.5 * WANDER_S / seconds) if means.var() > 3 * white else 0.0
        trust = seconds / (seconds + 4 * WANDER_S) if self.wander else 1.0
        wander = math.sqrt(trust * found + (1 - trust) * self.wander**2)
        self.wander = self.bench.memory["balance_wander"] = wander if wander > self.sureness else 0.0

    def zero_jumped(self, sign: str) -> BadMeasurement:
        """Forget the free weight that was noted under the old zero, and return the error to raise."""
        if wetted := self.bench.memory.get("wetted"):
            wetted["weight"] = None
        return BadMeasurement("zero_jumped", f"{sign}, as when Tare is pressed")

    def between(self, start: float, end: float = math.inf) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the times and the weights that were read in a window."""
        span = self._span(start, end)
        return np.array(self.times[span]), np.array(self.weights[span])

    def mean(self, start: float, end: float = math.inf) -> float:
        """Return the mean weight in a window. The last reading before it stands in for an empty one."""
        last = max(1, bisect.bisect_right(self.times, end))
        weights = self.weights[min(bisect.bisect_left(self.times, start), last - 1) : last]
        return sum(weights) / len(weights)

    def _span(self, start: float, end: float) -> slice:
        """Return the slice of `times` and `weights` that was read between two times."""
        return slice(bisect.bisect_left(self.times, start), bisect.bisect_right(self.times, end))

    def _swing(self, start: float, end: float) -> float:
        """Return the highest less the lowest weight between two times, or 0 if none was read."""
        weights = self.weights[self._span(start, end)] or [0.0]
        return max(weights) - min(weights)

    def _is_quiet(self, time: float) -> bool:
        """Tell whether the weight was steady within its noise, and not frozen, just before `time`."""
        change = self.mean(time - BLOCK_S, time) - self.mean(time - 2 * BLOCK_S, time - BLOCK_S)
        swing = self._swing(time - 2 * BLOCK_S, time)
        allowed = NEGLIGIBLE + 2.5 * self.noise * math.sqrt(2 * self.period / BLOCK_S) + self.wander / 3
        may_be_frozen = not swing and self.patience < math.inf
        return abs(change) < allowed and swing < 0.2e-6 + 8 * self.noise and not may_be_frozen

    def _rate_before(self, index: int) -> float:
        """Return how fast the weight changed on its way to one of the readings, in kilograms a second."""
        seconds = self.times[index] - self.times[index - 1]
        return (self.weights[index] - self.weights[index - 1]) / max(seconds, 1e-3)

    async def _was_tared(self, now: float, weight: float) -> bool:
        """Tell whether the weight has left a smooth course to stay at zero, where no break sent it."""
        weights, times, slack = self.weights, self.times, SURPRISE + 6 * self.noise
        if len(weights) < 3 or not (self.is_immersed or abs(weights[0]) > 2 * slack):
            return False
        rate, seconds = self._rate_before(-1), now - times[-1]
        expected = abs(rate) * seconds
        if (
            abs(weight) > slack + 1.2 * expected
            or abs(rate - self._rate_before(-2)) * seconds > slack + expected / 4
            or abs(weight - weights[-1] - rate * seconds) < 2 * slack + expected / 2
        ):
            return False
        await asyncio.sleep(SWING_S)
        later = await self.bench.read("balance")
        return abs(later - weight - rate * (self.bench.now() - now)) < slack + abs(rate) * SWING_S / 2


def _without_trend(times: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the weights less the straight line that fits them best against time."""
    offset, excess = times - times.mean(), weights - weights.mean()
    return np.asarray(excess - offset * (offset @ excess) / (offset @ offset))
