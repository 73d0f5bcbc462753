"""Watching the pressure in the capillary's gas line, through a transducer or an operator's eyes."""

import asyncio
import contextlib
import statistics
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import AsyncIterator, Callable, Coroutine
from itertools import pairwise
from typing import Any

from drivers.errors import InstrumentError
from drivers.gauges import StreamingGauge, WatchedGauge
from procedures.bench import Bench
from procedures.errors import BadMeasurement
from procedures.timing import Metronome

FREE_S = 5.0
GLANCE_S = 0.25
#: A change counts when it is this many standard deviations of the noise, and this many pascals.
SIGMAS, LEAST_PA = 8, 4.0
#: With gas flowing, the pressure in a tight line never stands still for so long.
STALL_S = 30.0
#: An operator is asked for at most this many maxima at each depth.
BY_EYE = 3
#: The noise is judged from this many readings at most.
NOISE_READINGS = 200
#: A gauge that repeats less than this share of its readings has frozen when it repeats so many running.
LIVELY_SHARE, FROZEN_REPEATS = 0.3, 20

#: Says whether the pressure has left that of the free tip.
Jumped = Callable[[], bool]


class Watch(ABC):
    """A way to follow and record the gas pressure. Above `ceiling` pascals the tip counts as blocked."""

    def __init__(self, bench: Bench, ceiling: float) -> None:
        self.bench = bench
        self.ceiling = ceiling
        self._trace: deque[tuple[float, float]] = deque(maxlen=10_000)

    def latest_readings(self) -> list[tuple[float, float]]:
        """Return a transducer's latest (time, pascals), as they came. An operator's eyes give none."""
        return list(self._trace)

    @abstractmethod
    async def read_free_tip(self) -> None:
        """Read the pressure with the tip out of the melt."""

    @abstractmethod
    def for_jump(self) -> contextlib.AbstractAsyncContextManager[Jumped]:
        """Return a context whose value, when called, tells whether the melt has sealed the tip."""

    @abstractmethod
    async def time_bubbles(self) -> float:
        """Return the seconds from one bubble to the next."""

    @abstractmethod
    async def read_bubbles(self, count: int) -> None:
        """Record `count` bubbles, or as many as an operator can be asked for."""

    async def no_bubbles(self) -> BadMeasurement:
        """Return the error for a line in which no bubbles show."""
        if await self.bench.read("argon") < self.bench.wanted["argon"] / 2:
            return BadMeasurement("no_gas", "the argon does not flow; check the cylinder")
        return BadMeasurement(
            "leak", "argon flows, but no bubbles show; the line leaks, or its volume is far too large"
        )

    def blocked(self, pressure: float) -> BadMeasurement:
        """Return the error for a pressure that has passed the ceiling."""
        return BadMeasurement("blocked_tip", f"the pressure has climbed to {pressure:.0f} Pa with no bubble")


