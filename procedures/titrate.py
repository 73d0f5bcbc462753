"""Timed titrations of the HF: add a dose of base, and wait until the pH is back where it was.

The endpoint is alkaline. That spares the glass electrode, and its lag cancels between two crossings.
"""

import asyncio
import statistics
from collections import deque
from typing import NamedTuple

from drivers.roles import Burette, Question
from procedures import events
from procedures.bench import Bench
from procedures.cell import SAME_PH, SAMPLE_S, SAMPLED, read_surely, sample
from procedures.errors import BadMeasurement
from procedures.gas import switch
from procedures.marks import TitrationMarks
from procedures.timing import Metronome

PH_PERIOD_S = 1.0
#: The pH must come this far above the endpoint before a crossing counts, so that noise makes none.
CLEARANCE = 0.05
#: This far below the endpoint, half of the base that stood between it and acid is gone.
HALF_SPENT = 0.3
MIXING_S = 20.0
LONGEST_TITRATION_S = 1800.0
MOST_TOP_UPS = 5
FILM_TIMINGS = 3
#: Two readings of a gauge by eye that differ by less than this confirm each other.
SAME_PA = 50.0
#: While HF comes in, the pH changes within this time. It has longer where more base is left.
STILL_S = 10.0
#: A pH meter that seems frozen gets this long to recover, before more base or another attempt is spent.
RECOVERY_S = 300.0


class Recipe(NamedTuple):
    """How to titrate: the endpoint's pH, and volumes of base in cubic metres."""

    endpoint: float
    dose: float
    #: A portion that brings a neutral vessel up to the endpoint.
    top_up: float
    #: All that the run may dispense before the syringe is empty or the vessel full.
    supply: float


def base_left(bench: Bench, recipe: Recipe) -> float:
    """Return the cubic metres of base that the run may still dispense."""
    used: float = bench.memory.get("base_used_m3", 0.0)
    return recipe.supply - used


async def make_alkaline(bench: Bench, recipe: Recipe) -> None:
    """Add enough base to the vessel to flush the line before the first endpoint. Raises BadMeasurement."""
    patient_until = bench.now() + RECOVERY_S

    async def ph_other_than(stuck: float | None) -> float:
        """Read the pH, and wait while it stays at `stuck`, for as long as the patience lasts."""
        while (ph := await read_surely(bench, "ph", SAME_PH)) == stuck and bench.now() < patient_until:
            await asyncio.sleep(MIXING_S)
        return ph

    ph = await ph_other_than(bench.memory.pop("frozen_ph", None))
    for _ in range(MOST_TOP_UPS):
        if ph > recipe.endpoint + 2 * CLEARANCE:
            return
        await _dispense(bench, recipe, recipe.top_up)
        await asyncio.sleep(MIXING_S)
        ph = await ph_other_than(ph)
    if ph <= recipe.endpoint + 2 * CLEARANCE:
        raise BadMeasurement("no_base", f"base was added, but the titrator's pH is only {ph:.1f}")


async def titrate(bench: Bench, recipe: Recipe, count: int, what: str) -> TitrationMarks:
    """Titrate `count` times running in an alkaline vessel, and return the marks.

    `what` names the gas for onlookers. Afterwards it goes to the scrubber. Raises BadMeasurement.
    """
    await switch(bench, "titrator", True)
    routed, doses = bench.now(), []
    bench.doing(f"Titrating the {what}: waiting for the first endpoint")
    crossings = [await _next_crossing(bench, recipe)]
    for number in range(1, count + 1):
        expected = crossings[-1] - crossings[-2] if number > 1 else None
        bench.doing(f"Titrating the {what}: {number} of {count}", expected)
        doses.append(await _dispense(bench, recipe, recipe.dose))
        crossings.append(await _next_crossing(bench, recipe))
    await switch(bench, "titrator", False)
    return {"routed": routed, "crossings": crossings, "doses": doses}


