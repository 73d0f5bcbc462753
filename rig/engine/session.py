"""One stretch of a run, from connecting the instruments to the safe state."""

import asyncio
import contextlib
import itertools
import time
import traceback
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from drivers.errors import LostReference
from drivers.roles import Question
from procedures import events
from procedures.bench import Bench
from procedures.errors import BadMeasurement, Unsafe
from procedures.lift import probe_is_clear
from procedures.timing import Metronome
from rig.engine.assembly import close_bench, make_bench
from rig.engine.gate import ScriptTasks, as_engine, cancel, guard_commands
from rig.engine.laboratory import Laboratory
from rig.engine.polling import attempt, start_polling, take_reading
from rig.engine.program import Program
from rig.engine.questions import Questions
from rig.engine.supervisor import WELL_FOR_S, Aborted, Supervisor
from rig.engine.unblocked_output import unblocked_output
from rig.errors import InputError
from rig.record import inbox
from rig.record.reader import Record
from rig.record.writer import Recorder
from rig.safety.interlocks import Interlocks
from rig.safety.limits import may_have_a_crust
from rig.safety.notices import Herald
from rig.safety.safe_state import Situation, as_left, make_safe, needs_watching
from rig.safety.storage import storage_trips
from rig.safety.swapped_ports import try_swapping_ports
from rig.safety.trip import Response, Trip
from rig.settings.plan import Plan

Script = Callable[[Program], Coroutine[Any, Any, None]]

CONNECT_TRIES = 3
#: How long the safe state waits for an instrument: briefly, if the run never got going.
PATIENCE_S, PATIENCE_AT_START_S = 120.0, 3.0
#: The inbox is looked at by the wall clock, since a simulated second is over in no time.
INBOX_EVERY_S = 0.1
#: Between heartbeats, in rig time: as a rule, and while a simulation runs ahead of the wall clock.
BEAT_S, FAST_BEAT_S = 1.0, 10.0
#: The interlocks are judged as often as the thermocouple is read, and the disk less often.
JUDGE_EVERY_S, DISK_EVERY_S = 2.0, 30.0
#: How long the end of a run waits for its notices to get out.
NOTICES_S = 20.0


async def conduct(
    plan: Plan, laboratory: Laboratory, recorder: Recorder, signals: list[str], script: Script
) -> None:
    """Carry out a script on the rig, and end in the safe state whatever happens."""
    with Record(recorder.folder) as record:
        start_time, asked = record.latest_time(), len(record.every(events.Question))
        identities = {each.role: each.identity for each in record.every(events.Identity)}
    title = plan.experiment.title + (" (simulated)" if laboratory.describe()["simulated"] else "")
    herald = Herald(recorder, laboratory.rig, title, lambda: bool(recorder.failure or recorder.locked_for()))
    try:
        with as_engine():
            async with laboratory.opened(recorder.folder, start_time, title) as start_time:
                questions = Questions(asked, laboratory.stand_in)
                questions.bench = bench = make_bench(
                    laboratory.rig,
                    herald,
                    questions.ask,
                    ports=laboratory.port,
                    wire_logs=recorder.folder if plan.rig.wire_log else None,
                    start_time=start_time,
                )
                try:
                    session = _Session(bench, plan, laboratory, recorder, questions, signals)
                    await session.run(script, identities)
                finally:
                    await close_bench(bench)
    finally:
        herald.finish(NOTICES_S)


