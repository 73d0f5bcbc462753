"""The guardian process. It makes the rig safe if its run dies or hangs, and stays on as the watcher.

Nothing that it does for the rig waits for the disk, for a lock, or for a user's driver.
"""

import asyncio
import contextlib
import json
import os
import queue
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any, BinaryIO

from drivers.catalog import driver_class
from procedures import events
from rig.engine.assembly import NoNotebook, close_bench, make_bench
from rig.engine.guardian.handle import READY
from rig.engine.guardian.post import Post
from rig.engine.guardian.vigil import keep_vigil
from rig.engine.watch import Watch
from rig.processes import catching_signals, private_stdin
from rig.record.backlog import Backlog
from rig.safety.limits import MeltLimits, unknown_salt
from rig.safety.notices import Herald
from rig.safety.safe_state import Situation, as_left, make_safe, needs_watching
from rig.settings.rig import Rig

#: A run that misses this many heartbeats, one a second, has hung.
MISSED_BEATS = 15
#: How long the system gets to free a dead process's locks. After that the guardian does without them.
LOCK_WAIT_S = 3.0
LEAST_PATIENCE_S = 20.0
#: How long the record, the report and the notices are waited for, once the rig is seen to.
RECORD_S, REPORT_S, NOTICES_S = 30.0, 600.0, 30.0