async def titrate_with_operator(
    bench: Bench, recipe: Recipe, count: int, ask_temperature: bool
) -> TitrationMarks:
    """Titrate the outflow while the operator reads any instruments that are read by eye."""
    by_eye = [
        role for role in SAMPLED if role in bench.instruments and bench.instruments[role].needs_operator
    ]
    celsius = None
    if ask_temperature:
        question = Question("How warm is the flow meter?", "°C", 5, 50, "flow_meter", "temperature")
        celsius = await bench.ask(question)
    if by_eye:
        # A question about an instrument, unlike any other, leaves the vessel shut.
        await bench.ask(Question(f"Stand by to read: {', '.join(by_eye).replace('_', ' ')}", role="ph"))
    # A titration cannot wait for a person, so the questions run beside it.
    reading = asyncio.create_task(_read_by_eye(bench, by_eye))
    try:
        marks = await titrate(bench, recipe, count, "outflow")
        if not reading.done():
            raise BadMeasurement(
                "not_read", "the titrations ended before the operator had given every reading"
            )
    finally:
        reading.cancel()
        await asyncio.gather(reading, return_exceptions=True)
    reading.result()
    if celsius is not None:
        marks["meter_temperature_C"] = celsius
    return marks


async def _read_by_eye(bench: Bench, roles: list[str]) -> None:
    """Have the operator read the instrument in each of these roles, more than once to be sure."""
    if roles:
        await asyncio.sleep(2 * SAMPLE_S)  # the flow and the pressure settle on their new way
    for role in roles:
        if role != "flow_meter":
            await read_surely(bench, role, SAME_PA)
            continue
        for _ in range(FILM_TIMINGS):
            await bench.read(role)


async def _dispense(bench: Bench, recipe: Recipe, volume: float) -> float:
    """Dose `volume` m³ of base, and return what went in. Raises BadMeasurement if too little is left.

    It is counted first, so that no crash leaves the syringe emptier than we think.
    """
    if volume > base_left(bench, recipe) + 1e-12:
        raise BadMeasurement("out_of_base", "the syringe is empty, or the titration vessel full")
    bench.memory["base_used_m3"] = bench.memory.get("base_used_m3", 0.0) + volume
    bench.remember()
    bench.log(events.Command("burette", volume))
    dispensed = await bench.instrument("burette", Burette).dose(volume)
    await bench.read("burette")
    return dispensed


async def _next_crossing(bench: Bench, recipe: Recipe) -> float:
    """Wait for the pH to fall back through the endpoint, and return the time. Raises BadMeasurement.

    It has done so when two readings of the last three are under the endpoint.
    """
    started = sampled = moved = bench.now()
    has_risen = False
    recent = deque([await bench.read("ph"), await bench.read("ph")], maxlen=3)
    metronome = Metronome(PH_PERIOD_S)
    while True:
        recent.append(await bench.read("ph"))
        now, ph = bench.latest["ph"].time, statistics.median(recent)
        if recent[-1] != recent[-2]:
            moved = now
        elif now - moved > STILL_S * 10 ** min(max(ph - recipe.endpoint, 0.0), 2.0):
            bench.memory["frozen_ph"] = ph
            raise BadMeasurement(
                "frozen_reading", f"the pH has stood still for {now - moved:.0f} s, though HF should lower it"
            )
        has_risen = has_risen or ph > recipe.endpoint + CLEARANCE
        if has_risen and ph < recipe.endpoint:
            return now
        if not has_risen and (now - started > MIXING_S or ph < recipe.endpoint - HALF_SPENT):
            raise BadMeasurement("no_base", "a dose did not lift the titrator's pH above the endpoint")
        if now - started > LONGEST_TITRATION_S:
            raise BadMeasurement(
                "no_hf", f"too little HF reached the titrator in {(now - started) / 60:.0f} min"
            )
        if now - sampled > SAMPLE_S:
            sampled = now
            await sample(bench)
        await metronome.wait()