class _Session:
    def __init__(
        self,
        bench: Bench,
        plan: Plan,
        laboratory: Laboratory,
        recorder: Recorder,
        questions: Questions,
        signals: list[str],
    ) -> None:
        self._bench = bench
        self._plan = plan
        self._laboratory = laboratory
        self._recorder = recorder
        self._questions = questions
        self._signals = signals
        self._supervisor = Supervisor(bench, laboratory.rig, laboratory.on_pause)
        self._program = Program(bench, plan, self._supervisor, recorder, laboratory.on_melt)
        self._has_started = False
        self._cuts_heat = self._keeps_molten = False
        self._script_tasks: ScriptTasks | None = None

    async def run(self, script: Script, identities: dict[str, str]) -> None:
        """Do the work and end safely. `identities` are the instruments' as the run last found them."""
        bench = self._bench
        for order in inbox.collect(self._recorder.folder):
            if order.action == "note":  # other orders from before are not for this stretch
                self._obey(order)
        bench.log(events.Status("running"))
        beating = asyncio.create_task(self._keep_beating())
        cause: Exception | None = None
        with contextlib.ExitStack() as stack:
            if script is not Program.sweep:
                script = self._contained(script, stack)
            try:
                await self._work(script, identities)
            except Exception as error:
                cause = error
            try:
                if self._script_tasks:
                    await self._script_tasks.end()
                failures = await self._end(cause)
            finally:
                await cancel([beating])
        situation = as_left(self._situation, bench, failures)
        if needs_watching(bench, self._plan.rig, situation):
            self._laboratory.beat(situation, bench.now())
            await self._laboratory.watch_afterwards(bench, situation, failures)

    def _contained(self, script: Script, stack: contextlib.ExitStack) -> Script:
        """Return a user's script, made unable to outlast the run or to stall it by printing."""
        self._script_tasks = tasks = ScriptTasks()
        stack.callback(tasks.forget)
        stack.enter_context(unblocked_output())
        guard_commands(self._bench.instruments.values(), self._supervisor.permission)

        async def contained(program: Program) -> None:
            """Run the script in a task that counts as the user's, so that its commands are guarded."""
            self._laboratory.before_script()
            with as_engine(False):
                task = asyncio.create_task(script(program))
            await asyncio.wait([task])  # ended with its fellows, should this be cancelled
            task.result()

        return contained

    async def _work(self, script: Script, identities: dict[str, str]) -> None:
        """Connect, start the polling and the interlocks, and run the script under the supervisor."""
        bench, supervisor = self._bench, self._supervisor
        bench.log(events.State("working"))
        await self._connect(identities)
        interlocks = Interlocks(bench, self._plan.rig, bench.watched_roles, supervisor.trip)
        self._refuse_if_tripped(interlocks)
        self._has_started = True
        bench.on_trouble = supervisor.on_trouble
        watchers = [*start_polling(bench), asyncio.create_task(self._keep_judging(interlocks))]

        async def program() -> None:
            await self._ask_about_strangers(identities)
            await script(self._program)

        try:
            await supervisor.supervise(program())
        finally:
            bench.guards.clear()
            bench.on_trouble = lambda role, error: None
            await cancel(watchers)  # a starved watchdog shuts the gas, should our own command fail

    async def _ask_about_strangers(self, identities: dict[str, str]) -> None:
        """Ask before going on with another instrument than the one whose calibration the run has."""
        changes = [
            f"the {role} was {identities[role]}, and is now {instrument.identity}"
            for role, instrument in self._bench.instruments.items()
            if identities.get(role, instrument.identity) != instrument.identity
        ]
        if changes:
            text = f"Since the run was stopped, {'; '.join(changes)}. Go on with it all the same?"
            await self._bench.ask(Question(text))
        for role, instrument in self._bench.instruments.items():  # only now, or a second resume would not ask
            if identities.get(role, instrument.identity) != instrument.identity:
                self._bench.log(events.Identity(role, instrument.identity))

    async def _connect(self, identities: dict[str, str]) -> None:
        """Connect, audit and read every instrument, in a few tries. Raises Unsafe if one keeps failing."""
        bench = self._bench
        bench.doing("Connecting")

        async def connect(role: str) -> None:
            instrument = bench.instruments[role]
            async with asyncio.timeout(60):
                await instrument.connect()
                for finding in await instrument.audit():
                    bench.note(f"{role}: {finding}")
                if identities.get(role, instrument.identity) == instrument.identity:
                    bench.log(events.Identity(role, instrument.identity))
                if role in bench.watched_roles:
                    await take_reading(bench, role)
                bench.trouble.pop(role, None)

        waiting = list(bench.instruments)
        for _ in range(CONNECT_TRIES):
            await asyncio.gather(*(attempt(bench, role, partial(connect, role)) for role in waiting))
            if not (
                waiting := [role for role, error in bench.trouble.items() if not self._is_homed_later(error)]
            ):
                return
            await try_swapping_ports(bench, bench.trouble[waiting[0]])
            await asyncio.sleep(1)
        problems = "; ".join(str(bench.trouble[role]) for role in waiting)
        raise Unsafe("cannot_start", f"{problems}. `saltrig doctor` looks for the cause")

    def _is_homed_later(self, error: Exception) -> bool:
        """Tell whether an error is just a lift's lost reference, which the run may mend by homing."""
        lift = self._plan.rig.lift
        return isinstance(error, LostReference) and lift is not None and lift.home_withdraws

    def _refuse_if_tripped(self, interlocks: Interlocks) -> None:
        """Raise Unsafe if an interlock already calls for a stop, or if the probe may be frozen in."""
        bench, limits = self._bench, self._supervisor.limits
        trips = [*interlocks.trips(limits), *storage_trips(self._recorder, self._plan.rig)]
        trips = [trip for trip in trips if trip.response >= Response.STOP]
        if not probe_is_clear(bench) and may_have_a_crust(bench, limits):
            text = "the lift is not known to be parked, and the salt is solid; see `saltrig manual --help`"
            trips.append(Trip("not_parked", text, Response.STOP))
        if trips:
            worst = max(trips, key=lambda trip: trip.response)
            text = "; ".join(trip.text for trip in trips)
            raise Unsafe(worst.name, f"cannot start: {text}", cut_heat=worst.response is Response.CUT_HEAT)

    async def _keep_judging(self, interlocks: Interlocks) -> None:
        """Check the interlocks and the disk at a steady beat, and pass each trip to the supervisor."""
        supervisor, metronome = self._supervisor, Metronome(JUDGE_EVERY_S)
        try:
            for beat in itertools.count():
                supervisor.thermostat.observe()
                trips = list(interlocks.trips(supervisor.limits))
                if self._recorder.failure or not beat % (DISK_EVERY_S // JUDGE_EVERY_S):
                    trips += storage_trips(self._recorder, self._plan.rig)
                for trip in sorted(trips, key=lambda trip: -trip.response):
                    supervisor.trip(trip)
                await metronome.wait()
        except Exception as error:  # a run must not go on unwatched
            supervisor.end(error)

    async def _keep_beating(self) -> None:
        """Give the guardian its heartbeat, and take the signals and the orders from outside."""
        bench, looked_at, complaint = self._bench, 0.0, ""
        while True:
            if self._signals:
                self._supervisor.end(Aborted(self._signals[0]))
            if time.monotonic() - looked_at <= INBOX_EVERY_S:
                # Only in a simulation do seconds pass faster than anyone outside could act.
                await asyncio.sleep(FAST_BEAT_S)
                continue
            looked_at = time.monotonic()
            if (problem := self._laboratory.beat(self._situation, bench.now())) and not complaint:
                bench.alarm("no_guardian", f"{problem}. Nothing will make the rig safe if the run dies")
            complaint = problem
            for order in inbox.collect(self._recorder.folder):
                self._obey(order)
            await asyncio.sleep(BEAT_S)

    @property
    def _situation(self) -> Situation:
        """The melt's limits and the other facts that decide, as of now, which safe state is right."""
        bench, limits = self._bench, self._supervisor.limits
        doubt = bench.furnace_control.was_overridden
        return Situation(limits, self._cuts_heat, self._keeps_molten, bench.has_melted, doubt)

    def _obey(self, order: inbox.Order) -> None:
        """Record an order from outside and carry it out: pause, continue, abort, answer, amend or note."""
        self._bench.log(events.Order(order.action, order.sender))
        match order.action:
            case "pause" | "continue":
                self._supervisor.pause(order.action == "pause")
            case "abort":
                self._supervisor.end(Aborted(f"aborted from the {order.sender}"))
            case "answer":
                self._questions.answer(order)
            case "amend" | "note":
                self._program.obey(order)

    async def _end(self, cause: Exception | None) -> list[str]:
        """Make the rig safe, and record how the run ended. Return what could not be confirmed."""
        bench = self._bench
        self._cuts_heat = isinstance(cause, Unsafe) and cause.cut_heat
        self._keeps_molten = cause is None and self._program.plan.experiment.keep_molten
        self._laboratory.beat(self._situation, bench.now())
        self._laboratory.on_pause(False)
        reasons = [self._report(cause)] if cause else []
        bench.doing("Making the rig safe")
        patience = PATIENCE_S if self._has_started else PATIENCE_AT_START_S
        if cause is None:  # an outage that the run would have ridden out must not spoil its end
            patience = max(patience, self._plan.rig.safety.outage_s + 2 * WELL_FOR_S)
        why = str(cause) if isinstance(cause, Aborted) else ""
        if failures := await make_safe(bench, self._laboratory.rig, self._situation, patience, why):
            reasons += ["THE RIG NEEDS ATTENTION", *failures]
        try:
            await self._program.reduce_waiting()
        except Exception as error:  # the readings are kept, and `saltrig results` reduces them
            bench.note(f"The last points could not be reduced: {error}")
        bench.log(events.Status("stopped" if reasons else "complete", "; ".join(reasons)))
        return failures

    def _report(self, cause: Exception) -> str:
        """Return in words why the run stops, and raise the alarm unless somebody asked for the stop."""
        reason = str(cause)
        if not isinstance(cause, Unsafe | Aborted | BadMeasurement | InputError):
            self._bench.log(events.Traceback("".join(traceback.format_exception(cause))))
            reason = f"{type(cause).__name__}: {cause}"
        if not isinstance(cause, Aborted):
            self._bench.alarm(cause.name if isinstance(cause, Unsafe) else "error", reason)
        return reason
