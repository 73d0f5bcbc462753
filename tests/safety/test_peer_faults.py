"""Faults that other lab frameworks have.

The rest are elsewhere: a late reply in tests/drivers/test_link.py, `kill -9` on an idle run in
tests/record/test_record.py, SIGTERM in test_processes.py, and a failing onlooker in tests/live.
"""

import math
import subprocess
import sys
import time
from datetime import datetime, timedelta

from drivers.instruments.keithley_2182a import Keithley2182A
from rig.record import writer
from rig.safety import notices
from tests.support.processes import wait_until
from tests.support.runs import alarms, assert_ended_safe, events, fault, run_pin


def test_a_nan_never_releases_a_tripped_interlock(tmp_path, monkeypatch):
    read, tripped = Keithley2182A.read, []

    async def nan_once_tripped(meter):
        if tripped:
            return math.nan
        try:
            return await read(meter)
        except Exception:
            tripped.append(True)
            raise

    monkeypatch.setattr(Keithley2182A, "read", nan_once_tripped)
    run = run_pin(tmp_path, fault("thermocouple", "open_circuit", 60, 10))
    assert [event.details["state"] for event in events(tmp_path, "state")] == [
        "working",
        "holding",
        "making_safe",
        "safe",
    ]
    assert run.results["points"] == []
    assert_ended_safe(run)


def test_a_step_of_the_wall_clock_changes_no_delay(tmp_path, monkeypatch):
    steady = run_pin(tmp_path / "steady")
    hours, real_time = iter(range(10**9)), time.time

    class Stepping(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(hours=next(hours) % 1000)

    monkeypatch.setattr(writer, "datetime", Stepping)
    monkeypatch.setattr(time, "time", lambda: real_time() - 3600 * (next(hours) % 1000))
    assert run_pin(tmp_path / "stepped").results == steady.results


def test_a_driver_that_raises_anything_ends_in_the_safe_state(tmp_path, monkeypatch):
    read, calls = Keithley2182A.read, iter(range(10**6))

    async def buggy(meter):
        return await read(meter) if next(calls) < 50 else 1 / 0

    monkeypatch.setattr(Keithley2182A, "read", buggy)
    run = run_pin(tmp_path)
    assert "ZeroDivisionError" in run.results["reason"]
    assert_ended_safe(run)


def test_an_alarm_starts_the_users_command_with_no_shell(tmp_path):
    rung = tmp_path / "rung $(x); y.txt"
    script = "import sys; print(sys.argv[2], file=open(sys.argv[1], 'w', 1))"
    safety = {"alarm_command": [sys.executable, "-c", script, str(rung)], "outage_s": 0}
    run_pin(tmp_path / "run", fault("balance", "silence", 30), rig={"safety": safety})
    wait_until(lambda: rung.exists() and rung.stat().st_size)
    assert rung.read_text(encoding="utf-8").startswith("instrument_failure: balance: no reply")


def test_an_alarm_command_that_hangs_is_ended(tmp_path, monkeypatch):
    commands, start = [], subprocess.Popen

    def start_and_keep(*arguments, **options):
        commands.append(start(*arguments, **options))
        return commands[-1]

    monkeypatch.setattr(notices, "COMMAND_TIMEOUT_S", 0.1)
    monkeypatch.setattr(subprocess, "Popen", start_and_keep)
    safety = {"alarm_command": [sys.executable, "-c", "import time; time.sleep(30)"], "outage_s": 0}
    run_pin(tmp_path, fault("balance", "silence", 30), rig={"safety": safety})
    assert commands[-1].wait() != 0


def test_an_alarm_command_that_cannot_start_does_not_delay_the_safe_state(tmp_path):
    safety = {"alarm_command": [str(tmp_path / "missing")], "outage_s": 0}
    run = run_pin(tmp_path, fault("balance", "silence", 30), rig={"safety": safety})
    assert alarms(run) == ["instrument_failure"]
    assert_ended_safe(run)
