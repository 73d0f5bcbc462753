"""Judges whether a well-formed reading can be believed, or has a wrong digit, or repeats an old one."""

import math
from collections import deque
from collections.abc import Awaitable, Callable
from itertools import pairwise
from typing import TypeVar

from drivers.errors import Fault

T = TypeVar("T")

_GASES = ("argon", "helium", "hydrogen")
_ONE_ML_MIN = 1 / 22_413.97 / 60
#: A reading this far in SI from what was expected of its role is taken again. The gauge has no entry, since
#: a bubble's pressure collapses at once; its interlock waits for a second reading instead.
JUMPS = {
    "thermocouple": 0.5,
    "furnace": 0.9,
    "balance": 50e-6,
    "lift": 20e-6,
    "barometer": 30.0,
    "ph": 0.2,
    "electrometer": 5e-3,
} | dict.fromkeys(_GASES, 0.9 * _ONE_ML_MIN)
#: The fewest repeats that show an instrument to be frozen. A balance in still air can rest for long.
FEWEST_REPEATS = dict.fromkeys(
    ("thermocouple", "pressure", "barometer", "ph", "electrometer", *_GASES), 16
) | {"balance": 100}
FROZEN_AFTER_S = 10.0
#: No melt changes by this many kelvin in so few seconds.
LEAP_K, LEAP_S = 50.0, 6.0
#: Bubbling gas never lets a cell's potential rest on its last digit for this many readings.
CELL_NEVER_RESTS = 24
HISTORY = 100
#: Noise shows as turns between rising and falling. With turns at these shares of the readings there is some,
#: and more than ringing could give; with wide turns at the last share, it spans several digits.
FLICKERING, LIVELY, WIDE = 0.2, 0.3, 0.08
#: The log of the chance, well under one in a billion, at which repeats stop being an accident.
NO_ACCIDENT = -42.0


class Frozen(Fault):
    """An instrument whose readings used to flicker gives the same one again and again."""


class Credence:
    """What one instrument's recent readings lead us to expect of its next."""

    def __init__(self, role: str, jump: float | None = None) -> None:
        self._role = role
        self._jump = JUMPS.get(role, math.inf) if jump is None else jump
        self._fewest_repeats = FEWEST_REPEATS.get(role, math.inf)
        #: Readings that repeat above this value are at the end of the instrument's scale, and not frozen.
        self.full_scale = math.inf
        self._value = self._time = math.nan
        self._slope = 0.0
        self._history: deque[float] = deque(maxlen=HISTORY)
        self._repeats = 0
        self._changed_at = 0.0
        self._allowed_repeats: float | None = None

    def expects(self, value: float, now: float) -> bool:
        """Tell whether a reading lies near the last one, or where the last two were heading."""
        step, jump = value - self._value, self._jump
        return abs(step) <= jump or abs(step - self._slope * (now - self._time)) <= jump or jump == math.inf

    def is_far(self, first: float, second: float) -> bool:
        """Tell whether two readings of one moment contradict each other."""
        return abs(first - second) > self._jump

    async def second_opinion(
        self, first: T, read: Callable[[], Awaitable[T]], value: Callable[[T], float]
    ) -> T:
        """Read again, and return a reading that another bears out. If none does, take the middle of three."""
        second = await read()
        if not self.is_far(value(first), value(second)):
            return second
        return sorted((first, second, await read()), key=value)[1]

    def accept(self, value: float, now: float) -> None:
        """Take in a reading. Raises Frozen if it is one repeat too many, and Fault for an impossible leap."""
        if value != self._value:
            step, seconds = value - self._value, now - self._time
            if self._repeats:
                self._end_repeats()
            self._history.append(value)
            self._slope = step / seconds if seconds > 0.0 else 0.0
            self._value = value
            self._time = self._changed_at = now
            if self._role == "thermocouple" and seconds < LEAP_S and abs(step) > LEAP_K:
                raise Fault(f"it has leapt by {step:+.0f} K: do its wires touch?", instrument=self._role)
            return
        self._slope, self._time = 0.0, now
        self._repeats += 1
        if self._repeats >= self._fewest_repeats and self._is_frozen(value, now):
            problem = f"it is frozen: it has given the same reading {self._repeats + 1} times running"
            raise Frozen(problem, instrument=self._role)

    def _end_repeats(self) -> None:
        """Move the repeats into the history. After a long rest, the instrument must show its noise afresh."""
        if self._repeats >= self._fewest_repeats:
            self._history.clear()
        else:
            self._history.extend([self._value] * min(self._repeats, HISTORY))
        self._repeats, self._allowed_repeats = 0, None

    def _is_frozen(self, value: float, now: float) -> bool:
        """Tell whether a reading has repeated for longer than chance, full scale or no flow explains."""
        if self._allowed_repeats is None:
            self._allowed_repeats = _allowed_repeats(list(self._history))
            if self._role == "electrometer":
                self._allowed_repeats = min(self._allowed_repeats, CELL_NEVER_RESTS)
        is_shut_valve = self._role in _GASES and abs(value) < _ONE_ML_MIN
        return (
            self._repeats >= self._allowed_repeats
            and now - self._changed_at >= FROZEN_AFTER_S
            and value < self.full_scale
            and not is_shut_valve
        )


def _allowed_repeats(history: list[float]) -> float:
    """Return how often a reading may repeat by chance, judged by the noise in those before it.

    A display that is coarser than its noise may rest for ever, even after wavering between two digits.
    """
    steps = [later - earlier for earlier, later in pairwise(history) if later != earlier]
    if len(history) < 8 or len(set(history)) < 3:
        return math.inf
    digit = min(map(abs, steps))
    turns = [min(abs(first), abs(second)) for first, second in pairwise(steps) if first * second < 0]
    wide = sum(turn > 1.5 * digit for turn in turns)
    if wide >= max(4, WIDE * len(history)) and len(turns) >= LIVELY * len(history):
        return 0
    if (share := len(turns) / HISTORY) < FLICKERING:
        return math.inf
    return NO_ACCIDENT / math.log(max(0.05, 1 - 1.4 * share))  # pure noise turns at two readings in three