class _Guardian:
    def __init__(self, brief: dict[str, Any], signals: list[str]) -> None:
        # Not `parse_rig`, which would fail for all instruments if one driver failed to load.
        self._rig = Rig.model_validate(brief["rig"])
        self._folder, self._pid = Path(brief["folder"]), brief["pid"]
        self._signals = signals
        self._situation = Situation(unknown_salt(self._rig.furnace.max_C))
        self._origin = time.monotonic() - brief["time"]
        self._post = Post(self._rig, "watcher")
        self._herald = Herald(NoNotebook(), self._rig, brief["title"])
        self._reports: list[threading.Thread] = []
        threading.Thread(target=self._load_drivers, daemon=True).start()

    def serve(self, pipe: BinaryIO) -> None:
        """Follow the run to its end, and then do whatever that end calls for."""
        try:
            ending = self._follow(pipe)
            if ending["kind"] == "dismiss":
                return
            signatures = {mark for mark in self._post.signatures if mark.startswith(f"{self._pid} ")}
            failures = ending["failures"] if ending["kind"] == "watch" else self._take_over(ending["cause"])
            if failures is not None and self._rig.safety.watch_after_run:
                self._watch(failures, signatures, is_announced=ending["kind"] == "watch")
        except Exception as error:
            traceback.print_exc()
            self._herald.notebook = backlog = Backlog(self._folder, as_owner=False)
            text = f"the guardian failed with {error!r}. Nothing watches the rig: go to it"
            self._log(events.Alarm("no_guardian", text))
            self._log(events.Watch(is_on=False, reason="it failed"))
            backlog.close(RECORD_S)
        finally:
            self._post.leave(LOCK_WAIT_S)
            self._herald.finish(NOTICES_S)
            for report in self._reports:
                report.join(REPORT_S)

    def _follow(self, pipe: BinaryIO) -> dict[str, Any]:
        """Follow the run's heartbeats, and return its last message, or `take_over` if it dies or hangs.

        A run that hangs is killed.
        """
        messages: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        died = {"kind": "take_over", "cause": "the run's process died"}

        def listen() -> None:
            """Queue each message from the run, and one that says that it died once the pipe closes."""
            with contextlib.suppress(OSError, ValueError):
                for line in pipe:
                    messages.put(json.loads(line))
            messages.put(died)

        threading.Thread(target=listen, daemon=True).start()
        missed = 0
        while True:
            try:
                message = messages.get(timeout=1)
            except queue.Empty:
                if sys.platform != "win32" and os.getppid() != self._pid:  # a worker still holds the pipe
                    return died
                # Counted, not timed, so that waking from standby is not mistaken for a hang.
                if (missed := missed + 1) < MISSED_BEATS:
                    continue
                with contextlib.suppress(OSError):  # it must let go of the ports
                    os.kill(self._pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                return {"kind": "take_over", "cause": "the run's process hung"}
            if message["kind"] != "beat":
                return {"cause": "the run failed"} | message
            limits, *rest = message["situation"]
            self._situation = Situation(MeltLimits(*limits), *rest)
            self._origin, missed = time.monotonic() - message["time"], 0

    def _take_over(self, cause: str) -> list[str] | None:
        """Make the rig safe. Return what could not be confirmed, or None if it needs no watcher."""
        post = self._post
        post.asks_for_ports = True
        deadline = time.monotonic() + LOCK_WAIT_S
        while not post.has_ports and (time.monotonic() < deadline or self._is_in_other_hands()):
            if post.is_released:
                return None
            time.sleep(0.05)
        self._herald.notebook = backlog = Backlog(self._folder, as_owner=True)
        self._log(events.Status("interrupted", cause))
        self._log(events.Alarm("guardian", f"{cause}; the guardian is taking over"))

        async def reach() -> list[str] | None:
            """Reach the safe state, and return what is not confirmed, or None if no watch is needed."""
            rig = self._rig
            bench = make_bench(rig, self._herald, start_time=time.monotonic() - self._origin, wary=True)
            try:
                failures = await make_safe(
                    bench, rig, self._situation, max(rig.safety.outage_s, LEAST_PATIENCE_S)
                )
            finally:
                await close_bench(bench)
            self._situation = as_left(self._situation, bench, failures)
            return failures if needs_watching(bench, rig, self._situation) else None

        try:
            return asyncio.run(reach())
        finally:
            self._write_report(backlog)

    def _is_in_other_hands(self) -> bool:
        """Tell whether a command that came after the run has the ports."""
        marks = self._post.signatures
        return self._post.is_wanted and any(not mark.startswith(f"{self._pid} ") for mark in marks)

    def _watch(self, failures: list[str], signatures: set[str], *, is_announced: bool) -> None:
        """Watch the rig after its run until the watch ends, and write the report again after any alarm."""
        self._herald.notebook = backlog = Backlog(self._folder, as_owner=False)
        if not is_announced:
            self._log(events.Watch(is_on=True))
        signals, watch = self._signals, Watch(self._rig, self._situation, failures)
        alarms_before, now = self._herald.alarm_count, time.monotonic() - self._origin
        try:
            reason = asyncio.run(
                keep_vigil(
                    self._rig, watch, self._post, self._herald, now, signatures, lambda: "".join(signals[:1])
                )
            )
            if signals:
                text = f"the watcher was ended by {signals[0]}. Nothing watches the hot rig: go to it"
                self._log(events.Alarm("watch_lost", text))
            self._log(events.Watch(is_on=False, reason=reason))
        finally:
            backlog.close(RECORD_S)
        if self._herald.alarm_count > alarms_before and not self._post.is_released:
            self._write_report(backlog)

    def _write_report(self, backlog: Backlog) -> None:
        """Start a thread that writes the run's report once the backlog has gone into the record."""

        def write() -> None:
            if backlog.close(REPORT_S):
                from rig.results.outputs import write_outputs

                write_outputs(self._folder)

        self._reports.append(threading.Thread(target=write, name="report", daemon=True))
        self._reports[-1].start()

    def _load_drivers(self) -> None:
        """Import the rig's drivers now, since the disk may be stuck by the time that they are needed."""
        for table in self._rig.instruments.values():
            with contextlib.suppress(LookupError):
                driver_class(table.driver)

    def _log(self, event: events.Details) -> None:
        """Record an event at the present rig time, and announce it if a person should hear of it."""
        event.write_to(self._herald, time.monotonic() - self._origin)


def main() -> None:
    """Run the guardian. The first line of input describes the run, and the rest are the run's messages."""
    pipe = private_stdin()
    brief = json.loads(pipe.readline())
    sys.path += [folder for folder in brief["path"] if folder not in sys.path]  # for a user's own drivers
    with catching_signals() as signals:  # a shutdown signals us too, and the run may need us yet
        guardian = _Guardian(brief, signals)
        os.write(1, READY)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # nobody reads it now, and a driver may print
        guardian.serve(pipe)


if __name__ == "__main__":
    main()
    os._exit(0)  # a thread may still be stuck in a driver, or on the disk
