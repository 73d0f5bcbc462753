"""The interlock on the balance. It tells a probe that has met something solid from a press of Tare."""

from collections.abc import Callable, Iterator

from procedures.bench import Bench
from procedures.lift import probe_is_clear
from rig.safety.trip import Response, Trip
from rig.settings.rig import Rig

#: No salt is denser, in kg/m³, so no buoyancy is greater.
DENSEST_MELT = 5000.0
#: A collision takes at least this many kilograms, which is more than any ringing or drift.
MIN_COLLISION = 1e-4
#: A free probe's weight cannot change by this many kilograms between two readings.
ZERO_JUMP = 2e-4
#: How long a balance takes to show the whole weight of a probe that hangs free again.
RECOVERY_S = 3.0


class WeightInterlock:
    """The interlock on a loss of weight, for which the probe is withdrawn.

    If the weight then comes back, the probe had met something solid. If not, Tare was pressed.
    """

    def __init__(self, bench: Bench, rig: Rig, on_trip: Callable[[Trip], None]) -> None:
        self._bench = bench
        self._on_trip = on_trip
        self._most_buoyancy = DENSEST_MELT * rig.probe.displacement if rig.probe else 0.0
        self._free_weight: float | None = None
        self._was_clear = False
        self._failures = 0
        #: The loss that is still to be explained, and since when the probe has hung free after it.
        self._loss = 0.0
        self._free_since: float | None = None

    def trips(self) -> Iterator[Trip]:
        """Yield a trip for as long as a loss of weight is unexplained."""
        if self._loss:
            text = f"the probe has lost {self._loss * 1e3:.2f} g: it has met something, or Tare was pressed"
            yield Trip("weight_lost", text, Response.OUTAGE)

    def judge(self, weight: float) -> None:
        """Take in a reading of the balance, and trip at once for a loss of weight or a jump of the zero."""
        bench = self._bench
        if (failures := bench.failures.get("balance", 0)) != self._failures:  # its zero may be lost
            self._free_weight, self._loss, self._failures = None, 0.0, failures
        was_clear, self._was_clear = self._was_clear, probe_is_clear(bench)
        if self._free_weight is None:
            is_going_in = "lift" in bench.latest and (bench.lift_target or 0.0) > bench.latest["lift"].value
            self._free_weight = weight if self._was_clear or is_going_in else None
        elif self._loss:
            self._explain(self._free_weight - weight)
        elif self._was_clear:
            if was_clear and abs(jump := weight - self._free_weight) > ZERO_JUMP:
                text = f"the balance's zero has jumped by {jump * 1e3:.2f} g: was Tare pressed?"
                self._on_trip(Trip("zero_changed", text, Response.OUTAGE))
            self._free_weight = weight
        elif (loss := self._free_weight - weight) > self._most_buoyancy + MIN_COLLISION:
            self._loss, self._free_since = loss, None
            for trip in self.trips():
                self._on_trip(trip)

    def _explain(self, loss: float) -> None:
        """Once the probe hangs free, trip for a collision if its lost weight is back, or else blame Tare.

        `loss` is how many kilograms are still missing.
        """
        now = self._bench.now()
        self._loss = max(self._loss, loss)
        if not self._was_clear:
            self._free_since = None
        elif self._free_since is None:
            self._free_since = now
        elif now - self._free_since >= RECOVERY_S:
            if loss < self._loss / 2:
                text = (
                    f"the probe lost {self._loss * 1e3:.2f} g until it was withdrawn: it met something solid"
                )
                self._on_trip(Trip("collision", text, Response.STOP))
            else:
                self._bench.note("The balance's zero has changed, as when Tare is pressed")
            self._free_weight, self._loss = None, 0.0