class Transducer(Watch):
    """A watch on a gauge that gives many readings during each bubble."""

    def __init__(self, bench: Bench, ceiling: float) -> None:
        super().__init__(bench, ceiling)
        self.feed: asyncio.Task[None] | None = None
        self._recent: deque[tuple[float, float]] = deque(maxlen=10_000)
        self._latest = 0.0
        #: Whether the free tip's reading flickers, and how many times running it has now failed to.
        self._is_lively, self._repeats = False, 0
        self._free = 0.0
        self._threshold = LEAST_PA

    def take(self, pressure: float) -> None:
        """Accept a pressure in pascals. Steering uses the median of the last three, as one may be wrong."""
        trace, now = self._trace, self.bench.now()
        self._repeats = self._repeats + 1 if trace and pressure == trace[-1][1] else 0
        trace.append((now, pressure))
        if len(trace) >= 3:
            self._latest = sorted((trace[-3][1], trace[-2][1], pressure))[1]
            self._recent.append((now, self._latest))

    async def read_free_tip(self) -> None:
        """Learn the pressure and its noise with the tip out of the melt.

        Raises BadMeasurement if the gauge is too slow, or the pressure is high or unsteady.
        """
        self._news()
        await asyncio.sleep(FREE_S)
        values = [value for _, value in self._news()]
        if len(values) < 10:
            raise BadMeasurement("slow_gauge", f"it gave only {len(values)} readings in {FREE_S:g} s")
        raw = [value for _, value in self.latest_readings()[-min(len(values), NOISE_READINGS) :]]
        bends = [abs(a - 2 * b + c) for a, b, c in zip(raw, raw[1:], raw[2:], strict=False)]
        self._is_lively = sum(a == b for a, b in pairwise(raw)) < LIVELY_SHARE * len(raw)
        self._threshold = max(LEAST_PA, SIGMAS * statistics.median(bends) / 1.65)
        self._free = statistics.fmean(values)
        if max(abs(value - self._free) for value in values) > self._threshold or self._free > self.ceiling:
            raise BadMeasurement(
                "blocked_tip",
                "the pressure is not steady with the tip withdrawn; it is blocked, or still wet",
            )

    @contextlib.asynccontextmanager
    async def for_jump(self) -> AsyncIterator[Jumped]:
        def has_jumped() -> bool:
            """Tell whether a new reading has left the free tip's pressure by more than the noise."""
            self._refuse_if_frozen()  # or the tip would go in unnoticed
            return any(abs(value - self._free) > self._threshold for _, value in self._news())

        self._news()
        yield has_jumped

    async def time_bubbles(self) -> float:
        times = await self._collapses(6)  # a double takes its share of gas too, so the mean holds
        return (times[-1] - times[0]) / (len(times) - 1)

    async def read_bubbles(self, count: int) -> None:
        await self._collapses(count + 1)  # the first was under way already

    async def _collapses(self, count: int) -> list[float]:
        """Wait for `count` bubbles to collapse, and return their times."""
        times: list[float] = []
        self._news()
        level = self._latest  # where it last moved by the threshold
        extreme, is_falling, moved_at = level, True, self.bench.now()
        while len(times) < count or self.bench.now() < times[-1] + GLANCE_S:
            await asyncio.sleep(GLANCE_S)
            for time, value in self._news():
                if value > self.ceiling:
                    raise self.blocked(value)
                if abs(value - level) > 2 * self._threshold:
                    level, moved_at = value, time
                extreme = min(extreme, value) if is_falling else max(extreme, value)
                if abs(value - extreme) > self._threshold:
                    extreme, is_falling, moved_at = value, not is_falling, time
                    times += [time] * is_falling
            if self.bench.now() - moved_at > STALL_S:
                self._refuse_if_frozen()
                raise await self.no_bubbles()
        return times

    def _refuse_if_frozen(self) -> None:
        """Raise BadMeasurement if a gauge whose reading used to flicker now only repeats it."""
        if self._is_lively and self._repeats >= FROZEN_REPEATS:
            raise BadMeasurement("frozen_reading", "the pressure gauge only repeats one reading")

    def _news(self) -> list[tuple[float, float]]:
        """Return the (time, pascals) readings since the last call, or raise the gauge's error."""
        if self.feed and self.feed.done():
            self.feed.result()
        return [self._recent.popleft() for _ in range(len(self._recent))]


class Eye(Watch):
    """A watch that asks the operator what a manometer shows."""

    def __init__(self, bench: Bench, ceiling: float) -> None:
        super().__init__(bench, ceiling)
        self._gauge = bench.instrument("pressure", WatchedGauge)

    async def read_free_tip(self) -> None:
        if (pressure := await self.bench.read("pressure")) > self.ceiling / 2:
            raise self.blocked(pressure)

    @contextlib.asynccontextmanager
    async def for_jump(self) -> AsyncIterator[Jumped]:
        async with _alongside(self._gauge.wait_for_jump()) as question:
            yield question.done

    async def time_bubbles(self) -> float:
        if rate := await self._gauge.count_bubbles():
            return 1 / rate
        pressure = await self.bench.read("pressure")
        raise self.blocked(pressure) if pressure > self.ceiling / 2 else await self.no_bubbles()

    async def read_bubbles(self, count: int) -> None:
        for _ in range(min(count, BY_EYE)):
            self.bench.record("pressure", pressure := await self._gauge.read_maximum())
            if pressure > self.ceiling:
                raise self.blocked(pressure)


@contextlib.asynccontextmanager
async def watching(bench: Bench, rate: float, ceiling: float) -> AsyncIterator[Watch]:
    """Yield the watch that suits the fitted gauge. A transducer is read `rate` times a second."""
    if isinstance(bench.instruments["pressure"], WatchedGauge):
        yield Eye(bench, ceiling)
        return
    watch = Transducer(bench, ceiling)
    async with _alongside(_feed(bench, rate, watch.take)) as watch.feed:
        yield watch


async def _feed(bench: Bench, rate: float, take: Callable[[float], None]) -> None:
    """Record the gauge's pressure `rate` times a second and hand each to `take`, until cancelled."""

    def record(pressure: float) -> None:
        """Record a streamed pressure in pascals, and hand it on to `take`."""
        bench.record("pressure", pressure)
        take(pressure)

    if isinstance(gauge := bench.instruments["pressure"], StreamingGauge):
        try:
            return await gauge.stream(rate, record)
        except InstrumentError as error:
            bench.blame("pressure", error)
            raise
    metronome = Metronome(1 / rate)
    while True:
        take(await bench.read("pressure"))
        await metronome.wait()


@contextlib.asynccontextmanager
async def _alongside(work: Coroutine[Any, Any, None]) -> AsyncIterator[asyncio.Task[None]]:
    """Run work in the background. Its failure is raised only when its result is asked for."""
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)
