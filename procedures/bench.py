"""The bench: a rig's instruments by role, and the notebook that every reading goes into."""

import asyncio
import math
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, Protocol, TypeVar

from drivers.errors import BadReply, InstrumentError, Overload, SensorBreak
from drivers.logged_temperature import raw_channel
from drivers.roles import Instrument, Question
from drivers.thermocouple import Thermocouple
from procedures import events
from procedures.credence import Credence
from procedures.furnace_control import FurnaceControl

T = TypeVar("T")


class Reading(NamedTuple):
    """One value of a channel in SI, and the rig time at which it was taken."""

    time: float
    value: float


class Notebook(Protocol):
    """Whatever keeps the readings and the events, which in a run is its record."""

    def add_reading(self, channel: str, time: float, value: float) -> None:
        """Keep a channel's value in SI, taken at a rig time."""

    def add_event(self, time: float, kind: str, /, **details: Any) -> None:
        """Keep an event of a named kind, whose details are plain JSON."""


class Travel(NamedTuple):
    """The lift's range in metres, and its top speed in metres a second."""

    #: The probe is clear of any melt at this position.
    park: float = 0.0
    limit: float = 0.0
    speed: float = 0.0
    #: The lift has arrived when it is this near its target.
    arrival: float = 5e-6


class Bench:
    """The instruments of a rig at work. Everything is SI, and times are seconds since the run's start."""

    def __init__(
        self,
        notebook: Notebook,
        operator: Callable[[Question], Awaitable[float]],
        couple: Thermocouple,
        travel: Travel,
        start_time: float = 0.0,
    ) -> None:
        self.instruments: Mapping[str, Instrument] = {}
        self.travel = travel
        #: Waits for the operator's answer, which is checked and recorded.
        self.ask = operator
        self.latest: dict[str, Reading] = {}
        #: The error of each instrument that failed and has not been read since.
        self.trouble: dict[str, InstrumentError] = {}
        self.failures: Counter[str] = Counter()
        self.on_trouble: Callable[[str, InstrumentError], None] = lambda role, error: None
        #: The interlocks that cannot wait, by the channel with whose every new value they are called.
        self.guards: dict[str, Callable[[float], None]] = {}
        #: The flows and valve states that were last asked for, by role or by valve.
        self.wanted: dict[str, float] = {}
        #: What a resumed run gets back, as plain JSON.
        self.memory: dict[str, Any] = {}
        #: The lift position at which the tip last met the melt, while that can be trusted.
        self.surface: float | None = None
        #: The probe is known to hang free at this lift position and below it.
        self.clear_below = travel.park
        #: Where the lift was last sent; None until it has been.
        self.lift_target: float | None = None
        #: When a reading last showed the probe to hang free.
        self.clear_at = -math.inf
        #: The charge has been seen molten, and has not been seen solid since.
        self.has_melted = False
        self.furnace_control = FurnaceControl(self)
        #: What is expected of each role's next reading.
        self.credence: dict[str, Credence] = {}
        self._notebook = notebook
        self._couple, self._raw_channel = couple, raw_channel(couple)
        self._loop = asyncio.get_running_loop()
        self._origin = self._loop.time() - start_time

    @property
    def watched_roles(self) -> list[str]:
        """The roles whose readings the interlocks need fresh.

        The electrometer is not among them, since a cell has no potential without its melt and its gas.
        """
        found = self.instruments.items()
        return [
            role for role, instrument in found if not instrument.needs_operator and role != "electrometer"
        ]

    def now(self) -> float:
        """Return the seconds since the run's start."""
        return self._loop.time() - self._origin

    def instrument(self, role: str, kind: Callable[..., T]) -> T:
        """Return the instrument in a role, for commands. Take readings with `read`, which records them."""
        found = self.instruments[role]
        assert isinstance(kind, type) and isinstance(found, kind)
        return found  # type: ignore[return-value]

    async def read(self, role: str) -> float:
        """Take one reading, and record it on the channel of the role's name. The thermocouple gives kelvin.

        A reading that jumps is taken again. Raises InstrumentError, also for an instrument that is frozen.
        """
        try:
            value, raw = reading = await self._take(role)
            credence, now = self.credence.get(role) or self.credence_of(role), self.now()
            if not credence.expects(value, now):
                value, raw = await self.confirmed(role, reading, partial(self._take, role), itemgetter(0))
                now = self.now()
            credence.accept(value, now)
        except InstrumentError as error:
            self.blame(role, error)
            raise
        if role == "thermocouple":
            self._keep(self._raw_channel, now, raw)
        self._keep(role, now, value)
        return value

    def credence_of(self, role: str) -> Credence:
        """Return what is expected of a role's next reading."""
        return self.credence.get(role) or self.credence.setdefault(role, Credence(role))

    async def confirmed(
        self, role: str, first: T, read: Callable[[], Awaitable[T]], value: Callable[[T], float]
    ) -> T:
        """Read again after the unexpected reading `first`, and return the one to believe."""
        if self.instruments[role].needs_operator:
            return first
        credence = self.credence_of(role)
        reading = await credence.second_opinion(first, read, value)
        if credence.is_far(value(first), value(reading)) and credence.expects(value(reading), self.now()):
            self.log(events.Misreading(role, value(first), value(reading)))
        return reading

    async def _take(self, role: str, may_retry: bool = True) -> tuple[float, float]:
        """Return a role's reading and the raw number behind it, trying a garbled one once more."""
        try:
            raw = await self.instruments[role].read()
            if not math.isfinite(raw):
                raise BadReply(f"its driver returned {raw}", instrument=role)
            return (self._couple.temperature(raw) if role == "thermocouple" else raw), raw
        except (BadReply, Overload, SensorBreak):  # one wrong digit can put a number out of range
            # A balance that garbles may have restarted, and lost its zero.
            if not may_retry or role == "balance" or role in self.trouble:
                raise
        return await self._take(role, False)

    def record(self, channel: str, value: float) -> None:
        """Record a value on a channel at the present time."""
        self._keep(channel, self.now(), value)

    def _keep(self, channel: str, now: float, value: float) -> None:
        """Put a reading in the notebook and in `latest`, and show it to the channel's interlock."""
        self._notebook.add_reading(channel, now, value)
        self.latest[channel] = tuple.__new__(Reading, (now, value))  # half the cost of Reading()
        if channel in self.trouble:
            del self.trouble[channel]
            self.log(events.Health(channel, None))
        if channel in self.guards:
            self.guards[channel](value)

    def blame(self, role: str, error: InstrumentError) -> None:
        """Mark an instrument as failing. A repeated error is recorded once."""
        if type(error) is not type(self.trouble.get(role)):
            self.log(events.Health(role, str(error)))
        self.trouble[role] = error
        self.failures[role] += 1
        self.on_trouble(role, error)

    def event(self, kind: str, /, **details: Any) -> None:
        """Record an event of your own kind, whose details are plain JSON."""
        self._notebook.add_event(self.now(), kind, **details)

    def log(self, event: events.Details) -> None:
        """Record an event of a built-in kind."""
        event.write_to(self._notebook, self.now())

    def remember(self) -> None:
        """Store `memory` in the record now. The engine also does so after each measurement."""
        self.log(events.Memory(self.memory))

    def note(self, text: str) -> None:
        """Record something that the operator will want to read in the morning."""
        self.log(events.Note(text))

    def alarm(self, name: str, text: str) -> None:
        """Call the operator through the record, the notices and the alarm command, without waiting."""
        self.log(events.Alarm(name, text))

    def doing(self, text: str, seconds: float | None = None) -> None:
        """Tell onlookers what is happening, and about how long it will take."""
        self.log(events.Activity(text, seconds))
